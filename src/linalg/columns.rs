//! A complex matrix in the form that the kernel reads: a step's matrix, or a batch of states.

use super::kernel::{Aligned, LINE};
use super::{C64, Matrix, complex};
use std::cell::RefCell;
use std::ops::Range;

/// Columns multiplied at a time, so that they and a piece of the matrix stay in the nearest caches.
pub(super) const TOGETHER: usize = 24;

/// Each column is its real parts and then its imaginary parts, both padded with zeros to whole lines.
#[derive(Clone)]
pub struct Columns {
    pub(super) size: usize,
    pub(super) floats: Aligned,
    /// After `trim`, for each line of rows: the columns outside which it is zero.
    spans: Vec<Range<usize>>,
}

impl Columns {
    pub(super) fn zeros(size: usize, count: usize) -> Self {
        Self { size, floats: Aligned::zeros(count * 2 * size.next_multiple_of(LINE)), spans: Vec::new() }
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

    #[cfg(test)]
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

    /// `self ← self·diag(factors)`
    pub fn scale_columns(&mut self, factors: &[f64]) {
        let width = 2 * self.stride();
        for (column, factor) in self.floats.chunks_exact_mut(width).zip(factors) {
            column.iter_mut().for_each(|entry| *entry *= factor);
        }
    }

    /// Sets to zero what lies far below the rounding of the largest entry, so that products with this matrix skip all but
    /// its band. Returns the share of the matrix that they still read.
    pub fn trim(&mut self) -> f64 {
        let (stride, count) = (self.stride(), self.count());
        let floor = self.floats.iter().fold(0.0, |most, entry| entry.abs().max(most)) * f64::EPSILON / 16.0;
        self.spans = vec![0..0; stride / LINE];
        for (index, part) in self.floats.chunks_exact_mut(stride).enumerate() {
            let col = index / 2;
            for (line, span) in part.chunks_exact_mut(LINE).zip(&mut self.spans) {
                if line.iter().all(|entry| entry.abs() <= floor) {
                    line.fill(0.0);
                } else {
                    *span = if span.end == 0 { col } else { span.start }..col + 1;
                }
            }
        }
        self.spans.iter().map(Range::len).sum::<usize>() as f64 / (self.spans.len() * count) as f64
    }

    /// `self ← matrix·self`
    pub fn multiply(&mut self, matrix: &Self) {
        thread_local!(static SCRATCH: RefCell<Aligned> = RefCell::default());
        let width = 2 * self.stride();
        self.spans.clear();
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.resize(scratch.len().max(TOGETHER * width));
            for chunk in self.floats.chunks_mut(TOGETHER * width) {
                matrix.times(chunk.chunks_exact(width), scratch);
                chunk.copy_from_slice(&scratch[..chunk.len()]);
            }
        });
    }

    /// Writes its products with these columns one after another.
    pub(super) fn times<'a>(&self, mut columns: impl Iterator<Item = &'a [f64]>, out: &mut [f64]) {
        let (size, stride) = (self.size, self.stride());
        for out in out.chunks_mut(TOGETHER * 2 * stride) {
            let mut some = [&[][..]; TOGETHER];
            let count = some.iter_mut().zip(&mut columns).map(|(place, column)| *place = column).count();
            if count == 0 {
                break;
            }
            complex::Job { matrix: &self.floats, size, stride, spans: &self.spans, columns: &some[..count], out }.run();
        }
    }
}
