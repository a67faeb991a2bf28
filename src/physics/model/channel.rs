//! A channel adds `CρC† − ½{C†C, ρ}` to the master equation.

use super::Periodic;
use crate::linalg::{C64, Eigh, Matrix, compose, mul};
use std::sync::Arc;

/// The middle of one of a clock's steps.
#[derive(Clone, Copy)]
pub struct Midpoint {
    pub step: usize,
    pub t: f64,
}

pub trait Channel: Send + Sync {
    /// `C`
    fn jump(&self, at: Midpoint) -> Matrix;

    /// `λC†C/2`, which enters the Hamiltonian without jumps times `−i`.
    fn damping(&self, at: Midpoint) -> Matrix;

    /// False if that is not known.
    fn is_constant(&self) -> bool {
        false
    }

    /// Itself, if `C` is Hermitian.
    fn hermitian(&self) -> Option<&dyn HermitianChannel> {
        None
    }
}

/// A channel that white noise on a Hermitian operator makes.
pub trait HermitianChannel: Send + Sync {
    /// `C = Q diag(s) Q†`
    fn spectrum(&self, at: Midpoint) -> Eigh<C64>;

    /// `λC²/2`
    fn damping(&self, at: Midpoint) -> Matrix;
}

impl<T: HermitianChannel> Channel for T {
    fn jump(&self, at: Midpoint) -> Matrix {
        let Eigh { values, vectors } = self.spectrum(at);
        compose(&values, &vectors)
    }

    fn damping(&self, at: Midpoint) -> Matrix {
        HermitianChannel::damping(self, at)
    }

    fn hermitian(&self) -> Option<&dyn HermitianChannel> {
        Some(self)
    }
}

/// The term `√η ξ(t) H′(t)` of a Hamiltonian, with white noise ξ. Its jump operator is `L = (√η/λ) H′`.
pub struct Noise {
    pub operator: Arc<dyn Periodic>,
    pub eta: f64,
    pub lambda: f64,
}

impl HermitianChannel for Noise {
    fn spectrum(&self, at: Midpoint) -> Eigh<C64> {
        let mut spectrum = self.operator.eigh(at.t);
        for value in &mut spectrum.values {
            *value = *value * self.eta.sqrt() / self.lambda;
        }
        spectrum
    }

    fn damping(&self, at: Midpoint) -> Matrix {
        let operator = self.operator.at(at.t);
        mul(&operator, &operator) * (self.eta / (2.0 * self.lambda))
    }
}
