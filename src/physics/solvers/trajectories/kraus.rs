//! Kraus trajectories: each step applies `K₀ = B·exp(−s²Δt/2)·A`, or `K₁` with probability `‖K₁ψ‖²`.
//!
//! Rather than draw at every step, a trajectory draws one threshold, and jumps in the step where the squared norm of
//! its no-jump state falls below it; the distribution is the same. Whole stretches are tried at once, and only the
//! states that cross a threshold are taken through the two halves, so the cost follows jumps and not steps.
//! Trajectories with the same history share one state.

use super::products::{Products, Stretch};
use super::streams::streams;
use super::{Jump, Probes, Tally};
use crate::linalg::{Batch, Matrix, Member, mul};
use crate::physics::solvers::stepper::{Cursor, Stepper};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use std::ops::Range;

/// Most trajectories need one number only, which costs far less than opening a stream. So the first threshold of
/// trajectory `j` is number `j` of this stream, and its own stream serves from its first jump on.
const FIRST_THRESHOLDS: u64 = u64::MAX;

struct Trajectory {
    threshold: f64,
    /// Counted from the start of the block.
    offset: u32,
    jumps: u32,
}

/// In (0, 1].
fn threshold(stream: &mut ChaCha8Rng) -> f64 {
    1.0 - stream.random::<f64>()
}

fn sort(members: &mut [Trajectory]) {
    members.sort_unstable_by_key(|member| std::cmp::Reverse(member.threshold.to_bits()));
}

/// Distinct states, each unnormalised since its last jump.
struct Shared {
    states: Batch,
    /// The members that share each state, with the highest threshold first.
    groups: Vec<Range<usize>>,
}

impl Shared {
    fn emptied(&self) -> Self {
        Self { states: self.states.emptied(), groups: Vec::new() }
    }

    fn push(&mut self, state: Member, group: Range<usize>) {
        self.states.push(state);
        self.groups.push(group);
    }
}

struct Walk<'a, S> {
    products: &'a Products,
    cursor: Cursor<'a>,
    streams: S,

    first: u64,
    members: Vec<Trajectory>,
    period_start: u64,
    jumps: Vec<Jump>,
}

pub fn run(
    stepper: &Stepper,
    products: &Products,
    probes: &Probes,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
) -> Tally {
    let (streams, first) = (streams(seed), trajectories.start);
    let mut shared = streams(FIRST_THRESHOLDS);
    shared.set_word_pos(2 * u128::from(first));
    let offsets = 0..u32::try_from(trajectories.end - first).expect("a block that fits in memory");
    let mut members: Vec<Trajectory> =
        offsets.map(|offset| Trajectory { threshold: threshold(&mut shared), offset, jumps: 0 }).collect();
    sort(&mut members);
    let mut batch = Shared { states: Batch::of_one(&mul(stepper.frame(0), initial)), groups: Vec::new() };
    batch.groups.push(0..members.len());
    let mut walk =
        Walk { products, cursor: stepper.cursor(), streams, first, members, period_start: 0, jumps: Vec::new() };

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
        tally.record(probes, sample, &batch.states, |state| batch.groups[state].len() as f64, members);
    }
    walk.jumps.sort_unstable();
    tally.jumps = walk.jumps;
    tally.in_levels(stepper, probes)
}

impl<S: Fn(u64) -> ChaCha8Rng> Walk<'_, S> {
    /// Takes a batch through the part of a stretch that lies in `wanted`.
    fn advance(&mut self, batch: &mut Shared, stretch: &Stretch, wanted: &Range<usize>) {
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
        let (mut crossing, mut vacated) = (batch.emptied(), Vec::new());
        batch.states.multiply_watched(product, |slot, before, weight| {
            if weight < self.members[batch.groups[slot].start].threshold {
                crossing.push(before, batch.groups[slot].clone());
                vacated.push(slot);
            }
        });
        self.through_halves(&mut crossing, stretch, wanted);
        // A state never vanishes, so those that return fill every vacated slot.
        for (index, group) in crossing.groups.into_iter().enumerate() {
            let state = crossing.states.get(index);
            match vacated.get(index) {
                Some(&slot) => {
                    batch.states.set(slot, state);
                    batch.groups[slot] = group;
                }
                None => batch.push(state, group),
            }
        }
    }

    fn through_halves(&mut self, batch: &mut Shared, stretch: &Stretch, wanted: &Range<usize>) {
        stretch.halves().iter().for_each(|half| self.advance(batch, half, wanted));
    }

    fn step(&mut self, batch: &mut Shared, index: usize) {
        let step = self.cursor.step(index);
        let mut leapt = batch.states.clone();
        leapt.scale_rows(&step.jump);
        batch.states.scale_rows(&step.no_jump);
        for slot in 0..batch.groups.len() {
            let group = batch.groups[slot].clone();
            let (remaining, lost) = (batch.states.get(slot).weight(), leapt.get(slot).weight());
            let jumpers = group.start
                ..group.start + self.members[group.clone()].partition_point(|member| remaining < member.threshold);
            if jumpers.is_empty() || lost == 0.0 {
                continue;
            }
            leapt.scale(slot, 1.0 / lost.sqrt());
            if jumpers == group {
                batch.states.set(slot, leapt.get(slot));
            } else {
                batch.groups[slot].start = jumpers.end;
                batch.push(leapt.get(slot), jumpers.clone());
            }
            for member in &mut self.members[jumpers.clone()] {
                let trajectory = self.first + u64::from(member.offset);
                self.jumps.push(Jump { trajectory, position: self.period_start + index as u64 + 1 });
                let mut stream = (self.streams)(trajectory);
                stream.set_word_pos(2 * u128::from(member.jumps));
                (member.threshold, member.jumps) = (threshold(&mut stream), member.jumps + 1);
            }
            sort(&mut self.members[jumpers]);
        }
        batch.states.multiply(&step.transfer);
    }
}
