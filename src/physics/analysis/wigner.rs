//! `W(x, p) = (1/πλ) Σ ρ_nm (−1)ⁿ ⟨m|D(2α)|n⟩` with `α = (x + ip)/√(2λ)`, so that `∫ W dx dp = 1`.

use crate::linalg::{C64, Matrix, RealMatrix, ZERO, product, resize};
use crate::physics::synthesis::cavity::special::{DisplacementDiagonal, turning_point};
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

/// For each diagonal of ρ that is not empty: its order, and what gives its part of `W` at a radius `|2α|`.
fn diagonals(density: &Matrix) -> Vec<(f64, DisplacementDiagonal, Vec<C64>)> {
    let size = density.nrows();
    let diagonal = |order: usize| {
        let mirrored = if order == 0 { 1.0 } else { 2.0 };
        let signed = |n: usize| density[[n, n + order]] * if n.is_multiple_of(2) { mirrored } else { -mirrored };
        let mut coefficients: Vec<C64> = (0..size - order).map(signed).collect();
        coefficients.truncate(coefficients.iter().rposition(|&entry| entry != ZERO)? + 1);
        Some((order as f64, DisplacementDiagonal::new(order, coefficients.len()), coefficients))
    };
    (0..size).filter_map(diagonal).collect()
}

/// The values on a grid, with `p` running fastest.
pub fn wigner(density: &Matrix, lambda: f64, xs: &[f64], ps: &[f64]) -> Vec<f64> {
    let diagonals = diagonals(density);
    let at = |index: usize| {
        let (radius, angle) = (C64::new(xs[index / ps.len()], ps[index % ps.len()]) * (2.0 / lambda).sqrt()).to_polar();
        let terms =
            diagonals.iter().map(|(order, diagonal, rho)| (diagonal.sum(rho, radius) * C64::cis(order * angle)).re);
        terms.sum::<f64>() / (PI * lambda)
    };
    (0..xs.len() * ps.len()).into_par_iter().map(at).collect()
}

/// `∫ max(−W, 0) dx dp` over the whole plane, by the midpoint rule in the radius and the angle.
pub fn negative_volume(density: &Matrix) -> f64 {
    let levels = density.diag().iter().rposition(|population| population.re > 1e-16).map_or(1, |last| last + 1);
    let diagonals = diagonals(&resize(density, levels, levels));
    // In x/√λ. The finest fringes have twice this wave number.
    let turning_point = turning_point(levels);
    let (rings, angles) =
        ((20.0 * turning_point * (turning_point + 4.0)).clamp(1000.0, 4000.0) as usize, (32 * levels).min(1024) + 1);
    let width = (turning_point + 4.0) / rings as f64;
    let waves = RealMatrix::from_shape_fn((2 * diagonals.len(), angles), |(row, col)| {
        let angle = diagonals[row / 2].0 * TAU * col as f64 / angles as f64;
        if row % 2 == 0 { angle.cos() } else { -angle.sin() }
    });
    let ring = |ring: usize| {
        let radius = (ring as f64 + 0.5) * width;
        let parts = diagonals.iter().map(|(_, diagonal, rho)| diagonal.sum(rho, radius * 2.0_f64.sqrt()));
        let parts = RealMatrix::from_shape_vec((1, waves.nrows()), parts.flat_map(|z| [z.re, z.im]).collect());
        let values = product(parts.expect("two to a diagonal").view(), waves.view());
        // Rounding is not negativity.
        values.iter().filter(|&&value| value < -1e-14).map(|value| -value).sum::<f64>() * radius
    };
    let sums: Vec<f64> = (0..rings).into_par_iter().map(ring).collect();
    sums.iter().sum::<f64>() * width * 2.0 / angles as f64
}
