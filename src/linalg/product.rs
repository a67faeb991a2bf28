//! Matrix products through faer, on views of `ndarray` memory.

use faer::traits::ComplexField;
use faer::traits::math_utils::one;
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2, LinalgScalar};
use rayon::prelude::*;

/// Calls `with` on `a` as faer sees it. Only a view with gaps is copied.
pub(super) fn viewed<T: Clone, R>(a: ArrayView2<T>, with: impl FnOnce(MatRef<T>) -> R) -> R {
    let (rows, cols) = a.dim();
    if let Some(entries) = a.to_slice() {
        with(MatRef::from_row_major_slice(entries, rows, cols))
    } else if let Some(entries) = a.reversed_axes().to_slice() {
        with(MatRef::from_column_major_slice(entries, rows, cols))
    } else {
        viewed(a.as_standard_layout().view(), with)
    }
}

pub fn product<T: ComplexField + LinalgScalar>(a: ArrayView2<T>, b: ArrayView2<T>) -> Array2<T> {
    let (rows, cols) = (a.nrows(), b.ncols());
    let mut product = Array2::zeros((rows, cols));
    // Transposed, so that faer writes whole columns.
    let out = MatMut::from_column_major_slice_mut(product.as_slice_mut().expect("products are row-major"), cols, rows);
    viewed(a, |a| {
        viewed(b, |b| faer::linalg::matmul::matmul(out, Accum::Replace, b.transpose(), a.transpose(), one(), Par::Seq))
    });
    product
}

/// The same on the thread pool, in bands that do not depend on the threads. No lock may be held across it: a thread that
/// waits here can be handed other work.
pub fn shared_product<T: ComplexField + LinalgScalar>(a: ArrayView2<T>, b: ArrayView2<T>) -> Array2<T> {
    const LEAST_BAND: usize = 96;
    let (rows, cols) = (a.nrows(), b.ncols());
    if rows < 2 * LEAST_BAND || cols < LEAST_BAND {
        return product(a, b);
    }
    let band = rows.div_ceil(2 * rows.div_ceil(8 * LEAST_BAND)).next_multiple_of(4);
    let mut out = Array2::zeros((rows, cols));
    let bands = out.as_slice_mut().expect("products are row-major").par_chunks_mut(band * cols).enumerate();
    viewed(a, |a| {
        viewed(b, |b| {
            bands.for_each(|(index, out)| {
                let rows = out.len() / cols;
                let (out, a) = (MatMut::from_column_major_slice_mut(out, cols, rows), a.subrows(index * band, rows));
                faer::linalg::matmul::matmul(out, Accum::Replace, b.transpose(), a.transpose(), one(), Par::Seq)
            })
        })
    });
    out
}
