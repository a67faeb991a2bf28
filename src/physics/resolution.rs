//! How many steps a period gets when the user names none. Always a power of two, so that doubling refines the grid.

use super::drive::Periodic;
use super::system::System;
use crate::linalg::{Padded, norm_bound};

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

/// Enough for the rates `H/λ` and `L²/2` to be small over one step, and nearly straight within it.
pub fn for_rates(rates: &[&dyn Periodic], period: f64) -> usize {
    // Multiples of the golden ratio, which no harmonic can hide between.
    let probes = || (1..=24).map(|index| (f64::from(index) * 0.618_033_988_749_895).fract() * period);
    let greatest = |measure: &dyn Fn(&dyn Periodic, f64) -> f64| {
        rates.iter().flat_map(|rate| probes().map(|t| measure(*rate, t))).fold(0.0, f64::max)
    };
    let mut steps = at_least(200.0 * period * greatest(&|rate, t| norm_bound(&rate.at(t))));
    // The midpoint rule errs by a 24th of the second difference.
    let bend = |dt: f64| greatest(&|rate, t| norm_bound(&(rate.at(t - dt) + rate.at(t + dt) - rate.at(t) * 2.0)));
    while steps < MOST && bend(period / steps as f64) * period / 24.0 > 2e-5 {
        steps *= 2;
    }
    steps
}
