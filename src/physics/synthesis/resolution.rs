//! How many steps a period gets when the user names none. Always a power of two, so that doubling refines the grid.

use crate::linalg::{Padded, norm_bound};
use crate::physics::model::Periodic;
use crate::physics::model::system::System;

const FEWEST: usize = 256;
const MOST: usize = 1 << 16;

fn at_least(steps: f64) -> usize {
    (steps.min(MOST as f64).ceil() as usize).next_power_of_two().max(FEWEST)
}

/// The harmonics that the drive of this target has in the rotating frame; fewer steps than this alias.
pub fn highest_harmonic(target: &Padded, cutoff: usize) -> usize {
    let orders = target.block.indexed_iter().filter(|(_, z)| z.norm_sqr() > 0.0).map(|((n, m), _)| n.abs_diff(m));
    cutoff + orders.max().unwrap_or(0)
}

/// Enough to resolve the highest harmonic, and to keep the change in one step small.
pub fn for_cavity(target: &Padded, system: System) -> usize {
    let harmonic = highest_harmonic(target, system.dimension);
    let order = (harmonic - system.dimension) as f64;
    let per_period = norm_bound(&target.block).max(target.rest.norm()) * system.period;
    at_least((3.0 * harmonic as f64).max(64.0 * order).max(1000.0 * per_period))
}

/// How far the midpoint misses the mean over a step, by the two-point Gauss rule. Its nodes lie at irrational shares of
/// the step, so no harmonic of the period hides from it.
fn midpoint_error(rate: &dyn Periodic, t: f64, dt: f64) -> f64 {
    let offset = dt / 12.0_f64.sqrt();
    norm_bound(&((rate.at(t - offset) + rate.at(t + offset)) * 0.5 - rate.at(t)))
}

/// The midpoint errors of all steps, as a phase over one period.
pub fn phase_error(rate: &dyn Periodic, period: f64, steps: usize) -> f64 {
    let dt = period / steps as f64;
    (0..steps).map(|step| midpoint_error(rate, (step as f64 + 0.5) * dt, dt) * dt).sum()
}

/// Enough for the rates `H/λ` and `L²/2` to be small over one step, and nearly straight within it. The second is also
/// the chance of a jump, and must be the smaller.
pub fn for_rates(rates: [&dyn Periodic; 2], period: f64) -> usize {
    // Multiples of the golden ratio, which no harmonic can hide between.
    let probes = || (1..=24).map(|index| (f64::from(index) * 0.618_033_988_749_895).fract() * period);
    let [turning, damping] = rates.map(|rate| probes().map(|t| norm_bound(&rate.at(t))).fold(0.0, f64::max));
    let mut steps = at_least(period * (50.0 * turning).max(200.0 * damping));
    let is_bent = |dt: f64| rates.iter().any(|rate| probes().any(|t| midpoint_error(*rate, t, dt) * period > 2e-5));
    while steps < MOST && is_bent(period / steps as f64) {
        steps *= 2;
    }
    steps
}
