//! The steps without jumps of any model, `U·exp(−½ Σ C†C·Δt)·U` with `U = exp(−iHΔt/2λ)`, in the levels' own basis.
//!
//! A dense change of basis would put rounding of 1e-16 where the state of a chain is far smaller, and the skin effect
//! would amplify it. Series and products keep every entry to its own last digits.

use crate::linalg::{C64, Columns, I, Matrix, expm, identity, mul};
use crate::physics::model::{Model, Structure};
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

#[derive(Clone)]
pub struct Step {
    pub matrix: Columns,
    /// The logarithm of a factor that is left out of it, so that it does not underflow.
    pub log_factor: f64,
}

pub struct InLevels {
    model: Arc<Model>,
    /// The period's first steps, as many as the budget holds.
    stored: Vec<OnceLock<Step>>,
}

impl InLevels {
    pub fn new(model: Arc<Model>, budget: usize) -> Self {
        let count = match model.structure {
            Structure::Static => 1,
            _ => model.clock.steps.min(budget / Columns::bytes(model.system.dimension)),
        };
        Self { stored: (0..count).map(|_| OnceLock::new()).collect(), model }
    }

    pub fn prepare(&self) {
        (0..self.stored.len()).into_par_iter().for_each(|step| _ = self.step(step));
    }

    pub fn stores_every_step(&self) -> bool {
        self.model.structure == Structure::Static || self.stored.len() == self.model.clock.steps
    }

    pub fn step(&self, step: usize) -> Cow<'_, Step> {
        let step = if self.model.structure == Structure::Static { 0 } else { step };
        match self.stored.get(step) {
            Some(stored) => Cow::Borrowed(stored.get_or_init(|| self.compute(step))),
            None => Cow::Owned(self.compute(step)),
        }
    }

    fn compute(&self, step: usize) -> Step {
        let (model, size) = (&self.model, self.model.system.dimension);
        let (at, length) = (model.midpoint(step), model.dt() / model.system.lambda);
        let mut decay = Matrix::zeros((size, size));
        for channel in &model.channels {
            decay.scaled_add(length.into(), &channel.damping(at));
        }
        // By Gershgorin's bound, all directions share this much decay.
        let least = |(index, row): (usize, ndarray::ArrayView1<_>)| {
            2.0 * decay[[index, index]].re - row.iter().map(|entry: &C64| entry.norm()).sum::<f64>()
        };
        let shared = decay.rows().into_iter().enumerate().map(least).fold(f64::INFINITY, f64::min).max(0.0);
        let half = expm(&(model.hamiltonian.at(at.t) * (-I * length / 2.0)));
        let matrix = mul(&half, &mul(&expm(&(identity(size) * shared - &decay)), &half));
        Step { matrix: Columns::new(&matrix), log_factor: -shared }
    }
}
