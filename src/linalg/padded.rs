//! A matrix that does not need to know its size.

use super::{C64, Local, Matrix, Square, ZERO, mul};

/// A square `block` in the first levels, and `rest` times the identity on all others.
#[derive(Clone, Debug, PartialEq)]
pub struct Padded {
    pub block: Square,
    pub rest: C64,
}

impl Padded {
    pub fn new(block: impl Into<Square>, rest: C64) -> Self {
        Self { block: block.into(), rest }
    }

    pub fn with_zeros(block: impl Into<Square>) -> Self {
        Self::new(block, ZERO)
    }

    pub fn uniform(rest: C64) -> Self {
        Self::new(Matrix::zeros((0, 0)), rest)
    }

    pub fn size(&self) -> usize {
        self.block.size()
    }

    pub fn entry(&self, row: usize, col: usize) -> C64 {
        match row.max(col) < self.size() {
            true => self.block.entry(row, col),
            false if row == col => self.rest,
            false => ZERO,
        }
    }

    /// On the levels of `other`, and as local terms if that has them.
    fn beside(&self, other: &Self) -> Square {
        let size = self.size().max(other.size());
        match &other.block {
            Square::Local(local) if self.size() < size => {
                let rest = Square::Local(Local::zeros(local.sizes())).shifted(self.rest);
                rest.plus(self.block.clone().shifted(-self.rest).resized(size, ZERO))
            }
            _ => self.square(size),
        }
    }

    /// On so many levels.
    pub fn square(&self, size: usize) -> Square {
        self.block.resized(size, self.rest)
    }

    pub fn dense(&self, size: usize) -> Matrix {
        self.square(size).into_matrix()
    }

    /// On any number of levels.
    pub fn norm_bound(&self) -> f64 {
        self.block.norm_bound().max(self.rest.norm())
    }

    /// The one form of this matrix on `dimension` levels: its last diagonal entry as `rest`, and the least block.
    pub fn trimmed(&self, dimension: usize) -> Self {
        if let Square::Local(_) = self.block {
            return Self::with_zeros(self.block.clone());
        }
        let rest = self.entry(dimension - 1, dimension - 1);
        let couplings =
            self.block.entries().iter().filter(|(row, col, _)| row != col).map(|&(row, col, _)| row.max(col)).max();
        let energies = (0..self.size()).rfind(|&level| self.block.entry(level, level) != rest);
        Self { block: self.square(couplings.max(energies).map_or(0, |last| last + 1)), rest }
    }

    /// Applies a function that maps zero to zero to every entry.
    pub fn map(&self, function: impl Fn(C64) -> C64) -> Self {
        Self { block: self.block.clone().map(&function), rest: function(self.rest) }
    }

    pub fn dagger(&self) -> Self {
        Self { block: self.block.dagger(), rest: self.rest.conj() }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self { block: self.beside(other).plus(other.beside(self)), rest: self.rest + other.rest }
    }

    /// For a large system.
    pub fn sparse_times(&self, other: &Self) -> Self {
        Self::new(self.beside(other).times(&other.beside(self)), self.rest * other.rest)
    }

    /// Always as dense matrices: a key holds the product's last bits.
    pub fn times(&self, other: &Self) -> Self {
        let size = self.size().max(other.size());
        Self::new(mul(&self.dense(size), &other.dense(size)), self.rest * other.rest)
    }
}
