//! The root fidelity `Tr √(√ρ σ √ρ)`.

use crate::linalg::{Matrix, dagger, inner, mul, norm, svd};
use crate::physics::model::state::{Density, factor};

/// Between a density matrix and the state with the factor `other`. With `ρ = XX†` and `σ = YY†` it is the sum of the
/// singular values of `X†Y`, which takes no root of a matrix that rounding may have made indefinite.
pub fn fidelity(state: &Density, other: &Matrix) -> f64 {
    if let Some(ket) = state.ket() {
        return norm(&mul(&dagger(&ket), other)).min(1.0);
    }
    let density = &*state.matrix();
    let sum = if other.ncols() == 1 {
        inner(other, &mul(density, other)).re.max(0.0).sqrt()
    } else {
        svd(&mul(&dagger(&factor(density)), other)).values.iter().sum()
    };
    sum.clamp(0.0, 1.0)
}
