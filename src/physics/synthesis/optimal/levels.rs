//! The levels on which a design is exact.

use super::request::{HIGHEST_LEVEL, MOST_LEVELS};
use crate::linalg::{Matrix, Padded};

/// An entry below this share of the largest counts as zero. A gate's logarithm has such rounding where its zeros are.
const ROUNDING: f64 = 1e-12;

pub fn are_allowed(levels: &[usize]) -> bool {
    levels.len() <= MOST_LEVELS && levels.iter().all(|&level| level <= HIGHEST_LEVEL)
}

/// These levels and all that the target leads to from them, rising.
pub fn closure(target: &Padded, levels: &[usize]) -> Vec<usize> {
    let rounding = ROUNDING * target.block.largest_entry();
    let (mut reached, mut next) = (levels.to_vec(), 0);
    while let Some(&from) = reached.get(next) {
        for to in 0..target.size() {
            if target.entry(to, from).norm() > rounding && !reached.contains(&to) {
                reached.push(to);
            }
        }
        next += 1;
    }
    reached.sort_unstable();
    reached
}

/// The levels on which the target differs from its multiple of the identity.
pub fn acted_on(target: &Padded) -> Vec<usize> {
    let rounding = ROUNDING * target.block.largest_entry();
    let differs = |row: usize, col: usize| {
        (target.entry(row, col) - if row == col { target.rest } else { 0.0.into() }).norm() > rounding
    };
    (0..target.size())
        .filter(|&level| (0..target.size()).any(|other| differs(level, other) || differs(other, level)))
        .collect()
}

pub fn restricted(target: &Padded, levels: &[usize]) -> Matrix {
    Matrix::from_shape_fn((levels.len(), levels.len()), |(row, col)| target.entry(levels[row], levels[col]))
}
