//! Reading how long something lasts, and when it is sampled.

use super::Sign;
use super::numbers::Values;
use crate::physics::model::system::System;
use crate::physics::synthesis::resolution;
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::{Drive, SampleTimes};
use crate::support::error::{Result, problem};
use crate::support::text::{number, rounded};

pub const DEFAULT_EVERY: f64 = 1.0;

/// The fields of those names.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub periods: Option<Expr>,
    pub duration: Option<Expr>,
    pub every: Option<Expr>,
    pub samples: Option<Expr>,
    pub times: Option<Values>,
}

impl Timing {
    /// The field that gives the length.
    pub fn field(&self) -> &'static str {
        match (self.times, self.duration) {
            (Some(_), _) => "times",
            (None, Some(_)) => "duration",
            (None, None) => "periods",
        }
    }
}

/// The steps that samples fall on.
#[derive(Clone, Copy)]
pub enum Stepping {
    None,
    /// So many to a period, which the user wrote.
    Fixed(usize),
    /// So many by default. Times may fall on any finer steps that the default could have been.
    Default(usize),
    /// The same where the times allow it. All steps are alike, so any others will do.
    Alike(usize),
}

impl Stepping {
    pub fn of(drive: &Drive) -> Self {
        match drive.is_static {
            true => Self::Alike(drive.steps),
            false if drive.has_written_steps => Self::Fixed(drive.steps),
            false => Self::Default(drive.steps),
        }
    }

    /// For what is not sampled at random, which a target does without steps.
    pub fn unless_ideal(drive: &Drive) -> Self {
        if drive.is_ideal() { Self::None } else { Self::of(drive) }
    }

    fn steps(self) -> Option<usize> {
        match self {
            Self::None => None,
            Self::Fixed(steps) | Self::Default(steps) | Self::Alike(steps) => Some(steps),
        }
    }

    /// Those that must be kept for these times, in periods.
    fn steps_for(self, times: &[f64]) -> Option<usize> {
        let are_whole = |&steps: &usize| times.iter().all(|&time| is_whole(time, steps));
        let must_be_whole = match self {
            Self::Fixed(_) => true,
            Self::Default(steps) => !are_whole(&resolution::MOST.max(steps)),
            _ => false,
        };
        self.steps().filter(|steps| must_be_whole || are_whole(steps))
    }
}

fn is_whole(periods: f64, steps: usize) -> bool {
    let count = periods * steps as f64;
    count >= 0.5 && (count - count.round()).abs() <= 1e-7 + 1e-15 * count
}

