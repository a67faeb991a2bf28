//! Noise trajectories: each step is the unitary `B·exp(−i s ΔW)·A`, with `ΔW ~ N(0, Δt)` if the noise is white.
//! Other channels act by jumps, as in Kraus trajectories.

use super::chances::{Outcomes, threshold};
use super::coloured::Colour;
use super::streams::streams;
use super::tally::Recorder;
use super::{Jump, Probes, Tally};
use crate::linalg::{Batch, Matrix, Strips, mul, norm};
use crate::physics::solvers::stepper::Stepper;
use rand::RngExt;
use std::ops::Range;

/// Columns advanced together: enough to hide the cost of fetching a step, and few enough to stay in the cache.
const COLUMNS: usize = 512;

pub fn run(stepper: &Stepper, probes: &Probes, initial: &Matrix, seed: u64, trajectories: Range<u64>) -> Tally {
    let mut recorder = Recorder::new(probes, initial.nrows(), trajectories.clone());
    let jumps = propagate(stepper, initial, seed, trajectories, &probes.positions, |sample, first, states| {
        let all: Vec<usize> = (0..states.len()).collect();
        recorder.record(sample, states, &all, |state| std::iter::once(first + state as u64));
    });
    recorder.finish(stepper, jumps)
}

/// Advances the columns of `initial` under each trajectory's noise, a batch at a time. At each position, `visit` gets
/// the sample's number, the batch's first trajectory, and each trajectory's columns in the step's basis. Returns the jumps.
pub fn propagate(
    stepper: &Stepper,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
    positions: &[u64],
    mut visit: impl FnMut(usize, u64, &Batch),
) -> Vec<Jump> {
    let model = &stepper.model;
    let (start, deviation) = (mul(&stepper.frame(0), initial), model.dt().sqrt());
    let colour = (model.correlation_time > 0.0).then(|| Colour::new(model.correlation_time, model.dt()));
    let (length, mut jumps) = (norm(initial), Vec::new());
    // A step that must be computed anew is worth sharing among all.
    let batch = if stepper.stores_every_step() { COLUMNS.div_ceil(initial.ncols()) as u64 } else { trajectories.end };
    let mut cursor = stepper.cursor();
    for first in trajectories.clone().step_by(batch as usize) {
        let mut streams: Vec<_> = (first..trajectories.end.min(first + batch)).map(streams(seed)).collect();
        let mut states = Strips::repeat(&start, streams.len());
        let mut values: Vec<f64> = colour
            .iter()
            .flat_map(|colour| streams.iter_mut().map(|stream| colour.first(stream)).collect::<Vec<_>>())
            .collect();
        let jumping = streams.iter_mut().filter(|_| model.channels.len() > 1);
        let mut thresholds: Vec<f64> = jumping.map(|stream| threshold(stream) * length * length).collect();
        let mut now = 0;
        for (sample, &end) in positions.iter().enumerate() {
            for position in now..end {
                let step = cursor.step(model.step_at(position));
                if let Some(colour) = &colour {
                    let increments =
                        values.iter_mut().zip(&mut streams).map(|(value, stream)| colour.step(value, stream));
                    states.advance(&step.strengths, increments, &step.transfer);
                } else {
                    let increments = streams
                        .iter_mut()
                        .map(|stream| deviation * stream.sample::<f64, _>(rand_distr::StandardNormal));
                    states.advance(&step.strengths, increments, &step.transfer);
                }
                let Some(other_jumps) = &step.other_jumps else { continue };
                let current = states.states();
                let jumpers = (0..streams.len()).filter(|&state| current.get(state).weight() < thresholds[state]);
                let jumpers: Vec<_> =
                    jumpers.map(|state| (state, Outcomes::new(other_jumps.outcomes(&current.matrix(state))))).collect();
                for (state, outcomes) in jumpers {
                    let (Some(outcomes), stream) = (outcomes, &mut streams[state]) else { continue };
                    let (channel, after) = outcomes.pick(stream.random());
                    let is_detected = stream.random::<f64>() < model.efficiencies[channel];
                    let (trajectory, position) = (first + state as u64, position + 1);
                    jumps.push(Jump { trajectory, position, channel: channel as u16, is_detected });
                    states.set(state, after);
                    thresholds[state] = threshold(stream);
                }
            }
            now = end;
            visit(sample, first, states.states());
        }
    }

    jumps
}
