//! Reading durations and steps.

use super::Sign;
use crate::physics::model::Periodic;
use crate::physics::synthesis::resolution::{self, COARSE, Meshed};
use crate::pipeline::Expr;
use crate::pipeline::expr::Signals;
use crate::stages::Resolver;
use crate::stages::products::{SampleTimes, Timed};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};

pub const DEFAULT_EVERY: f64 = 1.0;

impl Resolver<'_> {
    pub fn sample_times(&mut self, periods: Expr, every: Option<Expr>, steps: Option<usize>) -> Result<SampleTimes> {
        let end = self.duration("periods", (Some(periods), 0.0), steps)?;
        let every = self.duration("every", (every, DEFAULT_EVERY), steps)?;
        self.afford("every", 100.0 * end / every)?;
        Ok(SampleTimes { end, every, steps })
    }

    /// A time in periods that is a whole number of steps, if there are steps.
    pub fn duration(&mut self, field: &str, given: (Option<Expr>, f64), steps: Option<usize>) -> Result<f64> {
        let mut periods = self.unrecorded(field, given, Sign::Positive)?;
        let per_period = steps.unwrap_or(1) as f64;
        let count = periods * per_period;
        if count > 1e15 {
            return Err(problem!("`{field}` is too long to count in steps"; "stay below 1e15 steps in all")
                .at(self.place_of(field)));
        } else if let Some(steps) = steps {
            if count < 0.5 || (count - count.round()).abs() > 1e-7 + 1e-15 * count {
                let nearest = [count.floor(), count.ceil()].into_iter().filter(|&count| count > 0.0);
                let nearest: Vec<String> =
                    nearest.map(|count| format!("{count}/{steps} = {}", number(count / per_period))).collect();
                let problem = problem!("`{field}` is {}, which is not a whole number of steps: a period has \
                                        {steps}", number(periods);
                                       "use the nearest that is, {}, or change `steps`", nearest.join(" or "));
                return Err(problem.at(self.place_of(field)));
            }
            periods = count.round() / per_period;
        }
        self.record(field, number(periods));
        Ok(periods)
    }

    /// Steps to a period for the rates `H/λ` and `L²/2`, each given with the operator that it is made from.
    pub fn steps_for(&mut self, written: Option<Expr>, rates: [(&dyn Periodic, &Timed); 2]) -> Result<usize> {
        let period = rates[0].1.system.period;
        let changing = rates.iter().filter(|(_, operator)| !operator.is_constant());
        let meshed: Vec<Meshed> = changing
            .map(|&(rate, operator)| Meshed { rate, edges: Signals::of(&operator.term).mesh(period).edges })
            .collect();
        let default =
            || resolution::for_pulses(&meshed, period, resolution::for_rates(rates.map(|(rate, _)| rate), period));
        let steps = self.steps(written, default)?;
        let (missed, seen) =
            meshed.iter().map(|rate| rate.missed(period, steps)).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        // What the steps can see of it, the drive warns of when it runs.
        if missed > COARSE && seen <= COARSE {
            self.warn(format!(
                "{steps} steps do not follow this drive: a pulse or a jump between their midpoints has a phase of {} \
                 that they miss. Raise `steps`, or widen the pulse",
                approximately(missed, 2)
            ));
        }
        Ok(steps)
    }

    /// Steps to a period, refined as `sfe converge` asks.
    pub fn steps(&mut self, written: Option<Expr>, default: impl FnOnce() -> usize) -> Result<usize> {
        let steps = self.whole("steps", (written, written.map_or_else(|| default() as u64, |_| 0)), 1)? as usize
            * self.refinement().steps;
        self.record("steps", steps.to_string());
        self.afford("steps", 300.0 * steps as f64).map(|()| steps)
    }
}
