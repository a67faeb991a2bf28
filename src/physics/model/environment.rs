//! What a laboratory adds to a model: losses, detectors that miss jumps, wrong amplitudes, and noise that is not white.

use super::{Channel, HermitianChannel, Midpoint, Model, Periodic, Structure};
use crate::linalg::{C64, Eigh, Matrix, dagger, mul};
use std::sync::Arc;

/// A channel with any operator `C`.
pub enum Lindblad {
    Constant { jump: Matrix, damping: Matrix },
    Changing { jump: Box<dyn Fn(f64) -> Matrix + Send + Sync>, lambda: f64 },
}

fn damping_of(jump: &Matrix, lambda: f64) -> Matrix {
    mul(&dagger(jump), jump) * (lambda / 2.0)
}

impl Lindblad {
    pub fn constant(jump: Matrix, lambda: f64) -> Self {
        Self::Constant { damping: damping_of(&jump, lambda), jump }
    }
}

impl Channel for Lindblad {
    fn jump(&self, at: Midpoint) -> Matrix {
        match self {
            Self::Constant { jump, .. } => jump.clone(),
            Self::Changing { jump, .. } => jump(at.t),
        }
    }

    fn damping(&self, at: Midpoint) -> Matrix {
        match self {
            Self::Constant { damping, .. } => damping.clone(),
            Self::Changing { jump, lambda } => damping_of(&jump(at.t), *lambda),
        }
    }

    fn is_constant(&self) -> bool {
        matches!(self, Self::Constant { .. })
    }
}

/// A target's `λH_I`, which damps or amplifies, and has no jumps.
pub struct Absorption(pub Arc<dyn Periodic>);

impl Channel for Absorption {
    fn jump(&self, at: Midpoint) -> Matrix {
        Matrix::zeros(self.0.at(at.t).dim())
    }

    fn damping(&self, at: Midpoint) -> Matrix {
        self.0.at(at.t)
    }
}

/// A drive's noise, played so many times too strong.
struct Amplified(Arc<dyn Channel>, f64);

impl HermitianChannel for Amplified {
    fn spectrum(&self, at: Midpoint) -> Eigh<C64> {
        let mut spectrum = self.0.hermitian().expect("a drive's noise").spectrum(at);
        spectrum.values.iter_mut().for_each(|value| *value *= self.1);
        spectrum
    }

    fn damping(&self, at: Midpoint) -> Matrix {
        self.0.damping(at) * self.1.powi(2)
    }
}

/// How a laboratory falls short of a drive.
#[derive(Clone, Copy)]
pub struct Imperfections {
    /// The share of the drive's own jumps that is detected.
    pub efficiency: f64,
    pub hamiltonian_gain: f64,
    pub noise_gain: f64,
    pub correlation_time: f64,
}

impl Imperfections {
    pub const NONE: Self = Self { efficiency: 1.0, hamiltonian_gain: 1.0, noise_gain: 1.0, correlation_time: 0.0 };

    /// Both, of which one at most may have a correlation time.
    pub fn and(self, other: Self) -> Self {
        Self {
            efficiency: self.efficiency * other.efficiency,
            hamiltonian_gain: self.hamiltonian_gain * other.hamiltonian_gain,
            noise_gain: self.noise_gain * other.noise_gain,
            correlation_time: self.correlation_time.max(other.correlation_time),
        }
    }
}

impl Model {
    pub fn with_imperfections(mut self, imperfections: Imperfections) -> Self {
        let Imperfections { efficiency, hamiltonian_gain, noise_gain, correlation_time } = imperfections;
        if hamiltonian_gain != 1.0 {
            let wanted = self.hamiltonian;
            self.hamiltonian = Arc::new(move |t| wanted.at(t) * hamiltonian_gain);
        }
        if noise_gain != 1.0 {
            self.channels[0] = Arc::new(Amplified(self.channels[0].clone(), noise_gain));
            self.mean_gauge *= noise_gain.powi(2);
        }
        self.efficiencies[0] *= efficiency;
        self.correlation_time = self.correlation_time.max(correlation_time);
        self
    }

    pub fn with_channel(mut self, channel: Arc<dyn Channel>, efficiency: f64) -> Self {
        if self.structure == Structure::Static && !channel.is_constant() {
            self.structure = Structure::Written;
        }
        self.channels.push(channel);
        self.efficiencies.push(efficiency);
        self
    }
}
