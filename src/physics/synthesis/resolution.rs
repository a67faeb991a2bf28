//! How many steps a period gets when the user names none: those of a drive's tables and of its trajectories, and those that
//! an evolution starts from. They are in the drive's key, so another rule would have every ensemble computed again.

use crate::linalg::{Padded, Square};
use crate::physics::model::system::System;
use crate::physics::model::{Features, Periodic};

/// Always a power of two between these, so that doubling refines the grid.
const FEWEST: usize = 256;
pub const MOST: usize = 1 << 16;

/// Of a whole ramp, whose gauge then takes 200 MB.
const MOST_IN_ALL: f64 = 4e6;

/// The error of a step goes as the square of its phase, and is then some 1e-5 of that phase.
pub const STEPS_TO_A_RADIAN: f64 = 50.0;

fn at_least(steps: f64) -> usize {
    (steps.min(MOST as f64).ceil() as usize).next_power_of_two().max(FEWEST)
}

/// The harmonics that the drive of this target has in the rotating frame; fewer steps than this alias.
pub fn highest_harmonic(target: &Padded, cutoff: usize) -> usize {
    cutoff + target.block.entries().iter().map(|&(n, m, _)| n.abs_diff(m)).max().unwrap_or(0)
}

/// Enough to resolve the highest harmonic, and to keep the change in one step small.
pub fn for_cavity(target: &Padded, system: System) -> usize {
    let harmonic = highest_harmonic(target, system.dimension);
    let order = (harmonic - system.dimension) as f64;
    let per_period = target.norm_bound() * system.period;
    at_least((3.0 * harmonic as f64).max(64.0 * order).max(1000.0 * per_period))
}

/// For a design with so many waves to a period. The rates are the spread of its drift, and the most that its controls turn
/// and its noise damps. The drift is taken exactly within a step, and needs fewer.
pub fn for_pulses(system: System, waves: f64, [drift, turning, damping]: [f64; 3]) -> usize {
    let aliasing = if system.is_cavity() { 3.0 * (system.dimension as f64 + waves) } else { 0.0 };
    let by_rates =
        (system.period * (8.0 * drift).max(STEPS_TO_A_RADIAN * turning)).max(for_damping(damping, system.period));
    at_least(by_rates.max(32.0 * waves).max(aliasing))
}

/// How far the midpoint misses the mean over a step, by the two-point Gauss rule. Its nodes lie at irrational shares of
/// the step, so no harmonic of the period hides from it.
fn midpoint_error(rate: &dyn Periodic, t: f64, dt: f64) -> f64 {
    let offset = dt / 12.0_f64.sqrt();
    let mean = rate.square(t - offset).plus(rate.square(t + offset)).map(|z| z * 0.5);
    mean.plus(rate.square(t).map(|z| -z)).norm_bound()
}

/// The steps of a period, for a drive that lasts so many.
fn most(periods: f64) -> usize {
    MOST.min((MOST_IN_ALL / periods) as usize)
}

/// Shares of a span at multiples of the golden ratio, which no harmonic can hide between.
pub fn scattered(count: u32) -> impl Iterator<Item = f64> + Clone {
    (1..=count).map(|index| (f64::from(index) * 0.618_033_988_749_895).fract())
}

fn probes(period: f64, periods: f64) -> impl Iterator<Item = f64> {
    scattered(if periods == 1.0 { 24 } else { 96 }).map(move |share| share * period * periods)
}

/// The norm of a Hamiltonian, unless most of that is a multiple of the identity, which turns nothing.
fn without_offset(hamiltonian: &Square) -> f64 {
    let ([lowest, highest], norm) = (hamiltonian.bounds(), hamiltonian.norm_bound());
    if norm > 4.0 * (highest - lowest) { highest - lowest } else { norm }
}

/// Enough for the rates `H/λ` and `L²/2` to be small over one step, however many that takes. The second is also the
/// chance of a jump, and must be the smaller. They are probed over so many `periods`.
pub fn by_size(rates: [&dyn Periodic; 2], period: f64, periods: f64) -> f64 {
    let greatest = |rate: &dyn Periodic, size: fn(&Square) -> f64| {
        let probes = probes(period, periods).take(if rate.is_constant() { 1 } else { usize::MAX });
        probes.map(|t| size(&rate.square(t))).fold(0.0, f64::max)
    };
    let (turning, damping) = (greatest(rates[0], without_offset), greatest(rates[1], Square::norm_bound));
    (period * (STEPS_TO_A_RADIAN * turning)).max(for_damping(damping, period))
}

/// That up to `MOST`, and enough to see every feature and for the rates to be nearly straight within a step.
pub fn for_rates(rates: [&dyn Periodic; 2], features: &Features, period: f64, periods: f64) -> usize {
    let mut steps = at_least(by_size(rates, period, periods));
    let is_bent = |dt: f64| {
        rates.iter().any(|rate| {
            !rate.is_constant() && probes(period, periods).any(|t| midpoint_error(*rate, t, dt) * period > 2e-5)
        })
    };
    let longest = features.longest_step();
    while steps < most(periods) && (period / steps as f64 > longest * (1.0 + 1e-9) || is_bent(period / steps as f64)) {
        steps *= 2;
    }
    steps
}

/// Enough for a jump to be unlikely in one step, where `C†C/2` reaches this rate.
pub fn for_damping(rate: f64, period: f64) -> f64 {
    period * (200.0 * rate)
}
