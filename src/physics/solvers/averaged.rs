//! The master equation averaged over a period: `ρ̇ = −(i/λ)(H_F ρ − ρH_F†) + mean(LρL)`.

use super::krylov::{self, Action};
use super::stepper::BUDGET;
use crate::linalg::{I, Matrix, add_product, dagger, mul, norm_bound, pack, unpack};
use crate::physics::model::drive::Drive;
use crate::physics::model::state::unit_trace;
use num_integer::gcd;
use rayon::prelude::*;

/// The density matrix at each of the rising `positions`, which count steps from `t = 0`.
pub fn evolve(drive: &Drive, initial: &Matrix, positions: &[u64]) -> Vec<Matrix> {
    let drift = drive.floquet() * (-I / drive.system.lambda);
    let fitting = BUDGET / (16 * initial.len());
    let stored: Vec<Matrix> = (0..drive.steps.min(fitting)).into_par_iter().map(|step| drive.jump(step)).collect();
    let rate = |packed: &_| {
        let state = unpack(packed);
        let mut jumps = Matrix::zeros(state.dim());
        let mut add = |jump: &Matrix| add_product(&mut jumps, mul(jump, &state).view(), jump.view());
        stored.iter().for_each(&mut add);
        (stored.len()..drive.steps).for_each(|step| add(&drive.jump(step)));
        let drifted = mul(&drift, &state);
        pack(&(dagger(&drifted) + drifted + jumps / drive.steps as f64))
    };
    // The jumps' term is no larger than the drift's, so the generator's norm is at most four times the drift's.
    let stride = positions.iter().fold(0, |stride, &position| gcd(stride, position)).max(1);
    let interval = stride as f64 * drive.dt();
    let pieces = (4.0 * norm_bound(&drift) * interval).ceil().max(1.0);
    let ticks: Vec<u64> = positions.iter().map(|position| position / stride * pieces as u64).collect();
    let states = krylov::evolve(Action::Generator { tick: interval / pieces }, rate, pack(initial), &ticks);
    states.iter().map(|packed| unit_trace(&unpack(packed))).collect()
}
