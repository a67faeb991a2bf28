//! Noise trajectories: each step is the unitary `B·exp(−i s ΔW)·A`, with `ΔW ~ N(0, Δt)`.

use super::streams::streams;
use super::{Probes, Tally};
use crate::linalg::{Batch, Matrix, Strips, mul};
use crate::physics::solvers::stepper::Stepper;
use rand::RngExt;
use std::ops::Range;

/// Columns advanced together: enough to hide the cost of fetching a step, and few enough to stay in the cache.
const COLUMNS: usize = 512;

pub fn run(stepper: &Stepper, probes: &Probes, initial: &Matrix, seed: u64, trajectories: Range<u64>) -> Tally {
    let mut tally = Tally::new(probes, initial.nrows(), trajectories.clone());
    propagate(stepper, initial, seed, trajectories, &probes.positions, |sample, first, states| {
        tally.record(probes, sample, states, |_| 1.0, |state| std::iter::once(first + state as u64));
    });
    tally.in_levels(stepper, probes)
}

/// Advances the columns of `initial` under each trajectory's noise, a batch at a time. At each position, `visit` gets
/// the sample's number, the batch's first trajectory, and each trajectory's columns in the step's basis.
pub fn propagate(
    stepper: &Stepper,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
    positions: &[u64],
    mut visit: impl FnMut(usize, u64, &Batch),
) {
    let model = &stepper.model;
    let (start, deviation) = (mul(stepper.frame(0), initial), model.dt().sqrt());
    // A step that must be computed anew is worth sharing among all.
    let batch = if stepper.stores_every_step() { COLUMNS.div_ceil(initial.ncols()) as u64 } else { trajectories.end };
    let mut cursor = stepper.cursor();
    for first in trajectories.clone().step_by(batch as usize) {
        let mut streams: Vec<_> = (first..trajectories.end.min(first + batch)).map(streams(seed)).collect();
        let mut states = Strips::repeat(&start, streams.len());
        let mut now = 0;
        for (sample, &end) in positions.iter().enumerate() {
            for position in now..end {
                let step = cursor.step(model.step_at(position));
                let increments =
                    streams.iter_mut().map(|stream| deviation * stream.sample::<f64, _>(rand_distr::StandardNormal));
                states.advance(&step.strengths, increments, &step.transfer);
            }
            now = end;
            visit(sample, first, states.states());
        }
    }
}
