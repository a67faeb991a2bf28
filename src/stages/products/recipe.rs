//! What the stages from target to drive leave in the cache. These are small: matrices that are needed at every step are
//! quicker to compute again than to read.

use super::Timed;
use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::Parts;
use crate::physics::model::{Model, Noise, Structure};
use crate::physics::synthesis::optimal::Spots;
use crate::physics::synthesis::{Gauge, Modulation, Wave, synthesise};
use crate::pipeline::Grid;
use std::sync::Arc;

pub struct TargetRecipe {
    pub system: System,
    pub matrix: Padded,
}

pub struct PartsRecipe {
    pub system: System,
    pub parts: Parts,
}

pub struct WavesRecipe {
    pub system: System,
    pub steps: usize,
    pub parts: Parts,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    /// The paper's potentials, with the positions of their tables.
    Fourier { x: Grid },
    /// A design's potentials, with the same.
    Optimal { x: Grid, design: Arc<Designed> },
    /// `H(t)/λ` and `h(t)/λ`.
    Levels(Box<[Timed; 2]>),
}

/// What later stages need of an optimal design.
pub struct Designed {
    /// `V₊` and `V₋`.
    pub potentials: [Arc<Spots>; 2],
    /// Those on which it is exact.
    pub levels: Vec<usize>,
    /// Of one period's propagator.
    pub error: f64,
}

pub enum DriveRecipe {
    Synthesised { waves: WavesRecipe, gauge: Gauge },
    Direct { system: System, steps: usize, hamiltonian: Timed, noise: Timed, eta: f64 },
}

/// One row of a drive's tables: the start of a step.
#[derive(Clone, Copy)]
pub struct Instant {
    pub step: usize,
    pub t: f64,
    pub period: f64,
    pub theta: f64,
}

impl WavesRecipe {
    pub fn modulation(&self) -> Modulation {
        let Self { system, steps, .. } = *self;
        match &self.form {
            Form::Fourier { .. } => Modulation::fourier(system, steps, &self.parts),
            Form::Optimal { design, .. } => {
                let [hamiltonian, damping] = design.potentials.clone().map(|spots| Wave::Potential(spots));
                Modulation { system, steps, hamiltonian, damping }
            }
            Form::Levels(rates) => {
                let [hamiltonian, damping] =
                    rates.clone().map(|rate| Wave::Operator(Arc::new(rate.times(system.lambda))));
                Modulation { system, steps, hamiltonian, damping }
            }
        }
    }

    /// In a cavity, the positions of its tables.
    pub fn positions(&self) -> Vec<f64> {
        match &self.form {
            Form::Fourier { x } | Form::Optimal { x, .. } => x.values(),
            Form::Levels(_) => Vec::new(),
        }
    }

    /// Over one period, with both ends.
    pub fn instants(&self) -> impl Iterator<Item = Instant> {
        (0..=self.steps).map(|index| {
            let (step, period) = (index % self.steps, index as f64 / self.steps as f64);
            Instant {
                step,
                t: period * self.system.period,
                period,
                theta: std::f64::consts::TAU * step as f64 / self.steps as f64,
            }
        })
    }
}

impl DriveRecipe {
    pub fn model(&self) -> Model {
        match self {
            Self::Synthesised { waves, gauge } => synthesise(&waves.modulation(), gauge.clone()),
            Self::Direct { system, steps, hamiltonian, noise, eta } => Model {
                system: *system,
                steps: *steps,
                hamiltonian: Arc::new(hamiltonian.clone()),
                channels: vec![Arc::new(Noise { operator: Arc::new(noise.clone()), eta: *eta, lambda: system.lambda })],
                mean_gauge: 0.0,
                structure: if hamiltonian.is_constant() && noise.is_constant() {
                    Structure::Static
                } else {
                    Structure::Written
                },
            },
        }
    }
}
