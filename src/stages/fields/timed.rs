//! Reading operators that may depend on `t`: a drive's, and observables.

use super::operators::check_hermitian;
use crate::physics::model::system::System;
use crate::pipeline::expr::{Context, Notes, Signals};
use crate::pipeline::{Expr, Named};
use crate::stages::Resolver;
use crate::stages::products::records::key;
use crate::stages::products::{SampleTimes, Timed, Written};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;

/// The work to spend on checking one operator at every time.
const CHECKING_WORK: f64 = 5e7;

/// Of more steps than this, a spread is checked, with each feature of the operator.
const MOST_TIMES: usize = 1 << 18;

/// An operator, and the expression to blame for it.
pub struct Checked {
    pub written: Written,
    expr: Expr,
    /// How long it is played before it repeats or ends.
    periods: f64,
}

impl Resolver<'_> {
    pub(super) fn timed(
        &mut self,
        field: &str,
        expr: Expr,
        system: System,
        negligible: f64,
    ) -> Result<(Checked, Notes)> {
        let context = Context::new(Some(system), self.limits());
        let ((operator, work), notes) = self.evaluate(field, expr, context, |term, context| {
            let (operator, before) = (Timed::new(term, system), context.work());
            // A ramp may have ended by the first of these times, and 0/0 may stand at the second.
            operator
                .evaluate(0.113 * system.period, context)
                .or_else(|problem| operator.evaluate(0.0, context).map_err(|_| problem))?;
            Ok((operator, context.work() - before + 200.0))
        })?;
        self.warn_if_unsettled(field, &notes);
        self.record(field, key::timed(&operator));
        Ok((
            Checked { written: Written { operator, field: field.to_owned(), work, negligible }, expr, periods: 1.0 },
            notes,
        ))
    }

    /// An operator of a drive, which must have the system's period unless it lasts for so many `periods`. One of the size
    /// `unit` has an effect of order 1 in a period.
    pub fn driving(
        &mut self,
        field: &str,
        expr: Expr,
        system: System,
        unit: f64,
        periods: Option<f64>,
    ) -> Result<Checked> {
        let (checked, notes) = self.timed(field, expr, system, 1e-14 * unit)?;
        self.warn_if_cut(field, notes.lost_from_mode, system);
        if periods.is_none() {
            self.check_periodic(&checked.written).map_err(|problem| self.blame(field, expr, problem))?;
        }
        Ok(Checked { periods: periods.unwrap_or(1.0), ..checked })
    }

    /// Any operator that may use `t`. It is checked for so many periods.
    pub fn changing(&mut self, field: &str, expr: Expr, system: System, periods: f64) -> Result<Written> {
        let (Checked { written, .. }, notes) = self.timed(field, expr, system, 0.0)?;
        self.warn_if_cut(field, notes.lost_from_mode, system);
        self.check_finite(&written, periods).map_err(|problem| self.blame(field, expr, problem))?;
        Ok(written)
    }

    /// Checks that an operator has a value throughout so many periods.
    pub(super) fn check_finite(&mut self, written: &Written, periods: f64) -> Result<()> {
        if written.operator.is_constant() {
            return Ok(());
        }
        let times = written.operator.telling_times(periods);
        self.charge(times.len() as f64 * written.work)?;
        times.into_iter().try_for_each(|t| written.operator.padded(t).map(drop))
    }

    /// Runs a check that evaluates an operator so many times.
    pub fn check_with<T>(
        &mut self,
        checked: &Checked,
        times: f64,
        check: impl FnOnce(&Timed) -> Result<T>,
    ) -> Result<T> {
        let Written { operator, field, work, .. } = &checked.written;
        let times = if operator.is_constant() { 1.0 } else { times };
        let outcome = self.charge(times * work).and_then(|()| check(operator));
        outcome.map_err(|problem| self.blame(field, checked.expr, problem))
    }

    /// Checks that an operator is finite at each of these times and, if there is a `help` for that, Hermitian.
    fn check_at(&mut self, checked: &Checked, times: impl Iterator<Item = f64>, help: Option<&str>) -> Result<()> {
        let Written { operator, work, negligible, .. } = &checked.written;
        let mut times: Vec<f64> = times.take(if operator.is_constant() { 1 } else { usize::MAX }).collect();
        let most = (CHECKING_WORK / work).max(16.0) as usize;
        if times.len() > most {
            let spread = times.iter().copied().step_by(times.len().div_ceil(most) | 1);
            times = Signals::of(&operator.term).spanning(&times).into_iter().chain(spread).collect();
        }
        self.check_with(checked, times.len() as f64, |operator| {
            // Where the operator passes through zero, only the rounding of its terms is left.
            let (mut greatest, mut worst) = (0.0_f64, (0.0, times[0]));
            for &t in &times {
                let matrix = operator.compact(&operator.padded(t)?);
                let excess = matrix.hermitian_defect() - 1e-10 * matrix.largest_entry();
                greatest = greatest.max(matrix.largest_entry());
                if excess > worst.0 {
                    worst = (excess, t);
                }
            }
            match help {
                Some(help) if worst.0 > 1e-13 * greatest + negligible => {
                    let what = match operator.is_constant() {
                        true => "this operator".to_owned(),
                        false => format!("at t = {} this operator", approximately(worst.1, 6)),
                    };
                    check_hermitian(&operator.compact(&operator.padded(worst.1)?).matrix(), 0.0, &what, help)
                }
                _ => Ok(()),
            }
        })
    }

    /// Checks a drive's operator at `t = (j + offset)·T/count`.
    pub fn check_steps(&mut self, checked: &Checked, count: usize, offset: f64) -> Result<()> {
        let Written { operator, field, .. } = &checked.written;
        let total = (count as f64 * checked.periods + 1e-7) as usize;
        let times = (0..total.max(1)).step_by(total.div_ceil(MOST_TIMES) | 1);
        let times = times.map(|step| (step as f64 + offset) * operator.system.period / count as f64);
        let features = if total > MOST_TIMES { operator.telling_times(checked.periods) } else { Vec::new() };
        let help = match field.as_str() {
            "noise" => {
                "noise on a drive is Hermitian: add the adjoint, as in A + dag(A). For a loss or another jump \
                        operator, use the `channels` of an `environment` stage"
            }
            _ => "a drive is made of Hermitian operators: add the adjoint, as in A + dag(A)",
        };
        self.check_at(checked, times.chain(features), Some(help))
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
            let (checked, _) = self.timed(&format!("observe.{}", name.text), *expr, system, 0.0)?;
            self.check_at(&checked, times.periods().map(|period| period * system.period), help)?;
            observables.push((name.text.clone(), checked.written.operator));
        }
        observables.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(observables)
    }
}
