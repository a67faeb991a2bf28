//! Reading operators that may depend on `t`: a drive's, and observables.

use super::operators::check_hermitian;
use crate::physics::model::hermitian;
use crate::physics::model::system::System;
use crate::pipeline::expr::{Context, Notes, Signals, Term};
use crate::pipeline::{Expr, Named};
use crate::stages::Resolver;
use crate::stages::products::records::key;
use crate::stages::products::{SampleTimes, Timed, Written};
use crate::support::error::{Result, bail, problem};
use crate::support::text::approximately;

/// The work to spend on checking one operator at every time.
const CHECKING_WORK: f64 = 5e7;

/// Of more steps than this, a spread is checked, with each feature of the operator.
const MOST_TIMES: usize = 1 << 18;

/// An effect in a period that is too small to matter in any run.
const NEGLIGIBLE: f64 = 1e-14;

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
        let written = Written { operator, field: field.to_owned(), work, negligible, asymmetry: 0.0 };
        Ok((Checked { written, expr, periods: 1.0 }, notes))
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
        let (checked, notes) = self.timed(field, expr, system, NEGLIGIBLE * unit)?;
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

    /// A channel's rate, if it depends on `t`. It is checked for so many periods.
    pub fn changing_rate(&mut self, field: &str, expr: Expr, system: System, periods: f64) -> Result<Option<Term>> {
        let (term, _) = self.evaluate(field, expr, Context::new(None, self.limits()), |term, _| Ok(term))?;
        if matches!(term, Term::Constant(_)) {
            return Ok(None);
        }
        self.check_rate(&term, system, periods).map_err(|problem| self.blame(field, expr, problem))?;
        self.record(field, key::term(&term, system));
        Ok(Some(term))
    }

    /// Checks that a rate is a number of at least 0 throughout so many periods.
    pub(super) fn check_rate(&mut self, rate: &Term, system: System, periods: f64) -> Result<()> {
        let timed = Timed::new(rate.clone(), system);
        let mut times = timed.telling_times(periods);
        times.extend(timed.mesh(periods).edges);
        let (mut least, mut greatest) = ((0.0, 0.0), 0.0_f64);
        for t in times {
            let value = rate.at(t, &Context::new(None, self.limits())).and_then(|value| value.real());
            let value = value.map_err(|problem| problem.within(format!("at t = {}", approximately(t, 6))))?;
            greatest = greatest.max(value);
            if value < least.0 {
                least = (value, t);
            }
        }
        if least.0 < -1e-12 * greatest {
            bail!("at t = {} the rate is {}, which is negative", approximately(least.1, 6), approximately(least.0, 3);
                  "keep it at 0 or above, as max(0, …) does");
        }
        Ok(())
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

    /// Checks that an operator is finite at each of these times and, if there is a `help` for that, Hermitian. Returns
    /// the greatest defect that passed.
    fn check_at(&mut self, checked: &Checked, times: impl Iterator<Item = f64>, help: Option<&str>) -> Result<f64> {
        let Written { operator, work, negligible, .. } = &checked.written;
        let mut times: Vec<f64> = times.take(if operator.is_constant() { 1 } else { usize::MAX }).collect();
        let most = (CHECKING_WORK / work).max(16.0) as usize;
        if times.len() > most {
            let spread = times.iter().copied().step_by(times.len().div_ceil(most) | 1);
            times = Signals::of(&operator.term).spanning(&times).into_iter().chain(spread).collect();
        }
        self.check_with(checked, times.len() as f64, |operator| {
            // Where the operator passes through zero, only the rounding of its terms is left.
            let (mut greatest, mut defect, mut worst) = (0.0_f64, 0.0_f64, (0.0, times[0]));
            for &t in &times {
                let matrix = operator.compact(&operator.padded(t)?);
                let (own, size) = (matrix.hermitian_defect(), matrix.largest_entry());
                (greatest, defect) = (greatest.max(size), defect.max(own));
                if own - hermitian::ROUNDING * size > worst.0 {
                    worst = (own - hermitian::ROUNDING * size, t);
                }
            }
            if let Some(help) = help
                && worst.0 > 1e-13 * greatest + negligible
            {
                let what = match operator.is_constant() {
                    true => "this operator".to_owned(),
                    false => format!("at t = {} this operator", approximately(worst.1, 6)),
                };
                if operator.system.is_large {
                    bail!("{what} must be Hermitian, but an entry differs by {} from the conjugate of its mirror image",
                          approximately(defect, 3); "{help}");
                }
                check_hermitian(&operator.compact(&operator.padded(worst.1)?).matrix(), 0.0, &what, help)?;
            }
            Ok(if defect > 1e-13 * greatest { defect } else { 0.0 })
        })
    }

    /// Checks a drive's operator at `t = (j + offset)·T/count`.
    pub fn check_steps(&mut self, checked: &mut Checked, count: usize, offset: f64) -> Result<()> {
        let Written { operator, field, .. } = &checked.written;
        let total = (count as f64 * checked.periods + 1e-7) as usize;
        let times = (0..total.max(1)).step_by(total.div_ceil(MOST_TIMES) | 1);
        let period = operator.system.period;
        let times = times.map(|step| (step as f64 + offset) * period / count as f64);
        let features = if total > MOST_TIMES { operator.telling_times(checked.periods) } else { Vec::new() };
        let help = match field.as_str() {
            "noise" => {
                "noise on a drive is Hermitian: write A + dag(A) if its adjoint is missing, or (A + dag(A))/2 for its \
                 Hermitian part. For a loss or another jump operator, use the `channels` of an `environment` stage"
            }
            _ => {
                "a drive is made of Hermitian operators: write A + dag(A) if the adjoint is missing, or (A + dag(A))/2 \
                 for the Hermitian part"
            }
        };
        let defect = self.check_at(checked, times.chain(features), Some(help))?;
        if checked.written.field != "noise" {
            checked.written.asymmetry = defect / 2.0 * NEGLIGIBLE / checked.written.negligible;
        }
        Ok(())
    }

    /// Named operators, sorted by name so that the order in which they were written does not matter.
    pub fn observables(
        &mut self,
        written: &Named<Expr>,
        system: System,
        times: &SampleTimes,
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
            self.check_at(&checked, times.instants(system).into_iter(), help)?;
            observables.push((name.text.clone(), checked.written.operator));
        }
        observables.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(observables)
    }
}
