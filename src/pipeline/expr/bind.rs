//! Binding: names are replaced, sums unrolled and everything constant evaluated.

use super::function::{Function, Operation};
use super::parser::{Array, Form, Syntax};
use super::value::{Context, Value};
use crate::linalg::{I, ONE, ZERO};
use crate::support::error::{Result, bail};
use crate::support::limits::Limit;
use ndarray::array;
use std::sync::Arc;

/// A function of `t` alone. Two spellings of one constant give the same term.
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Constant(Value),
    Time,
    Chain(Box<Term>, Vec<(Operation, Term)>),
    Call(Function, Vec<Term>),
}

pub enum Binding<'a> {
    Value(Value),
    /// Evaluated where it is used, so that a parameter may be a state or an operator of any system.
    Parameter(&'a Syntax),
}

pub trait Names {
    fn name(&self, name: &str) -> Option<Binding<'_>>;
    /// The ways to read an array, the likeliest first.
    fn file(&self, array: &Array) -> Result<Arc<[Value]>>;
}

const CONSTANTS: [&str; 14] = ["i", "pi", "π", "t", "I", "a", "n", "x", "p", "sx", "sy", "sz", "HR", "HI"];

/// Every name that the language keeps for itself.
pub fn builtins() -> impl Iterator<Item = &'static str> {
    CONSTANTS.into_iter().chain(Function::names())
}

pub fn bind(syntax: &Syntax, names: &dyn Names, context: &Context) -> Result<Term> {
    Binder { names, context, indices: Vec::new(), depth: 0, in_kron: false }.bind(syntax)
}

impl Term {
    pub fn at(&self, t: f64, context: &Context) -> Result<Value> {
        match self {
            Self::Constant(value) => context.charge(2.0 * value.entries() as f64).map(|()| value.clone()),
            Self::Time => Ok(Value::Scalar(t.into())),
            Self::Chain(first, rest) => rest.iter().try_fold(first.at(t, context)?, |value, (operation, operand)| {
                operation.apply(value, operand.at(t, context)?, context)
            }),
            Self::Call(function, arguments) => function
                .apply(arguments.iter().map(|argument| argument.at(t, context)).collect::<Result<_>>()?, context),
        }
    }

    pub fn constant(self) -> Result<Value> {
        match self {
            Self::Constant(value) => Ok(value),
            _ => bail!("this cannot depend on `t`"; "use `t` only in a drive's operators and in observables"),
        }
    }

    /// `self operation operand`. A chain is evaluated from the left, so it can grow without growing deeper.
    fn join(self, operation: Operation, operand: Self, context: &Context) -> Result<Self> {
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

struct Binder<'a> {
    names: &'a dyn Names,
    context: &'a Context<'a>,
    indices: Vec<i64>,
    depth: usize,
    in_kron: bool,
}

impl Binder<'_> {
    fn bind(&mut self, syntax: &Syntax) -> Result<Term> {
        self.depth += 1;
        // One level of brackets holds up to four nodes.
        let checks = self.context.limits.check(Limit::Depth, (self.depth / 4) as f64).and(self.context.charge(120.0));
        let term = checks.and_then(|()| self.form(&syntax.form));
        self.depth -= 1;
        term.map_err(|problem| problem.at(syntax.span))
    }

    fn form(&mut self, form: &Form) -> Result<Term> {
        let value = match form {
            Form::Number(value) => Value::Scalar(*value),
            Form::Index(sum) => Value::Scalar((self.indices[*sum] as f64).into()),
            Form::Load(array) => self.context.choose(&self.names.file(array)?),
            Form::Name(name) if name == "t" => return Ok(Term::Time),
            Form::Name(name) => match self.names.name(name) {
                Some(Binding::Value(value)) => value,
                Some(Binding::Parameter(syntax)) => return Binder { indices: Vec::new(), ..*self }.bind(syntax),
                None => self.builtin(name)?,
            },
            Form::Chain(first, rest) => {
                return rest.iter().try_fold(self.bind(first)?, |term, (operation, operand)| {
                    term.join(*operation, self.bind(operand)?, self.context)
                });
            }
            Form::Call(function, arguments) => return self.call(*function, arguments),
            Form::Sum(parts) => return self.sum(parts),
        };
        self.context.charge(6.0 * value.entries() as f64)?;
        value.checked().map(Term::Constant)
    }

    fn builtin(&self, name: &str) -> Result<Value> {
        let matrix = match name {
            "i" => return Ok(Value::Scalar(I)),
            "pi" | "π" => return Ok(Value::Scalar(std::f64::consts::PI.into())),
            "I" => return Ok(Value::multiple_of_identity(ONE)),
            "sx" => array![[ZERO, ONE], [ONE, ZERO]],
            "sy" => array![[ZERO, -I], [I, ZERO]],
            "sz" => array![[ONE, ZERO], [ZERO, -ONE]],
            "a" | "n" | "x" | "p" => {
                let system = self.context.system()?;
                self.context.charge_matrix(system.dimension, 0.0)?;
                match name {
                    "a" => system.lowering(),
                    "n" => system.number(),
                    "x" => system.position(),
                    _ => system.momentum(),
                }
            }
            "HR" | "HI" => {
                bail!("`{name}` has no value here"; "use it in the `hamiltonian` or `damping` of a modulate stage")
            }
            _ => bail!("`{name}` is not a value"; "if it is a function, give it its arguments: {name}(…)"),
        };
        Ok(Value::operator(matrix, true))
    }

    fn call(&mut self, function: Function, arguments: &[Syntax]) -> Result<Term> {
        let in_kron = self.in_kron;
        self.in_kron |= function == Function::Kron;
        let arguments: Vec<Term> = arguments.iter().map(|argument| self.bind(argument)).collect::<Result<_>>()?;
        self.in_kron = in_kron;
        let function = if in_kron && function == Function::Kron { Function::InnerKron } else { function };
        if arguments.iter().any(|argument| !matches!(argument, Term::Constant(_))) {
            return Ok(Term::Call(function, arguments));
        }
        function
            .apply(arguments.into_iter().map(Term::constant).collect::<Result<_>>()?, self.context)
            .map(Term::Constant)
    }

    fn sum(&mut self, [first, last, term]: &[Syntax; 3]) -> Result<Term> {
        let mut end =
            |syntax: &Syntax| self.bind(syntax)?.constant()?.whole(i64::MIN).map_err(|problem| problem.at(syntax.span));
        let range = end(first)?..=end(last)?;
        self.context.charge(60.0 * (range.end() - range.start()).max(0) as f64)?;
        let mut total: Option<Term> = None;
        for index in range {
            self.indices.push(index);
            let next = self.bind(term)?;
            self.indices.pop();
            total = Some(match total {
                Some(total) => total.join(Operation::Add, next, self.context)?,
                None => next,
            });
        }
        Ok(total.unwrap_or(Term::Constant(Value::Scalar(ZERO))))
    }
}
