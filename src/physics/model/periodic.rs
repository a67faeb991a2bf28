//! Operators that depend on time.

use crate::linalg::{C64, Eigh, Matrix, eigh};

/// A Hermitian operator with the period of its system, unless it belongs to a ramp.
pub trait Periodic: Send + Sync {
    fn at(&self, t: f64) -> Matrix;

    /// False if that is not known.
    fn is_constant(&self) -> bool {
        false
    }

    fn eigh(&self, t: f64) -> Eigh<C64> {
        eigh(&self.at(t))
    }
}

impl<F: Fn(f64) -> Matrix + Send + Sync> Periodic for F {
    fn at(&self, t: f64) -> Matrix {
        self(t)
    }
}
