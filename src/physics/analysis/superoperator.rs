//! The stroboscopic generator `𝓛`, defined by `Δρ_nm/T = −(i/λ) Σ 𝓛^{nm,n′m′} ρ_n′m′`, on the first levels. It is a matrix
//! with the row `n·levels + m` and the column `n′·levels + m′`.

use crate::linalg::{I, Matrix, identity};
use crate::physics::model::system::System;
use crate::physics::solvers::by_indices;

/// `iλ(Φ − 1)/T`, from one period's map Φ.
pub fn from_period_map(map: &Matrix, system: System) -> Matrix {
    (map - identity(map.nrows())) * (I * system.lambda / system.period)
}

/// The same for `Φ = U ⊗ U*`, from the first columns of one noise trajectory's `U`.
pub fn from_trajectory(columns: &Matrix, system: System) -> Matrix {
    from_period_map(&by_indices(columns.ncols(), |n, m, n2, m2| columns[[n, n2]] * columns[[m, m2]].conj()), system)
}
