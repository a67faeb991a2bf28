//! What a design that is not exact has missed.

use super::request::{Miss, Request};
use crate::linalg::{C64, I, Matrix, dagger, hermitian_part, inner, mul, norm, orthonormal, resize};

/// A part of the error, with the entry or the level in which it is greatest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// Out of the wanted states.
    Leakage(usize),
    /// In `H_R`.
    Turning(usize, usize),
    /// In `H_I`.
    Damping(usize, usize),
}

/// Of entries that tie, the last.
fn greatest(matrix: &Matrix) -> (usize, usize) {
    let most = matrix.iter().map(|entry| entry.norm()).fold(0.0, f64::max);
    let ties = matrix.indexed_iter().filter(|(_, entry)| entry.norm() >= 0.99 * most);
    ties.last().map_or((0, 0), |(place, _)| place)
}

/// To first order, an error `δH` in the target makes `K P/s − G P` the product of `−i·δH·cycle` and `G P`.
pub fn greatest_part(request: &Request, miss: &Miss) -> Part {
    let wanted = resize(&request.wanted, miss.made.nrows(), miss.made.ncols());
    let phase = C64::cis(-inner(&wanted, &miss.made).arg());
    let gap = &miss.made * (phase * norm(&wanted) / norm(&miss.made).max(1e-150)) - &wanted;
    let basis = orthonormal(&wanted);
    let inside = mul(&basis, &mul(&dagger(&basis), &gap));
    let (outside, generator) = (gap - &inside, mul(&inside, &dagger(&wanted)));
    let [damping, turning] = [generator.clone(), generator * I].map(|part| hermitian_part(&part));
    if norm(&outside) > norm(&damping).max(norm(&turning)) {
        return Part::Leakage(greatest(&outside).0);
    }
    let is_damping = norm(&damping) > norm(&turning);
    let (row, col) = greatest(if is_damping { &damping } else { &turning });
    if is_damping { Part::Damping(col, row) } else { Part::Turning(col, row) }
}
