//! Noise trajectories: each step is the unitary `B·exp(−i s ΔW)·A`, with `ΔW ~ N(0, Δt)` if the noise is white.
//! The losses act by jumps, between two halves of that kick.

use super::chances::{Outcomes, threshold};
use super::coloured::Colour;
use super::streams::streams;
use super::tally::Recorder;
use super::{Jump, Probes, Tally};
use crate::linalg::{Batch, C64, Matrix, Strips, dagger, mul, norm};
use crate::physics::solvers::parts::decay::{Decay, MOST_JUMPS_IN_A_STEP};
use crate::physics::solvers::parts::stepper::{Losses, Stepper};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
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
    let (model, schedule, start) = (&stepper.model, &stepper.schedule, mul(&stepper.frame(0), initial));
    let (efficiencies, mut jumps) = (model.efficiencies(), Vec::new());
    // A step that must be computed anew is worth sharing among all.
    let batch = if stepper.stores_every_step() { COLUMNS.div_ceil(initial.ncols()) as u64 } else { trajectories.end };
    let mut cursor = stepper.cursor();
    for first in trajectories.clone().step_by(batch as usize) {
        let streams = (first..trajectories.end.min(first + batch)).map(streams(seed)).collect();
        let mut noises = Noises::new(streams, model.drive.correlation_time);
        let mut states = Strips::repeat(&start, noises.streams.len());
        let jumping = noises.streams.iter_mut().filter(|_| !model.losses.is_empty());
        let mut thresholds: Vec<f64> = jumping.map(|stream| threshold(stream) * norm(initial).powi(2)).collect();
        let mut now = 0;
        for (sample, &end) in positions.iter().enumerate() {
            for position in now..end {
                let step = cursor.step(schedule.step_at(position));
                let Some(losses) = &step.losses else {
                    states.advance(&step.strengths, noises.draw(step.length).iter().copied(), &step.transfer);
                    continue;
                };
                let before = states.states().clone();
                states.advance(&step.strengths, noises.draw(step.length / 2.0).iter().copied(), &losses.operator);
                let after = states.states();
                let jumpers: Vec<usize> =
                    (0..after.len()).filter(|&state| after.get(state).weight() < thresholds[state]).collect();
                // These take the losses again, with their jumps.
                for index in jumpers {
                    let mut kicked = before.matrix(index);
                    for (mut row, s) in kicked.rows_mut().into_iter().zip(&step.strengths) {
                        row *= C64::cis(-s * noises.increments[index]);
                    }
                    let (threshold, stream) = (&mut thresholds[index], &mut noises.streams[index]);
                    let mut jumper =
                        Jumper { state: mul(&losses.change, &kicked), threshold, stream, channels: Vec::new() };
                    jumper.decay(losses, &step.decay);
                    states.set(index, &mul(&dagger(&losses.change), &jumper.state));
                    for channel in jumper.channels {
                        let (trajectory, is_detected) =
                            (first + index as u64, noises.streams[index].random::<f64>() < efficiencies[channel]);
                        jumps.push(Jump { trajectory, position: position + 1, channel: channel as u16, is_detected });
                    }
                }
                states.advance(&step.strengths, noises.draw(step.length / 2.0).iter().copied(), &step.transfer);
            }
            now = end;
            visit(sample, first, states.states());
        }
    }
    jumps
}

/// The noise of each trajectory in a batch.
struct Noises {
    streams: Vec<ChaCha8Rng>,
    correlation_time: f64,
    /// Each one's `ξ`, if that has a memory.
    values: Vec<f64>,
    /// The last that were drawn.
    increments: Vec<f64>,
}

impl Noises {
    fn new(mut streams: Vec<ChaCha8Rng>, correlation_time: f64) -> Self {
        let remembering = streams.iter_mut().filter(|_| correlation_time > 0.0);
        let values = remembering.map(|stream| Colour::new(correlation_time, 1.0).first(stream)).collect();
        Self { increments: vec![0.0; streams.len()], streams, correlation_time, values }
    }

    /// The integral of each over the next so much time.
    #[inline]
    fn draw(&mut self, dt: f64) -> &[f64] {
        let each = self.increments.iter_mut().zip(&mut self.streams);
        if self.correlation_time > 0.0 {
            let colour = Colour::new(self.correlation_time, dt);
            each.zip(&mut self.values).for_each(|((increment, stream), value)| *increment = colour.step(value, stream));
        } else {
            let deviation = dt.sqrt();
            each.for_each(|(increment, stream)| {
                *increment = deviation * stream.sample::<f64, _>(rand_distr::StandardNormal)
            });
        }
        &self.increments
    }
}

/// One trajectory within a step's decay, in the basis of that.
struct Jumper<'a> {
    state: Matrix,
    threshold: &'a mut f64,
    stream: &'a mut ChaCha8Rng,
    /// Of its jumps in this step.
    channels: Vec<usize>,
}

impl Jumper<'_> {
    fn decay(&mut self, losses: &Losses, decay: &Decay) {
        if self.channels.len() == MOST_JUMPS_IN_A_STEP as usize {
            return;
        }
        let scaled =
            |factors: &[f64]| Matrix::from_shape_fn(self.state.dim(), |place| self.state[place] * factors[place.0]);
        let without_jump = scaled(&decay.no_jump);
        if norm(&without_jump).powi(2) >= *self.threshold {
            self.state = without_jump;
            return;
        } else if !decay.is_weak {
            self.decay(losses, &decay.halved());
        } else if let Some(outcomes) = Outcomes::new(1, losses.outcomes(&scaled(&decay.before_jump))) {
            let (channel, state) = outcomes.pick(self.stream.random());
            (self.state, *self.threshold) = (state.clone(), threshold(self.stream));
            self.channels.push(channel);
        } else {
            // Only rounding took a dark state below its threshold.
            return;
        }
        self.decay(losses, &decay.halved());
    }
}
