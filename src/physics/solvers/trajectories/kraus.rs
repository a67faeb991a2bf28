//! Kraus trajectories: each step applies `K₀ = B·exp(−s²Δt/2)·A`, or `K₁` with probability `‖K₁ψ‖²`.
//!
//! Rather than draw at every step, a trajectory draws one threshold, and jumps in the step where the squared norm of
//! its no-jump state falls below it; the distribution is the same. Whole stretches are tried at once, and only the
//! states that cross a threshold are taken through the two halves, so the cost follows jumps and not steps.
//! Trajectories with the same history share one state.

use super::chances::{Outcomes, threshold};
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

/// Where in a trajectory's stream, far beyond its thresholds, its other numbers begin.
const CHANCES: u128 = 1 << 60;

#[derive(Clone, Copy)]
struct Trajectory {
    threshold: f64,
    /// Counted from the start of the block.
    offset: u32,
    jumps: u32,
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

    /// Gives the first members of a slot a state of their own.
    fn split(&mut self, slot: usize, leavers: Range<usize>, state: Member) {
        if leavers == self.groups[slot] {
            self.states.set(slot, state);
        } else {
            self.groups[slot].start = leavers.end;
            self.push(state, leavers);
        }
    }
}

struct Walk<'a, S> {
    products: &'a Products,
    cursor: Cursor<'a>,
    period_start: u64,
    crew: Crew<'a, S>,
}

/// The trajectories of a block.
struct Crew<'a, S> {
    streams: S,
    efficiencies: &'a [f64],
    first: u64,
    members: Vec<Trajectory>,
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
    let mut batch = Shared { states: Batch::of_one(&mul(&stepper.frame(0), initial)), groups: Vec::new() };
    batch.groups.push(0..members.len());
    let crew = Crew { streams, efficiencies: &stepper.model.efficiencies, first, members, jumps: Vec::new() };
    let mut walk = Walk { products, cursor: stepper.cursor(), period_start: 0, crew };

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
            walk.crew.members[batch.groups[state].clone()].iter().map(|member| first + u64::from(member.offset))
        };
        tally.record(probes, sample, &batch.states, |state| batch.groups[state].len() as f64, members);
    }
    tally.jumps = walk.crew.jumps;
    tally.jumps.sort_unstable();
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
            if weight < self.crew.members[batch.groups[slot].start].threshold {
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
        let (step, position) = (self.cursor.step(index), self.period_start + index as u64 + 1);
        let mut leapt = batch.states.clone();
        leapt.scale_rows(&step.jump);
        batch.states.scale_rows(&step.no_jump);
        for slot in 0..batch.groups.len() {
            let (jumpers, lost) = (self.crew.jumpers(batch, slot), leapt.get(slot).weight());
            if jumpers.is_empty() || lost == 0.0 {
                continue;
            }
            leapt.scale(slot, 1.0 / lost.sqrt());
            batch.split(slot, jumpers.clone(), leapt.get(slot));
            self.crew.jump(jumpers, 0, position);
        }
        batch.states.multiply(&step.transfer);

        let Some(leaps) = &step.leaps else { return };
        for slot in 0..batch.groups.len() {
            let jumpers = self.crew.jumpers(batch, slot);
            if jumpers.is_empty() {
                continue;
            }
            let Some(outcomes) = Outcomes::new(leaps.outcomes(&batch.states.matrix(slot))) else { continue };
            let mut picks: Vec<_> = self.crew.members[jumpers.clone()]
                .iter()
                .map(|&member| (outcomes.pick(self.crew.chances(member)[0]), member))
                .collect();
            picks.sort_by_key(|((channel, _), _)| *channel);
            let mut start = jumpers.start;
            for same in picks.chunk_by(|a, b| a.0.0 == b.0.0) {
                let (group, (channel, state)) = (start..start + same.len(), same[0].0);
                self.crew.members[group.clone()].iter_mut().zip(same).for_each(|(place, pick)| *place = pick.1);
                batch.split(slot, group.clone(), Batch::of_one(state).get(0));
                self.crew.jump(group.clone(), channel, position);
                start = group.end;
            }
        }
    }
}

impl<S: Fn(u64) -> ChaCha8Rng> Crew<'_, S> {
    /// Those of a state's members whose thresholds its squared norm has fallen below.
    fn jumpers(&self, batch: &Shared, slot: usize) -> Range<usize> {
        let (group, remaining) = (batch.groups[slot].clone(), batch.states.get(slot).weight());
        group.start..group.start + self.members[group].partition_point(|member| remaining < member.threshold)
    }

    /// The uniform numbers that choose the channel of a member's next jump, and whether that is detected.
    fn chances(&self, member: Trajectory) -> [f64; 2] {
        let mut stream = (self.streams)(self.first + u64::from(member.offset));
        stream.set_word_pos(CHANCES + 4 * u128::from(member.jumps));
        [stream.random(), stream.random()]
    }

    /// Records their jumps, and draws their next thresholds.
    fn jump(&mut self, jumpers: Range<usize>, channel: usize, position: u64) {
        let efficiency = self.efficiencies[channel];
        for index in jumpers.clone() {
            let member = self.members[index];
            let trajectory = self.first + u64::from(member.offset);
            let is_detected = efficiency == 1.0 || (efficiency > 0.0 && self.chances(member)[1] < efficiency);
            self.jumps.push(Jump { trajectory, position, channel: channel as u16, is_detected });
            let mut stream = (self.streams)(trajectory);
            stream.set_word_pos(2 * u128::from(member.jumps));
            self.members[index] = Trajectory { threshold: threshold(&mut stream), jumps: member.jumps + 1, ..member };
        }
        sort(&mut self.members[jumpers]);
    }
}
