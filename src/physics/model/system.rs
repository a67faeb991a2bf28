//! `[x, p] = iλ`, `x = √(λ/2)(a + a†)`, `T = 2π/ω`.

use super::subsystems::Subsystems;
use crate::linalg::{C64, I, Matrix, ONE, Square, ZERO};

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
    /// It has too many levels for a full matrix. Its states are kets, and its operators sparse or sums of local terms.
    pub is_large: bool,
}

impl System {
    pub const fn new(kind: Kind, dimension: usize, lambda: f64, period: f64) -> Self {
        Self { kind, dimension, lambda, period, subsystems: Subsystems::NONE, is_large: false }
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

    /// Whether its operators are kept as sums of local terms.
    pub fn has_local_terms(&self) -> bool {
        self.is_large && self.subsystems.are_several()
    }

    pub fn omega(&self) -> f64 {
        std::f64::consts::TAU / self.period
    }

    /// `down·a + up·a†`
    fn ladder(&self, down: C64, up: C64) -> Square {
        let pair = |n: usize| [(n - 1, n, down * (n as f64).sqrt()), (n, n - 1, up * (n as f64).sqrt())];
        Square::from_entries(self.dimension, (1..self.dimension).flat_map(pair).collect())
    }

    pub fn lowering(&self) -> Square {
        self.ladder(ONE, ZERO)
    }

    pub fn number(&self) -> Square {
        Square::from_entries(self.dimension, (0..self.dimension).map(|n| (n, n, (n as f64).into())).collect())
    }

    pub fn position(&self) -> Square {
        let scale = ONE * (self.lambda / 2.0).sqrt();
        self.ladder(scale, scale)
    }

    pub fn momentum(&self) -> Square {
        let scale = I * (self.lambda / 2.0).sqrt();
        self.ladder(-scale, scale)
    }

    pub fn matrix(&self, entry: impl Fn(usize, usize) -> C64) -> Matrix {
        Matrix::from_shape_fn((self.dimension, self.dimension), |(row, col)| entry(row, col))
    }
}
