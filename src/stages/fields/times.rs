//! Reading durations and steps.

use super::Sign;
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::SampleTimes;
use crate::support::error::{Result, problem};
use crate::support::text::number;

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

    /// Steps to a period, refined as `sfe converge` asks.
    pub fn steps(&mut self, written: Option<Expr>, default: impl FnOnce() -> usize) -> Result<usize> {
        let steps = self.whole("steps", (written, written.map_or_else(|| default() as u64, |_| 0)), 1)? as usize
            * self.refinement().steps;
        self.record("steps", steps.to_string());
        self.afford("steps", 300.0 * steps as f64).map(|()| steps)
    }
}
