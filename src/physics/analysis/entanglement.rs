//! Parts of a system, how mixed a state is, and how entangled.

use crate::linalg::{Basis, Matrix, column, eigh, mul, svd};
use crate::physics::model::state::{Density, density, factor};
use crate::physics::model::subsystems::Subsystems;

/// A ket's amplitudes, with a row for each level of the `part` and a column for each of the rest.
fn amplitudes(ket: &Matrix, subsystems: Subsystems, part: &[usize]) -> Matrix {
    let [own, others] = subsystems.offsets(part);
    Matrix::from_shape_fn((own.len(), others.len()), |(row, col)| ket[[own[row] + others[col], 0]])
}

/// Its singular values. One side may be very long, so they are taken from its triangle in an orthonormal basis of that.
fn schmidt_coefficients(amplitudes: &Matrix) -> Vec<f64> {
    let wide = if amplitudes.nrows() <= amplitudes.ncols() { amplitudes.view() } else { amplitudes.t() };
    let (mut basis, mut triangle) = (Basis::default(), Matrix::zeros((wide.nrows(), wide.nrows())));
    for (row, entries) in wide.rows().into_iter().enumerate() {
        basis.extend(column(entries.to_vec())).into_iter().enumerate().for_each(|(col, z)| triangle[[row, col]] = z);
    }
    svd(&triangle).values
}

/// The state of the subsystems that are kept.
pub fn partial_trace(state: &Density, subsystems: Subsystems, keep: &[usize]) -> Matrix {
    if let Some(ket) = state.ket() {
        return density(&amplitudes(&ket, subsystems, keep));
    }
    let density = state.matrix();
    let [kept, traced] = subsystems.offsets(keep);
    Matrix::from_shape_fn((kept.len(), kept.len()), |(row, col)| {
        traced.iter().map(|other| density[[kept[row] + other, kept[col] + other]]).sum()
    })
}

/// `Tr ρ²`
pub fn purity(state: &Density) -> f64 {
    let Density::Mixed(density) = state else { return 1.0 };
    density.iter().map(|entry| entry.norm_sqr()).sum::<f64>().min(1.0)
}

/// `−Tr ρ ln ρ`
pub fn entropy(state: &Density) -> f64 {
    let Density::Mixed(density) = state else { return 0.0 };
    let weights = eigh(density).values.into_iter().filter(|&weight| weight > rounding(density));
    weights.map(|weight| -weight * weight.ln()).sum::<f64>().max(0.0)
}

/// `(‖ρ^Γ‖₁ − 1)/2`, where Γ transposes the `part`.
pub fn negativity(state: &Density, subsystems: Subsystems, part: &[usize]) -> f64 {
    if let Some(ket) = state.ket() {
        // For a ket that norm is the squared sum of Schmidt's coefficients.
        let sum: f64 = schmidt_coefficients(&amplitudes(&ket, subsystems, part)).iter().sum();
        return ((sum * sum - 1.0) / 2.0).max(0.0);
    }
    let density = &*state.matrix();
    let [own, others] = subsystems.offsets(part);
    let transposed = Matrix::from_shape_fn(density.dim(), |(row, col)| {
        let [(a, b), (c, d)] = [row, col].map(|level| (own[level / others.len()], others[level % others.len()]));
        density[[c + b, a + d]]
    });
    eigh(&transposed).values.into_iter().filter(|&value| value < -rounding(density)).map(f64::abs).sum()
}

/// Wootters's, for two qubits. With `ρ = XX†`, its four roots are the singular values of `Xᵀ(σy ⊗ σy)X`.
pub fn concurrence(density: &Matrix) -> f64 {
    let state = factor(density);
    let flipped = Matrix::from_shape_fn((state.ncols(), 4), |(row, col)| {
        state[[3 - col, row]] * if col % 3 == 0 { -1.0 } else { 1.0 }
    });
    let roots = svd(&mul(&flipped, &state)).values;
    (2.0 * roots[0] - roots.iter().sum::<f64>()).clamp(0.0, 1.0)
}

/// An eigenvalue below this cannot be told from zero.
fn rounding(density: &Matrix) -> f64 {
    f64::EPSILON * (density.nrows() as f64).sqrt() * 4.0
}
