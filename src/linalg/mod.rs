//! Linear algebra on `ndarray` matrices. The only module that names faer or LAPACK.

mod arnoldi;
#[cfg_attr(feature = "lapack", path = "lapack.rs")]
#[cfg_attr(not(feature = "lapack"), path = "faer.rs")]
mod backend;
mod balance;
mod basis;
mod batch;
mod cholesky;
mod clusters;
mod columns;
mod complex;
mod dense;
mod elimination;
mod factored;
mod functions;
mod gmres;
mod kernel;
mod lanczos;
#[cfg(test)]
mod large_tests;
mod lines;
mod local;
mod packed;
mod padded;
mod phases;
mod product;
mod schur;
mod sparse;
mod split;
mod square;
mod strips;
#[cfg(test)]
pub mod tests;
mod tiles;
mod types;

pub use arnoldi::Search;
pub use backend::{BACKEND, eig, eigh, eigh_real, svd};
pub use balance::Balanced;
pub use basis::{Basis, length};
pub use batch::Batch;
pub use cholesky::solve_positive;
pub use columns::Columns;
pub use dense::{
    column, combination, compose, dagger, hermitian_defect, hermitian_part, identity, inner, is_finite, largest_entry,
    mul, norm, norm_bound, random_column, resize, sandwich, scale_columns,
};
pub use elimination::Elimination;
pub use factored::Factored;
pub use functions::{cis, expm, expm_minus_one, inverse, logm, orthonormal};
pub use gmres::gmres;
pub use lanczos::{extremes, least_eigenvalue, spread};
pub use lines::add_multiples;
pub use local::Local;
pub use packed::{Conjugator, Packed, pack, unpack};
pub use padded::Padded;
pub use product::{product, shared_product};
pub use schur::Schur;
pub use sparse::Entry;
pub use split::{Split, transposed};
pub use square::Square;
pub use strips::Strips;
pub use types::{C64, Eigh, I, Matrix, ONE, RealMatrix, Svd, ZERO};
