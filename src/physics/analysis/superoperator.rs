//! The stroboscopic generator `𝓛`, defined by `Δρ_nm/T = −(i/λ) Σ 𝓛^{nm,n′m′} ρ_n′m′`, on the first `levels` states.
//! Each function returns a matrix with the row `n·levels + m` and the column `n′·levels + m′`.

use crate::linalg::{C64, I, Matrix, RealMatrix, ZERO, dagger, identity, mul, resize, unpack};
use crate::physics::model::Model;
use crate::physics::model::system::System;
use crate::physics::solvers::Solver;
use crate::physics::solvers::master::Master;
use crate::physics::solvers::stepper::Stepper;
use crate::physics::solvers::trajectories::{Moments, noise};
use std::ops::Range;

fn by_indices(levels: usize, entry: impl Fn(usize, usize, usize, usize) -> C64) -> Matrix {
    let size = levels * levels;
    Matrix::from_shape_fn((size, size), |(row, col)| entry(row / levels, row % levels, col / levels, col % levels))
}

/// `iλ(Φ − 1)/T`
fn from_period_map(map: Matrix, system: System) -> Matrix {
    (&map - identity(map.nrows())) * (I * system.lambda / system.period)
}

/// `⟨n|H_F|n′⟩δ_mm′ − ⟨m′|H_F†|m⟩δ_nn′ + iλ Σ mean(⟨n|C|n′⟩⟨m′|C†|m⟩)`
pub fn averaged(model: &Model, levels: usize) -> Matrix {
    let floquet = model.floquet();
    let mut total = by_indices(levels, |n, m, n2, m2| {
        (if m == m2 { floquet[[n, n2]] } else { ZERO }) - if n == n2 { floquet[[m, m2]].conj() } else { ZERO }
    });
    for (jump, channel) in (0..model.steps).flat_map(|step| model.jumps(step).into_iter().zip(&model.channels)) {
        let adjoint = if channel.hermitian().is_some() { jump.clone() } else { dagger(&jump) };
        let term = by_indices(levels, |n, m, n2, m2| jump[[n, n2]] * adjoint[[m2, m]]);
        total.scaled_add(I * model.system.lambda / model.steps as f64, &term);
    }
    total
}

/// From the master equation's one-period map Φ.
pub fn exact(solver: &Solver, levels: usize) -> Matrix {
    let system = solver.model.system;
    let mut master = Master::new(solver);
    let image = |index: usize| {
        let mut packed = RealMatrix::zeros((system.dimension, system.dimension));
        packed[[index / levels, index % levels]] = 1.0;
        resize(&master.period_map(&unpack(&packed)), levels, levels)
    };
    let images: Vec<Matrix> = (0..levels * levels).map(image).collect();
    // |n′⟩⟨m′| is this combination of the two Hermitian matrices that pack to a single entry.
    let map = by_indices(levels, |n, m, n2, m2| {
        images[n2 * levels + m2][[n, m]] * C64::new(0.5, -0.5) + images[m2 * levels + n2][[n, m]] * C64::new(0.5, 0.5)
    });
    from_period_map(map, system)
}

/// The moments of the real and imaginary part of each entry of `iλ(U_ξ ⊗ U_ξ* − 1)/T`, over noise trajectories.
pub fn sampled(stepper: &Stepper, levels: usize, seed: u64, trajectories: Range<u64>) -> Vec<Moments> {
    let system = stepper.model.system;
    let columns = resize(&identity(levels), system.dimension, levels);
    let back = resize(&dagger(stepper.frame(0)), levels, system.dimension);
    let mut moments = vec![Moments::default(); 2 * levels.pow(4)];
    noise::propagate(stepper, &columns, seed, trajectories, &[stepper.steps() as u64], |_, _, states| {
        let all = mul(&back, &states.to_matrix());
        for first in (0..all.ncols()).step_by(levels) {
            let map = by_indices(levels, |n, m, n2, m2| all[[n, first + n2]] * all[[m, first + m2]].conj());
            for (entry, pair) in from_period_map(map, system).iter().zip(moments.chunks_mut(2)) {
                pair[0].add(entry.re, 1.0);
                pair[1].add(entry.im, 1.0);
            }
        }
    });
    moments
}
