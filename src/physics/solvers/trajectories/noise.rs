//! Noise trajectories: each step is the unitary `B·exp(−i s ΔW)·A`, with `ΔW ~ N(0, Δt)` if the noise is white.
//! The losses act by jumps, between two halves of that kick.

use super::chances::{Outcomes, threshold};
use super::checks;
use super::coloured::Colour;
use super::streams::streams;
use super::tally::Recorder;
use super::{Jump, Probes, Tally};
use crate::linalg::{C64, Matrix, Strips, dagger, mul, norm};
use crate::physics::solvers::parts::checks::CheckSteps;
use crate::physics::solvers::parts::decay::{Decay, MOST_JUMPS_IN_A_STEP};
use crate::physics::solvers::parts::stepper::{Losses, Step, Stepper};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use std::ops::Range;

/// Columns advanced together: enough to hide the cost of fetching a step, and few enough to stay in the cache.
const COLUMNS: usize = 512;

pub fn run(stepper: &Stepper, probes: &Probes, initial: &Matrix, seed: u64, trajectories: Range<u64>) -> Tally {
    let mut recorder = Recorder::new(probes, initial.nrows(), trajectories.clone());
    let jumps = propagate(stepper, initial, seed, trajectories, &probes.positions, |sample, runs| {
        let (states, first, are_kept) = (runs.states.states(), runs.first, &runs.are_kept);
        let (all, members) = ((0..states.len()).collect::<Vec<_>>(), |state| std::iter::once(first + state as u64));
        recorder.record(sample, states, &all, members, |trajectory| are_kept[(trajectory - first) as usize]);
    });
    recorder.finish(stepper, jumps)
}

/// Advances the columns of `initial` under each trajectory's noise, a batch at a time. At each position, `visit` gets
/// the sample's number and the batch. Returns the jumps.
pub fn propagate(
    stepper: &Stepper,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
    positions: &[u64],
    mut visit: impl FnMut(usize, &mut Runs),
) -> Vec<Jump> {
    let (model, schedule, start) = (&stepper.model, &stepper.schedule, mul(&stepper.frame(0), initial));
    let (checks, mut cursor, mut jumps) = (CheckSteps::new(model, schedule), stepper.cursor(), Vec::new());
    // A step that must be computed anew is worth sharing among all.
    let batch = if stepper.stores_every_step() { COLUMNS.div_ceil(initial.ncols()) as u64 } else { trajectories.end };
    for first in trajectories.clone().step_by(batch as usize) {
        let streams = (first..trajectories.end.min(first + batch)).map(streams(seed)).collect();
        let mut noises = Noises::new(streams, model.drive.correlation_time);
        let jumping = noises.streams.iter_mut().filter(|_| !model.losses.is_empty() || !checks.is_empty());
        let mut runs = Runs {
            first,
            thresholds: jumping.map(|stream| threshold(stream) * norm(initial).powi(2)).collect(),
            states: Strips::repeat(&start, noises.streams.len()),
            are_kept: vec![true; noises.streams.len()],
            noises,
            efficiencies: model.efficiencies(),
            jumps: &mut jumps,
        };
        let mut now = 0;
        for (sample, &end) in positions.iter().enumerate() {
            for (run, is_checked) in checks.runs(now..end) {
                run.clone().for_each(|position| runs.step(cursor.step(schedule.step_at(position)), position + 1));
                if is_checked {
                    runs.check(stepper, run.end);
                }
            }
            now = end;
            visit(sample, &mut runs);
        }
    }
    jumps
}

/// A batch of trajectories.
pub struct Runs<'a> {
    /// The number of the first.
    first: u64,
    /// In the basis of their step. Each is unnormalised since its last jump.
    pub states: Strips,
    noises: Noises,
    /// Empty if nothing jumps.
    thresholds: Vec<f64>,
    /// Whether nothing has been detected so far.
    are_kept: Vec<bool>,
    efficiencies: Vec<f64>,
    jumps: &'a mut Vec<Jump>,
}

impl Runs<'_> {
    /// The step that ends at this position.
    #[inline]
    fn step(&mut self, step: &Step, position: u64) {
        let Some(losses) = &step.losses else {
            return self.states.advance(&step.strengths, self.noises.draw(step.length).iter().copied(), &step.transfer);
        };
        let before = self.states.states().clone();
        self.states.advance(&step.strengths, self.noises.draw(step.length / 2.0).iter().copied(), &losses.operator);
        let after = self.states.states();
        let jumpers: Vec<usize> =
            (0..after.len()).filter(|&state| after.get(state).weight() < self.thresholds[state]).collect();
        // These take the losses again, with their jumps.
        for index in jumpers {
            let mut kicked = before.matrix(index);
            for (mut row, s) in kicked.rows_mut().into_iter().zip(&step.strengths) {
                row *= C64::cis(-s * self.noises.increments[index]);
            }
            let (threshold, stream) = (&mut self.thresholds[index], &mut self.noises.streams[index]);
            let mut jumper = Jumper { state: mul(&losses.change, &kicked), threshold, stream, channels: Vec::new() };
            jumper.decay(losses, &step.decay);
            self.states.set(index, &mul(&dagger(&losses.change), &jumper.state));
            for channel in jumper.channels {
                let is_detected = self.noises.streams[index].random::<f64>() < self.efficiencies[channel];
                self.record(index, channel as u16, position, is_detected);
            }
        }
        self.states.advance(&step.strengths, self.noises.draw(step.length / 2.0).iter().copied(), &step.transfer);
    }

    fn check(&mut self, stepper: &Stepper, position: u64) {
        let batch = self.states.states();
        let states = (0..batch.len()).map(|index| batch.matrix(index)).collect();
        for (index, parts) in checks::measure(stepper, position, states).into_iter().enumerate() {
            let passed = parts.passed();
            let Some(others) = (norm(&passed).powi(2) < self.thresholds[index]).then(|| parts.others()).flatten()
            else {
                self.states.set(index, &passed);
                continue;
            };
            let (outcome, state) = others.pick(self.noises.streams[index].random());
            self.states.set(index, state);
            self.thresholds[index] = threshold(&mut self.noises.streams[index]);
            if outcome != checks::MISSED {
                self.record(index, checks::channel(&stepper.model), position, true);
            }
        }
    }

    fn record(&mut self, index: usize, channel: u16, position: u64, is_detected: bool) {
        self.are_kept[index] &= !is_detected;
        self.jumps.push(Jump { trajectory: self.first + index as u64, position, channel, is_detected });
    }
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
