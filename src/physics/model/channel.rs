//! A channel adds `CρC† − ½{C†C, ρ}` to the master equation.

use super::{Clock, Midpoint, Periodic};
use crate::linalg::{C64, Eigh, Matrix, Square, extremes};
use std::sync::Arc;

pub trait Channel: Send + Sync {
    /// `C`
    fn jump(&self, at: Midpoint) -> Matrix;

    /// `λC†C/2`, which enters the Hamiltonian without jumps times `−i`.
    fn damping(&self, at: Midpoint) -> Square;

    /// Over the midpoints of a clock's steps.
    fn mean_damping(&self, clock: Clock) -> Square {
        if self.is_constant() { self.damping(clock.midpoint(0)) } else { clock.mean(|at| self.damping(at)) }
    }

    /// The multiple of the identity in the damping that goes by the step, and not smoothly by `t`.
    fn gauge(&self, _step: usize) -> f64 {
        0.0
    }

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
pub trait HermitianChannel: Channel {
    /// `C = Q diag(s) Q†`
    fn spectrum(&self, at: Midpoint) -> Eigh<C64>;

    /// No `s` lies below the first or above the second.
    fn strength_bounds(&self, at: Midpoint) -> [f64; 2];
}

/// The term `√η ξ(t) H′(t)` of a Hamiltonian, with white noise ξ. Its jump operator is `L = (√η/λ) H′`.
pub struct Noise {
    pub operator: Arc<dyn Periodic>,
    pub eta: f64,
    pub lambda: f64,
}

impl HermitianChannel for Noise {
    fn strength_bounds(&self, at: Midpoint) -> [f64; 2] {
        extremes(&self.operator.square(at.t)).map(|value| value * self.eta.sqrt() / self.lambda)
    }

    fn spectrum(&self, at: Midpoint) -> Eigh<C64> {
        let mut spectrum = self.operator.eigh(at.t);
        for value in &mut spectrum.values {
            *value = *value * self.eta.sqrt() / self.lambda;
        }
        spectrum
    }
}

impl Channel for Noise {
    fn jump(&self, at: Midpoint) -> Matrix {
        self.operator.at(at.t) * (self.eta.sqrt() / self.lambda)
    }

    fn damping(&self, at: Midpoint) -> Square {
        let operator = self.operator.square(at.t);
        operator.times(&operator).map(|z| z * (self.eta / (2.0 * self.lambda)))
    }

    fn is_constant(&self) -> bool {
        self.operator.is_constant()
    }

    fn hermitian(&self) -> Option<&dyn HermitianChannel> {
        Some(self)
    }
}
