//! Decompositions on the system's LAPACK.

use super::{C64, Eigh, Matrix, RealMatrix, Svd, dagger};
use ndarray::{Array2, ShapeBuilder};
use ndarray_linalg::{Eig, Eigh as _, SVD, UPLO};

pub const BACKEND: &str = "lapack";

const FAILED: C64 = C64::new(f64::NAN, f64::NAN);

#[allow(unsafe_code, reason = "a foreign function that takes an integer and has no preconditions")]
unsafe extern "C" {
    safe fn openblas_set_num_threads(count: std::ffi::c_int);
}

/// Given a row-major complex matrix, `ndarray-linalg` returns the conjugates of its eigenvectors.
fn column_major<T: Copy>(a: &Array2<T>) -> Array2<T> {
    // Every decomposition comes through here. OpenBLAS's own threads would exceed `--jobs`, and change the last bits.
    static ONE_THREAD: std::sync::Once = std::sync::Once::new();
    ONE_THREAD.call_once(|| openblas_set_num_threads(1));
    Array2::from_shape_fn(a.dim().f(), |place| a[place])
}

fn row_major<T: Copy>(a: &Array2<T>) -> Array2<T> {
    a.as_standard_layout().into_owned()
}

pub fn eigh(a: &Matrix) -> Eigh<C64> {
    match column_major(a).eigh(UPLO::Lower) {
        Ok((values, vectors)) => Eigh { values: values.to_vec(), vectors: row_major(&vectors) },
        Err(_) => Eigh { values: vec![f64::NAN; a.nrows()], vectors: a * FAILED },
    }
}

pub fn eigh_real(a: &RealMatrix) -> Eigh<f64> {
    match column_major(a).eigh(UPLO::Lower) {
        Ok((values, vectors)) => Eigh { values: values.to_vec(), vectors: row_major(&vectors) },
        Err(_) => Eigh { values: vec![f64::NAN; a.nrows()], vectors: a * f64::NAN },
    }
}

/// Eigenvalues, and right eigenvectors as columns.
pub fn eig(a: &Matrix) -> (Vec<C64>, Matrix) {
    match column_major(a).eig() {
        Ok((values, vectors)) => (values.to_vec(), row_major(&vectors)),
        Err(_) => (vec![FAILED; a.nrows()], a * FAILED),
    }
}

pub fn svd(a: &Matrix) -> Svd {
    match column_major(a).svd(true, true) {
        Ok((Some(left), values, Some(right))) => {
            Svd { left: row_major(&left), values: values.to_vec(), right: dagger(&right) }
        }
        _ => Svd { left: a * FAILED, values: vec![f64::NAN; a.nrows().min(a.ncols())], right: a * FAILED },
    }
}
