//! The noncommutative Fourier transform of a Hermitian `G = Σ g_nm |n⟩⟨m|`:
//!
//! ```text
//! f(k, θ) = λ Σ g_nm ⟨m| D(−ik √(λ/2) e^{iθ}) |n⟩        V(x, θ) = ∫₀^∞ k|f| cos(kx + arg f) dk
//! ```
//!
//! With `κ = k√λ` and `u = x/√λ`, each harmonic `d = m − n ≥ 0` has one profile, and λ drops out:
//!
//! ```text
//! V = Σ_d Re(e^{idθ} v_d(u))        v_d(u) = ∫₀^∞ κ F_d(κ) cos(κu − dπ/2) dκ
//! ```

use super::potential::{OnGrid, Potential, Waves, lattice_of, nodes_for};
use super::special::{DisplacementDiagonal, turning_point};
use crate::linalg::{C64, Matrix, Padded, ZERO};
use std::f64::consts::SQRT_2;

struct Harmonic {
    order: usize,
    /// `g_{n,n+d}`, doubled for `d > 0` to stand for `−d` too.
    coefficients: Vec<C64>,
    diagonal: DisplacementDiagonal,
}

pub struct Transform {
    lambda: f64,
    /// The multiple of the identity in `G`, which is a constant potential.
    offset: f64,
    levels: usize,
    harmonics: Vec<Harmonic>,
    orders: Vec<usize>,
}

/// Whether an operator, less its multiple of the identity, runs on into the cutoff as `n` and `x` do.
pub fn reaches_cutoff(operator: &Padded, cutoff: usize) -> bool {
    let excess = |row, col| operator.entry(row, col) - if row == col { operator.rest } else { ZERO };
    let negligible = 1e-6 * operator.block.largest_entry().max(operator.rest.norm());
    let matters = |row, col| excess(row, col).norm() > negligible;
    let last = cutoff - 1;
    // The last diagonal entry is the multiple by definition, so a diagonal that is still changing shows just below it.
    let drifts = cutoff > 3 && operator.rest != ZERO && (1..=2).all(|back| matters(last - back, last - back));
    drifts || (0..last).any(|level| matters(level, last) || matters(last, level))
}

impl Transform {
    pub fn new(operator: &Padded, lambda: f64) -> Self {
        let levels = operator.size();
        // Entries at the level of rounding would hide the symmetry.
        let rounding = 1e-15 * operator.block.largest_entry();
        let harmonic = |order: usize| {
            let coefficient = |n| {
                if order == 0 { operator.entry(n, n) - operator.rest } else { operator.entry(n, n + order) * 2.0 }
            };
            let coefficients: Vec<C64> = (0..levels - order).map(coefficient).collect();
            let diagonal = DisplacementDiagonal::new(order, coefficients.len());
            coefficients.iter().any(|g| g.norm() > rounding).then_some(Harmonic { order, coefficients, diagonal })
        };
        let harmonics: Vec<Harmonic> = (0..levels).filter_map(harmonic).collect();
        let orders = harmonics.iter().map(|harmonic| harmonic.order).collect();
        Self { lambda, offset: operator.rest.re, levels, harmonics, orders }
    }

    /// `F_d(κ)`, one row to each `κ`.
    fn radial(&self, kappas: &[f64]) -> Matrix {
        Matrix::from_shape_fn((kappas.len(), self.harmonics.len()), |(row, col)| {
            let harmonic = &self.harmonics[col];
            harmonic.diagonal.sum(&harmonic.coefficients, kappas[row] / SQRT_2)
        })
    }
}

impl Potential for Transform {
    fn lambda(&self) -> f64 {
        self.lambda
    }

    fn offset(&self, _: f64) -> f64 {
        self.offset
    }

    fn orders(&self) -> &[usize] {
        &self.orders
    }

    fn bandwidth(&self) -> f64 {
        2.0 * self.turning_point() + 9.5
    }

    /// That of the highest level in `G`.
    fn turning_point(&self) -> f64 {
        turning_point(self.levels)
    }

    fn spectra(&self, kappas: &[f64]) -> Matrix {
        let mut spectra = self.radial(kappas);
        spectra.indexed_iter_mut().for_each(|((row, _), f)| *f *= kappas[row]);
        spectra
    }

    // These two multiply in the order that stored results have.
    fn waves(&self, farthest: f64) -> Waves {
        let (nodes, widths) = nodes_for(self.bandwidth(), farthest, self.turning_point());
        let mut weights = self.radial(&nodes);
        weights.indexed_iter_mut().for_each(|((row, _), f)| *f *= nodes[row] * widths[row]);
        Waves { nodes, weights }
    }

    fn lattice(&self, ks: &[f64]) -> OnGrid<'_, C64> {
        let radial = self.radial(&ks.iter().map(|k| k * self.lambda.sqrt()).collect::<Vec<_>>());
        lattice_of(self, radial, ks.iter().map(|k| k * self.lambda).collect())
    }
}
