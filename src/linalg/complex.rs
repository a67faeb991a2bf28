//! A complex matrix times a few states, wherever those lie in their batch.

use pulp::Simd;

/// Each column, of the matrix and of the states, is `stride` real parts and then as many imaginary ones.
pub struct Job<'a> {
    pub matrix: &'a [f64],
    pub size: usize,
    pub stride: usize,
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
        let mut row = 0;
        while row < self.stride {
            // Six rows of sums, a piece of the matrix's column and two factors must fit the registers.
            row += match (self.stride - row) / S::F64_LANES {
                3 | 5 | 6 | 9 if S::REGISTER_COUNT >= 32 => self.panel::<S, 3>(simd, row),
                4.. if S::REGISTER_COUNT >= 32 => self.panel::<S, 4>(simd, row),
                2.. => self.panel::<S, 2>(simd, row),
                _ => self.panel::<S, 1>(simd, row),
            };
        }
    }
}

impl Job<'_> {
    /// Returns the rows that it covered.
    #[inline(always)]
    fn panel<S: Simd, const VECTORS: usize>(&mut self, simd: S, row: usize) -> usize {
        let mut column = 0;
        while column < self.columns.len() {
            column += match self.columns.len() - column {
                1 => self.tile::<S, 1, VECTORS>(simd, row, column),
                2 | 4 => self.tile::<S, 2, VECTORS>(simd, row, column),
                _ => self.tile::<S, 3, VECTORS>(simd, row, column),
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
    ) -> usize {
        let (size, stride, width) = (self.size, self.stride, VECTORS * S::F64_LANES);
        let mut sums = [[[simd.splat_f64s(0.0); VECTORS]; 2]; COLUMNS];
        let mut parts = [[&self.matrix[..size]; 2]; COLUMNS];
        for (parts, column) in parts.iter_mut().zip(&self.columns[first..]) {
            *parts = [&column[..size], &column[stride..][..size]];
        }
        for (index, column) in (0..size).zip(self.matrix.chunks_exact(2 * stride)) {
            let real = S::as_simd_f64s(&column[row..][..width]).0;
            for ([re, im], [x, y]) in sums.iter_mut().zip(parts) {
                let (x, y) = (simd.splat_f64s(x[index]), simd.splat_f64s(y[index]));
                for vector in 0..VECTORS {
                    re[vector] = simd.mul_add_e_f64s(x, real[vector], re[vector]);
                    im[vector] = simd.mul_add_e_f64s(y, real[vector], im[vector]);
                }
            }
            let imaginary = S::as_simd_f64s(&column[stride + row..][..width]).0;
            for ([re, im], [x, y]) in sums.iter_mut().zip(parts) {
                let (x, y) = (simd.splat_f64s(x[index]), simd.splat_f64s(y[index]));
                for vector in 0..VECTORS {
                    re[vector] = simd.negate_mul_add_e_f64s(y, imaginary[vector], re[vector]);
                    im[vector] = simd.mul_add_e_f64s(x, imaginary[vector], im[vector]);
                }
            }
        }
        for (half, sums) in sums.as_flattened().iter().enumerate() {
            S::as_mut_simd_f64s(&mut self.out[(2 * first + half) * stride + row..][..width]).0.copy_from_slice(sums);
        }
        COLUMNS
    }
}
