//! Sums over trajectories of `ρ` and of `Tr ρO`, streamed so that no trajectory is kept.

use super::Moments;
use crate::linalg::{Batch, Columns, Conjugator, Matrix, Packed, RealMatrix, dagger, pack, sandwich};
use crate::physics::solvers::parts::stepper::Stepper;
use rayon::prelude::*;
use std::ops::Range;

/// In which states are held.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    /// Each step's own.
    Steps,
    Levels,
}

/// When an ensemble is sampled, and what is observed then.
pub struct Probes {
    /// Rising counts of steps from `t = 0`.
    pub positions: Vec<u64>,
    pub(super) basis: Basis,
    /// For each sample, the Hermitian observables in that basis, as the transposes of their real forms.
    observables: Vec<Vec<Packed>>,
    /// Trajectories below this number leave their traces.
    pub keep: u64,
}

impl Probes {
    /// `observe` gives the observables at the sample of a number.
    pub fn new(
        stepper: &Stepper,
        basis: Basis,
        positions: Vec<u64>,
        keep: u64,
        observe: impl Fn(usize) -> Vec<Matrix> + Sync,
    ) -> Self {
        stepper.prepare(&positions);
        let in_basis = |(sample, &position): (usize, &u64)| {
            let mut operators = observe(sample);
            if basis == Basis::Steps {
                let frame = stepper.frame(position);
                operators.iter_mut().for_each(|operator| *operator = sandwich(&frame, operator));
            }
            operators.iter().map(|operator| Packed::new(pack(operator).t())).collect()
        };
        Self { observables: positions.par_iter().enumerate().map(in_basis).collect(), basis, positions, keep }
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

/// A tally that is being taken.
pub(super) struct Recorder<'a> {
    probes: &'a Probes,
    tally: Tally,
    /// For each sample, in the probes' basis.
    sums: Vec<Packed>,
}

impl<'a> Recorder<'a> {
    pub fn new(probes: &'a Probes, dimension: usize, trajectories: Range<u64>) -> Self {
        let values = probes.observables.iter().map(Vec::len).sum();
        let kept = probes.keep.min(trajectories.end).saturating_sub(trajectories.start) as usize;
        let (moments, traces) = (vec![Moments::default(); values], vec![0.0; kept * values]);
        let tally = Tally { trajectories, states: Vec::new(), moments, traces, jumps: Vec::new() };
        Self { probes, tally, sums: probes.positions.iter().map(|_| Packed::zeros(dimension)).collect() }
    }

    /// Adds these states of a batch, normalising them. `members(j)` lists the trajectories that state `j` stands for.
    pub fn record<M: ExactSizeIterator<Item = u64>>(
        &mut self,
        sample: usize,
        states: &Batch,
        indices: &[usize],
        members: impl Fn(usize) -> M,
    ) {
        let (Self { probes, tally, sums }, count) = (self, |state: usize| members(state).len() as f64);
        let (observables, per_trace) = (&probes.observables[sample], tally.moments.len());
        states.measure(indices, count, &mut sums[sample], observables, |observable, state, value| {
            let slot = sample * observables.len() + observable;
            tally.moments[slot].add(value, count(state));
            if !tally.traces.is_empty() {
                for trajectory in members(state).filter(|&trajectory| trajectory < probes.keep) {
                    tally.traces[(trajectory - tally.trajectories.start) as usize * per_trace + slot] = value;
                }
            }
        });
    }

    /// Leaves the steps' bases, which another machine may choose differently.
    pub fn finish(self, stepper: &Stepper, mut jumps: Vec<Jump>) -> Tally {
        let mut conjugator = Conjugator::new(stepper.model.system.dimension);
        let in_levels = |(mut sum, &position): (Packed, &u64)| {
            if self.probes.basis == Basis::Steps {
                conjugator.apply(&Columns::new(&dagger(&stepper.frame(position))), &mut sum);
            }
            sum.real_form()
        };
        jumps.sort_unstable();
        Tally {
            states: self.sums.into_iter().zip(&self.probes.positions).map(in_levels).collect(),
            jumps,
            ..self.tally
        }
    }
}
