//! The sums of a block of trajectories: their bytes in the cache, which `blocks::VERSION` covers, and their totals over blocks.

use super::strata::Strata;
use crate::linalg::RealMatrix;
use crate::physics::solvers::{Jump, Moments, Tally, Weighting};

/// Little-endian 64-bit words: the first trajectory, the end, the dimension, and the lengths of the four lists, which
/// then follow. A weighted block ends with its `Weighting`.
pub fn encode(tally: &Tally) -> Vec<u8> {
    let dimension = tally.states.first().map_or(0, RealMatrix::nrows);
    let lengths = [dimension, tally.states.len(), tally.moments.len(), tally.traces.len(), tally.jumps.len()];
    let moments = tally.moments.iter().flat_map(|moments| [moments.mean, moments.deviations]);
    let floats = tally.states.iter().flatten().copied().chain(moments).chain(tally.traces.iter().copied());
    let header =
        [tally.trajectories.start, tally.trajectories.end].into_iter().chain(lengths.map(|length| length as u64));
    let words: Vec<[u8; 8]> = header
        .chain(floats.map(f64::to_bits))
        .chain(tally.jumps.iter().flat_map(|jump| [jump.trajectory, jump_word(jump)]))
        .chain(tally.weighting.iter().flat_map(weighting_floats).map(f64::to_bits))
        .map(u64::to_le_bytes)
        .collect();
    words.into_flattened()
}

fn weighting_floats(Weighting { no_jump, values, strata }: &Weighting) -> impl Iterator<Item = f64> {
    let strata = strata.iter().flat_map(|moments| [moments.count, moments.mean, moments.deviations]);
    std::iter::once(*no_jump).chain(values.iter().copied()).chain(strata)
}

/// A position is below 1e15, which leaves the top bits for the channel and for whether the jump was missed.
const POSITION_BITS: u32 = 50;
pub const MOST_CHANNELS: usize = (1 << (63 - POSITION_BITS)) - 1;

fn jump_word(jump: &Jump) -> u64 {
    jump.position | u64::from(jump.channel) << POSITION_BITS | u64::from(!jump.is_detected) << 63
}

fn jump_from(trajectory: u64, word: u64) -> Jump {
    let channel = (word >> POSITION_BITS) as u16 & MOST_CHANNELS as u16;
    Jump { trajectory, position: word % (1 << POSITION_BITS), channel, is_detected: word >> 63 == 0 }
}

/// The bytes have passed their digest, so they are as `encode` left them.
pub fn decode(bytes: &[u8]) -> Tally {
    let mut words = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
    let mut word = || words.next().expect("a whole block");
    let trajectories = word()..word();
    let [dimension, states, moments, traces, jumps] = std::array::from_fn(|_| word() as usize);
    let count = (trajectories.end - trajectories.start) as f64;
    let mut float = || f64::from_bits(word());
    let tally = Tally {
        weighting: None,
        trajectories,
        states: (0..states).map(|_| RealMatrix::from_shape_simple_fn((dimension, dimension), &mut float)).collect(),
        moments: (0..moments).map(|_| Moments { count, mean: float(), deviations: float() }).collect(),
        traces: (0..traces).map(|_| float()).collect(),
        jumps: (0..jumps).map(|_| jump_from(word(), word())).collect(),
    };
    let rest: Vec<f64> = words.map(f64::from_bits).collect();
    let weighting = rest.split_first().map(|(&no_jump, rest)| {
        let (values, strata) = rest.split_at(moments);
        let strata = strata.as_chunks().0.iter().map(|&[count, mean, deviations]| Moments { count, mean, deviations });
        Weighting { no_jump, values: values.to_vec(), strata: strata.collect() }
    });
    Tally { weighting, ..tally }
}

pub struct Totals {
    /// The samples' positions, in steps.
    pub positions: Vec<u64>,
    pub count: u64,
    pub states: Vec<RealMatrix>,
    moments: Vec<Moments>,
    /// For each sample, the trajectories whose first detected jump came since the sample before.
    first_jumps: Vec<u64>,
    /// The states and moments leave those out.
    is_postselected: bool,
    /// Whether a trajectory can jump and still survive.
    misses_jumps: bool,
    /// Of a weighted ensemble.
    strata: Option<Strata>,
}

