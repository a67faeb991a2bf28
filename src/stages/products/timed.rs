//! An operator that may depend on `t`.

use crate::linalg::{C64, Matrix, Padded, hermitian_part};
use crate::physics::model::Periodic;
use crate::physics::model::system::System;
use crate::pipeline::expr::{Context, Term, Value};
use crate::support::error::Result;
use crate::support::limits::Limits;
use crate::support::text::approximately;

#[derive(Clone)]
pub struct Timed {
    pub term: Term,
    pub system: System,
    pub(super) factor: f64,
}

impl Timed {
    pub fn new(term: Term, system: System) -> Self {
        Self { term, system, factor: 1.0 }
    }

    pub fn constant(operator: Padded, system: System) -> Self {
        Self::new(Term::Constant(Value::Operator { matrix: operator, sized: false }), system)
    }

    pub fn times(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.term, Term::Constant(_))
    }

    pub fn evaluate(&self, t: f64, context: &Context) -> Result<Padded> {
        let value = self.term.at(t, context).and_then(|value| value.into_operator(self.system));
        value.map_err(|problem| {
            if self.is_constant() { problem } else { problem.within(format!("at t = {}", approximately(t, 6))) }
        })
    }

    pub fn padded(&self, t: f64) -> Result<Padded> {
        self.evaluate(t, &Context::new(Some(self.system), &Limits::NONE))
    }

    /// A failure that the planner's checks missed gives NaN, which no table accepts.
    pub fn matrix(&self, t: f64) -> Matrix {
        self.padded(t).unwrap_or(Padded::uniform(f64::NAN.into())).dense(self.system.dimension) * self.factor
    }

    /// On as few levels as show all of it.
    pub fn compact(&self, operator: &Padded) -> Matrix {
        operator.dense(self.system.dimension.min(operator.size() + 1))
    }

    /// The mean over the midpoints of so many steps.
    pub fn mean(&self, steps: usize) -> Result<Padded> {
        let steps = if self.is_constant() { 1 } else { steps };
        let mut times = (0..steps).map(|step| (step as f64 + 0.5) * self.system.period / steps as f64);
        let sum =
            times.try_fold(Padded::uniform(C64::ZERO), |sum, t| self.padded(t).map(|operator| sum.plus(&operator)))?;
        Ok(sum.map(|z| z / steps as f64))
    }
}

impl Periodic for Timed {
    fn at(&self, t: f64) -> Matrix {
        hermitian_part(&self.matrix(t))
    }

    fn is_constant(&self) -> bool {
        Timed::is_constant(self)
    }
}

/// Such an operator as a field has it, with what it takes to check it further.
#[derive(Clone)]
pub struct Written {
    pub operator: Timed,
    pub field: String,
    /// Of one evaluation.
    pub work: f64,
    /// Entries below this have no effect, in whatever units the system has.
    pub negligible: f64,
}
