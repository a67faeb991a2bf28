//! The master equation averaged over a period: `ρ̇ = −(i/λ)(H_F ρ − ρH_F†) + Σ mean(CρC†)`.

use super::krylov::{self, Action};
use super::stepper::BUDGET;
use crate::linalg::{I, Matrix, add_product, dagger, mul, norm_bound, pack, unpack};
use crate::physics::model::Model;
use crate::physics::model::state::unit_trace;
use num_integer::gcd;
use rayon::prelude::*;

/// The density matrix at each of the rising `positions`, which count steps from `t = 0`.
pub fn evolve(model: &Model, initial: &Matrix, positions: &[u64]) -> Vec<Matrix> {
    let drift = model.floquet() * (-I / model.system.lambda);
    let fitting = BUDGET / (16 * initial.len() * model.channels.len().max(1));
    let stored: Vec<Vec<Matrix>> =
        (0..model.steps.min(fitting)).into_par_iter().map(|step| model.jumps(step)).collect();
    let rate = |packed: &_| {
        let state = unpack(packed);
        let mut jumps = Matrix::zeros(state.dim());
        let mut add = |step: &[Matrix]| {
            for (jump, channel) in step.iter().zip(&model.channels) {
                let adjoint = channel.hermitian().is_none().then(|| dagger(jump));
                add_product(&mut jumps, mul(jump, &state).view(), adjoint.as_ref().unwrap_or(jump).view());
            }
        };
        stored.iter().for_each(|step| add(step));
        (stored.len()..model.steps).for_each(|step| add(&model.jumps(step)));
        let drifted = mul(&drift, &state);
        pack(&(dagger(&drifted) + drifted + jumps / model.steps as f64))
    };
    // The jumps' term is no larger than the drift's, so the generator's norm is at most four times the drift's.
    let stride = positions.iter().fold(0, |stride, &position| gcd(stride, position)).max(1);
    let interval = stride as f64 * model.dt();
    let pieces = (4.0 * norm_bound(&drift) * interval).ceil().max(1.0);
    let ticks: Vec<u64> = positions.iter().map(|position| position / stride * pieces as u64).collect();
    let states = krylov::evolve(Action::Generator { tick: interval / pieces }, rate, pack(initial), &ticks);
    states.iter().map(|packed| unit_trace(&unpack(packed))).collect()
}
