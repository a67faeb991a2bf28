//! Sums over trajectories of `ρ` and of `Tr ρO`, streamed so that no trajectory is kept.

use super::Moments;
use super::weighted::{STRATA, Weighting};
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
    /// The sums leave out every trajectory from its first detected jump on.
    pub is_postselected: bool,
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
        let observables = positions.par_iter().enumerate().map(in_basis).collect();
        Self { observables, basis, positions, keep, is_postselected: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Jump {
    pub trajectory: u64,
    /// At the end of the step in which it happened.
    pub position: u64,
    /// The drive's own is 0, and failed checks come after the losses.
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
    pub weighting: Option<Weighting>,
}

impl Tally {
    /// Gives each trajectory of a weighted block its share of the run without jumps.
    pub fn weigh(&mut self, without_jumps: &Self) {
        let (weighting, count) =
            (self.weighting.as_mut().expect("a weighted block"), self.trajectories.end - self.trajectories.start);
        weighting.values = without_jumps.moments.iter().map(|moments| moments.mean).collect();
        for (sum, own) in self.states.iter_mut().zip(&without_jumps.states) {
            *sum = &*sum * (1.0 - weighting.no_jump) + own * (weighting.no_jump * count as f64);
        }
    }
}

/// A tally that is being taken.
pub(super) struct Recorder<'a> {
    probes: &'a Probes,
    tally: Tally,
    /// For each sample, in the probes' basis.
    sums: Vec<Packed>,
    /// Takes the states that postselection has dropped.
    unwanted: Packed,
}

impl<'a> Recorder<'a> {
    pub fn new(probes: &'a Probes, dimension: usize, trajectories: Range<u64>) -> Self {
        let values = probes.observables.iter().map(Vec::len).sum();
        let kept = probes.keep.min(trajectories.end).saturating_sub(trajectories.start) as usize;
        let (moments, traces) = (vec![Moments::default(); values], vec![0.0; kept * values]);
        let tally = Tally { trajectories, states: Vec::new(), moments, traces, jumps: Vec::new(), weighting: None };
        let sums = probes.positions.iter().map(|_| Packed::zeros(dimension)).collect();
        Self { probes, tally, sums, unwanted: Packed::zeros(if probes.is_postselected { dimension } else { 0 }) }
    }

    pub fn stratify(&mut self, no_jump: f64) {
        let strata = vec![Moments::default(); self.tally.moments.len() * STRATA];
        self.tally.weighting = Some(Weighting { no_jump, values: Vec::new(), strata });
    }

    /// Adds these states of a batch, normalising them. `members(j)` lists the trajectories that state `j` stands for,
    /// and `is_kept` tells those in which nothing has been detected.
    pub fn record<M: ExactSizeIterator<Item = u64>>(
        &mut self,
        sample: usize,
        states: &Batch,
        indices: &[usize],
        members: impl Fn(usize) -> M,
        is_kept: impl Fn(u64) -> bool,
    ) {
        let Self { probes, tally, sums, unwanted } = self;
        let (observables, per_trace) = (&probes.observables[sample], tally.moments.len());
        let kept = |state: usize| members(state).filter(|&trajectory| is_kept(trajectory)).count();
        // The state whose members were last counted, and how many of them each stratum has.
        let mut strata = (usize::MAX, [0.0; STRATA]);
        let count = |state: usize| if probes.is_postselected { kept(state) } else { members(state).len() } as f64;
        let mut observe = |observable: usize, state: usize, value: f64| {
            let slot = sample * observables.len() + observable;
            tally.moments[slot].add(value, count(state));
            if let Some(weighting) = &mut tally.weighting {
                if strata.0 != state {
                    strata = (state, [0.0; STRATA]);
                    let counted = members(state).filter(|&trajectory| !probes.is_postselected || is_kept(trajectory));
                    counted.for_each(|trajectory| strata.1[trajectory as usize % STRATA] += 1.0);
                }
                let each = weighting.strata[slot * STRATA..].iter_mut().zip(strata.1);
                each.for_each(|(moments, count)| moments.add(value, count));
            }
            if !tally.traces.is_empty() {
                for trajectory in members(state).filter(|&trajectory| trajectory < probes.keep) {
                    tally.traces[(trajectory - tally.trajectories.start) as usize * per_trace + slot] = value;
                }
            }
        };
        if !probes.is_postselected {
            return states.measure(indices, count, &mut sums[sample], observables, observe);
        }
        let (counted, mut dropped): (Vec<usize>, Vec<usize>) = indices.iter().partition(|&&state| kept(state) > 0);
        states.measure(&counted, count, &mut sums[sample], observables, &mut observe);
        // Those that are left out still leave their traces.
        dropped.retain(|&state| members(state).any(|trajectory| trajectory < probes.keep));
        if !dropped.is_empty() {
            states.measure(&dropped, |_| 1.0, unwanted, observables, observe);
        }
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
