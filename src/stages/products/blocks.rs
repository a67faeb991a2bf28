//! Where an ensemble's blocks end. **This file is frozen.**
//!
//! Sums are added block by block, so these formulas decide the last bits of every ensemble, and which stored blocks
//! can be used again. They are no estimates of time, and use nothing that may be retuned. To change one, or the bytes of
//! a block, raise `VERSION`.

use crate::engine::Layout;
use crate::linalg::{Padded, Square};
use crate::physics::model::system::System;

pub const VERSION: u32 = 1;

/// Of noise trajectories whose steps are set by their error.
pub const COARSE_VERSION: u32 = 2;

/// Of trajectories that can jump, which they may do several times in a step.
pub const JUMPING_VERSION: u32 = 3;

/// The rates only bound a trajectory's jumps. A fast decay that the state hardly reaches makes that bound huge.
const MOST_JUMPS_COUNTED: f64 = 100.0;

/// The scale of the number of jumps in a period, under a drive that makes this `H_I`.
pub fn jumps_of_target(imaginary_part: &Padded, system: System) -> f64 {
    5.0 * imaginary_part.norm_bound() * system.period
}

/// What a gauge's margin adds to that.
pub fn jumps_of_margin(margin: f64, system: System) -> f64 {
    2.0 * margin * system.period / system.lambda
}

/// The same for a drive that was given directly, from its `L²/2`.
pub fn jumps_of_loss(loss: impl Fn(f64) -> Square, system: System) -> f64 {
    [0.113, 0.347].map(|fraction| loss(fraction * system.period).norm_bound()).iter().sum::<f64>() * system.period
}

/// What an environment's channel adds, from its `C`.
pub fn jumps_of_channel(jump: impl Fn(f64) -> Square, system: System) -> f64 {
    [0.113, 0.347].map(|fraction| jump(fraction * system.period).norm_bound().powi(2) / 2.0).iter().sum::<f64>()
        * system.period
}

/// What checks add. Their failures count as jumps, and a run that has failed one may fail all that follow.
pub fn jumps_of_checks(interval: f64, system: System) -> f64 {
    (0.25 * system.period / interval).min(1.0)
}

/// The size of a drive.
#[derive(Clone, Copy)]
pub struct Size {
    pub dimension: usize,
    pub steps: usize,
}

/// What each trajectory goes through.
pub struct Course {
    pub periods: f64,
    pub samples: usize,
    pub rank: usize,
    pub observables: usize,
}

impl Size {
    fn column(self) -> f64 {
        1e-8 + 2e-9 * self.dimension as f64 + 1.2e-10 * (self.dimension as f64).powi(2)
    }

    fn decomposition(self) -> f64 {
        3e-6 + (self.dimension as f64).powi(2) * (4e-8 + 1e-9 * self.dimension as f64)
    }

    /// So large that blocks should be few, because each computes the steps anew.
    fn is_large(self) -> bool {
        (16 * self.dimension * self.dimension.next_multiple_of(8)) as f64 * self.steps as f64 > 1.6e9
    }

    fn period(self) -> f64 {
        2.0 * self.steps as f64 * self.decomposition()
    }

    fn sampling(self, course: &Course) -> f64 {
        course.samples as f64 * (1.0 + course.observables as f64) * (self.column() * course.rank as f64)
    }

    fn state(self, course: &Course) -> f64 {
        16.0 * self.dimension as f64 * course.rank as f64
    }

    fn block(self, course: &Course, fetching: f64) -> f64 {
        course.periods * if self.is_large() { self.period() } else { fetching }
            + course.samples as f64 * self.decomposition() / 4.0
    }

    /// Each trajectory of a weighted ensemble has one more jump.
    pub fn kraus(self, course: &Course, jumps_per_period: f64, is_weighted: bool) -> Layout {
        let (steps, column) = (self.steps as f64, self.column() * course.rank as f64);
        let jumps = (course.periods * jumps_per_period.min(steps)).min(MOST_JUMPS_COUNTED);
        // Only a trajectory with two jumps or more is likely to have a state to itself.
        let (distinct, jumps) =
            if is_weighted { (jumps.min(1.0), jumps + 1.0) } else { ((jumps * jumps).min(1.0), jumps) };
        let walk = 1.5
            * (self.sampling(course)
                + column * (course.periods.max(course.samples as f64) + 2.0 * jumps * steps.log2()));
        Layout {
            trajectory_weight: 2e-7 + distinct * walk,
            block_weight: self.block(course, 8.0 * steps * self.column()),
            largest: 3e7 / (32.0 + 16.0 * jumps + distinct * self.state(course)),
        }
    }

    pub fn noise(self, course: &Course) -> Layout {
        Layout {
            trajectory_weight: course.periods * self.steps as f64 * (self.column() * course.rank as f64)
                + self.sampling(course),
            block_weight: self.block(course, 0.0),
            largest: if self.is_large() { 1e8 / self.state(course) } else { f64::MAX },
        }
    }

    pub fn coarse_noise(self, course: &Course) -> Layout {
        let stride = (4096 / self.steps).clamp(1, 16);
        Self { steps: self.steps.div_ceil(stride), ..self }.noise(course)
    }

    /// Changes a layout for a drive that does not repeat, if that is so long that each block computes its steps anew.
    pub fn on_ramp(self, layout: Layout, course: &Course) -> Layout {
        let bytes = 16 * self.dimension * self.dimension.next_multiple_of(8) + 500;
        if bytes as f64 * self.steps as f64 * course.periods <= 5e7 {
            return layout;
        }
        let block_weight = layout.block_weight.max(course.periods * self.period());
        Layout { block_weight, largest: layout.largest.min(1e8 / (400.0 + self.state(course))), ..layout }
    }

    /// For a superoperator on so many levels.
    pub fn sampled_map(self, levels: usize) -> Layout {
        let entries = (levels as f64).powi(4);
        Layout {
            trajectory_weight: (self.steps * levels) as f64 * self.column() + 2e-8 * entries,
            block_weight: if self.is_large() { self.period() } else { 1e-7 * entries },
            largest: if self.is_large() { 6e6 / (self.dimension * levels) as f64 } else { f64::MAX },
        }
    }
}
