//! How many steps a period gets when the user names none. Always a power of two, so that doubling refines the grid.

use crate::linalg::{Padded, is_finite, norm_bound};
use crate::physics::model::Periodic;
use crate::physics::model::system::System;

const FEWEST: usize = 256;
pub const MOST: usize = 1 << 16;
const MOST_IN_ALL: f64 = 4e6;
pub const STEPS_TO_A_RADIAN: f64 = 50.0;

/// The error in phase, over a period, beyond which the steps do not follow a drive that the user wrote.
pub const COARSE: f64 = 2e-3;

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

/// How far the midpoint misses the mean over a step, by the two-point Gauss rule. Its nodes lie at irrational shares of
/// the step, so no harmonic of the period hides from it.
fn midpoint_error(rate: &dyn Periodic, t: f64, dt: f64) -> f64 {
    let offset = dt / 12.0_f64.sqrt();
    let mean = rate.square(t - offset).plus(rate.square(t + offset)).map(|z| z * 0.5);
    mean.plus(rate.square(t).map(|z| -z)).norm_bound()
}

/// The midpoint errors of a period's steps as a phase, in the worst of the first `periods`.
pub fn phase_error(rate: &dyn Periodic, period: f64, steps: usize, periods: f64) -> f64 {
    let (dt, total) = (period / steps as f64, (periods * steps as f64) as usize);
    let error = |step: usize| midpoint_error(rate, (step as f64 + 0.5) * dt, dt) * dt;
    // Of a long ramp, a spread of periods is enough: its narrow features are found by their meshes.
    let firsts = (0..total).step_by(steps * (periods as usize).div_ceil(32).max(1));
    firsts.map(|first| (first..total.min(first + steps)).map(error).sum()).fold(0.0, f64::max)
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

/// Enough for the rates `H/λ` and `L²/2` to be small over one step, however many that takes. The second is also the
/// chance of a jump, and must be the smaller. They are probed over so many `periods`.
pub fn by_size(rates: [&dyn Periodic; 2], period: f64, periods: f64) -> f64 {
    let greatest = |rate: &dyn Periodic| {
        let probes = probes(period, periods).take(if rate.is_constant() { 1 } else { usize::MAX });
        probes.map(|t| rate.square(t).norm_bound()).fold(0.0, f64::max)
    };
    let [turning, damping] = rates.map(greatest);
    (period * (STEPS_TO_A_RADIAN * turning)).max(for_damping(damping, period))
}

/// That up to `MOST`, and enough for the rates to be nearly straight within a step.
pub fn for_rates(rates: [&dyn Periodic; 2], period: f64, periods: f64) -> usize {
    let mut steps = at_least(by_size(rates, period, periods));
    let is_bent = |dt: f64| {
        rates.iter().any(|rate| {
            !rate.is_constant() && probes(period, periods).any(|t| midpoint_error(*rate, t, dt) * period > 2e-5)
        })
    };
    while steps < most(periods) && is_bent(period / steps as f64) {
        steps *= 2;
    }
    steps
}

/// Enough for a jump to be unlikely in one step, where `C†C/2` reaches this rate.
pub fn for_damping(rate: f64, period: f64) -> f64 {
    period * (200.0 * rate)
}

/// A rate, with the rising edges of cells that resolve every feature of it.
pub struct Meshed<'a> {
    pub rate: &'a dyn Periodic,
    pub edges: Vec<f64>,
}

impl Meshed<'_> {
    /// The steps that have a feature much narrower than themselves.
    fn coarse_steps(&self, dt: f64) -> Vec<usize> {
        let narrow = self.edges.windows(2).filter(|cell| cell[1] - cell[0] < dt / 3.0);
        let mut steps: Vec<usize> = narrow.map(|cell| (cell[0].midpoint(cell[1]) / dt) as usize).collect();
        steps.dedup();
        steps
    }

    /// The phase that the midpoints of those steps miss; and how much of that `phase_error` sees.
    pub fn missed(&self, period: f64, steps: usize) -> (f64, f64) {
        let dt = period / steps as f64;
        let (mut missed, mut seen) = (0.0, 0.0);
        for step in self.coarse_steps(dt) {
            let (start, end) = (step as f64 * dt, (step + 1) as f64 * dt);
            let inside =
                self.edges.partition_point(|&edge| edge <= start)..self.edges.partition_point(|&edge| edge < end);
            let edges = [&[start], &self.edges[inside], &[end]].concat();
            let mut error = self.rate.at(start.midpoint(end)) * -dt;
            for cell in edges.windows(2) {
                let (middle, width) = (cell[0].midpoint(cell[1]), cell[1] - cell[0]);
                let offset = width / 12.0_f64.sqrt();
                let integral = (self.rate.at(middle - offset) + self.rate.at(middle + offset)) * (width / 2.0);
                if is_finite(&integral) {
                    error += &integral;
                }
            }
            missed += norm_bound(&error);
            seen += midpoint_error(self.rate, start.midpoint(end), dt) * dt;
        }
        (missed, seen)
    }
}

/// `steps`, or more where they would pass over a short pulse.
pub fn for_pulses(rates: &[Meshed], period: f64, periods: f64, mut steps: usize) -> usize {
    let missed = |steps: usize| rates.iter().map(|rate| rate.missed(period, steps).0).sum::<f64>();
    if missed(steps) > COARSE {
        // Once no step is much wider than a feature, the plain estimate takes over.
        let plain =
            |steps: usize| rates.iter().map(|meshed| phase_error(meshed.rate, period, steps, periods)).sum::<f64>();
        while steps < most(periods) && (missed(steps) > COARSE / 10.0 || plain(steps) > COARSE / 10.0) {
            steps *= 2;
        }
    }
    steps
}
