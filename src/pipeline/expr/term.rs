//! An expression in which only `t` is left free.

use super::{Context, Function, Operation, Value};
use crate::support::error::{Result, bail};

/// Two spellings of one constant give the same term.
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Constant(Value),
    Time,
    /// Evaluated from the left.
    Chain(Box<Term>, Vec<(Operation, Term)>),
    Call(Function, Vec<Term>),
    /// Evaluated with a mode of so many levels, and then cut to the system's.
    WithMode(usize, Box<Term>),
}

impl Term {
    pub fn at(&self, t: f64, context: &Context) -> Result<Value> {
        self.evaluate(t, context)?.densified(context)
    }

    fn evaluate(&self, t: f64, context: &Context) -> Result<Value> {
        match self {
            Self::Constant(value) => context.charge(value.weight() / 3.0).map(|()| value.clone()),
            Self::Time => Ok(Value::Scalar(t.into())),
            Self::Chain(first, rest) => {
                let mut value = first.evaluate(t, context)?;
                for (operation, operand) in rest {
                    value = operation.apply(value, operand.evaluate(t, context)?, context)?;
                }
                Ok(value)
            }
            Self::Call(function, arguments) => {
                let arguments = arguments.iter().map(|argument| argument.evaluate(t, context));
                function.apply(arguments.collect::<Result<_>>()?, context)
            }
            Self::WithMode(size, term) => {
                let value = context.with_mode_size(*size, || term.evaluate(t, context))?;
                let dimension = context.system()?.dimension;
                Ok(if *size > dimension { value.cut(dimension) } else { value })
            }
        }
    }

    pub fn constant(self) -> Result<Value> {
        match self {
            Self::Constant(value) => Ok(value),
            _ => {
                bail!("this cannot depend on `t`"; "use `t` only in a drive's operators, in channels, observables and a fidelity's `to`, and in the `hamiltonian` of a target that has `periods`")
            }
        }
    }

    /// The terms directly within it.
    pub(super) fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Constant(_) | Self::Time => Vec::new(),
            Self::Chain(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, term)| term)).collect(),
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::WithMode(_, term) => vec![term],
        }
    }

    /// `self operation operand`. A chain can grow without growing deeper.
    pub(super) fn join(self, operation: Operation, operand: Self, context: &Context) -> Result<Self> {
        Ok(match (self, operand) {
            (Self::Constant(a), Self::Constant(b)) => Self::Constant(operation.apply(a, b, context)?),
            (Self::Chain(first, mut rest), operand) => {
                rest.push((operation, operand));
                Self::Chain(first, rest)
            }
            (first, operand) => Self::Chain(Box::new(first), vec![(operation, operand)]),
        })
    }
}