impl Resolver<'_> {
    /// In periods, if it is given. The caller records it.
    pub fn length(&mut self, timing: Timing, system: System) -> Result<Option<f64>> {
        if timing.duration.or(timing.periods).is_some() {
            self.counts_in_t = timing.duration.is_some();
        }
        if let Some(duration) = timing.duration {
            self.refuse(&["periods"], "beside `duration`, which says the same")?;
            return Ok(Some(rounded(self.unrecorded("duration", duration, Sign::Positive)? / system.period, 15)));
        }
        self.optional_unrecorded("periods", timing.periods, Sign::Positive)
    }

    /// With fixed steps, `periods` and `every` must be whole steps; `duration` and `samples` need not.
    pub fn sample_times(&mut self, timing: Timing, system: System, stepping: Stepping) -> Result<SampleTimes> {
        if let Some(written) = timing.times {
            return self.listed_times(written, system);
        }
        let end = self.length(timing, system)?;
        let end = end.ok_or_else(
            || problem!("the field `periods` is missing"; "add `periods: …`, or `duration: …` in the unit of t"),
        )?;
        let is_off = |periods: f64| stepping.steps().is_some_and(|steps| !is_whole(periods, steps));
        let count = match timing.samples {
            Some(samples) => {
                self.refuse(&["every"], "beside `samples`, which says the same")?;
                Some(self.unrecorded_whole("samples", samples, 1)? as f64)
            }
            None => (timing.duration.is_some() && timing.every.is_none() && is_off(end)).then(|| end.ceil()),
        };
        let every = match count {
            Some(count) => end / count,
            None => self.unrecorded("every", (timing.every, DEFAULT_EVERY), Sign::Positive)?,
        };
        self.afford(if count.is_some() { "samples" } else { "every" }, 100.0 * end / every)?;
        let steps = stepping.steps_for(&[end, every]).filter(|_| count.is_none() || !is_off(every));
        let times =
            SampleTimes::even(self.in_steps(timing.field(), end, steps)?, self.in_steps("every", every, steps)?, steps);
        self.record("periods", number(times.end));
        self.record("every", number(times.every));
        Ok(times)
    }

    fn listed_times(&mut self, written: Values, system: System) -> Result<SampleTimes> {
        self.refuse(&["periods", "duration", "every", "samples"], "beside `times`, which says when to sample")?;
        self.counts_in_t = true;
        let times = self.values("times", written)?;
        let (first, last) = (times[0], times[times.len() - 1]);
        let problem = if first < 0.0 {
            problem!("`times` begins at {}, before the start", number(first); "write times from 0 on")
        } else if let Some(pair) = times.windows(2).find(|pair| pair[1] - pair[0] <= 1e-12 * pair[1]) {
            problem!("in `times`, {} comes after {}", number(pair[1]), number(pair[0]); "list each time once, in rising order")
        } else if !(1e-100..1e100).contains(&last) {
            problem!("`times` ends at {}", number(last); "end at a time above 0, between 1e-100 and 1e100")
        } else {
            return Ok(SampleTimes::listed(&times, system));
        };
        Err(problem.at(self.place_of("times")))
    }

    /// A sample at the end alone, which is after `usual` periods unless the length is given.
    pub fn end_time(&mut self, timing: Timing, usual: f64, system: System, stepping: Stepping) -> Result<SampleTimes> {
        let end = self.length(timing, system)?.unwrap_or(usual);
        let steps = stepping.steps_for(&[end]).filter(|&steps| timing.periods.is_some() || is_whole(end, steps));
        let end = self.in_steps(timing.field(), end, steps)?;
        self.record("periods", number(end));
        Ok(SampleTimes::even(end, end, steps))
    }

    /// A time in periods that is a whole number of steps, if there are steps.
    fn in_steps(&self, field: &str, periods: f64, steps: Option<usize>) -> Result<f64> {
        let per_period = steps.unwrap_or(1) as f64;
        let count = periods * per_period;
        if count > 1e15 {
            return Err(problem!("`{field}` is too long to count in steps"; "stay below 1e15 steps in all")
                .at(self.place_of(field)));
        }
        let Some(steps) = steps else { return Ok(periods) };
        if !is_whole(periods, steps) {
            let nearest = [count.floor(), count.ceil()].into_iter().filter(|&count| count > 0.0);
            let nearest: Vec<String> =
                nearest.map(|count| format!("{count}/{steps} = {}", number(count / per_period))).collect();
            let unit = if field == "duration" { " periods" } else { "" };
            let problem = problem!("`{field}` is {}{unit}, which is not a whole number of steps: a period has {steps}", number(periods);
                                   "use the nearest that is, {}, or change `steps`; `samples` in place of `every` \
                                    allows any times", nearest.join(" or "));
            return Err(problem.at(self.place_of(field)));
        }
        Ok(count.round() / per_period)
    }

    /// Refuses to go on after a ramp has ended.
    pub fn check_within(&self, timing: Timing, end: f64, ramp: Option<f64>) -> Result<()> {
        match ramp {
            Some(periods) if end > periods * (1.0 + 1e-12) => {
                let problem = problem!("this goes on for {} periods, past the end of what it is `from`, which lasts {}",
                                       number(end), number(periods);
                                       "stop by then, or lengthen that stage's `periods`");
                Err(problem.at(self.place_of(timing.field())))
            }
            _ => Ok(()),
        }
    }
}
