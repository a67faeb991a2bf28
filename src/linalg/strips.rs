//! Many states that each take their own phases between products with one matrix.
//!
//! A strip holds `STRIP` columns with each level's entries side by side, so that the phases vectorise. It keeps them as
//! the three real products of Gauss's complex multiplication, which the next phases combine on the way.

use super::kernel::{Aligned, LINE, Product, vectorised};
use super::phases::{STRIP, combined, kick};
use super::{Batch, C64, Columns, Matrix};

pub struct Strips {
    rank: usize,
    /// Three planes to a strip, each with a row to a level.
    planes: Aligned,
    /// One to a column, and zero for those that only fill the last strip.
    increments: Vec<f64>,
    /// Room for one strip after its phases, for `W_r + W_i`, and for the states.
    kicked: Aligned,
    parts_summed: Aligned,
    batch: Batch,
}

impl Strips {
    /// So many copies of one state.
    pub fn repeat(state: &Matrix, copies: usize) -> Self {
        let (size, rank) = state.dim();
        let (plane, padded) = (size * STRIP, (copies * rank).next_multiple_of(STRIP));
        let mut strips = Self {
            rank,
            planes: Aligned::zeros(3 * size * padded),
            increments: vec![0.0; padded],
            kicked: Aligned::zeros(3 * plane),
            parts_summed: Aligned::zeros(size * size.next_multiple_of(LINE)),
            batch: Batch::zeros(size, rank, copies),
        };
        (0..copies).for_each(|copy| strips.set(copy, state));
        strips
    }

    pub fn set(&mut self, index: usize, state: &Matrix) {
        let plane = state.nrows() * STRIP;
        for ((level, own), &C64 { re, im }) in state.indexed_iter() {
            let col = index * self.rank + own;
            let place = col / STRIP * 3 * plane + level * STRIP + col % STRIP;
            (self.planes[place], self.planes[place + plane], self.planes[place + 2 * plane]) = (re, 0.0, re + im);
        }
    }

    /// `X_b ← matrix·diag(exp(−i·strengths·increment_b))·X_b`, with one increment to a state.
    #[inline]
    pub fn advance(&mut self, strengths: &[f64], increments: impl Iterator<Item = f64>, matrix: &Columns) {
        match self.rank {
            1 => self.increments.iter_mut().zip(increments).for_each(|(column, increment)| *column = increment),
            rank => self
                .increments
                .chunks_exact_mut(rank)
                .zip(increments)
                .for_each(|(columns, increment)| columns.fill(increment)),
        }
        let (size, stride, matrix) = (matrix.size, matrix.stride(), &matrix.floats[..]);
        let plane = size * STRIP;
        sum_parts(&mut self.parts_summed, matrix, stride);
        let factors = [(matrix, 2 * stride), (&matrix[stride..], 2 * stride), (&self.parts_summed[..], stride)];
        let mut left_over = self.batch.columns.count();
        for (strip, increments) in self.planes.chunks_exact_mut(3 * plane).zip(self.increments.as_chunks().0) {
            let cols = left_over.next_multiple_of(LINE).min(STRIP);
            left_over = left_over.saturating_sub(STRIP);
            kick(&mut self.kicked, strip, strengths, increments);
            for ((out, right), left) in strip.chunks_exact_mut(plane).zip(self.kicked.chunks_exact(plane)).zip(factors)
            {
                Product { left, is_transposed: true, right: (right, STRIP), rows: size, inner: size, cols }
                    .write_within(out, STRIP);
            }
        }
    }

    pub fn states(&mut self) -> &Batch {
        let states = &mut self.batch.columns;
        let (size, stride) = (states.size, states.stride());
        let strips = self.planes.as_chunks::<STRIP>().0.chunks_exact(3 * size);
        for (columns, strip) in states.floats.chunks_mut(2 * stride * STRIP).zip(strips) {
            for level in 0..size {
                let [first, second, third] = [0, 1, 2].map(|plane| &strip[plane * size + level]);
                for (col, column) in (0..STRIP).zip(columns.chunks_exact_mut(2 * stride)) {
                    (column[level], column[stride + level]) = combined([first[col], second[col], third[col]]);
                }
            }
        }
        &self.batch
    }
}

/// `W_r + W_i`
fn sum_parts(sums: &mut [f64], matrix: &[f64], stride: usize) {
    vectorised(
        #[inline(always)]
        || {
            let lines = stride / LINE;
            for (sums, column) in sums
                .as_chunks_mut::<LINE>()
                .0
                .chunks_exact_mut(lines)
                .zip(matrix.as_chunks::<LINE>().0.chunks_exact(2 * lines))
            {
                (0..lines).for_each(|line| {
                    sums[line] = std::array::from_fn(|lane| column[line][lane] + column[lines + line][lane])
                });
            }
        },
    );
}
