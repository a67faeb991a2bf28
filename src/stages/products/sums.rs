//! The sums of a block of trajectories: their bytes in the cache, which `blocks::VERSION` covers, and their totals over blocks.

use crate::linalg::RealMatrix;
use crate::physics::solvers::{Jump, Moments, Tally};

/// Little-endian 64-bit words: the first trajectory, the end, the dimension, and the lengths of the four lists, which
/// then follow.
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
        .map(u64::to_le_bytes)
        .collect();
    words.into_flattened()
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
    Tally {
        trajectories,
        states: (0..states).map(|_| RealMatrix::from_shape_simple_fn((dimension, dimension), &mut float)).collect(),
        moments: (0..moments).map(|_| Moments { count, mean: float(), deviations: float() }).collect(),
        traces: (0..traces).map(|_| float()).collect(),
        jumps: (0..jumps).map(|_| jump_from(word(), word())).collect(),
    }
}

pub struct Totals {
    /// The samples' positions, in steps.
    pub positions: Vec<u64>,
    pub count: u64,
    pub states: Vec<RealMatrix>,
    pub moments: Vec<Moments>,
    /// For each sample, the trajectories whose first detected jump came since the sample before.
    first_jumps: Vec<u64>,
    /// The states and moments leave those out.
    is_postselected: bool,
}

impl Totals {
    pub fn new(positions: Vec<u64>, is_postselected: bool) -> Self {
        let first_jumps = vec![0; positions.len()];
        Self { positions, count: 0, states: Vec::new(), moments: Vec::new(), first_jumps, is_postselected }
    }

    pub fn add(&mut self, mut block: Tally) {
        let (each, mut lost) =
            (block.jumps.chunk_by(|a, b| a.trajectory == b.trajectory), vec![0; self.positions.len()]);
        for &Jump { position, .. } in each.filter_map(|jumps| jumps.iter().find(|jump| jump.is_detected)) {
            lost[self.positions.partition_point(|&sample| sample < position)] += 1;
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

    /// At each sample, how many trajectories the means are over.
    pub fn counts(&self) -> Vec<u64> {
        self.kept().map(|kept| if self.is_postselected { kept } else { self.count }).collect()
    }

    /// At each sample, the share without a detected jump and its binomial standard error.
    pub fn survival(&self) -> impl Iterator<Item = (f64, f64)> {
        let shares = self.kept().map(|kept| kept as f64 / self.count as f64);
        shares.map(|share| (share, (share * (1.0 - share) / self.count as f64).sqrt()))
    }

    pub fn greatest_stderr(&self, with_survival: bool) -> f64 {
        let survival = self.survival().filter(|_| with_survival).map(|(_, stderr)| stderr);
        let observed = self.moments.iter().filter(|moments| moments.count > 0.0).map(Moments::stderr);
        observed.chain(survival).fold(0.0, f64::max)
    }
}

pub fn first_jumps(block: &Tally) -> impl Iterator<Item = Jump> {
    block.jumps.chunk_by(|a, b| a.trajectory == b.trajectory).map(|jumps| jumps[0])
}
