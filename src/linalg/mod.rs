//! Linear algebra on `ndarray` matrices. The only module that names faer or LAPACK.

#[cfg_attr(feature = "lapack", path = "lapack.rs")]
#[cfg_attr(not(feature = "lapack"), path = "faer.rs")]
mod backend;
mod balance;
mod batch;
mod cholesky;
mod columns;
mod complex;
mod dense;
mod elimination;
mod functions;
mod kernel;
mod lanczos;
mod packed;
mod padded;
mod phases;
mod product;
mod sparse;
mod split;
mod square;
mod strips;
#[cfg(test)]
pub mod tests;
mod types;

pub use backend::{BACKEND, eig, eigh, eigh_real, svd};
pub use balance::Balanced;
pub use batch::Batch;
pub use cholesky::solve_positive;
pub use columns::Columns;
pub use dense::{
    combination, compose, dagger, hermitian_defect, hermitian_part, identity, inner, is_finite, largest_entry, mul,
    norm, norm_bound, resize, sandwich, scale_columns,
};
pub use elimination::Elimination;
pub use functions::{expm, expm_minus_one, inverse, logm, orthonormal};
pub use lanczos::{extremes, least_eigenvalue, spread};
pub use packed::{Conjugator, Packed, pack, unpack};
pub use padded::Padded;
pub use product::{product, shared_product};
pub use split::{Split, transposed};
pub use square::Square;
pub use strips::Strips;
pub use types::{C64, Eigh, I, Matrix, ONE, RealMatrix, Svd, ZERO};
