//! Operators that may depend on `t`: a drive's, and observables.

use super::schedule::SampleTimes;
use super::values::{check_hermitian, describe, moderate};
use crate::engine::Resolver;
use crate::engine::store::Digest;
use crate::linalg::{C64, Matrix, Padded, hermitian_part, largest_entry};
use crate::physics::model::drive::Periodic;
use crate::physics::model::system::System;
use crate::pipeline::expr::{Context, Term, Value};
use crate::pipeline::{Expr, Named};
use crate::support::error::{Result, bail, problem};
use crate::support::limits::Limits;
use crate::support::text::approximately;
use serde::{Deserialize, Serialize};

/// The work to spend on checking one operator at many times.
const CHECKING_WORK: f64 = 5e7;

#[derive(Clone, Serialize, Deserialize)]
pub struct Timed {
    term: Term,
    system: System,
    factor: f64,
}

impl Timed {
    pub fn constant(operator: Padded, system: System) -> Self {
        Self { term: Term::Constant(Value::Operator { matrix: operator, sized: false }), system, factor: 1.0 }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.term, Term::Constant(_))
    }

    fn evaluate(&self, t: f64, context: &Context) -> Result<Padded> {
        let value = self.term.at(t, context).and_then(|value| moderate(value.into_operator(self.system)?));
        value.map_err(|problem| {
            if self.is_constant() { problem } else { problem.within(format!("at t = {}", approximately(t, 6))) }
        })
    }

    fn padded(&self, t: f64) -> Result<Padded> {
        self.evaluate(t, &Context::new(Some(self.system), &Limits::NONE))
    }

    /// A failure that the planner's checks missed gives NaN, which no table accepts.
    pub fn matrix(&self, t: f64) -> Matrix {
        self.padded(t).unwrap_or(Padded::uniform(f64::NAN.into())).dense(self.system.dimension) * self.factor
    }

    /// On as few levels as show all of it.
    fn compact(&self, operator: &Padded) -> Matrix {
        operator.dense(self.system.dimension.min(operator.size() + 1))
    }

    pub fn describe(&self) -> String {
        match self.padded(0.0) {
            Ok(operator) if self.is_constant() => describe(&operator.trimmed(self.system.dimension)),
            _ => format!("function of t {}", Digest::of_json(&self.term)),
        }
    }

    /// The mean over the midpoints of so many steps.
    pub fn mean(&self, steps: usize) -> Result<Padded> {
        let steps = if self.is_constant() { 1 } else { steps };
        let mut times = (0..steps).map(|step| (step as f64 + 0.5) * self.system.period / steps as f64);
        let sum =
            times.try_fold(Padded::uniform(C64::ZERO), |sum, t| self.padded(t).map(|operator| sum.plus(&operator)))?;
        Ok(sum.map(|z| z / steps as f64))
    }

    fn check_periodic(&self) -> Result<()> {
        let period = self.system.period;
        let (mut size, mut gap) = (0.0_f64, 0.0_f64);
        for t in [0.113, 0.347, 0.523, 0.761, 0.937].map(|fraction| fraction * period) {
            let (now, later) = (self.padded(t)?, self.padded(t + period)?);
            size = size.max(largest_entry(&self.compact(&now)));
            gap = gap.max(largest_entry(&self.compact(&later.plus(&now.map(|z| -z)))));
        }
        if gap > 1e-6 * size + 1e-14 {
            bail!("this is not periodic: it changes by {} over the system's period of {}",
                  approximately(gap, 3), approximately(period, 6);
                  "use whole multiples of the frequency 2*pi/T, or set the system's `period` or `omega`");
        }
        Ok(())
    }
}

impl Periodic for Timed {
    fn at(&self, t: f64) -> Matrix {
        hermitian_part(&self.matrix(t))
    }
}

/// An operator with what it takes to check it further.
pub struct Checked {
    pub operator: Timed,
    field: String,
    expr: Expr,
    /// Of one evaluation.
    work: f64,
}

impl Resolver<'_> {
    fn timed(&mut self, field: &str, expr: Expr, system: System) -> Result<Checked> {
        let (operator, work) = self.evaluate(field, expr, Some(system), |term, context| {
            let (operator, before) = (Timed { term, system, factor: 1.0 }, context.work());
            operator.evaluate(0.113 * system.period, context)?;
            Ok((operator, context.work() - before))
        })?;
        self.record(field, operator.describe());
        Ok(Checked { operator, field: field.to_owned(), expr, work })
    }

    /// An operator of a drive, which must have the system's period.
    pub fn periodic(&mut self, field: &str, expr: Expr, system: System) -> Result<Checked> {
        let checked = self.timed(field, expr, system)?;
        if !checked.operator.is_constant() {
            self.check_with(&checked, 1000.0, |operator| operator.check_periodic())?;
        }
        Ok(checked)
    }

    /// Runs a check that evaluates an operator so many times.
    pub fn check_with<T>(
        &mut self,
        checked: &Checked,
        times: f64,
        check: impl FnOnce(&Timed) -> Result<T>,
    ) -> Result<T> {
        let times = if checked.operator.is_constant() { 1.0 } else { times };
        let outcome = self.charge(times * (checked.work + 200.0)).and_then(|()| check(&checked.operator));
        outcome.map_err(|problem| self.blame(&checked.field, checked.expr, problem))
    }

    /// Checks that an operator is finite at each of these times and, if there is a `help` for that, Hermitian.
    fn check_at(
        &mut self,
        checked: &Checked,
        times: impl ExactSizeIterator<Item = f64>,
        help: Option<&str>,
    ) -> Result<()> {
        // A large operator is checked at fewer times. Should it fail at another, its stage fails.
        let most =
            if checked.operator.is_constant() { 1 } else { (CHECKING_WORK / (checked.work + 1.0)).max(16.0) as usize };
        let stride = times.len().div_ceil(most) | 1;
        self.check_with(checked, times.len().min(most) as f64, |operator| {
            times.step_by(stride).try_for_each(|t| {
                let matrix = operator.compact(&operator.padded(t)?);
                help.map_or(Ok(()), |help| check_hermitian(&matrix, "this operator", help))
            })
        })
    }

    /// Checks a drive's operator at `t = (j + offset)·T/count`.
    pub fn check_steps(&mut self, checked: &Checked, count: usize, offset: f64) -> Result<()> {
        let times = (0..count).map(|step| (step as f64 + offset) * checked.operator.system.period / count as f64);
        self.check_at(checked, times, Some("a drive is made of Hermitian operators: add the adjoint, as in A + dag(A)"))
    }

    /// Named operators, sorted by name so that the order in which they were written does not matter.
    pub fn observables(
        &mut self,
        written: &Named<Expr>,
        system: System,
        schedule: SampleTimes,
        must_be_hermitian: bool,
    ) -> Result<Vec<(String, Timed)>> {
        let help = must_be_hermitian
            .then_some("observe its Hermitian parts, or use an `expect` stage, which has `re` and `im`");
        let mut observables = Vec::new();
        for (name, expr) in &written.0 {
            if name.text.is_empty() {
                return Err(problem!("an observable has no name"; "give it one").at(name.span));
            }
            let checked = self.timed(&format!("observe.{}", name.text), *expr, system)?;
            self.check_at(&checked, schedule.periods().map(|period| period * system.period), help)?;
            observables.push((name.text.clone(), checked.operator));
        }
        observables.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(observables)
    }
}
