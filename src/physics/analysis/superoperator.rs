//! The stroboscopic generator `𝓛`, defined by `Δρ_nm/T = −(i/λ) Σ 𝓛^{nm,n′m′} ρ_n′m′`, on the first `levels` states.
//! Each function returns a matrix with the row `n·levels + m` and the column `n′·levels + m′`.

use super::map::{by_indices, tabulate};
use crate::linalg::{I, Matrix, ZERO, dagger, identity, mul, resize};
use crate::physics::model::system::System;
use crate::physics::model::{Condition, Model};
use crate::physics::solvers::Solver;
use crate::physics::solvers::master::Master;
use crate::physics::solvers::stepper::Stepper;
use crate::physics::solvers::trajectories::{Moments, noise};
use std::ops::Range;

/// `iλ(Φ − 1)/T`
fn from_period_map(map: Matrix, system: System) -> Matrix {
    (&map - identity(map.nrows())) * (I * system.lambda / system.period)
}

/// `⟨n|H_F|n′⟩δ_mm′ − ⟨m′|H_F†|m⟩δ_nn′ + iλ Σ mean(⟨n|C|n′⟩⟨m′|C†|m⟩)`
pub fn averaged(model: &Model, levels: usize) -> Matrix {
    let floquet = model.floquet().into_matrix();
    let mut total = by_indices(levels, |n, m, n2, m2| {
        (if m == m2 { floquet[[n, n2]] } else { ZERO }) - if n == n2 { floquet[[m, m2]].conj() } else { ZERO }
    });
    for (jump, channel) in (0..model.cycle).flat_map(|step| model.jumps(step).into_iter().zip(&model.channels)) {
        let adjoint = if channel.hermitian().is_some() { jump.clone() } else { dagger(&jump) };
        let term = by_indices(levels, |n, m, n2, m2| jump[[n, n2]] * adjoint[[m2, m]]);
        total.scaled_add(I * model.system.lambda / model.cycle as f64, &term);
    }
    total
}

/// From the master equation's one-period map Φ.
pub fn exact(solver: &Solver, levels: usize) -> Matrix {
    let system = solver.model.system;
    let mut master = Master::new(solver, Condition::None);
    from_period_map(tabulate(levels, system.dimension, |state| master.period_map(state)).true_size(), system)
}

/// The moments of the real and imaginary part of each entry of `iλ(U_ξ ⊗ U_ξ* − 1)/T`, over noise trajectories.
pub fn sampled(stepper: &Stepper, levels: usize, seed: u64, trajectories: Range<u64>) -> Vec<Moments> {
    let system = stepper.model.system;
    let columns = resize(&identity(levels), system.dimension, levels);
    let back = resize(&dagger(&stepper.frame(0)), levels, system.dimension);
    let mut moments = vec![Moments::default(); 2 * levels.pow(4)];
    noise::propagate(stepper, &columns, seed, trajectories, &[stepper.model.clock.steps as u64], |_, _, states| {
        let all = mul(&back, &states.to_matrix());
        for first in (0..all.ncols()).step_by(levels) {
            // Between the other channels' jumps a trajectory loses norm, which is not its weight.
            let weight = if stepper.model.channels.len() > 1 {
                levels as f64 / states.get(first / levels).weight()
            } else {
                1.0
            };
            let map = by_indices(levels, |n, m, n2, m2| all[[n, first + n2]] * all[[m, first + m2]].conj() * weight);
            for (entry, pair) in from_period_map(map, system).iter().zip(moments.chunks_mut(2)) {
                pair[0].add(entry.re, 1.0);
                pair[1].add(entry.im, 1.0);
            }
        }
    });
    moments
}
