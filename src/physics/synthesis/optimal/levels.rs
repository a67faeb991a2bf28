//! The levels on which a design is exact.

use crate::linalg::{Matrix, Padded};

/// These levels and all that the target leads to from them, rising.
pub fn closure(target: &Padded, levels: &[usize]) -> Vec<usize> {
    // A gate's logarithm has rounding where its zeros are.
    let rounding = 1e-12 * target.block.largest_entry();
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
    let differs = |row: usize, col: usize| target.entry(row, col) != if row == col { target.rest } else { 0.0.into() };
    (0..target.size())
        .filter(|&level| (0..target.size()).any(|other| differs(level, other) || differs(other, level)))
        .collect()
}

pub fn restricted(target: &Padded, levels: &[usize]) -> Matrix {
    Matrix::from_shape_fn((levels.len(), levels.len()), |(row, col)| target.entry(levels[row], levels[col]))
}
