//! Longer steps for the noise trajectories of a static drive.
//!
//! Their mean is exactly the stepped master equation, whose error goes as the step squared. One comparison with the
//! equation itself therefore tells how long a step may be. Twice the drive's `steps` still make a quarter of the error.

use crate::linalg::{Matrix, norm};
use crate::physics::model::state::{density, unit_trace};
use crate::physics::model::{Clock, Condition, Model};
use crate::physics::solvers::master::Master;
use crate::physics::solvers::{Solver, constant};
use num_integer::gcd;

/// With up to so many `steps` to a period, the mean state may err by `ERROR` in the Frobenius norm.
const USUAL_STEPS: f64 = 256.0;
const ERROR: f64 = 1e-5;

/// The most that one step may then turn a coherence, and damp one. These hold where the mean would not show an error.
const TURN: f64 = 0.5;
const DAMPING: f64 = 0.05;

/// The model with those steps, and the `positions` counted in them. It must be static, with white noise alone.
pub fn coarsened(model: &Model, initial: &Matrix, positions: &[u64]) -> Option<(Solver, Vec<u64>)> {
    let (grain, dt) = (positions.iter().fold(0, |grain, &position| gcd(grain, position)), model.dt());
    let (range, fineness) =
        (constant::range(model, Condition::None), (USUAL_STEPS * dt / model.system.period).min(1.0));
    let longest = fineness * (TURN / range.imaginary).min(DAMPING / range.real[0].abs());
    let with_steps = |count: f64| {
        let clock = Clock::periodic(grain as f64 * dt / count, 1);
        let positions: Vec<u64> = positions.iter().map(|position| position / grain * count as u64).collect();
        (2.0 * count <= grain as f64).then(|| (Solver::new(Model { clock, ..model.clone() }), positions))
    };
    let fewest = (grain as f64 * dt / longest).ceil().max(1.0);
    let (probe, counted) = with_steps(fewest)?;

    let (initial, times) = (density(initial), positions.iter().map(|&position| position as f64 * dt).collect());
    let stepped = Master::new(&probe, Condition::None).evolve(&initial, &counted);
    let errors = constant::densities(model, Condition::None, &initial, times)
        .zip(stepped)
        .map(|(exact, stepped)| norm(&(unit_trace(&exact.state.matrix) - stepped)));
    let excess = errors.fold(0.0, f64::max) / (ERROR * fineness.powi(2));
    if excess <= 1.0 { Some((probe, counted)) } else { with_steps((1.05 * fewest * excess.sqrt()).ceil()) }
}
