//! Sums over trajectories of `ρ` and of `Tr ρO`, streamed so that no trajectory is kept.

use super::Moments;
use crate::linalg::{Batch, Matrix, Packed, RealMatrix, dagger, pack, sandwich, unpack};
use crate::physics::solvers::stepper::Stepper;
use rayon::prelude::*;
use std::ops::Range;

/// When an ensemble is sampled, and what is observed then.
pub struct Probes {
    /// Rising counts of steps from `t = 0`.
    pub positions: Vec<u64>,
    /// For each sample, the Hermitian observables in that step's basis, as the transposes of their real forms.
    observables: Vec<Vec<Packed>>,
    /// Trajectories below this number leave their traces.
    pub keep: u64,
}

impl Probes {
    pub fn new(stepper: &Stepper, positions: Vec<u64>, keep: u64, observe: impl Fn(u64) -> Vec<Matrix> + Sync) -> Self {
        stepper.prepare(&positions);
        let in_step = |&position: &u64| {
            let frame = stepper.frame(position);
            observe(position).iter().map(|operator| Packed::new(pack(&sandwich(&frame, operator)).t())).collect()
        };
        Self { observables: positions.par_iter().map(in_step).collect(), positions, keep }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Jump {
    pub trajectory: u64,
    /// At the end of the step in which it happened.
    pub position: u64,
    /// The drive's own is 0.
    pub channel: u16,
    pub is_detected: bool,
}

/// What a range of trajectories leaves behind.
pub struct Tally {
    pub trajectories: Range<u64>,
    /// For each sample, the packed sum of density matrices.
    pub states: Vec<RealMatrix>,
    /// By sample, then observable.
    pub moments: Vec<Moments>,
    /// By kept trajectory, then sample, then observable.
    pub traces: Vec<f64>,
    /// In order.
    pub jumps: Vec<Jump>,
}

impl Tally {
    pub(super) fn new(probes: &Probes, dimension: usize, trajectories: Range<u64>) -> Self {
        let values = probes.observables.iter().map(Vec::len).sum();
        let kept = probes.keep.min(trajectories.end).saturating_sub(trajectories.start) as usize;
        Self {
            trajectories,
            states: vec![RealMatrix::zeros((dimension, dimension)); probes.positions.len()],
            moments: vec![Moments::default(); values],
            traces: vec![0.0; kept * values],
            jumps: Vec::new(),
        }
    }

    /// Adds a batch of states, normalising them. State `j` stands for `count(j)` trajectories,
    /// which `members(j)` lists.
    pub(super) fn record<M: Iterator<Item = u64>>(
        &mut self,
        probes: &Probes,
        sample: usize,
        states: &Batch,
        count: impl Fn(usize) -> f64,
        members: impl Fn(usize) -> M,
    ) {
        let (observables, per_trace) = (&probes.observables[sample], self.moments.len());
        let sum = states.measure(&count, observables, |observable, state, value| {
            let slot = sample * observables.len() + observable;
            self.moments[slot].add(value, count(state));
            if !self.traces.is_empty() {
                for trajectory in members(state).filter(|&trajectory| trajectory < probes.keep) {
                    self.traces[(trajectory - self.trajectories.start) as usize * per_trace + slot] = value;
                }
            }
        });
        self.states[sample] += &sum.real_form();
    }

    /// Leaves the steps' bases, which another machine may choose differently.
    pub(super) fn in_levels(mut self, stepper: &Stepper, probes: &Probes) -> Self {
        for (state, &position) in self.states.iter_mut().zip(&probes.positions) {
            *state = pack(&sandwich(&dagger(&stepper.frame(position)), &unpack(state)));
        }
        self
    }
}
