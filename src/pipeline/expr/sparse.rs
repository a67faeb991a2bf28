//! Kets, bras and operators that list their entries, so that a sum of outer products costs no more than those.

use crate::linalg::{C64, Matrix, ONE, ZERO};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Noun {
    Number,
    Ket,
    Bra,
    Operator,
}

impl Noun {
    pub fn text(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::Ket => "a ket",
            Self::Bra => "a bra",
            Self::Operator => "an operator",
        }
    }

    pub fn dagger(self) -> Self {
        match self {
            Self::Ket => Self::Bra,
            Self::Bra => Self::Ket,
            other => other,
        }
    }

    /// Nothing, if the two cannot be multiplied.
    pub fn times(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Number, noun) | (noun, Self::Number) => Some(noun),
            (Self::Bra, Self::Ket) => Some(Self::Number),
            (Self::Ket, Self::Bra) | (Self::Operator, Self::Operator) => Some(Self::Operator),
            (Self::Operator, Self::Ket) => Some(Self::Ket),
            (Self::Bra, Self::Operator) => Some(Self::Bra),
            _ => None,
        }
    }

    /// The rows and columns on so many levels.
    pub fn shape(self, size: usize) -> (usize, usize) {
        match self {
            Self::Number => (1, 1),
            Self::Ket => (size, 1),
            Self::Bra => (1, size),
            Self::Operator => (size, size),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sparse {
    pub noun: Noun,
    pub size: usize,
    pub sized: bool,
    /// By row and column.
    pub entries: BTreeMap<(usize, usize), C64>,
}

impl Sparse {
    /// `|level⟩`
    pub fn basis(level: usize) -> Self {
        Self { noun: Noun::Ket, size: level + 1, sized: false, entries: [((level, 0), ONE)].into() }
    }

    pub fn from_matrix(noun: Noun, matrix: &Matrix, sized: bool) -> Self {
        let entries = matrix.indexed_iter().filter(|(_, entry)| **entry != ZERO).map(|(place, entry)| (place, *entry));
        Self { noun, size: matrix.nrows().max(matrix.ncols()), sized, entries: entries.collect() }
    }

    pub fn to_matrix(&self) -> Matrix {
        let mut matrix = Matrix::zeros(self.noun.shape(self.size));
        for (&place, &entry) in &self.entries {
            matrix[place] = entry;
        }
        matrix
    }

    pub fn is_real(&self) -> bool {
        self.entries.values().all(|entry| entry.im == 0.0)
    }

    pub fn dagger(self) -> Self {
        let entries = self.entries.iter().map(|(&(row, col), entry)| ((col, row), entry.conj())).collect();
        Self { noun: self.noun.dagger(), entries, ..self }
    }

    /// Costs the entries of the shorter. Nothing, if a sum is not finite.
    pub fn plus(self, other: Self) -> Option<Self> {
        let (size, sized) = (self.size.max(other.size), self.sized || other.sized);
        let (mut long, short) = if self.entries.len() < other.entries.len() { (other, self) } else { (self, other) };
        for (place, entry) in short.entries {
            let sum = long.entries.entry(place).or_default();
            *sum = Some(*sum + entry + ZERO).filter(|sum| sum.is_finite())?;
        }
        Some(Self { size, sized, ..long })
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (&(usize, usize), &C64)> {
        self.entries.range((row, 0)..(row + 1, 0))
    }

    /// How many terms `times` would add up.
    pub fn terms_with(&self, other: &Self) -> f64 {
        let mut per_row = BTreeMap::<usize, f64>::new();
        for (row, _) in other.entries.keys() {
            *per_row.entry(*row).or_default() += 1.0;
        }
        self.entries.keys().filter_map(|(_, inner)| per_row.get(inner)).sum()
    }

    pub fn times(&self, other: &Self, noun: Noun) -> Self {
        let mut entries = BTreeMap::new();
        for (&(row, inner), left) in &self.entries {
            for (&(_, col), right) in other.row(inner) {
                *entries.entry((row, col)).or_default() += left * right;
            }
        }
        Self { noun, size: self.size.max(other.size), sized: self.sized || other.sized, entries }
    }

    pub fn kron(&self, other: &Self) -> Self {
        let (rows, cols) = other.noun.shape(other.size);
        let mut entries = BTreeMap::new();
        for (&(outer_row, outer_col), outer) in &self.entries {
            for (&(row, col), inner) in &other.entries {
                entries.insert((outer_row * rows + row, outer_col * cols + col), outer * inner);
            }
        }
        Self { noun: other.noun, size: self.size * other.size, sized: true, entries }
    }
}
