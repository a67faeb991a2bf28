//! The times at which an evolution is sampled: 0, every multiple of `every`, and the end.

use super::values::Sign;
use crate::engine::Resolver;
use crate::pipeline::Expr;
use crate::stages::products::shape::Shape;
use crate::support::error::{Result, problem};
use crate::support::text::{number, rounded};

pub const DEFAULT_EVERY: f64 = 1.0;

#[derive(Clone, Copy)]
pub struct SampleTimes {
    /// In periods.
    pub end: f64,
    every: f64,
    /// Steps to a period; 0 for an evolution without steps.
    steps: f64,
}

impl SampleTimes {
    pub fn len(&self) -> usize {
        (self.end / self.every * (1.0 - 1e-12)).ceil() as usize + 1
    }

    pub fn period(&self, index: usize) -> f64 {
        let period = index as f64 * self.every;
        match self.steps {
            _ if index + 1 >= self.len() => self.end,
            0.0 => rounded(period, 15),
            steps => (period * steps).round() / steps,
        }
    }

    pub fn periods(self) -> impl ExactSizeIterator<Item = f64> {
        (0..self.len()).map(move |index| self.period(index))
    }

    /// In steps from `t = 0`.
    pub fn positions(self) -> Vec<u64> {
        self.periods().map(|period| (period * self.steps).round() as u64).collect()
    }

    pub fn nearest(&self, period: f64) -> usize {
        let index = ((period / self.every).round() as usize).min(self.len() - 1);
        if (self.end - period).abs() < (self.period(index) - period).abs() { self.len() - 1 } else { index }
    }

    pub fn index_of(&self, period: f64) -> Option<usize> {
        Some(self.nearest(period))
            .filter(|&index| (self.period(index) - period).abs() <= 1e-9 * self.every.max(period * 1e-3))
    }

    pub fn is_stroboscopic(&self) -> bool {
        self.every.fract() == 0.0 && self.end.fract() == 0.0
    }
}

impl Resolver<'_> {
    pub fn schedule(&mut self, periods: Expr, every: Option<Expr>, shape: &Shape) -> Result<SampleTimes> {
        let end = self.duration("periods", (Some(periods), 0.0), shape.steps)?;
        let every = self.duration("every", (every, DEFAULT_EVERY), shape.steps)?;
        self.afford("every", 100.0 * end / every)?;
        Ok(SampleTimes { end, every, steps: shape.steps as f64 })
    }

    /// A time in periods that is a whole number of steps, if there are steps.
    pub fn duration(&mut self, field: &str, given: (Option<Expr>, f64), steps: usize) -> Result<f64> {
        let mut periods = self.unrecorded(field, given, Sign::Positive)?;
        let (count, per_period) = (periods * steps as f64, steps as f64);
        if count.max(periods) > 1e15 {
            return Err(problem!("`{field}` is too long to count in steps"; "stay below 1e15 steps in all")
                .at(self.place_of(field)));
        } else if steps > 0 {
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
