//! `A·x = b` from products with `A` alone, by Saad and Schultz's GMRES.

use super::basis::{Basis, length};
use super::{C64, Matrix, ZERO};

/// The bytes of a basis, after which the method starts again from what it has.
const BUDGET: usize = 400_000_000;
const LONGEST: usize = 600;
const STARTS: usize = 12;

/// For a column `b`, until the residual is within `allowed` or stops falling. Returns `x` and that residual.
pub fn gmres(apply: impl Fn(&Matrix) -> Matrix, b: &Matrix, allowed: f64) -> (Matrix, f64) {
    let most = (BUDGET / (16 * b.len())).clamp(30, LONGEST).min(b.len());
    let (mut x, mut residual) = (Matrix::zeros(b.dim()), b.clone());
    for _ in 0..STARTS {
        let before = length(&residual);
        if before <= allowed {
            break;
        }
        let next = &x + &correction(&apply, &residual, allowed, most);
        let left = b - &apply(&next);
        if length(&left) < before {
            (x, residual) = (next, left);
        }
        if length(&residual) > 0.7 * before {
            break;
        }
    }
    (x, length(&residual))
}

/// The best in a Krylov basis of at most so many vectors.
fn correction(apply: &impl Fn(&Matrix) -> Matrix, residual: &Matrix, allowed: f64, most: usize) -> Matrix {
    let mut basis = Basis::default();
    let mut wanted = basis.extend(residual.clone());
    // Rotations keep the small problem triangular, and the last entry of `wanted` is its residual.
    let (mut columns, mut rotations) = (Vec::<Vec<C64>>::new(), Vec::<(C64, C64)>::new());
    while columns.len() < most && wanted[columns.len()].norm() > allowed {
        let last = columns.len();
        let mut column = basis.extend(apply(&basis.0[last]));
        for (row, &(c, s)) in rotations.iter().enumerate() {
            let (a, b) = (column[row], column[row + 1]);
            (column[row], column[row + 1]) = (c.conj() * a + s.conj() * b, c * b - s * a);
        }
        let size = column[last].norm().hypot(column[last + 1].norm());
        if size == 0.0 {
            break;
        }
        let (c, s) = (column[last] / size, column[last + 1] / size);
        column[last] = size.into();
        wanted.push(-s * wanted[last]);
        wanted[last] *= c.conj();
        rotations.push((c, s));
        columns.push(column);
    }
    let mut weights = vec![ZERO; columns.len()];
    for (index, column) in columns.iter().enumerate().rev() {
        weights[index] = wanted[index] / column[index].re;
        wanted.iter_mut().zip(&column[..index]).for_each(|(rest, entry)| *rest -= entry * weights[index]);
    }
    basis.combination(&weights)
}
