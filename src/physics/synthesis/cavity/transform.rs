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

use super::special::{DisplacementDiagonal, quadrature};
use crate::linalg::{C64, I, Matrix, Padded, ZERO, largest_entry};
use std::f64::consts::SQRT_2;

struct Harmonic {
    order: usize,
    /// `g_{n,n+d}`, doubled for `d > 0` to stand for `−d` too.
    coefficients: Vec<C64>,
    diagonal: DisplacementDiagonal,
}

pub struct Transform {
    pub lambda: f64,
    /// The multiple of the identity in `G`, which is a constant potential.
    pub offset: f64,
    levels: usize,
    harmonics: Vec<Harmonic>,
}

/// The quadrature of `v_d`: its nodes, and `κ F_d(κ)` times the weight, one row to a node.
pub(super) struct Waves {
    pub nodes: Vec<f64>,
    pub weights: Matrix,
}

/// Whether an operator, less its multiple of the identity, runs on into the cutoff as `n` and `x` do.
pub fn reaches_cutoff(operator: &Padded, cutoff: usize) -> bool {
    let excess = |row, col| operator.entry(row, col) - if row == col { operator.rest } else { ZERO };
    let negligible = 1e-6 * largest_entry(&operator.block).max(operator.rest.norm());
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
        let rounding = 1e-15 * largest_entry(&operator.block);
        let harmonic = |order: usize| {
            let coefficient = |n| {
                if order == 0 { operator.block[[n, n]] - operator.rest } else { operator.block[[n, n + order]] * 2.0 }
            };
            let coefficients: Vec<C64> = (0..levels - order).map(coefficient).collect();
            let diagonal = DisplacementDiagonal::new(order, coefficients.len());
            coefficients.iter().any(|g| g.norm() > rounding).then_some(Harmonic { order, coefficients, diagonal })
        };
        Self { lambda, offset: operator.rest.re, levels, harmonics: (0..levels).filter_map(harmonic).collect() }
    }

    pub fn orders(&self) -> impl Iterator<Item = usize> {
        self.harmonics.iter().map(|harmonic| harmonic.order)
    }

    /// The classical turning point, in `u`, of the highest level in `G`.
    pub fn turning_point(&self) -> f64 {
        (2.0 * self.levels as f64 + 1.0).sqrt()
    }

    /// The `κ` beyond which `f` is below rounding.
    pub fn bandwidth(&self) -> f64 {
        2.0 * self.turning_point() + 9.5
    }

    /// `F_d(κ)`, one row to each `κ`.
    fn radial(&self, kappas: &[f64]) -> Matrix {
        Matrix::from_shape_fn((kappas.len(), self.harmonics.len()), |(row, col)| {
            let harmonic = &self.harmonics[col];
            harmonic.diagonal.sum(&harmonic.coefficients, kappas[row] / SQRT_2)
        })
    }

    /// `e^{idθ}` for each harmonic.
    pub fn phases(&self, theta: f64) -> Vec<C64> {
        self.orders().map(|order| C64::cis(order as f64 * theta)).collect()
    }

    /// `(−i)^d` for each harmonic.
    pub(super) fn quarter_turns(&self) -> Vec<C64> {
        self.orders().map(|order| (-I).powu(order as u32 % 4)).collect()
    }

    /// `k·f(k, θ)` on a grid, as a function of θ: its modulus is the lattice's amplitude, and its argument the phase.
    pub fn lattice(&self, ks: &[f64]) -> impl Fn(f64) -> Vec<C64> {
        let radial = self.radial(&ks.iter().map(|k| k * self.lambda.sqrt()).collect::<Vec<_>>());
        let turns = self.quarter_turns();
        move |theta| {
            let phases = self.phases(theta);
            let at = |(row, k): (ndarray::ArrayView1<C64>, &f64)| {
                let terms = row.iter().zip(&phases).zip(&turns).map(|((f, phase), turn)| turn * (f * phase).re);
                terms.sum::<C64>() * (k * self.lambda)
            };
            radial.rows().into_iter().zip(ks).map(at).collect()
        }
    }

    pub(super) fn waves(&self, farthest: f64) -> Waves {
        let (nodes, weights): (Vec<f64>, Vec<f64>) =
            quadrature(self.bandwidth(), farthest + self.turning_point() + 4.0).into_iter().unzip();
        let mut radial = self.radial(&nodes);
        radial.indexed_iter_mut().for_each(|((row, _), f)| *f *= nodes[row] * weights[row]);
        Waves { nodes, weights: radial }
    }

    /// `v_d(u)`, one row to each `u`.
    pub(super) fn profiles(&self, us: &[f64]) -> Matrix {
        let waves = self.waves(us.iter().fold(0.0, |far, u| u.abs().max(far)));
        let turns = self.quarter_turns();
        let mut profiles = Matrix::zeros((us.len(), turns.len()));
        for (mut profile, u) in profiles.rows_mut().into_iter().zip(us) {
            for (kappa, weights) in waves.nodes.iter().zip(waves.weights.rows()) {
                let wave = C64::cis(kappa * u);
                for ((sum, weight), turn) in profile.iter_mut().zip(weights).zip(&turns) {
                    *sum += weight * (wave * turn).re;
                }
            }
        }
        profiles
    }

    /// `V(x, θ)` on a grid, as a function of θ.
    pub fn potential(&self, xs: &[f64]) -> impl Fn(f64) -> Vec<f64> + use<'_> {
        let profiles = self.profiles(&xs.iter().map(|x| x / self.lambda.sqrt()).collect::<Vec<_>>());
        move |theta| real_sums(&profiles, &self.phases(theta)).map(|value| value + self.offset).collect()
    }
}

/// `Σ_d Re(e^{idθ} row_d)` for each row.
pub(super) fn real_sums(rows: &Matrix, phases: &[C64]) -> impl Iterator<Item = f64> {
    rows.rows().into_iter().map(move |row| row.iter().zip(phases).map(|(v, phase)| (v * phase).re).sum())
}
