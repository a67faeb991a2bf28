//! Anderson's acceleration of `x ← x + r(x)`. From the last changes Δx and Δr it finds the γ that makes `r − Δr·γ`
//! least, and steps to `x − Δx·γ + mixing·(r − Δr·γ)`. So it learns the true Jacobian, where the plain iteration
//! assumes −1.

use super::programme::Vector;
use crate::linalg::{RealMatrix, solve_positive};

/// More than the rounds that most corrections take, so that little is forgotten. Beside a propagation it costs nothing.
const MEMORY: usize = 40;

#[derive(Default)]
pub struct Anderson {
    /// Δx and Δr, scaled so that Δr is a unit vector.
    changes: Vec<(Vector, Vector)>,
    gram: RealMatrix,
}

impl Anderson {
    pub fn learn(&mut self, step: Vector, change: Vector) {
        let size = change.dot(&change).sqrt();
        if !size.is_normal() {
            return;
        }
        let forgotten = usize::from(self.changes.len() == MEMORY);
        self.changes.drain(..forgotten);
        self.changes.push((step / size, change / size));
        let last = self.changes.len() - 1;
        let overlaps: Vec<f64> = self.changes.iter().map(|(_, change)| change.dot(&self.changes[last].1)).collect();
        self.gram = RealMatrix::from_shape_fn((last + 1, last + 1), |(row, col)| match row.max(col) == last {
            true => overlaps[row.min(col)],
            false => self.gram[[row + forgotten, col + forgotten]],
        });
    }

    pub fn step(&self, residual: &Vector, mixing: f64) -> Vector {
        let overlaps = self.changes.iter().map(|(_, change)| change.dot(residual)).collect();
        // Nearly parallel changes would turn the map's curvature into a huge step.
        let shares = solve_positive(&(&self.gram + RealMatrix::eye(self.changes.len()) * 1e-4), &overlaps);
        let mut step = residual * mixing;
        for ((dx, dr), share) in self.changes.iter().zip(shares) {
            step.scaled_add(-share, dx);
            step.scaled_add(-share * mixing, dr);
        }
        step
    }
}
