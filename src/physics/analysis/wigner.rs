//! `W(x, p) = (1/πλ) Σ ρ_nm (−1)ⁿ ⟨m|D(2α)|n⟩` with `α = (x + ip)/√(2λ)`, so that `∫ W dx dp = 1`.

use crate::linalg::{C64, Matrix, ZERO};
use crate::physics::synthesis::cavity::special::DisplacementDiagonal;
use rayon::prelude::*;

/// The values on a grid, with `p` running fastest.
pub fn wigner(density: &Matrix, lambda: f64, xs: &[f64], ps: &[f64]) -> Vec<f64> {
    let size = density.nrows();
    let diagonal = |order: usize| {
        let mirrored = if order == 0 { 1.0 } else { 2.0 };
        let signed = |n: usize| density[[n, n + order]] * if n.is_multiple_of(2) { mirrored } else { -mirrored };
        let mut coefficients: Vec<C64> = (0..size - order).map(signed).collect();
        coefficients.truncate(coefficients.iter().rposition(|&entry| entry != ZERO)? + 1);
        Some((order as f64, DisplacementDiagonal::new(order, coefficients.len()), coefficients))
    };
    let diagonals: Vec<_> = (0..size).filter_map(diagonal).collect();
    let at = |index: usize| {
        let (radius, angle) = (C64::new(xs[index / ps.len()], ps[index % ps.len()]) * (2.0 / lambda).sqrt()).to_polar();
        let terms =
            diagonals.iter().map(|(order, diagonal, rho)| (diagonal.sum(rho, radius) * C64::cis(order * angle)).re);
        terms.sum::<f64>() / (std::f64::consts::PI * lambda)
    };
    (0..xs.len() * ps.len()).into_par_iter().map(at).collect()
}
