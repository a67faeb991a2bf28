//! What the stages from target to drive leave in the cache. These are small: matrices that are needed at every step are
//! quicker to compute again than to read.

use super::Timed;
use super::surroundings::ChannelRecipe;
use crate::linalg::{Padded, RealMatrix};
use crate::physics::model::system::System;
use crate::physics::model::target::{Parts, decompose};
use crate::physics::model::{Checks, Clock, Imperfections, Model, Noise};
use crate::physics::synthesis::cavity::Changing;
use crate::physics::synthesis::cavity::beams::Spacing;
use crate::physics::synthesis::design::pulses::Hardware;
use crate::physics::synthesis::gauge::Rule;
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
    /// How long it lasts, if its target changes. `parts` are then those at `t = 0`.
    pub periods: Option<f64>,
    pub beams: Option<Spacing>,
}

#[derive(Clone)]
pub enum Form {
    /// The paper's potentials, with the positions of their tables.
    Fourier { x: Grid },
    /// A design's potentials, with the same.
    Optimal { x: Grid, design: Arc<Designed> },
    /// The paper's potentials for a target that changes on its first levels.
    Changing { x: Grid, target: Timed, levels: usize },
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
    Synthesised {
        waves: WavesRecipe,
        gauge: Gauge,
        /// The wave number of a cavity's carrier, or 0.
        carrier: f64,
    },
    Direct {
        system: System,
        steps: usize,
        hamiltonian: Timed,
        noise: Timed,
        eta: f64,
    },
    /// A design: a row of coefficients for each line.
    Pulsed {
        hardware: Hardware,
        coefficients: RealMatrix,
    },
    /// A target's own evolution.
    Ideal {
        target: Timed,
        is_hermitian: bool,
    },
    Surrounded {
        inner: Box<DriveRecipe>,
        imperfections: Imperfections,
        channels: Vec<ChannelRecipe>,
        checks: Option<Checks>,
    },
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
    pub fn clock(&self) -> Clock {
        Clock::lasting(self.system.period, self.steps, self.periods)
    }

    pub fn modulation(&self) -> Modulation {
        let (system, clock) = (self.system, self.clock());
        let of = |[hamiltonian, damping]: [Wave; 2]| Modulation { system, clock, hamiltonian, damping };
        let whole = match &self.form {
            Form::Fourier { .. } => Modulation::fourier(system, clock, &self.parts),
            Form::Optimal { design, .. } => of(design.potentials.clone().map(|spots| Wave::Potential(spots))),
            Form::Changing { target, levels, .. } => of(target.parts().map(|part| {
                let operator = move |t: f64| {
                    let part = part.padded(t).unwrap_or(Padded::uniform(f64::NAN.into()));
                    decompose(&part.trimmed(system.dimension)).real.map(|z| z * system.lambda)
                };
                Wave::Potential(Arc::new(Changing::new(operator, *levels, system)))
            })),
            Form::Levels(rates) => of(rates.clone().map(|rate| Wave::Operator(Arc::new(rate.times(system.lambda))))),
        };
        if let Some(spacing) = self.beams { whole.with_beams(spacing) } else { whole }
    }

    /// In a cavity, the positions of its tables.
    pub fn grid(&self) -> Option<Grid> {
        match &self.form {
            Form::Fourier { x } | Form::Optimal { x, .. } | Form::Changing { x, .. } => Some(*x),
            Form::Levels(_) => None,
        }
    }

    pub fn positions(&self) -> Vec<f64> {
        self.grid().map_or(Vec::new(), |grid| grid.values())
    }

    /// Over its clock, with both ends.
    pub fn instants(&self) -> impl Iterator<Item = Instant> {
        let clock = self.clock();
        (0..=clock.steps).map(move |index| {
            let (step, period) =
                (if clock.repeats { index % self.steps } else { index }, index as f64 / self.steps as f64);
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
    /// A synthesis needs the rule of its gauge.
    pub fn model(&self, clock: Clock, rule: Option<Rule>) -> Model {
        match self {
            Self::Synthesised { waves, gauge, carrier } => Model {
                clock,
                ..synthesise(&waves.modulation(), rule.expect("the rule of a synthesis"), gauge.clone(), *carrier)
            },
            Self::Direct { system, hamiltonian, noise, eta, .. } => {
                let noise = Noise::Direct { operator: Arc::new(noise.clone()), eta: *eta };
                Model::new(*system, clock, Arc::new(hamiltonian.clone()), noise)
            }
            Self::Pulsed { hardware, coefficients } => hardware.model(coefficients, clock),
            Self::Ideal { target, is_hermitian } => {
                let [real, imaginary] = target.parts().map(|part| Arc::new(part.times(target.system.lambda)));
                Model {
                    absorption: (!is_hermitian).then_some(imaginary),
                    ..Model::without_noise(target.system, clock, real)
                }
            }
            Self::Surrounded { inner, imperfections, channels, checks } => {
                let mut model = inner.model(clock, rule).with_imperfections(*imperfections);
                model.checks = model.checks.or(checks.clone());
                channels.iter().fold(model, |model, channel| model.with_loss(channel.loss()))
            }
        }
    }

    /// Without its surroundings.
    pub fn bare(&self) -> &Self {
        if let Self::Surrounded { inner, .. } = self { inner.bare() } else { self }
    }
}
