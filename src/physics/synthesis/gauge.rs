//! The gauge `c(t)`, which makes `h(t) + c(t) ≥ 0`. Postselection costs a factor `exp(−2c̄t/λ)`.

use super::cavity::{Minimiser, Transform};
use crate::linalg::{Padded, eigh};
use crate::physics::model::drive::Periodic;
use crate::physics::model::system::System;
use rayon::prelude::*;

/// The ends and midpoints of the steps: `t = jT/2steps` for `j < 2·steps`.
fn half_steps(system: System, steps: usize) -> impl IndexedParallelIterator<Item = f64> {
    (0..2 * steps).into_par_iter().map(move |half| system.period * half as f64 / (2 * steps) as f64)
}

/// `c = −min V₋(x, t)` at the half steps.
pub fn from_potential(damping: &Transform, system: System, steps: usize) -> Vec<f64> {
    let minimiser = Minimiser::new(damping);
    half_steps(system, steps).map(|t| -minimiser.minimum(system.omega() * t)).collect()
}

/// `c = −min eig h(t)` at the half steps.
pub fn from_spectrum(damping: &dyn Periodic, system: System, steps: usize) -> Vec<f64> {
    half_steps(system, steps).map(|t| -damping.eigh(t).values[0]).collect()
}

/// `−λ·min eig H_I`, below which no drive's `c̄` can lie.
pub fn limit(imaginary_part: &Padded, system: System) -> f64 {
    let distinct_levels = system.dimension.min(imaginary_part.size() + 1);
    -system.lambda * eigh(&imaginary_part.dense(distinct_levels)).values[0]
}
