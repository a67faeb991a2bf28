//! `ρ̇ = −(i/λ)[H, ρ] + Σ (CρC† − ½{C†C, ρ})`, with everything taken at the midpoints of a period's steps.

use super::system::System;
use super::{Channel, Midpoint, Periodic};
use crate::linalg::{I, Matrix};
use std::sync::Arc;

/// What solvers may rely on.
#[derive(Clone, Copy, PartialEq)]
pub enum Structure {
    /// Nothing depends on time, and the rest is as for `Written`.
    Static,
    /// Its operators have exact zeros, which are worth keeping.
    Written,
    /// Its operators are full matrices, each entry known to the last digit of the largest.
    Dense,
}

pub struct Model {
    pub system: System,
    /// To a period.
    pub steps: usize,
    pub hamiltonian: Arc<dyn Periodic>,
    pub channels: Vec<Arc<dyn Channel>>,
    /// `c̄`, the damping that a synthesis adds to all states alike.
    pub mean_gauge: f64,
    pub structure: Structure,
}

impl Model {
    pub fn dt(&self) -> f64 {
        self.system.period / self.steps as f64
    }

    pub fn midpoint(&self, step: usize) -> Midpoint {
        Midpoint { step, t: (step as f64 + 0.5) * self.dt() }
    }

    /// The place within its period of a step that is counted from `t = 0`.
    pub fn step_at(&self, position: u64) -> usize {
        (position % self.steps as u64) as usize
    }

    /// Every `C`.
    pub fn jumps(&self, step: usize) -> Vec<Matrix> {
        self.channels.iter().map(|channel| channel.jump(self.midpoint(step))).collect()
    }

    /// `sum + H − i(λ/2) Σ C†C`
    fn add_effective(&self, sum: Matrix, step: usize) -> Matrix {
        let at = self.midpoint(step);
        let mut sum = sum + self.hamiltonian.at(at.t);
        for channel in &self.channels {
            sum -= &(channel.damping(at) * I);
        }
        sum
    }

    fn zero(&self) -> Matrix {
        Matrix::zeros((self.system.dimension, self.system.dimension))
    }

    /// The Hamiltonian without jumps, `H − i(λ/2) Σ C†C`.
    pub fn effective(&self, step: usize) -> Matrix {
        self.add_effective(self.zero(), step)
    }

    /// Its mean over a period, `H_F`.
    pub fn floquet(&self) -> Matrix {
        let mut sum = self.zero();
        for step in 0..self.steps {
            sum = self.add_effective(sum, step);
        }
        sum / self.steps as f64
    }
}
