//! Modes outside the chosen levels. An error in one of them gains on the wanted state at the rate
//!
//! ```text
//! growth = (least decay rate in P) − (least decay rate in Q)
//! ```
//!
//! No outside mode decays more slowly than `min eig Q W̄ Q`, whatever `V₊` does. To raise that, the programme gets a
//! penalty term that rewards the damping of the darkest outside states.

use super::damping::Damping;
use super::overlaps::Overlaps;
use super::problem::Problem;
use super::programme::Vector;
use super::propagator::{Kicks, Propagator, Waveform};
use crate::linalg::{C64, Matrix, compose, eig, eigh, product};
use ndarray::Axis;
use std::f64::consts::PI;

/// States further out spend most of their time where `W` is its offset.
fn levels_watched(problem: &Problem) -> usize {
    (2 * problem.top() + 40).min(problem.rows())
}

fn outside(problem: &Problem) -> Vec<usize> {
    (0..levels_watched(problem)).filter(|level| !problem.levels.contains(level)).collect()
}

/// How much more slowly than the mean the slowest wanted mode decays.
fn slowest_margin(problem: &Problem) -> f64 {
    eig(&problem.target).0.iter().fold(0.0, |most, energy| energy.im.max(most))
}

/// The growth of a drive under which the chosen levels decay at the mean rate `decay`, from its exact propagator.
pub fn measure(problem: &Problem, waveform: &Waveform, decay: f64) -> f64 {
    if !problem.needs_damping() {
        return 0.0;
    }
    let propagator = Propagator::new(problem, waveform, 0);
    under(problem, &propagator, &propagator.kicks(waveform), waveform.damping.offset, decay)
}

/// The growth under these kicks, which damp the states far from the origin at the rate `far_damping`.
pub fn under(problem: &Problem, propagator: &Propagator, kicks: &Kicks, far_damping: f64, decay: f64) -> f64 {
    let outside = outside(problem);
    let evolved = propagator.evolve(kicks, &outside, 1);
    let greatest = eig(&evolved.columns.select(Axis(0), &outside)).0.iter().fold(0.0, |most, z| z.norm().max(most));
    decay - slowest_margin(problem) - (-greatest.ln() / PI).min(far_damping).max(0.0)
}

/// Lowers the prices of the spots that damp dark outside states, until the bound on the growth is within `limit` or as
/// near to it as it comes.
pub fn penalise(problem: &Problem, damping: &mut Damping, limit: f64) {
    let (count, outside) = (levels_watched(problem), outside(problem));
    let overlaps = Overlaps::new(damping.comb, &(0..count).collect::<Vec<_>>(), count);
    let (wanted, lead) = (problem.imaginary_part(), slowest_margin(problem));
    let mut best = (f64::INFINITY, damping.clone());
    let mut penalty = 0.0;
    for _ in 0..80 {
        // A warmer programme follows its prices smoothly.
        let temperature = damping.programme.temperature.max(0.1 * penalty);
        let Some(weights) = damping.solve_at(temperature, &wanted) else { break };
        let potential = damping.potential(&weights);
        let dark = eigh(&overlaps.mean(&potential.amplitudes).select(Axis(0), &outside).select(Axis(1), &outside));
        let slowest = damping.mean(&weights) - lead;
        let growth = slowest - potential.offset - dark.values[0].min(0.0);
        if growth < best.0 {
            best = (growth, damping.clone());
        }
        // Once the weight of the penalty reaches one, the growth is all that is minimised.
        if growth <= limit || penalty >= 1.0 {
            break;
        }
        let scale = 0.05 * slowest.abs().max(problem.damping_spread);
        let shares: Vec<f64> = dark.values.iter().map(|value| ((dark.values[0] - value) / scale).exp()).collect();
        // The weight grows by about a tenth a round, so that the limit is not overshot by much.
        let increment = (0.12 * penalty + 5e-4).min(0.04);
        let state = compose(&shares, &dark.vectors) * (increment / shares.iter().sum::<f64>());
        damping.programme.prices -= &gains(damping, &overlaps, &outside, &state);
        damping.programme.prior = damping.programme.prior.max((2.0 * (slowest - limit) / damping.height).min(0.95));
        penalty += increment;
    }
    *damping = best.1;
}

/// What each weight adds to `Tr ρW̄`, for a `state` ρ on the levels `outside`.
fn gains(damping: &Damping, overlaps: &Overlaps, outside: &[usize], state: &Matrix) -> Vector {
    let mut profiles = Matrix::zeros((damping.comb.count, damping.pulses.ncols()));
    for ((row, col), entry) in state.indexed_iter().filter(|((row, col), _)| row >= col) {
        let order = outside[row] - outside[col];
        if order < profiles.ncols() {
            let overlaps = overlaps.of(outside[row], outside[col]);
            profiles.column_mut(order).zip_mut_with(&overlaps, |sum, overlap| *sum += entry * overlap);
        }
    }
    product(profiles.view(), damping.pulses.t()).iter().map(|gain: &C64| gain.re).collect()
}

#[test]
fn the_gains_are_those_of_finite_differences() {
    use super::gradient_tests::{assert_gradient, least_drive};
    use crate::linalg::{hermitian_part, inner, tests::random};
    let (problem, damping, weights, _) = least_drive();
    let (count, outside) = (levels_watched(&problem), outside(&problem));
    let overlaps = Overlaps::new(damping.comb, &(0..count).collect::<Vec<_>>(), count);
    let state = hermitian_part(&random(outside.len(), 1));
    let expectation = |weights: &Vector| {
        let mean = overlaps.mean(&damping.potential(weights).amplitudes);
        inner(&state, &mean.select(Axis(0), &outside).select(Axis(1), &outside)).re / damping.height
    };
    let gains = gains(&damping, &overlaps, &outside, &state);
    assert_gradient(expectation, &weights, &gains, 0..weights.len(), 1e-6);
}
