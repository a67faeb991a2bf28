//! What the stages from target to drive hand on through the cache. These are small: matrices that are needed at every
//! step are quicker to compute again than to read. They are part of the cache's format.

use super::shape::Shape;
use crate::engine::Work;
use crate::linalg::Padded;
use crate::physics::model::drive::{Drive, Noise, Periodic};
use crate::physics::model::system::System;
use crate::physics::solvers::stepper::{BUDGET, Stepper};
use crate::physics::synthesis::cavity::{Projection, Transform};
use crate::pipeline::Grid;
use crate::stages::fields::timed::Timed;
use crate::support::error::Result;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const FILE: &str = "recipe.json";

/// From `modulate`.
#[derive(Serialize, Deserialize)]
pub struct Synthesis {
    pub system: System,
    pub steps: usize,
    /// `H_R` and `H_I`.
    pub parts: [Padded; 2],
    pub form: Form,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Form {
    Cavity {
        x: Grid,
    },
    /// `H(t)/λ` and `h(t)/λ`.
    Levels(Box<[Timed; 2]>),
}

/// Which of a synthesis's two operators.
#[derive(Clone, Copy)]
pub enum Part {
    Hamiltonian,
    Damping,
}

impl Synthesis {
    pub fn transform(&self, part: Part) -> Transform {
        Transform::new(&self.parts[part as usize].map(|z| z * self.system.lambda), self.system.lambda)
    }

    /// `H(t)` or `h(t)`.
    pub fn operator(&self, part: Part) -> Arc<dyn Periodic> {
        match &self.form {
            Form::Cavity { .. } => Arc::new(Projection::new(self.transform(part), self.system)),
            Form::Levels(rates) => Arc::new(rates[part as usize].clone().times(self.system.lambda)),
        }
    }

    /// θ at the start of a step.
    pub fn angle(&self, step: usize) -> f64 {
        std::f64::consts::TAU * step as f64 / self.steps as f64
    }

    /// The step, `t` and `period` of each row of a drive's tables, both ends included.
    pub fn times(&self) -> impl Iterator<Item = (usize, f64, f64)> + use<> {
        let (steps, period) = (self.steps, self.system.period);
        (0..=steps).map(move |step| (step % steps, step as f64 / steps as f64 * period, step as f64 / steps as f64))
    }
}

/// From `gauge` and `drive`.
#[derive(Serialize, Deserialize)]
pub enum Recipe {
    /// With `c` at the start and the middle of each step.
    Synthesised {
        synthesis: Synthesis,
        gauge: Vec<f64>,
    },
    Direct {
        system: System,
        steps: usize,
        hamiltonian: Timed,
        noise: Timed,
        eta: f64,
    },
}

impl Recipe {
    pub fn drive(&self) -> Drive {
        match self {
            Self::Synthesised { synthesis, gauge } => Drive {
                system: synthesis.system,
                steps: synthesis.steps,
                hamiltonian: synthesis.operator(Part::Hamiltonian),
                noise: Noise::Synthesised { damping: synthesis.operator(Part::Damping), gauge: midpoints(gauge) },
            },
            Self::Direct { system, steps, hamiltonian, noise, eta } => Drive {
                system: *system,
                steps: *steps,
                hamiltonian: Arc::new(hamiltonian.clone()),
                noise: Noise::Direct { operator: Arc::new(noise.clone()), eta: *eta },
            },
        }
    }
}

pub fn midpoints(half_steps: &[f64]) -> Vec<f64> {
    half_steps.iter().skip(1).step_by(2).copied().collect()
}

/// The target that is this stage's input, with its system.
pub fn target(work: &Work) -> Result<(System, Padded)> {
    work.input("from")?.json(FILE)
}

/// The step matrices of the drive that is this stage's input, shared with the other stages that read it.
pub fn stepper(work: &Work, shape: &Shape) -> Result<Arc<Stepper>> {
    work.derived("from", shape.stepping().memory, |stored| {
        Ok(Stepper::new(stored.json::<Recipe>(FILE)?.drive(), BUDGET))
    })
}
