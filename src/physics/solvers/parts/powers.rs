//! Powers of a propagator whose norm under- or overflows: every matrix is kept at unit norm beside a logarithm.

use super::jitter::Jitter;
use crate::linalg::{Matrix, mul, norm};

/// The least singular value or eigenvalue of a propagator, beside its greatest, that stands clear of rounding.
pub const RESOLVED: f64 = 1e-12;

/// `exp(log_norm) · matrix`
#[derive(Clone)]
pub struct Scaled {
    pub matrix: Matrix,
    pub log_norm: f64,
}

impl Scaled {
    pub fn new(matrix: Matrix, log_factor: f64) -> Self {
        // The plain sum is far quicker, where it neither under- nor overflows.
        let squared: f64 = matrix.fold(0.0, |sum, entry| sum + entry.norm_sqr());
        if (1e-250..1e250).contains(&squared) {
            return Self { matrix: matrix * (1.0 / squared.sqrt()), log_norm: log_factor + squared.ln() / 2.0 };
        }
        let norm = norm(&matrix);
        Self { matrix: if norm == 0.0 { matrix } else { matrix / norm }, log_norm: log_factor + norm.ln() }
    }

    /// As a state is of which a check has left nothing.
    pub fn is_zero(&self) -> bool {
        self.log_norm == f64::NEG_INFINITY
    }

    /// A matrix that has unit norm already, up to rounding.
    pub fn unit(matrix: Matrix) -> Self {
        Self { matrix, log_norm: 0.0 }
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::new(mul(&self.matrix, &other.matrix), self.log_norm + other.log_norm)
    }

    pub fn true_size(&self) -> Matrix {
        &self.matrix * self.log_norm.exp()
    }
}

/// `P`, `P²`, `P⁴`, …, computed as they are needed.
pub struct Powers {
    rungs: Vec<Scaled>,
    jitter: Option<Jitter>,
}

impl Powers {
    pub fn new(propagator: Scaled, jitter: Option<Jitter>) -> Self {
        let mut powers = Self { rungs: Vec::new(), jitter };
        let first = powers.shaken(propagator);
        powers.rungs.push(first);
        powers
    }

    fn shaken(&mut self, mut scaled: Scaled) -> Scaled {
        if let Some(jitter) = &mut self.jitter {
            jitter.entrywise(&mut scaled.matrix);
        }
        scaled
    }

    /// `state ← Pᶜᵒᵘⁿᵗ·state`
    pub fn apply(&mut self, count: u64, state: &mut Scaled) {
        (0..64).filter(|bit| count >> bit & 1 == 1).for_each(|rung| self.apply_rung(rung, state));
    }

    fn apply_rung(&mut self, rung: usize, state: &mut Scaled) {
        while self.rungs.len() <= rung {
            let last = &self.rungs[self.rungs.len() - 1];
            let square = self.shaken(last.times(last));
            self.rungs.push(square);
        }
        let moved = mul(&self.rungs[rung].matrix, &state.matrix);
        if rung > 0 && !state.is_zero() && norm(&moved) < 1e-100 {
            // The state lies where this power has underflowed against its dominant direction.
            self.apply_rung(rung - 1, state);
            self.apply_rung(rung - 1, state);
        } else {
            *state = self.shaken(Scaled::new(moved, state.log_norm + self.rungs[rung].log_norm));
        }
    }
}
