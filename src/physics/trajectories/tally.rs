//! Sums over trajectories, streamed so that no trajectory is kept.

use crate::linalg::{Matrix, RealMatrix, add_product, dagger, pack, product, sandwich, unpack};
use crate::physics::stepper::Stepper;
use ndarray::Axis;
use rayon::prelude::*;
use std::ops::Range;

/// A running mean and sum of squared deviations (Chan's update), which do not cancel when the spread is small.
#[derive(Clone, Copy, Default, Debug)]
pub struct Moments {
    pub count: f64,
    pub mean: f64,
    pub deviations: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64, count: f64) {
        self.merge(Self { count, mean: value, deviations: 0.0 });
    }

    pub fn merge(&mut self, other: Self) {
        let share = other.count / (self.count + other.count);
        let gap = other.mean - self.mean;
        self.deviations += other.deviations + gap * gap * self.count * share;
        self.mean += gap * share;
        self.count += other.count;
    }

    /// The standard error of the mean; zero for a single trajectory, which shows no spread.
    pub fn stderr(&self) -> f64 {
        (self.deviations / (self.count * (self.count - 1.0).max(1.0))).sqrt()
    }
}

/// When an ensemble is sampled, and what is observed then.
pub struct Probes {
    /// Rising counts of steps from `t = 0`.
    pub positions: Vec<u64>,
    /// For each sample, the Hermitian observables in that step's basis, packed.
    observables: Vec<Vec<RealMatrix>>,
    /// Trajectories below this number leave their traces.
    pub keep: u64,
}

impl Probes {
    pub fn new(stepper: &Stepper, positions: Vec<u64>, keep: u64, observe: impl Fn(u64) -> Vec<Matrix> + Sync) -> Self {
        stepper.prepare(&positions);
        let in_step = |&position: &u64| {
            observe(position).iter().map(|operator| pack(&sandwich(stepper.frame(position), operator))).collect()
        };
        Self { observables: positions.par_iter().map(in_step).collect(), positions, keep }
    }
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
    /// Pairs of a trajectory and the position at the end of a step in which it jumped, in order.
    pub jumps: Vec<[u64; 2]>,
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

    /// Adds a batch of states, given as the real and imaginary parts of `rank` columns each. State `j` stands for
    /// `count(j)` trajectories, of which `kept(j)` may leave traces, and is scaled so that its trace is `count(j)`.
    pub(super) fn record<K: Iterator<Item = u64>>(
        &mut self,
        probes: &Probes,
        sample: usize,
        ([re, im], rank): ([&RealMatrix; 2], usize),
        count: impl Fn(usize) -> f64,
        kept: impl Fn(usize) -> K,
    ) {
        // Re ρ + Im ρ = x(x − y)ᵀ + y(x + y)ᵀ for ψ = x + iy, and ⟨O⟩ is its inner product with the packed O.
        let (difference, sum) = (re - im, re + im);
        add_product(&mut self.states[sample], re.view(), difference.t());
        add_product(&mut self.states[sample], im.view(), sum.t());
        let (observables, per_trace) = (&probes.observables[sample], self.moments.len());
        for (index, observable) in observables.iter().enumerate() {
            let terms =
                product(observable.view(), difference.view()) * re + product(observable.view(), sum.view()) * im;
            let slot = sample * observables.len() + index;
            for (state, columns) in terms.sum_axis(Axis(0)).exact_chunks(rank).into_iter().enumerate() {
                let value = columns.sum() / count(state);
                self.moments[slot].add(value, count(state));
                if !self.traces.is_empty() {
                    for trajectory in kept(state).filter(|&trajectory| trajectory < probes.keep) {
                        self.traces[(trajectory - self.trajectories.start) as usize * per_trace + slot] = value;
                    }
                }
            }
        }
    }

    /// Leaves the steps' bases, which another machine may choose differently.
    pub(super) fn in_levels(mut self, stepper: &Stepper, probes: &Probes) -> Self {
        for (state, &position) in self.states.iter_mut().zip(&probes.positions) {
            *state = pack(&sandwich(&dagger(stepper.frame(position)), &unpack(state)));
        }
        self
    }
}
