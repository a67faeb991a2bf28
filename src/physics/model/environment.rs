//! What a laboratory adds to a model: losses, detectors that miss jumps, wrong amplitudes, and noise that is not white.

use super::periodic::Multiple;
use super::{Channel, Clock, Harmonic, HermitianChannel, Midpoint, Model, Periodic, Structure};
use crate::linalg::{C64, Eigh, Matrix, Square};
use std::sync::Arc;

/// A channel with any operator `C`.
pub enum Lindblad {
    Constant { jump: Matrix, damping: Square },
    Changing { jump: Box<dyn Fn(f64) -> Matrix + Send + Sync>, lambda: f64 },
}

fn damping_of(jump: &Matrix, lambda: f64) -> Square {
    let jump = Square::from(jump.clone());
    jump.dagger().times(&jump).map(|z| z * (lambda / 2.0))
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

    fn damping(&self, at: Midpoint) -> Square {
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

    fn damping(&self, at: Midpoint) -> Square {
        self.0.square(at.t)
    }

    fn is_constant(&self) -> bool {
        self.0.is_constant()
    }
}

/// A drive's noise, played so many times too strong.
struct Amplified(Arc<dyn Channel>, f64);

impl HermitianChannel for Amplified {
    fn strength_bounds(&self, at: Midpoint) -> [f64; 2] {
        let [a, b] = self.0.hermitian().expect("a drive's noise").strength_bounds(at).map(|bound| bound * self.1);
        [a.min(b), a.max(b)]
    }

    fn spectrum(&self, at: Midpoint) -> Eigh<C64> {
        let mut spectrum = self.0.hermitian().expect("a drive's noise").spectrum(at);
        spectrum.values.iter_mut().for_each(|value| *value *= self.1);
        spectrum
    }
}

impl Channel for Amplified {
    fn jump(&self, at: Midpoint) -> Matrix {
        self.0.jump(at) * self.1
    }

    fn damping(&self, at: Midpoint) -> Square {
        self.0.damping(at).map(|z| z * self.1.powi(2))
    }

    fn mean_damping(&self, clock: Clock) -> Square {
        self.0.mean_damping(clock).map(|z| z * self.1.powi(2))
    }

    fn gauge(&self, step: usize) -> f64 {
        self.0.gauge(step) * self.1.powi(2)
    }

    fn is_constant(&self) -> bool {
        self.0.is_constant()
    }

    fn hermitian(&self) -> Option<&dyn HermitianChannel> {
        Some(self)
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

/// What is constant in the rotating frame has one harmonic for each of its diagonals in the laboratory's.
fn diagonals(constant: &Square) -> impl Iterator<Item = Harmonic> + use<> {
    let mut sizes = vec![0.0_f64; constant.size()];
    for &(row, col, entry) in constant.entries().iter() {
        let size = &mut sizes[row.abs_diff(col)];
        *size = size.max(entry.norm() * if row == col { 1.0 } else { 2.0 });
    }
    sizes.into_iter().enumerate().filter(|(_, size)| *size > 0.0).map(|(order, size)| Harmonic { order, size })
}

impl Model {
    pub fn with_imperfections(mut self, imperfections: Imperfections) -> Self {
        let Imperfections { efficiency, hamiltonian_gain, noise_gain, correlation_time } = imperfections;
        if hamiltonian_gain != 1.0 {
            self.hamiltonian = Arc::new(Multiple(self.hamiltonian, hamiltonian_gain));
        }
        if noise_gain != 1.0 {
            self.channels[0] = Arc::new(Amplified(self.channels[0].clone(), noise_gain));
            self.mean_gauge *= noise_gain.powi(2);
        }
        for harmonic in self.harmonics.iter_mut().flatten() {
            harmonic.size *= hamiltonian_gain.abs().max(noise_gain.powi(2));
        }
        self.efficiencies[0] *= efficiency;
        self.correlation_time = self.correlation_time.max(correlation_time);
        self
    }

    pub fn with_channel(mut self, channel: Arc<dyn Channel>, efficiency: f64) -> Self {
        if !channel.is_constant() {
            (self.cycle, self.harmonics) = (self.clock.steps, None);
            if self.structure == Structure::Static {
                self.structure = Structure::Written;
            }
        } else if let Some(harmonics) = &mut self.harmonics {
            harmonics.extend(diagonals(&channel.damping(self.clock.midpoint(0))));
        }
        self.channels.push(channel);
        self.efficiencies.push(efficiency);
        self
    }
}
