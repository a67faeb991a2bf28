//! Targets, and their parts `H_T = H_R − iH_I`.

use crate::linalg::{
    C64, I, Matrix, Padded, dagger, hermitian_part, identity, inner, inverse, logm, mul, norm, scale_columns, svd,
};
use crate::support::error::{Result, bail, problem};

/// The Hermitian `H_R` and `H_I`.
#[derive(Clone)]
pub struct Parts {
    pub real: Padded,
    pub imaginary: Padded,
}

/// `H_R = (H_T + H_T†)/2` and `H_I = (H_T† − H_T)/2i`.
pub fn decompose(target: &Padded) -> Parts {
    let hermitian = |part: &Padded| Padded { block: part.block.hermitian_part(), rest: part.rest.re.into() };
    Parts { real: hermitian(target), imaginary: hermitian(&target.map(|z| z * I)) }
}

/// `H_T = −iγ(I − |ψ⟩⟨ψ|)`, for a unit ket.
pub fn purifier(ket: &Matrix, rate: f64) -> Padded {
    let block = identity(ket.nrows()) - hermitian_part(&mul(ket, &dagger(ket)));
    Padded::new(block * (-I * rate), -I * rate)
}

/// `H_T = i·log(G)/duration`, with the singular values of `G` first raised to `floor`.
pub fn gate(gate: &Matrix, duration: f64, floor: f64) -> Result<Padded> {
    let parts = svd(gate);
    let raised: Vec<f64> = parts.values.iter().map(|value| value.max(floor)).collect();
    let (greatest, least) = (raised[0], raised[raised.len() - 1]);
    if least <= 1e-14 * greatest {
        bail!("the gate is singular (its least singular value is {least:.1e}), so it has no logarithm";
              "give a `floor`, such as 1e-3, to raise its singular values to");
    }
    let regular = if raised == parts.values {
        gate.clone()
    } else {
        mul(&scale_columns(&parts.left, &raised), &dagger(&parts.right))
    };
    let log = logm(&regular).ok_or_else(
        || problem!("the gate is too near to singular for an accurate logarithm"; "give a larger `floor`"),
    )?;
    Ok(Padded::with_zeros(log * (I / duration)))
}

/// The operator that acts on the span of independent kets `B` as a matrix does on their amplitudes, and is zero on the
/// rest: `B·matrix·(B†B)⁻¹B†`.
pub fn on_kets(matrix: &Matrix, kets: &Matrix) -> Matrix {
    mul(&mul(kets, matrix), &mul(&inverse(&mul(&dagger(kets), kets), 0.0), &dagger(kets)))
}

/// The least Hermitian `H_T` that turns one unit ket into another in this time, up to a phase; and an orthonormal basis of
/// their plane. Nothing, if they are the same state.
pub fn rotation(from: &Matrix, to: &Matrix, duration: f64) -> Option<(Padded, Matrix)> {
    let overlap = inner(from, to);
    let across = (to - from * overlap) * C64::cis(-overlap.arg());
    let (angle, unit) = (norm(&across).atan2(overlap.norm()), &across / norm(&across));
    let turning = hermitian_part(&(mul(&unit, &dagger(from)) * (2.0 * I * angle / duration)));
    let plane = Matrix::from_shape_fn((from.nrows(), 2), |(row, col)| [from, &unit][col][[row, 0]]);
    (angle > 1e-8).then(|| (Padded::with_zeros(turning), plane))
}
