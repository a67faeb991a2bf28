//! The drive in the rotating frame, truncated by projection: `⟨j|V(x_θ, θ)|l⟩ = e^{i(j−l)θ} ∫ ψ_j V ψ_l dx`.
//!
//! Applying `V` to a truncated matrix of `x` instead would leave spurious levels at the cutoff.

use super::potential::Potential;
use super::special::hermite_functions;
use crate::linalg::{C64, Eigh, Matrix, RealMatrix, eigh_real, product};
use crate::physics::model::Periodic;
use crate::physics::model::system::System;
use std::sync::Arc;

pub struct Projection {
    potential: Arc<dyn Potential>,
    system: System,
    /// The real and imaginary parts of `⟨j|v_d|l⟩`, for each harmonic.
    profiles: Vec<[RealMatrix; 2]>,
}

impl Projection {
    pub fn new(potential: Arc<dyn Potential>, system: System) -> Self {
        let turning_point = (2.0 * system.dimension as f64 + 1.0).sqrt();
        // The integrand is band-limited, so the trapezoidal rule is exact once nothing aliases onto zero.
        let spacing = std::f64::consts::TAU / (potential.bandwidth() + 2.0 * turning_point + 12.0);
        let reach = ((turning_point + 7.0) / spacing).ceil() as i64;
        let us: Vec<f64> = (-reach..=reach).map(|index| index as f64 * spacing).collect();
        let values = us.iter().flat_map(|&u| hermite_functions(u, system.dimension)).collect();
        let basis = RealMatrix::from_shape_vec((us.len(), system.dimension), values).expect("one row to a node");
        let on_grid = potential.profiles(&us);
        let project = |harmonic: usize, part: fn(C64) -> f64| {
            let weighted = RealMatrix::from_shape_fn(basis.dim(), |(node, level)| {
                basis[[node, level]] * part(on_grid[[node, harmonic]]) * spacing
            });
            product(basis.t(), weighted.view())
        };
        let profiles = (0..on_grid.ncols()).map(|d| [project(d, |v| v.re), project(d, |v| v.im)]).collect();
        Self { potential, system, profiles }
    }

    /// The real matrix of `V(x, θ)` in the laboratory frame, and the phases `e^{inθ}` that rotate it.
    fn laboratory(&self, t: f64) -> (RealMatrix, Vec<C64>) {
        let theta = self.system.omega() * t;
        let mut matrix = RealMatrix::eye(self.system.dimension) * self.potential.offset(theta);
        for ([re, im], phase) in self.profiles.iter().zip(self.potential.factors(theta)) {
            matrix.scaled_add(phase.re, re);
            matrix.scaled_add(-phase.im, im);
        }
        (matrix, (0..self.system.dimension).map(|level| C64::cis(level as f64 * theta)).collect())
    }
}

impl Periodic for Projection {
    fn at(&self, t: f64) -> Matrix {
        let (matrix, phases) = self.laboratory(t);
        self.system.matrix(|row, col| phases[row] * phases[col].conj() * matrix[[row, col]])
    }

    fn eigh(&self, t: f64) -> Eigh<C64> {
        let (matrix, phases) = self.laboratory(t);
        let Eigh { values, vectors } = eigh_real(&matrix);
        Eigh { values, vectors: self.system.matrix(|row, col| phases[row] * vectors[[row, col]]) }
    }
}
