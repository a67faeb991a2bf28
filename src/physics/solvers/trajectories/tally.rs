//! Sums over trajectories, streamed so that no trajectory is kept.

use crate::linalg::kernel::{Aligned, Product, dot, vectorised};
use crate::linalg::{Columns, Matrix, RealMatrix, dagger, pack, sandwich, unpack};
use crate::physics::solvers::stepper::Stepper;
use rayon::prelude::*;
use std::ops::Range;

/// Columns summed at a time, so that they stay in the nearest cache.
const TOGETHER: usize = 24;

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
    /// For each sample, the Hermitian observables in that step's basis: packed, transposed and in padded rows.
    observables: Vec<Vec<Aligned>>,
    /// Trajectories below this number leave their traces.
    pub keep: u64,
}

impl Probes {
    pub fn new(stepper: &Stepper, positions: Vec<u64>, keep: u64, observe: impl Fn(u64) -> Vec<Matrix> + Sync) -> Self {
        stepper.prepare(&positions);
        let in_step = |&position: &u64| {
            observe(position)
                .iter()
                .map(|operator| Aligned::padded_rows(pack(&sandwich(stepper.frame(position), operator)).t()))
                .collect()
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

    /// Adds a batch of states of `rank` columns each, normalising them. State `j` stands for `count(j)` trajectories,
    /// which `members(j)` lists.
    pub(super) fn record<M: Iterator<Item = u64>>(
        &mut self,
        probes: &Probes,
        sample: usize,
        (states, rank): (&Columns, usize),
        count: impl Fn(usize) -> f64,
        members: impl Fn(usize) -> M,
    ) {
        let (size, half) = (states.size, states.half());
        let (width, together) = (2 * half * rank, TOGETHER.div_ceil(rank));
        let (observables, per_trace) = (&probes.observables[sample], self.moments.len());
        let mut sum = Aligned::zeros(size * half);
        let [mut mixed, mut applied] = [0; 2].map(|_| Aligned::zeros(together * width));
        for (first, chunk) in (0..).step_by(together).zip(states.floats.chunks(together * width)) {
            // Re ρ + Im ρ = x(x − y)ᵀ + y(x + y)ᵀ for ψ = x + iy, and ⟨O⟩ is its inner product with the packed O.
            mix(&mut mixed, chunk, half, width, |state| count(first + state));
            let parts = chunk.len() / half;
            Product {
                left: (chunk, half),
                is_transposed: true,
                right: (&mixed, half),
                rows: size,
                inner: parts,
                cols: half,
            }
            .add(&mut sum);
            for (slot, observable) in (sample * observables.len()..).zip(observables) {
                Product {
                    left: (&mixed, half),
                    is_transposed: false,
                    right: (observable, half),
                    rows: parts,
                    inner: size,
                    cols: half,
                }
                .write(&mut applied);
                for (state, (floats, applied)) in (first..).zip(chunk.chunks(width).zip(applied.chunks(width))) {
                    let value = dot(floats, applied) / count(state);
                    self.moments[slot].add(value, count(state));
                    if !self.traces.is_empty() {
                        for trajectory in members(state).filter(|&trajectory| trajectory < probes.keep) {
                            self.traces[(trajectory - self.trajectories.start) as usize * per_trace + slot] = value;
                        }
                    }
                }
            }
        }
        for (mut total, row) in self.states[sample].rows_mut().into_iter().zip(sum.chunks(half)) {
            total += &ndarray::aview1(&row[..size]);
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

/// Writes `x − y` and `x + y` for each column, times its state's count over its squared norm.
fn mix(mixed: &mut [f64], states: &[f64], half: usize, width: usize, count: impl Fn(usize) -> f64) {
    vectorised(
        #[inline(always)]
        || {
            for (index, (mixed, state)) in mixed.chunks_exact_mut(width).zip(states.chunks_exact(width)).enumerate() {
                let scale = count(index) / dot(state, state);
                for (mixed, column) in mixed.chunks_exact_mut(2 * half).zip(state.chunks_exact(2 * half)) {
                    let ((differences, sums), (xs, ys)) = (mixed.split_at_mut(half), column.split_at(half));
                    for ((difference, sum), (x, y)) in differences.iter_mut().zip(sums).zip(xs.iter().zip(ys)) {
                        (*difference, *sum) = ((x - y) * scale, (x + y) * scale);
                    }
                }
            }
        },
    );
}
