//! The master equation averaged over a period: `ρ̇ = −(i/λ)(H_F ρ − ρH_F†) + Σ w·mean(CρC†)`.

use super::Jitter;
use super::krylov::{self, Action};
use super::powers::Scaled;
use super::rounding::{Watched, watch};
use super::stepper::BUDGET;
use crate::linalg::{I, Matrix, add_product, dagger, largest_entry, mul, norm_bound, pack, unpack};
use crate::physics::model::state::unit_trace;
use crate::physics::model::{Condition, Model, Structure};
use num_integer::gcd;
use rayon::prelude::*;

/// The density matrix at each of the rising `positions`, which count intervals of `dt`.
pub fn evolve(model: &Model, initial: &Matrix, positions: &[u64], dt: f64) -> Vec<Matrix> {
    states(model, Condition::None, initial, positions, dt).iter().map(|(state, _)| unit_trace(state)).collect()
}

/// The same under the condition that nothing is detected.
pub fn conditional<'a>(
    model: &'a Model,
    initial: &'a Matrix,
    positions: &'a [u64],
    dt: f64,
) -> impl Iterator<Item = Watched> {
    let evolution = move |jitter: Option<Jitter>| {
        let (mut initial, units) = (initial.clone(), 16.0 * largest_entry(initial));
        match jitter {
            Some(mut jitter) if model.structure == Structure::Dense => jitter.everywhere(&mut initial, units),
            Some(mut jitter) => jitter.normwise(&mut initial, 256.0),
            None => {}
        }
        let states = states(model, Condition::NothingDetected, &initial, positions, dt);
        states.into_iter().map(|(matrix, log)| Scaled::new(matrix, log))
    };
    watch(evolution, |_| 1e-12_f64.ln())
}

fn states(model: &Model, condition: Condition, initial: &Matrix, positions: &[u64], dt: f64) -> Vec<(Matrix, f64)> {
    let (drift, steps) = (model.floquet().into_matrix() * (-I / model.system.lambda), model.cycle);
    // A constant channel stands once for all steps.
    let jumps_at = |step: usize| {
        let mut jumps = Vec::new();
        for (index, channel) in
            model.channels.iter().enumerate().filter(|(_, channel)| step == 0 || !channel.is_constant())
        {
            let weight = model.unseen(index, condition) * if channel.is_constant() { steps as f64 } else { 1.0 };
            if weight > 0.0 {
                let jump = channel.jump(model.midpoint(step)) * weight.sqrt();
                jumps.push((channel.hermitian().is_none().then(|| dagger(&jump)), jump));
            }
        }
        jumps
    };
    let fitting = BUDGET / (16 * initial.len() * (2 * model.channels.len() - 1));
    let stored: Vec<_> = (0..steps.min(fitting)).into_par_iter().map(jumps_at).collect();
    let rate = |packed: &_| {
        let state = unpack(packed);
        let mut jumps = Matrix::zeros(state.dim());
        let mut add = |step: &[(Option<Matrix>, Matrix)]| {
            for (adjoint, jump) in step {
                add_product(&mut jumps, mul(jump, &state).view(), adjoint.as_ref().unwrap_or(jump).view());
            }
        };
        stored.iter().for_each(|step| add(step));
        (stored.len()..steps).for_each(|step| add(&jumps_at(step)));
        let drifted = mul(&drift, &state);
        pack(&(dagger(&drifted) + drifted + jumps / steps as f64))
    };
    // The jumps' term is no larger than the drift's, so the generator's norm is at most four times the drift's.
    let stride = positions.iter().fold(0, |stride, &position| gcd(stride, position)).max(1);
    let interval = stride as f64 * dt;
    let pieces = (4.0 * norm_bound(&drift) * interval).ceil().max(1.0);
    let ticks: Vec<u64> = positions.iter().map(|position| position / stride * pieces as u64).collect();
    let action = Action::Generator { tick: interval / pieces };
    let states = krylov::evolve(action, condition == Condition::None, rate, pack(initial), &ticks);
    states.into_iter().map(|(packed, log)| (unpack(&packed), log)).collect()
}
