//! `ρ̇ = −(i/λ)[H, ρ] + Σ (CρC† − ½{C†C, ρ})`, with everything taken at the midpoints of a clock's steps.

use super::system::System;
use super::{Channel, Clock, Harmonic, Midpoint, Periodic};
use crate::linalg::{I, Matrix, Square};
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

/// Which jumps an evolution of the density matrix includes.
#[derive(Clone, Copy, PartialEq)]
pub enum Condition {
    /// All, as in the master equation.
    None,
    /// Those that the detectors miss. The trace is then the probability that nothing is detected.
    NothingDetected,
}

#[derive(Clone)]
pub struct Model {
    pub system: System,
    pub clock: Clock,
    pub hamiltonian: Arc<dyn Periodic>,
    /// The first is the drive's own.
    pub channels: Vec<Arc<dyn Channel>>,
    /// For each, the share of its jumps that is detected.
    pub efficiencies: Vec<f64>,
    /// Of the drive's noise; zero if that is white.
    pub correlation_time: f64,
    /// `c̄`, the damping that a synthesis adds to all states alike.
    pub mean_gauge: f64,
    pub structure: Structure,
    /// The steps after which it repeats. They divide the clock's.
    pub cycle: usize,
    /// For a cavity's periodic potentials: all of it but the gauge.
    pub harmonics: Option<Vec<Harmonic>>,
}

impl Model {
    /// With one channel, whose every jump is detected.
    pub fn new(
        system: System,
        clock: Clock,
        hamiltonian: Arc<dyn Periodic>,
        channel: Arc<dyn Channel>,
        structure: Structure,
    ) -> Self {
        let (channels, efficiencies) = (vec![channel], vec![1.0]);
        let cycle = if structure == Structure::Static { 1 } else { clock.steps };
        Self {
            system,
            clock,
            hamiltonian,
            channels,
            efficiencies,
            correlation_time: 0.0,
            mean_gauge: 0.0,
            structure,
            cycle,
            harmonics: None,
        }
    }

    pub fn dt(&self) -> f64 {
        self.clock.dt()
    }

    /// The weight of a channel's `CρC†`.
    pub fn unseen(&self, channel: usize, condition: Condition) -> f64 {
        if condition == Condition::None { 1.0 } else { 1.0 - self.efficiencies[channel] }
    }

    pub fn midpoint(&self, step: usize) -> Midpoint {
        self.clock.midpoint(step)
    }

    /// The place in the cycle of a step that is counted from `t = 0`.
    pub fn step_at(&self, position: u64) -> usize {
        (position % self.cycle as u64) as usize
    }

    /// Every `C`.
    pub fn jumps(&self, step: usize) -> Vec<Matrix> {
        self.channels.iter().map(|channel| channel.jump(self.midpoint(step))).collect()
    }

    /// `(λ/2) Σ C†C`
    pub fn damping(&self, at: Midpoint) -> Square {
        self.channels.iter().map(|channel| channel.damping(at)).reduce(Square::plus).expect("the drive's channel")
    }

    /// The Hamiltonian without jumps, `H − i(λ/2) Σ C†C`.
    pub fn effective(&self, at: Midpoint) -> Square {
        self.hamiltonian.square(at.t).plus(self.damping(at).map(|z| z * -I))
    }

    /// Its mean over the clock, `H_F`.
    pub fn floquet(&self) -> Square {
        let dampings = self.channels.iter().map(|channel| channel.mean_damping(self.clock).map(|z| z * -I));
        dampings.fold(self.hamiltonian.mean(self.clock), Square::plus)
    }
}
