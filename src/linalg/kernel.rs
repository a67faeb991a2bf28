//! The real matrix product of the solvers' inner loops, vectorised for whichever processor it finds itself on.
//!
//! These products are small and very many. A general routine spends much of its time on packing and dispatch
//! at this size, while here the operands are already aligned and padded.

use pulp::Simd;
use std::ops::{Deref, DerefMut};

/// Rows are padded to a multiple of this many floats, which is the widest vector.
pub const LINE: usize = 8;

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LINE]);

/// Whole lines of floats, each within one line of the processor's cache.
#[derive(Clone, Default)]
pub struct Aligned(Vec<Line>);

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        Self(vec![Line::default(); length / LINE])
    }

    pub fn resize(&mut self, length: usize) {
        self.0.resize(length / LINE, Line::default());
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Compiles a closure, which must be marked `#[inline(always)]`, for each instruction set and runs the best.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// The sum of the products of two slices of whole lines.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LINE];
    for (a, b) in a.as_chunks::<LINE>().0.iter().zip(b.as_chunks::<LINE>().0) {
        (0..LINE).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

/// `left · right`, where `right` and the result have rows of `cols` floats, a multiple of `LINE`. Each operand is a
/// slice and the distance between its rows.
#[derive(Clone, Copy)]
pub struct Product<'a> {
    pub left: (&'a [f64], usize),
    /// `left` holds the transpose of the left factor.
    pub is_transposed: bool,
    pub right: (&'a [f64], usize),
    pub rows: usize,
    pub inner: usize,
    pub cols: usize,
}

impl Product<'_> {
    /// Into rows that lie `cols` apart.
    pub fn write(self, out: &mut [f64]) {
        self.write_within(out, self.cols);
    }

    /// Into the start of longer rows.
    pub fn write_within(self, out: &mut [f64], stride: usize) {
        pulp::Arch::new().dispatch(Job { product: self, out, stride, adds: false });
    }

    pub fn add(self, out: &mut [f64]) {
        pulp::Arch::new().dispatch(Job { product: self, out, stride: self.cols, adds: true });
    }
}

struct Job<'a> {
    product: Product<'a>,
    out: &'a mut [f64],
    stride: usize,
    adds: bool,
}

impl pulp::WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut col = 0;
        while col < self.product.cols {
            // Six rows of sums, one row of `right` and one factor must fit the registers.
            col += match (self.product.cols - col) / S::F64_LANES {
                4.. if S::REGISTER_COUNT >= 32 => self.panel::<S, 4>(simd, col),
                2.. => self.panel::<S, 2>(simd, col),
                _ => self.panel::<S, 1>(simd, col),
            };
        }
    }
}

impl Job<'_> {
    /// Returns the columns that it covered.
    #[inline(always)]
    fn panel<S: Simd, const VECTORS: usize>(&mut self, simd: S, col: usize) -> usize {
        let mut row = 0;
        while row < self.product.rows {
            row += match self.product.rows - row {
                6.. => self.tile::<S, 6, VECTORS>(simd, row, col),
                2.. => self.tile::<S, 2, VECTORS>(simd, row, col),
                _ => self.tile::<S, 1, VECTORS>(simd, row, col),
            };
        }
        VECTORS * S::F64_LANES
    }

    /// Returns the rows that it covered.
    #[inline(always)]
    fn tile<S: Simd, const ROWS: usize, const VECTORS: usize>(&mut self, simd: S, row: usize, col: usize) -> usize {
        let Product { left: (left, left_stride), right: (right, right_stride), is_transposed, inner, .. } =
            self.product;
        let width = VECTORS * S::F64_LANES;
        let mut sums = [[simd.splat_f64s(0.0); VECTORS]; ROWS];
        macro_rules! accumulate {
            (|$index:ident, $offset:ident| $factor:expr) => {
                for $index in 0..inner {
                    let vectors = S::as_simd_f64s(&right[$index * right_stride + col..][..width]).0;
                    for ($offset, sums) in sums.iter_mut().enumerate() {
                        let factor = simd.splat_f64s($factor);
                        for (sum, vector) in sums.iter_mut().zip(vectors) {
                            *sum = simd.mul_add_e_f64s(factor, *vector, *sum);
                        }
                    }
                }
            };
        }
        if is_transposed {
            accumulate!(|index, offset| left[index * left_stride + row..][..ROWS][offset]);
        } else {
            let mut rows = [&left[..inner]; ROWS];
            for (offset, slice) in rows.iter_mut().enumerate() {
                *slice = &left[(row + offset) * left_stride..][..inner];
            }
            accumulate!(|index, offset| rows[offset][index]);
        }
        for (offset, sums) in sums.iter().enumerate() {
            for (out, sum) in
                S::as_mut_simd_f64s(&mut self.out[(row + offset) * self.stride + col..][..width]).0.iter_mut().zip(sums)
            {
                *out = if self.adds { simd.add_f64s(*out, *sum) } else { *sum };
            }
        }
        ROWS
    }
}

#[test]
fn every_instruction_set_and_shape_agrees_with_the_definition() {
    use pulp::WithSimd;
    let numbers: Vec<f64> = (0..4000).map(|index| f64::from(index * index % 17 - 8)).collect();
    for (rows, inner, cols, is_transposed) in
        [(1, 1, 8, false), (9, 5, 56, false), (15, 13, 24, true), (30, 30, 64, true)]
    {
        let product = Product { left: (&numbers[3..], 31), is_transposed, right: (&numbers, 72), rows, inner, cols };
        let left =
            |row: usize, index: usize| numbers[3 + if is_transposed { 31 * index + row } else { 31 * row + index }];
        let entry = |place: usize| {
            (0..inner).map(|index| left(place / cols, index) * numbers[72 * index + place % cols]).sum::<f64>()
        };
        let mut out = vec![f64::NAN; rows * cols];
        product.write(&mut out);
        Job { product, out: &mut out, stride: cols, adds: true }.with_simd(pulp::Scalar::new());
        #[allow(unused_mut, reason = "only x86 has a third instruction set")]
        let mut times = 2.0;
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            Simd::vectorize(avx2, Job { product, out: &mut out, stride: cols, adds: true });
            times += 1.0;
        }
        assert_eq!(out, (0..rows * cols).map(|place| times * entry(place)).collect::<Vec<_>>());
    }
}
