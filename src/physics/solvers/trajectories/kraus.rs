//! Kraus trajectories: each step applies `K₀ = B·exp(−s²Δt/2)·A`, or `K₁` with probability `‖K₁ψ‖²`.
//!
//! Rather than draw at every step, a trajectory draws one threshold, and jumps in the step where the squared norm of
//! its no-jump state falls below it; the distribution is the same. Whole stretches are tried at once, and only the
//! states that cross a threshold are taken through the two halves, so the cost follows jumps and not steps.
//! Trajectories with the same history share one state.

use super::products::{Products, Stretch};
use super::{Probes, Tally, streams};
use crate::linalg::kernel::dot;
use crate::linalg::{Columns, Matrix, mul};
use crate::physics::solvers::stepper::{Cursor, Stepper};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use std::ops::Range;

/// Most trajectories need one number only, which costs far less than opening a stream. So the first threshold of
/// trajectory `j` is number `j` of this stream, and its own stream serves from its first jump on.
const FIRST_THRESHOLDS: u64 = u64::MAX;

struct Member {
    threshold: f64,
    /// Counted from the start of the block.
    offset: u32,
    jumps: u32,
}

/// In (0, 1].
fn threshold(stream: &mut ChaCha8Rng) -> f64 {
    1.0 - stream.random::<f64>()
}

fn sort(members: &mut [Member]) {
    members.sort_unstable_by_key(|member| std::cmp::Reverse(member.threshold.to_bits()));
}

/// Distinct states, each unnormalised since its last jump.
struct Batch {
    /// The columns of each state's factor, one state after another.
    states: Columns,
    /// The members that share each state, with the highest threshold first.
    groups: Vec<Range<usize>>,
}

impl Batch {
    fn empty(size: usize) -> Self {
        Self { states: Columns::zeros(size, 0), groups: Vec::new() }
    }

    fn push(&mut self, state: &[f64], group: Range<usize>) {
        self.states.floats.extend(state);
        self.groups.push(group);
    }
}

struct Walk<'a, S> {
    products: &'a Products,
    cursor: Cursor<'a>,
    streams: S,
    rank: usize,
    /// Floats in one state.
    width: usize,
    first: u64,
    members: Vec<Member>,
    period_start: u64,
    jumps: Vec<[u64; 2]>,
}

pub fn run(
    stepper: &Stepper,
    products: &Products,
    probes: &Probes,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
) -> Tally {
    let (streams, first, rank) = (streams(seed), trajectories.start, initial.ncols());
    let mut shared = streams(FIRST_THRESHOLDS);
    shared.set_word_pos(2 * u128::from(first));
    let offsets = 0..u32::try_from(trajectories.end - first).expect("a block that fits in memory");
    let mut members: Vec<Member> =
        offsets.map(|offset| Member { threshold: threshold(&mut shared), offset, jumps: 0 }).collect();
    sort(&mut members);
    let mut batch = Batch { states: Columns::new(&mul(stepper.frame(0), initial)), groups: Vec::new() };
    batch.groups.push(0..members.len());
    let (cursor, width) = (stepper.cursor(), batch.states.floats.len());
    let mut walk = Walk { products, cursor, streams, rank, width, first, members, period_start: 0, jumps: Vec::new() };

    let mut tally = Tally::new(probes, initial.nrows(), trajectories);
    let steps = stepper.steps() as u64;
    let mut now = 0;
    for (sample, &position) in probes.positions.iter().enumerate() {
        while now < position {
            walk.period_start = now / steps * steps;
            let stop = position.min(walk.period_start + steps);
            let wanted = (now - walk.period_start) as usize..(stop - walk.period_start) as usize;
            walk.advance(&mut batch, &Stretch::period(stepper.steps()), &wanted);
            now = stop;
        }
        let members = |state: usize| {
            walk.members[batch.groups[state].clone()].iter().map(|member| first + u64::from(member.offset))
        };
        tally.record(probes, sample, (&batch.states, rank), |state| batch.groups[state].len() as f64, members);
    }
    walk.jumps.sort_unstable();
    tally.jumps = walk.jumps;
    tally.in_levels(stepper, probes)
}

impl<S: Fn(u64) -> ChaCha8Rng> Walk<'_, S> {
    /// Takes a batch through the part of a stretch that lies in `wanted`.
    fn advance(&mut self, batch: &mut Batch, stretch: &Stretch, wanted: &Range<usize>) {
        let steps = &stretch.steps;
        if batch.groups.is_empty() || steps.end <= wanted.start || wanted.end <= steps.start {
            return;
        } else if steps.len() == 1 {
            return self.step(batch, steps.start);
        }
        let whole = wanted.start <= steps.start && steps.end <= wanted.end;
        let Some(product) = self.products.over(stretch).filter(|_| whole) else {
            return self.through_halves(batch, stretch, wanted);
        };
        let (mut crossing, mut vacated) = (Batch::empty(batch.states.size), Vec::new());
        batch.states.multiply_watched(product, self.rank, |slot, before, weight| {
            if weight < self.members[batch.groups[slot].start].threshold {
                crossing.push(before, batch.groups[slot].clone());
                vacated.push(slot);
            }
        });
        self.through_halves(&mut crossing, stretch, wanted);
        // A state never vanishes, so those that return fill every vacated slot.
        for (index, (state, group)) in crossing.states.floats.chunks(self.width).zip(crossing.groups).enumerate() {
            match vacated.get(index) {
                Some(&slot) => {
                    batch.states.floats[slot * self.width..][..self.width].copy_from_slice(state);
                    batch.groups[slot] = group;
                }
                None => batch.push(state, group),
            }
        }
    }

    fn through_halves(&mut self, batch: &mut Batch, stretch: &Stretch, wanted: &Range<usize>) {
        stretch.halves().iter().for_each(|half| self.advance(batch, half, wanted));
    }

    fn step(&mut self, batch: &mut Batch, phase: usize) {
        let step = self.cursor.step(phase);
        let mut leapt = batch.states.clone();
        leapt.scale_rows(&step.jump);
        batch.states.scale_rows(&step.no_jump);
        for (slot, leapt) in leapt.floats.chunks_exact_mut(self.width).enumerate() {
            let (group, stayed) =
                (batch.groups[slot].clone(), &mut batch.states.floats[slot * self.width..][..self.width]);
            let (remaining, lost) = (dot(stayed, stayed), dot(leapt, leapt));
            let jumpers = group.start
                ..group.start + self.members[group.clone()].partition_point(|member| remaining < member.threshold);
            if jumpers.is_empty() || lost == 0.0 {
                continue;
            }
            let scale = 1.0 / lost.sqrt();
            leapt.iter_mut().for_each(|entry| *entry *= scale);
            if jumpers == group {
                stayed.copy_from_slice(leapt);
            } else {
                batch.groups[slot].start = jumpers.end;
                batch.push(leapt, jumpers.clone());
            }
            for member in &mut self.members[jumpers.clone()] {
                let trajectory = self.first + u64::from(member.offset);
                self.jumps.push([trajectory, self.period_start + phase as u64 + 1]);
                let mut stream = (self.streams)(trajectory);
                stream.set_word_pos(2 * u128::from(member.jumps));
                (member.threshold, member.jumps) = (threshold(&mut stream), member.jumps + 1);
            }
            sort(&mut self.members[jumpers]);
        }
        batch.states.multiply(&step.transfer);
    }
}
