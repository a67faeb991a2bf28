//! Where a model's checks fall among the steps.

use crate::physics::model::{Model, Schedule};
use std::ops::Range;

/// A check comes at the end of a step, and before any sample there.
pub struct CheckSteps {
    /// Rising, up to the `period`. Empty if there are no checks.
    pub positions: Vec<u64>,
    /// After which both the checks and the steps repeat; or more than any run has, if they do not.
    pub period: u64,
}

impl CheckSteps {
    /// A step of the schedule must end at each check.
    pub fn new(model: &Model, schedule: &Schedule) -> Self {
        let Some(checks) = &model.checks else { return Self { positions: Vec::new(), period: u64::MAX } };
        let positions = schedule.positions(&checks.times(schedule.span, schedule.repeats));
        Self { period: if schedule.repeats { positions[positions.len() - 1] } else { u64::MAX }, positions }
    }

    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// The position of the next check, or more than any run has.
    pub fn after(&self, position: u64) -> u64 {
        let start = position / self.period * self.period;
        let next = self.positions.partition_point(|&check| check <= position - start);
        self.positions.get(next).map_or(u64::MAX, |check| start + check)
    }

    /// These positions in runs that no check interrupts, each with whether one ends it.
    pub fn runs(&self, mut positions: Range<u64>) -> impl Iterator<Item = (Range<u64>, bool)> {
        std::iter::from_fn(move || {
            let (start, check) = (positions.start, self.after(positions.start));
            positions.start = check.min(positions.end);
            (start < positions.end).then_some((start..positions.start, check <= positions.end))
        })
    }

    /// How many there are in so many steps, roughly.
    pub fn count(&self, steps: u64) -> f64 {
        self.positions.last().map_or(0.0, |&last| steps as f64 / last as f64 * self.positions.len() as f64)
    }
}
