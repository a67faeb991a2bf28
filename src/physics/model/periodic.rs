//! Operators that depend on time.

use super::Clock;
use crate::linalg::{C64, Eigh, I, Matrix, Square, eigh, expm, least_eigenvalue, spread};
use std::sync::Arc;

/// A term `Re(e^{i·order·ωt} P)` of a cavity's `H` or damping, as the laboratory sees it.
#[derive(Clone, Copy)]
pub struct Harmonic {
    pub order: usize,
    /// A bound on its norm.
    pub size: f64,
}

/// A Hermitian operator with the period of its system, unless it belongs to a ramp.
pub trait Periodic: Send + Sync {
    fn at(&self, t: f64) -> Matrix;

    /// The same, and sparse if it is so.
    fn square(&self, t: f64) -> Square {
        Square::Dense(self.at(t))
    }

    /// False if that is not known.
    fn is_constant(&self) -> bool {
        false
    }

    fn eigh(&self, t: f64) -> Eigh<C64> {
        eigh(&self.at(t))
    }

    /// `exp(−i·time·A)`, where `A` is the operator at `t`.
    fn unitary(&self, t: f64, time: f64) -> Matrix {
        expm(&(self.at(t) * (-I * time)))
    }

    fn least_eigenvalue(&self, t: f64) -> f64 {
        least_eigenvalue(&self.square(t))
    }

    /// Of its eigenvalues.
    fn spread(&self, t: f64) -> f64 {
        spread(&self.square(t))
    }

    /// If it is a cavity's potential, and repeats.
    fn harmonics(&self) -> Option<Vec<Harmonic>> {
        None
    }

    /// With this factor on what is played, if that is not all of it.
    fn with_gain(&self, _: f64) -> Option<Arc<dyn Periodic>> {
        None
    }

    /// Over the midpoints of a clock's steps.
    fn mean(&self, clock: Clock) -> Square {
        if self.is_constant() { self.square(0.0) } else { clock.mean(|t| self.square(t)) }
    }
}

impl<F: Fn(f64) -> Matrix + Send + Sync> Periodic for F {
    fn at(&self, t: f64) -> Matrix {
        self(t)
    }
}

impl Periodic for Square {
    fn at(&self, _: f64) -> Matrix {
        self.matrix().into_owned()
    }

    fn square(&self, _: f64) -> Square {
        self.clone()
    }

    fn is_constant(&self) -> bool {
        true
    }
}

/// So many times another.
pub struct Multiple(pub Arc<dyn Periodic>, pub f64);

impl Periodic for Multiple {
    fn at(&self, t: f64) -> Matrix {
        self.square(t).into_matrix()
    }

    fn square(&self, t: f64) -> Square {
        self.0.square(t).map(|z| z * self.1)
    }

    fn is_constant(&self) -> bool {
        self.0.is_constant()
    }

    fn mean(&self, clock: Clock) -> Square {
        self.0.mean(clock).map(|z| z * self.1)
    }
}
