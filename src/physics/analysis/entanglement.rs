//! Parts of a system, how mixed a state is, and how entangled.

use crate::linalg::{Matrix, eigh, mul, svd};
use crate::physics::model::state::factor;
use crate::physics::model::subsystems::Subsystems;

/// The state of the subsystems that are kept.
pub fn partial_trace(density: &Matrix, subsystems: Subsystems, keep: &[usize]) -> Matrix {
    let [kept, traced] = subsystems.offsets(keep);
    Matrix::from_shape_fn((kept.len(), kept.len()), |(row, col)| {
        traced.iter().map(|other| density[[kept[row] + other, kept[col] + other]]).sum()
    })
}

/// `Tr ρ²`
pub fn purity(density: &Matrix) -> f64 {
    density.iter().map(|entry| entry.norm_sqr()).sum::<f64>().min(1.0)
}

/// `−Tr ρ ln ρ`
pub fn entropy(density: &Matrix) -> f64 {
    let weights = eigh(density).values.into_iter().filter(|&weight| weight > rounding(density));
    weights.map(|weight| -weight * weight.ln()).sum::<f64>().max(0.0)
}

/// `(‖ρ^Γ‖₁ − 1)/2`, where Γ transposes the `part`.
pub fn negativity(density: &Matrix, subsystems: Subsystems, part: &[usize]) -> f64 {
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
