//! Many states that move together. Each is a factor `X` of its density matrix `XX†`, with `rank` columns.

use super::kernel::{Aligned, Product, dot, vectorised};
use super::{C64, Columns, Matrix, Packed};

/// Columns summed at a time, so that they stay in the nearest cache.
const TOGETHER: usize = 24;

#[derive(Clone)]
pub struct Batch {
    pub(super) columns: Columns,
    rank: usize,
}

/// One state of a batch.
#[derive(Clone, Copy)]
pub struct Member<'a>(&'a [f64]);

impl Member<'_> {
    /// The squared norm.
    #[inline]
    pub fn weight(self) -> f64 {
        dot(self.0, self.0)
    }
}

impl Batch {
    pub fn of_one(state: &Matrix) -> Self {
        Self { columns: Columns::new(state), rank: state.ncols() }
    }

    pub(super) fn zeros(size: usize, rank: usize, count: usize) -> Self {
        Self { columns: Columns::zeros(size, rank * count), rank }
    }

    /// A batch for states like these, with none in it.
    pub fn emptied(&self) -> Self {
        Self::zeros(self.columns.size, self.rank, 0)
    }

    /// The columns of all states, one state after another.
    pub fn to_matrix(&self) -> Matrix {
        self.columns.to_matrix()
    }

    /// One state's factor.
    pub fn matrix(&self, index: usize) -> Matrix {
        let (floats, stride) = (self.get(index).0, self.columns.stride());
        Matrix::from_shape_fn((self.columns.size, self.rank), |(row, col)| {
            C64::new(floats[2 * stride * col + row], floats[2 * stride * col + stride + row])
        })
    }

    /// Floats in one state.
    #[inline]
    fn width(&self) -> usize {
        2 * self.columns.stride() * self.rank
    }

    #[inline]
    pub fn get(&self, index: usize) -> Member<'_> {
        Member(&self.columns.floats[index * self.width()..][..self.width()])
    }

    #[inline]
    fn floats_mut(&mut self, index: usize) -> &mut [f64] {
        let width = self.width();
        &mut self.columns.floats[index * width..][..width]
    }

    #[inline]
    pub fn set(&mut self, index: usize, state: Member) {
        self.floats_mut(index).copy_from_slice(state.0);
    }

    #[inline]
    pub fn push(&mut self, state: Member) {
        self.columns.floats.extend(state.0);
    }

    #[inline]
    pub fn scale(&mut self, index: usize, factor: f64) {
        self.floats_mut(index).iter_mut().for_each(|entry| *entry *= factor);
    }

    /// `X ← diag(factors)·X` for every state.
    pub fn scale_rows(&mut self, factors: &[f64]) {
        self.columns.scale_rows(factors);
    }

    /// `X ← matrix·X` for every state.
    pub fn multiply(&mut self, matrix: &Columns) {
        self.columns.multiply(matrix);
    }

    /// Also shows `watch` each state's number, the state as it was, and its squared norm now.
    #[inline(always)]
    pub fn multiply_watched(&mut self, matrix: &Columns, mut watch: impl FnMut(usize, Member, f64)) {
        self.columns.multiply_watched(matrix, self.rank, |index, before, weight| watch(index, Member(before), weight));
    }

    /// Returns `Σ_j count(j)·ρ_j` over the normalised states, and calls `observe(k, j, Tr ρ_j O_k)` in the order of `j`.
    /// The observables are the transposes of their real forms.
    pub fn measure(
        &self,
        count: impl Fn(usize) -> f64,
        observables: &[Packed],
        mut observe: impl FnMut(usize, usize, f64),
    ) -> Packed {
        let (size, stride) = (self.columns.size, self.columns.stride());
        let (width, together) = (self.width(), TOGETHER.div_ceil(self.rank));
        let mut sum = Packed::zeros(size);
        let [mut mixed, mut applied] = [0; 2].map(|_| Aligned::zeros(together * width));
        for (first, chunk) in (0..).step_by(together).zip(self.columns.floats.chunks(together * width)) {
            // The real form of ψψ† is x(x − y)ᵀ + y(x + y)ᵀ, for ψ = x + iy.
            mix(&mut mixed, chunk, stride, width, |state| count(first + state));
            let parts = chunk.len() / stride;
            Product {
                left: (chunk, stride),
                is_transposed: true,
                right: (&mixed, stride),
                rows: size,
                inner: parts,
                cols: stride,
            }
            .add(&mut sum.floats);
            for (index, observable) in observables.iter().enumerate() {
                Product {
                    left: (&mixed, stride),
                    is_transposed: false,
                    right: (&observable.floats, stride),
                    rows: parts,
                    inner: size,
                    cols: stride,
                }
                .write(&mut applied);
                for (state, (floats, applied)) in (first..).zip(chunk.chunks(width).zip(applied.chunks(width))) {
                    observe(index, state, dot(floats, applied) / count(state));
                }
            }
        }
        sum
    }
}

/// Writes `x − y` and `x + y` for each column, times its state's count over its squared norm.
fn mix(mixed: &mut [f64], states: &[f64], stride: usize, width: usize, count: impl Fn(usize) -> f64) {
    vectorised(
        #[inline(always)]
        || {
            for (index, (mixed, state)) in mixed.chunks_exact_mut(width).zip(states.chunks_exact(width)).enumerate() {
                let scale = count(index) / dot(state, state);
                for (mixed, column) in mixed.chunks_exact_mut(2 * stride).zip(state.chunks_exact(2 * stride)) {
                    let ((differences, sums), (xs, ys)) = (mixed.split_at_mut(stride), column.split_at(stride));
                    for ((difference, sum), (x, y)) in differences.iter_mut().zip(sums).zip(xs.iter().zip(ys)) {
                        (*difference, *sum) = ((x - y) * scale, (x + y) * scale);
                    }
                }
            }
        },
    );
}
