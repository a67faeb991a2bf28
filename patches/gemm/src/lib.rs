//! Stands in for the `gemm` crate, to which faer hands its matrix products on processors without AVX2.
//!
//! gemm 0.19 picks its AVX2 code wherever there is FMA, and so panics on those that have only that (AMD's Piledriver and
//! Steamroller). faer's decompositions cannot be given another product. Delete this once gemm checks for both.

use matrixmultiply::CGemmOption::Standard;
use num_complex::Complex;

pub enum Parallelism {
    None,
}

pub fn get_threading_threshold() -> usize {
    usize::MAX
}

/// The first entry of a matrix, and the steps to the next row and to the next column.
type Strided<P> = (P, isize, isize);

pub trait Number: Copy + Default {
    fn conjugate(self) -> Self;

    /// c = x a b + y c, for the sizes `[rows, inner, cols]`. If y is 0, c is not read.
    ///
    /// # Safety
    /// As for [`gemm`].
    unsafe fn multiply(
        sizes: [usize; 3],
        x: Self,
        a: Strided<*const Self>,
        b: Strided<*const Self>,
        y: Self,
        c: Strided<*mut Self>,
    );
}

macro_rules! number {
    ($type:ty, $function:ident($($option:expr),*), $conjugate:expr, $plain:expr) => {
        impl Number for $type {
            fn conjugate(self) -> Self {
                $conjugate(self)
            }

            unsafe fn multiply(
                [rows, inner, cols]: [usize; 3],
                x: Self,
                a: Strided<*const Self>,
                b: Strided<*const Self>,
                y: Self,
                c: Strided<*mut Self>,
            ) {
                unsafe {
                    matrixmultiply::$function(
                        $($option,)* rows, inner, cols,
                        $plain(x), a.0.cast(), a.1, a.2, b.0.cast(), b.1, b.2,
                        $plain(y), c.0.cast(), c.1, c.2,
                    )
                }
            }
        }
    };
}

number!(f32, sgemm(), |x| x, |x| x);
number!(f64, dgemm(), |x| x, |x| x);
number!(Complex<f32>, cgemm(Standard, Standard), |z: Self| z.conj(), |z: Self| [z.re, z.im]);
number!(Complex<f64>, zgemm(Standard, Standard), |z: Self| z.conj(), |z: Self| [z.re, z.im]);

/// Row after row. matrixmultiply cannot conjugate as it goes.
unsafe fn conjugated<T: Number>((first, down, across): Strided<*const T>, rows: usize, cols: usize) -> Vec<T> {
    let mut entries = Vec::with_capacity(rows * cols);
    for row in 0..rows as isize {
        for col in 0..cols as isize {
            entries.push(unsafe { *first.offset(row * down + col * across) }.conjugate());
        }
    }
    entries
}

/// out = kept × out + scale × left × right, where the first term is left out unless `keeps`.
///
/// # Safety
/// The pointers and steps describe matrices of these sizes, and `out` overlaps neither of the others.
#[expect(clippy::too_many_arguments, reason = "faer fixes them")]
pub unsafe fn gemm<T: Number>(
    rows: usize,
    cols: usize,
    inner: usize,
    out: *mut T,
    out_across: isize,
    out_down: isize,
    keeps: bool,
    left: *const T,
    left_across: isize,
    left_down: isize,
    right: *const T,
    right_across: isize,
    right_down: isize,
    kept: T,
    scale: T,
    conjugates_out: bool,
    conjugates_left: bool,
    conjugates_right: bool,
    _: Parallelism,
) {
    assert!(!conjugates_out, "faer never asks for that");
    let (left, right) = ((left, left_down, left_across), (right, right_down, right_across));
    let left_copy = conjugates_left.then(|| unsafe { conjugated(left, rows, inner) });
    let right_copy = conjugates_right.then(|| unsafe { conjugated(right, inner, cols) });
    let left = left_copy.as_ref().map_or(left, |copy| (copy.as_ptr(), inner as isize, 1));
    let right = right_copy.as_ref().map_or(right, |copy| (copy.as_ptr(), cols as isize, 1));
    let kept = if keeps { kept } else { T::default() };
    unsafe { T::multiply([rows, inner, cols], scale, left, right, kept, (out, out_down, out_across)) }
}
