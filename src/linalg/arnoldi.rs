//! A few eigenvalues of a large matrix from products with it, by Stewart's Krylov–Schur method.

use super::basis::Basis;
use super::schur::Schur;
use super::{C64, Matrix, ZERO, mul, random_column, resize};

/// Of a Schur vector, beside its eigenvalue.
const RESIDUAL: f64 = 4e-11;

/// Eigenvalues whose merits differ by less than this share of their modulus are tied.
const TIED: f64 = 1e-7;

/// So many tied with the last that is wanted are looked for, so that the caller can choose among them.
const MOST_TIED: usize = 3;

pub struct Search<'a> {
    pub size: usize,
    pub apply: &'a dyn Fn(&Matrix) -> Matrix,
    /// The eigenvalues with most of this are wanted. It changes no faster than they do.
    pub merit: fn(C64) -> f64,
    /// How many more products it may take.
    pub allowance: usize,
}

impl Search<'_> {
    /// The vectors of a basis while so many eigenvalues are looked for.
    pub fn width(count: usize) -> usize {
        2 * count + 9
    }

    /// An orthonormal basis of a space that holds the eigenvectors of at least the `count` best eigenvalues. Nothing, if
    /// they do not converge.
    pub fn leading(&mut self, count: usize) -> Option<Basis> {
        let mut basis = Basis::default();
        let mut values = self.more(&mut basis, count, f64::NEG_INFINITY)?;
        // One start has a share in only one vector of a repeated eigenvalue. So others follow, outside what was found.
        let mut tied = 0;
        while tied < MOST_TIED && basis.0.len() < self.size {
            values.sort_by(|a, b| (self.merit)(*b).total_cmp(&(self.merit)(*a)));
            let (last, slack) = ((self.merit)(values[count - 1]), TIED * values[count - 1].norm());
            let Some(&next) = self.more(&mut basis, 1, last - slack)?.first() else { break };
            tied += usize::from((self.merit)(next) <= last + slack);
            values.push(next);
        }
        Some(basis)
    }

    /// Adds the Schur vectors of the `count` best eigenvalues outside the span of `basis`, and returns those; or none, once
    /// the best is known to have less merit than `least`.
    fn more(&mut self, basis: &mut Basis, count: usize, least: f64) -> Option<Vec<C64>> {
        let found = basis.0.len();
        let mut width = Self::width(count).min(self.size - found);
        // A·V = V·small + v·(its last row), for the first `known` vectors V after those found.
        let (mut small, mut known, mut restarts) = (Matrix::zeros((width + 1, width)), 0, 0);
        basis.extend(random_column(self.size, found as u64));
        loop {
            self.allowance = self.allowance.checked_sub(1)?;
            let overlaps = basis.extend((self.apply)(&basis.0[found + known]));
            overlaps[found..].iter().enumerate().for_each(|(row, overlap)| small[[row, known]] = *overlap);
            known += 1;
            if small[[known, known - 1]] == ZERO {
                basis.0.pop();
                basis.extend(random_column(self.size, (self.allowance + self.size) as u64));
            }
            // A small matrix's Schur form costs as much as some products.
            if known < width && (known < count + 3 || !known.is_multiple_of(1 + known.pow(3) / self.size)) {
                continue;
            }
            let mut schur = Schur::new(&resize(&small, known, known));
            schur.sort(self.merit);
            let (turn, values) = (schur.basis(), schur.triangle.diag().to_vec());
            let residuals = mul(&Matrix::from_shape_fn((1, known), |(_, col)| small[[known, col]]), &turn);
            let floor = f64::EPSILON * values.iter().map(|value| value.norm()).fold(0.0, f64::max);
            let has_converged = |index: usize| residuals[[0, index]].norm() <= RESIDUAL * values[index].norm() + floor;
            let is_beaten = 100.0 * residuals[[0, 0]].norm() < least - (self.merit)(values[0]);
            let kept = match (0..count).all(has_converged) {
                _ if !values[0].is_finite() => return None,
                _ if is_beaten => 0,
                true => count,
                false if known < width => continue,
                false => count + (width - count) / 3,
            };
            let next = basis.0.pop().expect("the newest vector");
            basis.turn(found, &turn, kept);
            if kept <= count {
                return Some(values[..kept].to_vec());
            }
            // Crowded eigenvalues need a wider basis.
            restarts += 1;
            if restarts % 12 == 0 {
                width = (width + width / 2).min(6 * Self::width(count)).min(self.size - found);
            }
            small = resize(&resize(&schur.triangle, kept, kept), width + 1, width);
            (0..kept).for_each(|col| small[[kept, col]] = residuals[[0, col]]);
            basis.0.push(next);
            known = kept;
        }
    }
}
