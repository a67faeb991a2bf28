//! Rough costs of the solvers, for the limits and for scheduling. They may be retuned freely: no result depends
//! on them.

use crate::engine::Estimate;
use crate::linalg::Columns;
use crate::physics::model::Clock;
use crate::physics::model::system::System;
use crate::physics::solvers::{BUDGET, RAMP_BUDGET};

/// In one matrix; or in a large system, in one ket.
pub fn entries(system: System) -> f64 {
    (system.dimension as f64).powi(if system.is_large { 1 } else { 2 })
}

/// For one decomposition, or a handful of products.
pub fn decomposition_seconds(system: System) -> f64 {
    3e-6 + entries(system) * (4e-8 + if system.is_large { 4e-7 } else { 1e-9 * system.dimension as f64 })
}

/// For one matrix times one vector, within a batch.
pub fn column_seconds(system: System) -> f64 {
    1e-8 + 2e-9 * system.dimension as f64 + 1.2e-10 * entries(system)
}

/// Of all the step matrices.
pub fn step_bytes(system: System, steps: usize) -> f64 {
    Columns::bytes(system.dimension) as f64 * steps as f64
}

/// Of computing and holding the step matrices. Trajectories `with_losses` have a store of their own, with four matrices to
/// a step.
pub fn stepping(system: System, clock: Clock, with_losses: bool) -> Estimate {
    if system.is_large {
        return Estimate { is_heavy: true, ..Estimate::default() };
    }
    let steps = clock.steps as f64;
    let beside = if clock.repeats { 600.0 } else { 50.0 };
    // Each store has the whole budget: the steps themselves, the coarser ones that check them, and finer ones if need be.
    let stores = [1.0, 0.5, 2.0, if with_losses { 4.0 } else { 0.0 }];
    let matrices: f64 = stores.iter().map(|share| (share * step_bytes(system, clock.steps)).min(budget(clock))).sum();
    let memory = matrices + 640.0 * entries(system) + beside * steps;
    Estimate { seconds: 2.0 * steps * decomposition_seconds(system), memory, output: 0.0, is_heavy: true }
}

fn budget(clock: Clock) -> f64 {
    (if clock.repeats { BUDGET } else { RAMP_BUDGET }) as f64
}

/// For a block to compute again, in one period, the steps that are not stored.
pub fn restepping_seconds(system: System, clock: Clock) -> f64 {
    let fits = step_bytes(system, clock.steps) <= budget(clock);
    if fits { 0.0 } else { stepping(system, clock, false).seconds * system.period / clock.span }
}