impl Totals {
    pub fn new(positions: Vec<u64>, is_postselected: bool, misses_jumps: bool) -> Self {
        let first_jumps = vec![0; positions.len()];
        Self {
            positions,
            count: 0,
            states: Vec::new(),
            moments: Vec::new(),
            first_jumps,
            is_postselected,
            misses_jumps,
            strata: None,
        }
    }

    pub fn add(&mut self, mut block: Tally) {
        match (&mut self.strata, block.weighting.take()) {
            (Some(strata), Some(more)) => strata.merge(more),
            (strata, first) => *strata = first.map(|first| Strata::new(first, self.positions.len())),
        }
        let (each, mut lost) =
            (block.jumps.chunk_by(|a, b| a.trajectory == b.trajectory), vec![0; self.positions.len()]);
        for &Jump { trajectory, position, .. } in each.filter_map(|jumps| jumps.iter().find(|jump| jump.is_detected)) {
            let sample = self.positions.partition_point(|&sample| sample < position);
            lost[sample] += 1;
            self.strata.iter_mut().for_each(|strata| strata.lose(sample, trajectory));
        }
        self.first_jumps.iter_mut().zip(&lost).for_each(|(total, lost)| *total += lost);
        if self.is_postselected {
            // The bytes of a block have no counts, since its jumps give them.
            let (observables, mut kept) =
                (block.moments.len() / lost.len(), block.trajectories.end - block.trajectories.start);
            for (moments, lost) in block.moments.chunks_mut(observables.max(1)).zip(&lost) {
                kept -= lost;
                moments.iter_mut().for_each(|moments| moments.count = kept as f64);
            }
        }
        if self.count == 0 {
            (self.states, self.moments) = (block.states, block.moments);
        } else {
            self.states.iter_mut().zip(&block.states).for_each(|(total, sum)| *total += sum);
            self.moments.iter_mut().zip(block.moments).for_each(|(total, moments)| total.merge(moments));
        }
        self.count = block.trajectories.end;
    }

    /// At each sample, how many have had nothing detected.
    fn kept(&self) -> impl Iterator<Item = u64> {
        self.first_jumps.iter().scan(self.count, |left, jumped| {
            *left -= jumped;
            Some(*left)
        })
    }

    /// The weight of the run without jumps, if that is not sampled; otherwise 0.
    pub fn no_jump(&self) -> f64 {
        self.strata.as_ref().map_or(0.0, Strata::no_jump)
    }

    /// At each sample, how many trajectories the means are over. The run without jumps counts for as many as weigh as much.
    pub fn counts(&self) -> Vec<u64> {
        let unsampled = (self.count as f64 * self.no_jump() / (1.0 - self.no_jump())).min(1e18).ceil() as u64;
        self.kept().map(|kept| unsampled + if self.is_postselected { kept } else { self.count }).collect()
    }

    /// By sample and then observable, each with its standard error.
    pub fn means(&self) -> Vec<(f64, f64)> {
        let plain = |moments: &Moments| (moments.mean, if moments.count > 0.0 { moments.stderr() } else { 0.0 });
        self.strata.as_ref().map_or_else(|| self.moments.iter().map(plain).collect(), |strata| strata.means(self.count))
    }

    /// At each sample, the share without a detected jump and its standard error, which is binomial unless it is weighted.
    pub fn survival(&self) -> Vec<(f64, f64)> {
        if let Some(strata) = &self.strata {
            // No trajectory has jumped at the start, and all have by the end.
            let last = self.positions.len() - 1;
            return strata.survival(self.count, |at| self.positions[at] == 0 || (at == last && !self.misses_jumps));
        }
        let shares = self.kept().map(|kept| kept as f64 / self.count as f64);
        shares.map(|share| (share, (share * (1.0 - share) / self.count as f64).sqrt())).collect()
    }

    pub fn greatest_stderr(&self, with_survival: bool) -> f64 {
        let survival = self.survival().into_iter().filter(|_| with_survival);
        self.means().into_iter().chain(survival).map(|(_, stderr)| stderr).fold(0.0, f64::max)
    }
}

pub fn first_jumps(block: &Tally) -> impl Iterator<Item = Jump> {
    block.jumps.chunk_by(|a, b| a.trajectory == b.trajectory).map(|jumps| jumps[0])
}
