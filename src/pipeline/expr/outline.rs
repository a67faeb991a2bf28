//! What an expression will be, told without evaluating it. `kron` needs the sizes of all its factors before it can
//! make one that has `a` or `coherent` in it.

use super::parser::Form;
use super::sparse::Noun;
use super::{Binding, Context, Function, Names, Operation, Syntax, Value};
use crate::support::error::Result;
use crate::support::limits::Limit;

/// What one factor asks of a system's declared subsystems.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    /// As many as have these levels together.
    Sized(usize),
    One,
    /// One, or all that the others leave, as `I` may.
    Any,
}

#[derive(Clone)]
pub struct Outline {
    pub noun: Noun,
    /// If it has one of its own.
    pub size: Option<usize>,
    /// It is made of `a`, `n`, `x`, `p`, `coherent` or `thermal`.
    pub uses_mode: bool,
    /// It is `I`, times a number at most.
    pub is_identity: bool,
    /// Those of its factors, if it is a `kron` whose size depends on where it stands.
    inner: Vec<Slot>,
}

impl Outline {
    fn bare(noun: Noun) -> Self {
        Self { noun, size: None, uses_mode: false, is_identity: false, inner: Vec::new() }
    }

    fn of_mode(noun: Noun) -> Self {
        Self { uses_mode: true, ..Self::bare(noun) }
    }

    fn sized(noun: Noun, size: usize) -> Self {
        Self { size: Some(size), ..Self::bare(noun) }
    }

    pub fn slots(&self) -> Vec<Slot> {
        match self.size {
            _ if !self.inner.is_empty() => self.inner.clone(),
            Some(size) => vec![Slot::Sized(size)],
            None => vec![if self.is_identity { Slot::Any } else { Slot::One }],
        }
    }

    fn of_value(value: &Value) -> Self {
        Self { size: value.is_sized().then(|| value.size()), ..Self::bare(value.kind()) }
    }

    fn joined(self, operation: Operation, other: Self) -> Self {
        let noun = match operation {
            Operation::Divide | Operation::Power => return self,
            Operation::Multiply => self.noun.times(other.noun).unwrap_or(self.noun),
            _ if self.noun == Noun::Number => other.noun,
            _ => self.noun,
        };
        match noun {
            Noun::Number => Self::bare(noun),
            _ => Self {
                noun,
                size: self.size.max(other.size),
                uses_mode: self.uses_mode || other.uses_mode,
                is_identity: [&self, &other].iter().all(|part| part.is_identity || part.noun == Noun::Number),
                inner: if other.inner.len() > self.inner.len() { other.inner } else { self.inner },
            },
        }
    }
}

/// A mistake gives any outline; it is reported when the expression is bound.
pub fn outline(syntax: &Syntax, names: &dyn Names, context: &Context, depth: usize) -> Result<Outline> {
    context.limits.check(Limit::Depth, (depth / 4) as f64).and(context.charge(20.0))?;
    let inner = |syntax: &Syntax| outline(syntax, names, context, depth + 1);
    Ok(match &syntax.form {
        Form::Number(_) | Form::Index(_) => Outline::bare(Noun::Number),
        Form::Load(array) => Outline::of_value(context.choose(&names.file(array)?)),
        Form::Name(name) => match (names.name(name), name.as_str()) {
            (Some(Binding::Value(value)), _) => Outline::of_value(&value),
            (Some(Binding::Parameter(syntax)), _) => inner(syntax)?,
            (None, "sx" | "sy" | "sz") => Outline::sized(Noun::Operator, 2),
            (None, "a" | "n" | "x" | "p") => Outline::of_mode(Noun::Operator),
            (None, "I") => Outline { is_identity: true, ..Outline::bare(Noun::Operator) },
            (None, _) => Outline::bare(Noun::Number),
        },
        Form::Sum(parts) => inner(&parts[2])?,
        Form::Chain(first, rest) => {
            let mut outline = inner(first)?;
            for (operation, operand) in rest {
                outline = outline.joined(*operation, inner(operand)?);
            }
            outline
        }
        Form::Call(function, arguments) => {
            let first = inner(&arguments[0])?;
            match function {
                Function::Dag => Outline { noun: first.noun.dagger(), ..first },
                Function::On => Outline::sized(Noun::Operator, context.system()?.dimension),
                Function::Ket | Function::Range => Outline::bare(Noun::Ket),
                Function::Coherent => Outline::of_mode(Noun::Ket),
                Function::Thermal | Function::Displace | Function::Squeeze => Outline::of_mode(Noun::Operator),
                Function::Mixed => Outline::bare(Noun::Operator),
                Function::Project => {
                    Outline::bare(if first.noun == Noun::Number { Noun::Operator } else { first.noun })
                }
                Function::List if first.noun == Noun::Number => Outline::sized(Noun::Ket, arguments.len()),
                Function::List => Outline::sized(Noun::Operator, arguments.len()),
                Function::Kron => {
                    let (mut size, mut slots) = (first.size.unwrap_or(2), first.slots());
                    for factor in &arguments[1..] {
                        let factor = inner(factor)?;
                        size = size.saturating_mul(factor.size.unwrap_or(2));
                        slots.extend(factor.slots());
                    }
                    let is_fixed = slots.iter().all(|slot| matches!(slot, Slot::Sized(_)));
                    Outline { inner: if is_fixed { Vec::new() } else { slots }, ..Outline::sized(first.noun, size) }
                }
                _ => first,
            }
        }
    })
}
