//! Decompositions on the system's LAPACK.
//!
//! OpenBLAS's kernels read up to one stride past the end of a vector, which is a crash if the next page is not mapped
//! (in 0.3.21, `zgesvd` on any AVX processor and `dsyev` on an unknown one). So every array here has room after it,
//! which a wrapper that allocates for itself cannot give.
#![allow(unsafe_code, reason = "foreign functions; each array has at least the length that LAPACK documents")]

use super::{C64, Eigh, Matrix, RealMatrix, Svd, dagger, is_finite};
use ndarray::Array2;
use openblas_src as _;

pub const BACKEND: &str = "lapack";

const FAILED: C64 = C64::new(f64::NAN, f64::NAN);

unsafe extern "C" {
    safe fn openblas_set_num_threads(count: std::ffi::c_int);
}

/// Zeros, with room for a step of `stride` and a vector load after them.
fn array<T: Copy + Default>(length: usize, stride: usize) -> Vec<T> {
    vec![T::default(); length + stride + 16]
}

fn to_columns<T: Copy + Default>(a: &Array2<T>) -> Vec<T> {
    let mut columns = array(a.len(), a.nrows());
    for ((row, col), &entry) in a.indexed_iter() {
        columns[col * a.nrows() + row] = entry;
    }
    columns
}

fn from_columns<T: Copy>(columns: &[T], size: usize) -> Array2<T> {
    Array2::from_shape_fn((size, size), |(row, col)| columns[col * size + row])
}

fn integer(size: usize) -> i32 {
    i32::try_from(size).expect("a size within sfe's limits")
}

/// Asks `routine(work, length, info)` how much workspace it wants, then runs it. True if it converged.
fn solve<T: Copy + Default + Into<C64>>(stride: usize, mut routine: impl FnMut(&mut [T], i32, &mut i32)) -> bool {
    // OpenBLAS's own threads would exceed `--jobs`, and change the last bits. Its OpenMP builds count for each caller.
    thread_local!(static ONE_THREAD: () = openblas_set_num_threads(1));
    ONE_THREAD.with(|()| ());

    let (mut wanted, mut info) = ([T::default()], 0);
    routine(&mut wanted, -1, &mut info);
    if info == 0 {
        let length = wanted[0].into().re as usize;
        routine(&mut array(length, stride), integer(length), &mut info);
    }
    info == 0
}

pub fn eigh(a: &Matrix) -> Eigh<C64> {
    assert!(a.is_square());
    let (size, n) = (a.nrows(), integer(a.nrows()));
    let (mut columns, mut values, mut reals) = (to_columns(a), array(size, 1), array(3 * size, 1));
    let routine = |work: &mut [C64], length, info: &mut i32| unsafe {
        lapack::zheev(b'V', b'L', n, &mut columns, n.max(1), &mut values, work, length, &mut reals, info);
    };
    if is_finite(a) && solve(size, routine) {
        Eigh { values: values[..size].to_vec(), vectors: from_columns(&columns, size) }
    } else {
        Eigh { values: vec![f64::NAN; size], vectors: a * FAILED }
    }
}

pub fn eigh_real(a: &RealMatrix) -> Eigh<f64> {
    assert!(a.is_square());
    let (size, n) = (a.nrows(), integer(a.nrows()));
    let (mut columns, mut values) = (to_columns(a), array(size, 1));
    let routine = |work: &mut [f64], length, info: &mut i32| unsafe {
        lapack::dsyev(b'V', b'L', n, &mut columns, n.max(1), &mut values, work, length, info);
    };
    if a.iter().all(|entry| entry.is_finite()) && solve(size, routine) {
        Eigh { values: values[..size].to_vec(), vectors: from_columns(&columns, size) }
    } else {
        Eigh { values: vec![f64::NAN; size], vectors: a * f64::NAN }
    }
}

/// Eigenvalues, and right eigenvectors as columns.
pub fn eig(a: &Matrix) -> (Vec<C64>, Matrix) {
    assert!(a.is_square());
    let (size, n) = (a.nrows(), integer(a.nrows()));
    let (mut columns, mut values, mut reals) = (to_columns(a), array(size, 1), array(2 * size, 1));
    let (mut left, mut right, step) = (array(1, 1), array(size * size, size), n.max(1));
    let routine = |work: &mut [C64], length, info: &mut i32| unsafe {
        let (a, w) = (&mut columns, &mut values);
        lapack::zgeev(b'N', b'V', n, a, step, w, &mut left, 1, &mut right, step, work, length, &mut reals, info);
    };
    if is_finite(a) && solve(size, routine) {
        (values[..size].to_vec(), from_columns(&right, size))
    } else {
        (vec![FAILED; size], a * FAILED)
    }
}

pub fn svd(a: &Matrix) -> Svd {
    let (rows, cols) = a.dim();
    let (m, n, count) = (integer(rows), integer(cols), rows.min(cols));
    let (mut columns, mut values, mut reals) = (to_columns(a), array(count, 1), array(5 * count, 1));
    let (mut left, mut right) = (array(rows * rows, rows), array(cols * cols, cols));
    let routine = |work: &mut [C64], length, info: &mut i32| unsafe {
        let (a, s, u, vt) = (&mut columns, &mut values, &mut left, &mut right);
        lapack::zgesvd(b'A', b'A', m, n, a, m.max(1), s, u, m.max(1), vt, n.max(1), work, length, &mut reals, info);
    };
    if is_finite(a) && solve(rows.max(cols), routine) {
        let (left, right) = (from_columns(&left, rows), dagger(&from_columns(&right, cols)));
        Svd { left, values: values[..count].to_vec(), right }
    } else {
        Svd { left: a * FAILED, values: vec![f64::NAN; count], right: a * FAILED }
    }
}
