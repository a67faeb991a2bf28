//! A matrix that does not need to know its size.

use super::{C64, Matrix, ZERO, dagger, mul};

/// A square `block` in the first levels, and `rest` times the identity on all others.
#[derive(Clone, Debug, PartialEq)]
pub struct Padded {
    pub block: Matrix,
    pub rest: C64,
}

impl Padded {
    pub fn with_zeros(block: Matrix) -> Self {
        Self { block, rest: ZERO }
    }

    pub fn uniform(rest: C64) -> Self {
        Self { block: Matrix::zeros((0, 0)), rest }
    }

    pub fn size(&self) -> usize {
        self.block.nrows()
    }

    pub fn entry(&self, row: usize, col: usize) -> C64 {
        self.block.get((row, col)).copied().unwrap_or(if row == col { self.rest } else { ZERO })
    }

    pub fn dense(&self, size: usize) -> Matrix {
        Matrix::from_shape_fn((size, size), |(row, col)| self.entry(row, col))
    }

    /// The one form of this matrix on `dimension` levels: its last diagonal entry as `rest`, and the least block.
    pub fn trimmed(&self, dimension: usize) -> Self {
        let rest = self.entry(dimension - 1, dimension - 1);
        let differs = |&((row, col), entry): &((usize, usize), &C64)| *entry != if row == col { rest } else { ZERO };
        let size = self.block.indexed_iter().filter(differs).map(|((row, col), _)| row.max(col) + 1).max();
        Self { block: self.dense(size.unwrap_or(0)), rest }
    }

    /// Applies a function that maps zero to zero to every entry.
    pub fn map(&self, function: impl Fn(C64) -> C64) -> Self {
        Self { block: self.block.mapv(&function), rest: function(self.rest) }
    }

    pub fn dagger(&self) -> Self {
        Self { block: dagger(&self.block), rest: self.rest.conj() }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let size = self.size().max(other.size());
        let block = Matrix::from_shape_fn((size, size), |(row, col)| self.entry(row, col) + other.entry(row, col));
        Self { block, rest: self.rest + other.rest }
    }

    pub fn times(&self, other: &Self) -> Self {
        let size = self.size().max(other.size());
        Self { block: mul(&self.dense(size), &other.dense(size)), rest: self.rest * other.rest }
    }
}
