//! Powers of a propagator whose norm under- or overflows: every matrix is kept at unit norm beside a logarithm.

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
        let norm = norm(&matrix);
        Self { matrix: matrix / norm, log_norm: log_factor + norm.ln() }
    }

    /// A matrix that has unit norm already, up to rounding.
    pub fn unit(matrix: Matrix) -> Self {
        Self { matrix, log_norm: 0.0 }
    }

    pub fn true_size(&self) -> Matrix {
        &self.matrix * self.log_norm.exp()
    }
}

/// `P`, `P²`, `P⁴`, …, computed as they are needed.
pub struct Powers(Vec<Scaled>);

impl Powers {
    pub fn new(propagator: Scaled) -> Self {
        Self(vec![propagator])
    }

    /// `state ← Pᶜᵒᵘⁿᵗ·state`
    pub fn apply(&mut self, count: u64, state: &mut Scaled) {
        (0..64).filter(|bit| count >> bit & 1 == 1).for_each(|rung| self.apply_rung(rung, state));
    }

    fn apply_rung(&mut self, rung: usize, state: &mut Scaled) {
        while self.0.len() <= rung {
            let last = &self.0[self.0.len() - 1];
            self.0.push(Scaled::new(mul(&last.matrix, &last.matrix), 2.0 * last.log_norm));
        }
        let moved = mul(&self.0[rung].matrix, &state.matrix);
        if rung > 0 && norm(&moved) < 1e-100 {
            // The state lies where this power has underflowed against its dominant direction.
            self.apply_rung(rung - 1, state);
            self.apply_rung(rung - 1, state);
        } else {
            *state = Scaled::new(moved, state.log_norm + self.0[rung].log_norm);
        }
    }
}
