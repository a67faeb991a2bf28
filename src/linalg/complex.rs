//! A complex matrix times a few states, wherever those lie in their batch.
//!
//! It takes three real products and not four: `(A + iB)(x + iy) = Ax − By + i[(A + B)(x + y) − Ax − By]`.

use super::kernel::LINE;
use pulp::Simd;
use std::ops::Range;

/// Each column, of the matrix and of the states, is `stride` real parts and then as many imaginary ones.
pub struct Job<'a> {
    pub matrix: &'a [f64],
    pub size: usize,
    pub stride: usize,
    /// For each line of rows, the matrix's columns outside which it is zero. Empty if that is not known.
    pub spans: &'a [Range<usize>],
    pub columns: &'a [&'a [f64]],
    /// Room for their products, one after another.
    pub out: &'a mut [f64],
}

impl Job<'_> {
    pub fn run(self) {
        pulp::Arch::new().dispatch(self);
    }
}

impl pulp::WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        // The sums, three for each vector and column, take up to three quarters of the registers. For one column the
        // time goes to reading the matrix, which is quicker in long pieces.
        let (mut row, is_roomy, is_alone) = (0, S::REGISTER_COUNT >= 32, self.columns.len() == 1);
        while row < self.stride {
            row += match (self.stride - row) / S::F64_LANES {
                4.. if is_alone && is_roomy => self.alone::<S, 4>(simd, row),
                2.. if is_alone => self.alone::<S, 2>(simd, row),
                2.. if is_roomy => self.panel::<S, 2>(simd, row),
                _ => self.panel::<S, 1>(simd, row),
            };
        }
    }
}

impl Job<'_> {
    /// The matrix's columns that reach these rows.
    #[inline(always)]
    fn span(&self, rows: Range<usize>) -> Range<usize> {
        let Some(spans) = self.spans.get(rows.start / LINE..rows.end.div_ceil(LINE)) else { return 0..self.size };
        let (mut start, mut end) = (self.size, 0);
        for span in spans.iter().filter(|span| !span.is_empty()) {
            (start, end) = (start.min(span.start), end.max(span.end));
        }
        start.min(end)..end
    }

    /// Returns the rows that it covered.
    #[inline(always)]
    fn alone<S: Simd, const VECTORS: usize>(&mut self, simd: S, row: usize) -> usize {
        self.tile::<S, 1, VECTORS>(simd, row, 0, &self.span(row..row + VECTORS * S::F64_LANES));
        VECTORS * S::F64_LANES
    }

    /// Returns the rows that it covered.
    #[inline(always)]
    fn panel<S: Simd, const VECTORS: usize>(&mut self, simd: S, row: usize) -> usize {
        let (mut column, span) = (0, &self.span(row..row + VECTORS * S::F64_LANES));
        while column < self.columns.len() {
            column += match self.columns.len() - column {
                1 => self.tile::<S, 1, VECTORS>(simd, row, column, span),
                2 => self.tile::<S, 2, VECTORS>(simd, row, column, span),
                3 | 5 | 6 => self.tile::<S, 3, VECTORS>(simd, row, column, span),
                _ if S::REGISTER_COUNT < 32 => self.tile::<S, 3, VECTORS>(simd, row, column, span),
                _ => self.tile::<S, 4, VECTORS>(simd, row, column, span),
            };
        }
        VECTORS * S::F64_LANES
    }

    /// Returns the columns that it covered.
    #[inline(always)]
    fn tile<S: Simd, const COLUMNS: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        row: usize,
        first: usize,
        span: &Range<usize>,
    ) -> usize {
        let (start, length, stride, width) = (span.start, span.len(), self.stride, VECTORS * S::F64_LANES);
        let mut sums = [[[simd.splat_f64s(0.0); 3]; VECTORS]; COLUMNS];
        let mut parts = [[&self.matrix[..length]; 2]; COLUMNS];
        for (parts, column) in parts.iter_mut().zip(&self.columns[first..]) {
            *parts = [&column[start..][..length], &column[stride + start..][..length]];
        }
        for (index, column) in (0..length).zip(self.matrix[2 * stride * start..].chunks_exact(2 * stride)) {
            let a = S::as_simd_f64s(&column[row..][..width]).0;
            let b = S::as_simd_f64s(&column[stride + row..][..width]).0;
            for (sums, [x, y]) in sums.iter_mut().zip(parts) {
                let (x, y) = (simd.splat_f64s(x[index]), simd.splat_f64s(y[index]));
                for (vector, [ax, by, both]) in sums.iter_mut().enumerate() {
                    *ax = simd.mul_add_e_f64s(a[vector], x, *ax);
                    *by = simd.mul_add_e_f64s(b[vector], y, *by);
                    *both = simd.mul_add_e_f64s(simd.add_f64s(a[vector], b[vector]), simd.add_f64s(x, y), *both);
                }
            }
        }
        for (offset, sums) in sums.iter().enumerate() {
            let (re, im) = self.out[2 * (first + offset) * stride..].split_at_mut(stride);
            let (re, im) =
                (S::as_mut_simd_f64s(&mut re[row..][..width]).0, S::as_mut_simd_f64s(&mut im[row..][..width]).0);
            for (vector, &[ax, by, both]) in sums.iter().enumerate() {
                re[vector] = simd.sub_f64s(ax, by);
                im[vector] = simd.sub_f64s(both, simd.add_f64s(ax, by));
            }
        }
        COLUMNS
    }
}
