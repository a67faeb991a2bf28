//! The drive in the rotating frame, truncated by projection: `⟨j|V(x_θ, θ)|l⟩ = e^{i(j−l)θ} ∫ ψ_j V ψ_l dx`.
//!
//! Applying `V` to a truncated matrix of `x` instead would leave spurious levels at the cutoff.

use super::potential::Potential;
use super::special::{fock_states, turning_point};
use crate::linalg::{C64, Eigh, Matrix, RealMatrix, Square, cis, eigh_real, product};
use crate::physics::model::system::System;
use crate::physics::model::{Clock, Harmonic, Periodic};
use ndarray::ArrayView1;
use std::sync::Arc;

pub struct Projection {
    potential: Arc<dyn Potential>,
    system: System,
    /// The real and imaginary parts of `⟨j|v_d|l⟩`, for each harmonic.
    profiles: Vec<[RealMatrix; 2]>,
    /// The greatest `|v_d|`.
    heights: Vec<f64>,
}

/// The nodes and their spacing for matrix elements of a function with this bandwidth. The integrand is band-limited, so the
/// trapezoidal rule is exact once nothing aliases onto zero.
pub(super) fn quadrature_for(levels: usize, bandwidth: f64) -> (Vec<f64>, f64) {
    let turning_point = turning_point(levels);
    let spacing = std::f64::consts::TAU / (bandwidth + 2.0 * turning_point + 12.0);
    let reach = ((turning_point + 7.0) / spacing).ceil() as i64;
    ((-reach..=reach).map(|index| index as f64 * spacing).collect(), spacing)
}

impl Projection {
    pub fn new(potential: Arc<dyn Potential>, system: System) -> Self {
        let (us, spacing) = quadrature_for(system.dimension, potential.bandwidth());
        let basis = fock_states(&us, system.dimension);
        let on_grid = potential.profiles(&us);
        let project = |harmonic: usize, part: fn(C64) -> f64| {
            if on_grid.column(harmonic).iter().all(|value| part(*value) == 0.0) {
                return RealMatrix::zeros((system.dimension, system.dimension));
            }
            let weighted = RealMatrix::from_shape_fn(basis.dim(), |(node, level)| {
                basis[[node, level]] * part(on_grid[[node, harmonic]]) * spacing
            });
            product(basis.t(), weighted.view())
        };
        let profiles = (0..on_grid.ncols()).map(|d| [project(d, |v| v.re), project(d, |v| v.im)]).collect();
        let height = |profile: ArrayView1<C64>| profile.iter().map(C64::norm_sqr).fold(0.0, f64::max).sqrt();
        Self { potential, system, profiles, heights: on_grid.columns().into_iter().map(height).collect() }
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

    /// In the laboratory frame the series needs only real products.
    fn unitary(&self, t: f64, time: f64) -> Matrix {
        let (matrix, phases) = self.laboratory(t);
        let unitary = cis(&(matrix * -time));
        self.system.matrix(|row, col| phases[row] * phases[col].conj() * unitary[[row, col]])
    }

    fn least_eigenvalue(&self, t: f64) -> f64 {
        eigh_real(&self.laboratory(t).0).values[0]
    }

    fn spread(&self, t: f64) -> f64 {
        let values = eigh_real(&self.laboratory(t).0).values;
        values[values.len() - 1] - values[0]
    }

    fn harmonics(&self) -> Option<Vec<Harmonic>> {
        let turning = self.potential.orders().iter().zip(&self.heights).map(|(&order, &size)| Harmonic { order, size });
        let offset = Harmonic { order: 0, size: self.potential.offset(0.0).abs() };
        self.potential.repeats().then(|| turning.chain([offset]).collect())
    }

    /// The entry `(j, l)` of a profile goes with `e^{i(j − l ± d)θ}`, so a period leaves little of it.
    fn mean(&self, clock: Clock) -> Square {
        if !clock.repeats {
            return clock.mean(|t| self.square(t));
        }
        let (size, steps) = (self.system.dimension as i64, clock.steps as i64);
        let mut entries = Vec::new();
        for ([re, im], &order) in self.profiles.iter().zip(self.potential.orders()) {
            // At the midpoints, the harmonic `m·steps` is the constant `(−1)^m`.
            let aliases = (size + order as i64) / steps;
            for (alias, sign) in (-aliases..=aliases).flat_map(|alias| [(alias, 1), (alias, -1)]) {
                let (offset, weight) = (alias * steps - sign * order as i64, if alias % 2 == 0 { 0.5 } else { -0.5 });
                for row in offset.max(0)..size.min(size + offset) {
                    let place = [row as usize, (row - offset) as usize];
                    entries.push((place[0], place[1], C64::new(re[place], sign as f64 * im[place]) * weight));
                }
            }
        }
        Square::from_entries(size as usize, entries).hermitian_part().shifted(self.potential.offset(0.0).into())
    }
}
