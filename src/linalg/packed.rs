//! A Hermitian `S + iA` as the real matrix `M = S + A`, which halves the work of every product with it. `Tr ρO` is the
//! sum of the entrywise products of the two real forms.

use super::kernel::{Aligned, LINE, Product, vectorised};
use super::{C64, Columns, Matrix, RealMatrix};
use ndarray::ArrayView2;

pub fn pack(hermitian: &Matrix) -> RealMatrix {
    RealMatrix::from_shape_fn(hermitian.dim(), |place| hermitian[place].re + hermitian[place].im)
}

pub fn unpack(packed: &RealMatrix) -> Matrix {
    Matrix::from_shape_fn(packed.dim(), |(row, col)| {
        let (entry, mirror) = (packed[[row, col]], packed[[col, row]]);
        C64::new(entry + mirror, entry - mirror) * 0.5
    })
}

/// Such a real form as the kernel reads it: each row is padded with zeros to whole lines.
pub struct Packed {
    size: usize,
    pub(super) floats: Aligned,
}

impl Packed {
    pub fn zeros(size: usize) -> Self {
        Self { size, floats: Aligned::zeros(size * size.next_multiple_of(LINE)) }
    }

    pub fn bytes(size: usize) -> usize {
        8 * size * size.next_multiple_of(LINE)
    }

    pub fn new(real_form: ArrayView2<f64>) -> Self {
        let mut packed = Self::zeros(real_form.nrows());
        let stride = packed.stride();
        for (padded, row) in packed.floats.chunks_exact_mut(stride).zip(real_form.rows()) {
            row.assign_to(&mut padded[..row.len()]);
        }
        packed
    }

    /// A real symmetric matrix, from its entries on and below the diagonal.
    pub fn symmetric(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut packed = Self::zeros(size);
        let stride = packed.stride();
        for row in 0..size {
            for col in 0..=row {
                let entry = entry(row, col);
                (packed.floats[row * stride + col], packed.floats[col * stride + row]) = (entry, entry);
            }
        }
        packed
    }

    pub fn real_form(&self) -> RealMatrix {
        let rows: Vec<&[f64]> = self.floats.chunks_exact(self.stride()).map(|row| &row[..self.size]).collect();
        RealMatrix::from_shape_vec((self.size, self.size), rows.concat()).expect("a square")
    }

    fn stride(&self) -> usize {
        self.size.next_multiple_of(LINE)
    }

    /// `ρ_jk ← ρ_jk·factors_jk`, for real and symmetric factors.
    pub fn scale_entries(&mut self, factors: &Self) {
        let (entries, factors) = (&mut self.floats[..], &factors.floats[..]);
        vectorised(
            #[inline(always)]
            || entries.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor),
        );
    }
}

/// Does `ρ ← WρW†`, which reads `M ← (W_r M + W_i Mᵀ)W_rᵀ + (W_i M − W_r Mᵀ)W_iᵀ`, with room of its own.
pub struct Conjugator {
    plain: Aligned,
    turned: Aligned,
}

impl Conjugator {
    pub fn new(size: usize) -> Self {
        let room = || Aligned::zeros(2 * size * size.next_multiple_of(LINE));
        Self { plain: room(), turned: room() }
    }

    pub fn apply(&mut self, matrix: &Columns, state: &mut Packed) {
        let (size, stride, matrix) = (state.size, state.stride(), &matrix.floats[..]);
        let (plain, turned) = (&mut self.plain[..], &mut self.turned[..]);
        // M·[W_rᵀ W_iᵀ] and Mᵀ·[W_rᵀ W_iᵀ] combine into the transposes of the two brackets.
        let product = Product {
            left: (&state.floats, stride),
            is_transposed: false,
            right: (matrix, 2 * stride),
            rows: size,
            inner: size,
            cols: 2 * stride,
        };
        product.write(plain);
        Product { is_transposed: true, ..product }.write(turned);
        vectorised(
            #[inline(always)]
            || {
                for (brackets, plain) in turned.chunks_exact_mut(2 * stride).zip(plain.chunks_exact(2 * stride)) {
                    let (first, second) = brackets.split_at_mut(stride);
                    first.iter_mut().zip(&plain[stride..]).for_each(|(sum, term)| *sum += term);
                    second.iter_mut().zip(plain).for_each(|(sum, term)| *sum -= term);
                }
            },
        );
        Product {
            left: (turned, stride),
            is_transposed: true,
            right: (matrix, stride),
            rows: size,
            inner: 2 * size,
            cols: stride,
        }
        .write(&mut state.floats);
    }
}
