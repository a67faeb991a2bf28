//! A complex matrix in the form that the kernel reads: a step's matrix, or a batch of states.

use super::kernel::{Aligned, LINE, Product, dot, vectorised};
use super::{C64, Matrix};
use std::cell::RefCell;

/// Columns multiplied at a time, so that their partial products stay in the nearest cache.
const TOGETHER: usize = 12;

/// Each column is its real parts and then its imaginary parts, both padded with zeros to whole lines.
#[derive(Clone)]
pub struct Columns {
    pub(super) size: usize,
    pub(super) floats: Aligned,
}

impl Columns {
    pub(super) fn zeros(size: usize, count: usize) -> Self {
        Self { size, floats: Aligned::zeros(count * 2 * size.next_multiple_of(LINE)) }
    }

    /// The bytes of a square matrix.
    pub fn bytes(size: usize) -> usize {
        16 * size * size.next_multiple_of(LINE)
    }

    pub fn new(matrix: &Matrix) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |row, col| matrix[[row, col]])
    }

    pub fn from_fn(size: usize, count: usize, entry: impl Fn(usize, usize) -> C64) -> Self {
        let mut columns = Self::zeros(size, count);
        let stride = columns.stride();
        for (col, column) in columns.floats.chunks_exact_mut(2 * stride).enumerate() {
            let (re, im) = column.split_at_mut(stride);
            re.iter_mut()
                .zip(im)
                .take(size)
                .enumerate()
                .for_each(|(row, (re, im))| C64 { re: *re, im: *im } = entry(row, col));
        }
        columns
    }

    pub fn to_matrix(&self) -> Matrix {
        let (stride, floats) = (self.stride(), &self.floats[..]);
        Matrix::from_shape_fn((self.size, self.count()), |(row, col)| {
            C64::new(floats[2 * stride * col + row], floats[2 * stride * col + stride + row])
        })
    }

    /// The floats in the real or the imaginary half of a column.
    #[inline(always)]
    pub(super) fn stride(&self) -> usize {
        self.size.next_multiple_of(LINE)
    }

    pub fn count(&self) -> usize {
        self.floats.len() / (2 * self.stride())
    }

    pub fn scale(&mut self, factor: f64) {
        self.floats.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// `self ← diag(factors)·self`
    pub fn scale_rows(&mut self, factors: &[f64]) {
        let stride = self.stride();
        for part in self.floats.chunks_exact_mut(stride) {
            part.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
        }
    }

    /// `self ← self·diag(factors)`
    pub fn scale_columns(&mut self, factors: &[f64]) {
        let width = 2 * self.stride();
        for (column, factor) in self.floats.chunks_exact_mut(width).zip(factors) {
            column.iter_mut().for_each(|entry| *entry *= factor);
        }
    }

    /// `self ← matrix·self`, and then the squared norm.
    pub fn multiply_and_weigh(&mut self, matrix: &Self) -> f64 {
        let mut weight = 0.0;
        self.multiply_watched(matrix, 1, |_, _, column| weight += column);
        weight
    }

    /// `self ← matrix·self`
    pub fn multiply(&mut self, matrix: &Self) {
        self.multiply_watched(matrix, 1, |_, _, _| {});
    }

    /// Also shows `watch` each group of `rank` columns: its number, its floats before, and its squared norm after.
    #[inline(always)]
    pub(super) fn multiply_watched(&mut self, matrix: &Self, rank: usize, mut watch: impl FnMut(usize, &[f64], f64)) {
        thread_local!(static SCRATCH: RefCell<Aligned> = RefCell::default());
        let (size, stride) = (self.size, self.stride());
        let (group, together) = (2 * stride * rank, TOGETHER.div_ceil(rank));
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.resize(scratch.len().max((2 * together + 1) * group));
            let (after, partial) = scratch.split_at_mut(group);
            for (chunk, groups) in self.floats.chunks_mut(together * group).enumerate() {
                // For a column x + iy this gives M_r·x, M_i·x, M_r·y and M_i·y.
                let rows = groups.len() / stride;
                Product {
                    left: (groups, stride),
                    is_transposed: false,
                    right: (&matrix.floats, 2 * stride),
                    rows,
                    inner: size,
                    cols: 2 * stride,
                }
                .write(partial);
                vectorised(
                    #[inline(always)]
                    || {
                        for (index, (before, partial)) in
                            groups.chunks_exact_mut(group).zip(partial.chunks_exact(2 * group)).enumerate()
                        {
                            combine(after, partial, stride);
                            watch(chunk * together + index, before, dot(after, after));
                            before.copy_from_slice(after);
                        }
                    },
                );
            }
        });
    }
}

#[inline(always)]
fn combine(columns: &mut [f64], partial: &[f64], stride: usize) {
    let lines = stride / LINE;
    for (column, parts) in columns
        .as_chunks_mut::<LINE>()
        .0
        .chunks_exact_mut(2 * lines)
        .zip(partial.as_chunks::<LINE>().0.chunks_exact(4 * lines))
    {
        for line in 0..lines {
            let [a, b, c, d] = [parts[line], parts[lines + line], parts[2 * lines + line], parts[3 * lines + line]];
            column[line] = std::array::from_fn(|lane| a[lane] - d[lane]);
            column[lines + line] = std::array::from_fn(|lane| b[lane] + c[lane]);
        }
    }
}
