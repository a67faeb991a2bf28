//! The physical Hamiltonian `H(t) + √η ξ(t) H′(t)`, with white noise ξ. Its jump operator is `L = (√η/λ) H′`.

use super::system::System;
use crate::linalg::{C64, Eigh, I, Matrix, compose, eigh, identity, mul};
use std::sync::Arc;

/// A Hermitian operator with the period of its system.
pub trait Periodic: Send + Sync {
    fn at(&self, t: f64) -> Matrix;

    fn eigh(&self, t: f64) -> Eigh<C64> {
        eigh(&self.at(t))
    }
}

impl<F: Fn(f64) -> Matrix + Send + Sync> Periodic for F {
    fn at(&self, t: f64) -> Matrix {
        self(t)
    }
}

pub enum Noise {
    /// `H′(t)` as given.
    Direct { operator: Arc<dyn Periodic>, eta: f64 },
    /// `H′ = √(h + c)` and `η = 2λ`, with `c` given at each step's midpoint.
    Synthesised { damping: Arc<dyn Periodic>, gauge: Vec<f64> },
}

impl Noise {
    /// The operator that shares its eigenvectors with `H′`.
    fn operator(&self) -> &dyn Periodic {
        let (Self::Direct { operator, .. } | Self::Synthesised { damping: operator, .. }) = self;
        &**operator
    }
}

pub struct Drive {
    pub system: System,
    pub steps: usize,
    pub hamiltonian: Arc<dyn Periodic>,
    pub noise: Noise,
}

impl Drive {
    pub fn dt(&self) -> f64 {
        self.system.period / self.steps as f64
    }

    pub fn midpoint(&self, step: usize) -> f64 {
        (step as f64 + 0.5) * self.dt()
    }

    /// `L = Q diag(s) Q†` at a step's midpoint.
    pub fn jump_spectrum(&self, step: usize) -> Eigh<C64> {
        let mut spectrum = self.noise.operator().eigh(self.midpoint(step));
        for value in &mut spectrum.values {
            *value = match &self.noise {
                Noise::Direct { eta, .. } => *value * eta.sqrt() / self.system.lambda,
                // Only rounding takes h + c below zero.
                Noise::Synthesised { gauge, .. } => (2.0 * (*value + gauge[step]).max(0.0) / self.system.lambda).sqrt(),
            };
        }
        spectrum
    }

    pub fn jump(&self, step: usize) -> Matrix {
        let Eigh { values, vectors } = self.jump_spectrum(step);
        compose(&values, &vectors)
    }

    /// `H_F = mean(H) − i(η/2λ) mean(H′²)`
    pub fn floquet(&self) -> Matrix {
        let size = self.system.dimension;
        let sum = (0..self.steps).fold(Matrix::zeros((size, size)), |sum, step| {
            let t = self.midpoint(step);
            let loss = match &self.noise {
                Noise::Direct { operator, eta } => {
                    let operator = operator.at(t);
                    mul(&operator, &operator) * (eta / (2.0 * self.system.lambda))
                }
                Noise::Synthesised { damping, gauge } => damping.at(t) + identity(size) * gauge[step],
            };
            sum + self.hamiltonian.at(t) - loss * I
        });
        sum / self.steps as f64
    }

    /// The small parameter of the rotating-wave approximation: half the greatest spread of the eigenvalues of `H(t)`
    /// or `h(t)`, over `λω`.
    pub fn strength(&self) -> f64 {
        let spread = |operator: &dyn Periodic, probe: u32| {
            let values = operator.eigh(self.system.period * (f64::from(probe) * 0.382).fract()).values;
            values[values.len() - 1] - values[0]
        };
        let spreads =
            (0..12).flat_map(|probe| [spread(&*self.hamiltonian, probe), spread(self.noise.operator(), probe)]);
        spreads.fold(0.0, f64::max) / (2.0 * self.system.lambda * self.system.omega())
    }

    /// `c̄`, or zero for a drive that was given directly.
    pub fn mean_gauge(&self) -> f64 {
        match &self.noise {
            Noise::Direct { .. } => 0.0,
            Noise::Synthesised { gauge, .. } => gauge.iter().sum::<f64>() / self.steps as f64,
        }
    }
}
