//! Many states that move together. Each is a factor `X` of its density matrix `XX†`, with `rank` columns.

use super::columns::TOGETHER;
use super::kernel::{Aligned, LINE, Product, dot, vectorised};
use super::{C64, Columns, Matrix, Packed};
use std::cell::RefCell;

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
        vectorised(
            #[inline(always)]
            || dot(self.0, self.0),
        )
    }
}

impl Batch {
    pub fn of_one(state: &Matrix) -> Self {
        Self { columns: Columns::new(state), rank: state.ncols() }
    }

    pub(super) fn zeros(size: usize, rank: usize, count: usize) -> Self {
        Self { columns: Columns::zeros(size, rank * count), rank }
    }

    /// Room for as many states like these as are best multiplied together.
    pub fn scratch(&self) -> Self {
        Self::zeros(self.columns.size, self.rank, TOGETHER.div_ceil(self.rank))
    }

    pub fn len(&self) -> usize {
        self.columns.count() / self.rank
    }

    /// The columns of all states, one state after another.
    #[cfg(test)]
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

    /// Appends a copy of one of its states.
    pub fn duplicate(&mut self, index: usize) {
        let (length, width) = (self.columns.floats.len(), self.width());
        self.columns.floats.resize(length + width);
        self.columns.floats.copy_within(index * width..(index + 1) * width, length);
    }

    /// Gives one state, which has this squared norm, the norm 1.
    pub fn normalise(&mut self, index: usize, weight: f64) {
        let scale = 1.0 / weight.sqrt();
        self.floats_mut(index).iter_mut().for_each(|entry| *entry *= scale);
    }

    /// `X ← scale·diag(factors)·X` for one state.
    pub fn scale_rows(&mut self, index: usize, factors: &[f64], scale: f64) {
        let stride = self.columns.stride();
        for part in self.floats_mut(index).chunks_exact_mut(stride) {
            part.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor * scale);
        }
    }

    /// The squared norm of `diag(factors)·X` for one state.
    pub fn weight_after(&self, index: usize, factors: &[f64]) -> f64 {
        let (state, (whole, rest)) = (self.get(index).0, factors.as_chunks::<LINE>());
        let last = std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(0.0));
        vectorised(
            #[inline(always)]
            || {
                let mut sums = [0.0; LINE];
                for part in state.chunks_exact(self.columns.stride()) {
                    for (entries, factors) in part.as_chunks::<LINE>().0.iter().zip(whole.iter().chain([&last])) {
                        (0..LINE).for_each(|lane| sums[lane] += (entries[lane] * factors[lane]).powi(2));
                    }
                }
                sums.iter().sum()
            },
        )
    }

    /// Puts `matrix·X` for each of these states into the first places of `out`.
    pub fn multiply_into(&self, indices: &[usize], matrix: &Columns, out: &mut Self) {
        let columns = indices.iter().flat_map(|&index| self.get(index).0.chunks_exact(2 * self.columns.stride()));
        matrix.times(columns, &mut out.columns.floats);
    }

    /// Adds `Σ_j count(j)·ρ_j` over these states, normalised, and calls `observe(k, j, Tr ρ_j O_k)` in their order. The
    /// observables are the transposes of their real forms.
    pub fn measure(
        &self,
        indices: &[usize],
        count: impl Fn(usize) -> f64,
        sum: &mut Packed,
        observables: &[Packed],
        mut observe: impl FnMut(usize, usize, f64),
    ) {
        thread_local!(static SCRATCH: RefCell<[Aligned; 3]> = RefCell::default());
        let (size, stride) = (self.columns.size, self.columns.stride());
        let (width, together) = (self.width(), TOGETHER.div_ceil(self.rank));
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.iter_mut().for_each(|room| room.resize(together * width));
            let [states, mixed, applied] = scratch;
            for indices in indices.chunks(together) {
                // The real form of ψψ† is x(x − y)ᵀ + y(x + y)ᵀ, for ψ = x + iy.
                self.mix(indices, &count, states, mixed);
                let (left, parts) = ((&states[..], stride), 2 * self.rank * indices.len());
                Product { left, is_transposed: true, right: (mixed, stride), rows: size, inner: parts, cols: stride }
                    .add(&mut sum.floats);
                for (which, observable) in observables.iter().enumerate() {
                    let right = (&observable.floats[..], stride);
                    Product {
                        left: (mixed, stride),
                        is_transposed: false,
                        right,
                        rows: parts,
                        inner: size,
                        cols: stride,
                    }
                    .write(applied);
                    for (&index, (state, applied)) in
                        indices.iter().zip(states.chunks(width).zip(applied.chunks(width)))
                    {
                        observe(which, index, dot(state, applied) / count(index));
                    }
                }
            }
        });
    }

    /// Copies these states, and writes `x − y` and `x + y` for each column, times its state's count over its squared norm.
    fn mix(&self, indices: &[usize], count: impl Fn(usize) -> f64, copies: &mut [f64], mixed: &mut [f64]) {
        let (lines, width) = (self.columns.stride() / LINE, self.width());
        vectorised(
            #[inline(always)]
            || {
                for (&index, (copy, mixed)) in
                    indices.iter().zip(copies.chunks_exact_mut(width).zip(mixed.chunks_exact_mut(width)))
                {
                    let state = self.get(index).0;
                    let (scale, state) = (count(index) / dot(state, state), state.as_chunks::<LINE>().0);
                    let (copy, mixed) = (copy.as_chunks_mut::<LINE>().0, mixed.as_chunks_mut::<LINE>().0);
                    for line in (0..self.rank).flat_map(|column| 2 * column * lines..(2 * column + 1) * lines) {
                        let (x, y) = (state[line], state[line + lines]);
                        (copy[line], copy[line + lines]) = (x, y);
                        mixed[line] = std::array::from_fn(|lane| (x[lane] - y[lane]) * scale);
                        mixed[line + lines] = std::array::from_fn(|lane| (x[lane] + y[lane]) * scale);
                    }
                }
            },
        );
    }
}
