//! Reading operators that may depend on `t`: a drive's, and observables.

use super::operators::check_hermitian;
use crate::linalg::largest_entry;
use crate::physics::model::system::System;
use crate::pipeline::{Expr, Named};
use crate::stages::Resolver;
use crate::stages::products::records::key;
use crate::stages::products::{SampleTimes, Timed};
use crate::support::error::{Result, bail, problem};
use crate::support::text::approximately;

/// The work to spend on checking one operator at many times.
const CHECKING_WORK: f64 = 5e7;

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
            let (operator, before) = (Timed::new(term, system), context.work());
            operator.evaluate(0.113 * system.period, context)?;
            Ok((operator, context.work() - before))
        })?;
        self.record(field, key::timed(&operator));
        Ok(Checked { operator, field: field.to_owned(), expr, work })
    }

    /// An operator of a drive, which must have the system's period.
    pub fn periodic(&mut self, field: &str, expr: Expr, system: System) -> Result<Checked> {
        let checked = self.timed(field, expr, system)?;
        if !checked.operator.is_constant() {
            self.check_with(&checked, 1000.0, check_periodic)?;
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
        times: SampleTimes,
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
            self.check_at(&checked, times.periods().map(|period| period * system.period), help)?;
            observables.push((name.text.clone(), checked.operator));
        }
        observables.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(observables)
    }
}

fn check_periodic(operator: &Timed) -> Result<()> {
    let period = operator.system.period;
    let (mut size, mut gap) = (0.0_f64, 0.0_f64);
    for t in [0.113, 0.347, 0.523, 0.761, 0.937].map(|fraction| fraction * period) {
        let (now, later) = (operator.padded(t)?, operator.padded(t + period)?);
        size = size.max(largest_entry(&operator.compact(&now)));
        gap = gap.max(largest_entry(&operator.compact(&later.plus(&now.map(|z| -z)))));
    }
    if gap > 1e-6 * size + 1e-14 {
        bail!("this is not periodic: it changes by {} over the system's period of {}",
                  approximately(gap, 3), approximately(period, 6);
                  "use whole multiples of the frequency 2*pi/T, or set the system's `period` or `omega`");
    }
    Ok(())
}
