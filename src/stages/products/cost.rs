//! Rough costs of the dense solvers, for the limits and for scheduling. They may be retuned freely: no result depends
//! on them.

use crate::engine::Estimate;
use crate::linalg::Columns;
use crate::physics::model::system::System;
use crate::physics::solvers::stepper::BUDGET;

/// In one matrix.
pub fn entries(system: System) -> f64 {
    (system.dimension as f64).powi(2)
}

/// For one decomposition, or a handful of products.
pub fn decomposition_seconds(system: System) -> f64 {
    3e-6 + entries(system) * (4e-8 + 1e-9 * system.dimension as f64)
}

/// For one matrix times one vector, within a batch.
pub fn column_seconds(system: System) -> f64 {
    1e-8 + 2e-9 * system.dimension as f64 + 1.2e-10 * entries(system)
}

/// Of all the step matrices.
pub fn step_bytes(system: System, steps: usize) -> f64 {
    Columns::bytes(system.dimension) as f64 * steps as f64
}

/// Of computing and holding the step matrices.
pub fn stepping(system: System, steps: usize) -> Estimate {
    let memory = step_bytes(system, steps).min(BUDGET as f64) + 640.0 * entries(system) + 300.0 * steps as f64;
    Estimate { seconds: 2.0 * steps as f64 * decomposition_seconds(system), memory, output: 0.0, is_heavy: true }
}

/// For a block to compute again, in one period, the steps that are not stored.
pub fn restepping_seconds(system: System, steps: usize) -> f64 {
    if step_bytes(system, steps) <= BUDGET as f64 { 0.0 } else { stepping(system, steps).seconds }
}
