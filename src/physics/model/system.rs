//! `[x, p] = iλ`, `x = √(λ/2)(a + a†)`, `T = 2π/ω`.

use super::subsystems::Subsystems;
use crate::linalg::{C64, I, Matrix, ZERO, dagger};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// An oscillator in its rotating frame. It has no last level, and potentials drive it.
    Cavity,
    /// Finitely many, which any operator may drive.
    Levels,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct System {
    pub kind: Kind,
    /// The number of levels; in a cavity, the cutoff.
    pub dimension: usize,
    pub lambda: f64,
    pub period: f64,
    pub subsystems: Subsystems,
}

impl System {
    pub const fn new(kind: Kind, dimension: usize, lambda: f64, period: f64) -> Self {
        Self { kind, dimension, lambda, period, subsystems: Subsystems::NONE }
    }

    /// The field that gives its size.
    pub fn size_field(&self) -> &'static str {
        match self.kind {
            Kind::Cavity => "cutoff",
            Kind::Levels if self.subsystems.sizes().is_empty() => "dimension",
            Kind::Levels => "dimensions",
        }
    }

    pub fn is_cavity(&self) -> bool {
        self.kind == Kind::Cavity
    }

    pub fn omega(&self) -> f64 {
        std::f64::consts::TAU / self.period
    }

    pub fn lowering(&self) -> Matrix {
        self.matrix(|row, col| if col == row + 1 { (col as f64).sqrt().into() } else { ZERO })
    }

    pub fn number(&self) -> Matrix {
        self.matrix(|row, col| if col == row { (col as f64).into() } else { ZERO })
    }

    pub fn position(&self) -> Matrix {
        (dagger(&self.lowering()) + self.lowering()) * (self.lambda / 2.0).sqrt()
    }

    pub fn momentum(&self) -> Matrix {
        (dagger(&self.lowering()) - self.lowering()) * (I * (self.lambda / 2.0).sqrt())
    }

    pub fn matrix(&self, entry: impl Fn(usize, usize) -> C64) -> Matrix {
        Matrix::from_shape_fn((self.dimension, self.dimension), |(row, col)| entry(row, col))
    }
}
