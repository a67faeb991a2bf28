//! Kraus trajectories: each step applies `K₀ = B·exp(−s²Δt/2)·A`, or `K₁` with probability `‖K₁ψ‖²`.
//!
//! Rather than draw at every step, a trajectory draws one threshold, and jumps in the step where the squared norm of
//! its no-jump state falls below it; the distribution is the same. Whole stretches are tried at once, and only the
//! states that cross a threshold are taken through the two halves, so the cost follows jumps and not steps.
//! Trajectories with the same history share one state.

use super::products::{Products, Stretch};
use super::{Probes, Tally, streams};
use crate::linalg::{C64, Matrix, RealMatrix, mul, product};
use crate::physics::stepper::{Cursor, Stepper};
use ndarray::ArrayView2;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use std::ops::Range;

struct Member {
    trajectory: u64,
    threshold: f64,
    jumps: u64,
}

/// Distinct states, each unnormalised since its last jump.
#[derive(Default)]
struct Batch {
    /// The columns of each state's factor, one after another.
    amplitudes: Vec<C64>,
    /// The members that share each state, with the highest threshold first.
    groups: Vec<Range<usize>>,
}

impl Batch {
    fn push(&mut self, state: impl Iterator<Item = C64>, group: Range<usize>) {
        self.amplitudes.extend(state);
        self.groups.push(group);
    }

    fn times(&self, matrix: &Matrix) -> Vec<C64> {
        let size = matrix.nrows();
        let rows = ArrayView2::from_shape((self.amplitudes.len() / size, size), &self.amplitudes).expect("whole rows");
        product(rows, matrix.t()).into_raw_vec_and_offset().0
    }
}

fn weight(state: &[C64]) -> f64 {
    let parts = ndarray::aview1(bytemuck::cast_slice::<C64, f64>(state));
    parts.dot(&parts)
}

struct Walk<'a, S> {
    stepper: &'a Stepper,
    products: &'a Products,
    cursor: Cursor<'a>,
    streams: S,
    /// Amplitudes in one state.
    width: usize,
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
    let members = trajectories.clone().map(|trajectory| Member { trajectory, threshold: 0.0, jumps: 0 }).collect();
    let (cursor, streams, width) = (stepper.cursor(), streams(seed), initial.len());
    let mut walk = Walk { stepper, products, cursor, streams, width, members, period_start: 0, jumps: Vec::new() };
    let everyone = 0..walk.members.len();
    walk.draw(everyone.clone());
    let mut batch = Batch::default();
    batch.push(mul(stepper.frame(0), initial).t().iter().copied(), everyone);

    let mut tally = Tally::new(probes, initial.nrows(), trajectories);
    let steps = stepper.steps() as u64;
    let mut now = 0;
    for (sample, &position) in probes.positions.iter().enumerate() {
        while now < position {
            walk.period_start = now / steps * steps;
            let stop = position.min(walk.period_start + steps);
            let wanted = (now - walk.period_start) as usize..(stop - walk.period_start) as usize;
            batch = walk.advance(batch, &Stretch::period(stepper.steps()), &wanted);
            now = stop;
        }
        walk.record(&batch, &mut tally, probes, sample, initial.dim());
    }
    walk.jumps.sort_unstable();
    tally.jumps = walk.jumps;
    tally.in_levels(stepper, probes)
}

impl<S: Fn(u64) -> ChaCha8Rng> Walk<'_, S> {
    /// Gives each member of a group its next threshold, in (0, 1].
    fn draw(&mut self, group: Range<usize>) {
        let members = &mut self.members[group];
        for member in members.iter_mut() {
            let mut stream = (self.streams)(member.trajectory);
            if member.jumps > 0 {
                stream.set_word_pos(2 * u128::from(member.jumps));
            }
            member.threshold = 1.0 - stream.random::<f64>();
        }
        members.sort_unstable_by_key(|member| std::cmp::Reverse(member.threshold.to_bits()));
    }

    /// Takes a batch through the part of a stretch that lies in `wanted`.
    fn advance(&mut self, batch: Batch, stretch: &Stretch, wanted: &Range<usize>) -> Batch {
        let steps = &stretch.steps;
        if batch.groups.is_empty() || steps.end <= wanted.start || wanted.end <= steps.start {
            return batch;
        } else if steps.len() == 1 {
            return self.step(&batch, steps.start);
        }
        let whole = wanted.start <= steps.start && steps.end <= wanted.end;
        let Some(product) = self.products.over(stretch).filter(|_| whole) else {
            return self.through_halves(batch, stretch, wanted);
        };
        let mut moved = Batch { amplitudes: batch.times(product), groups: batch.groups };
        let (mut crossing, mut vacated) = (Batch::default(), Vec::new());
        let pairs = batch.amplitudes.chunks(self.width).zip(moved.amplitudes.chunks(self.width));
        for (slot, ((before, after), group)) in pairs.zip(&moved.groups).enumerate() {
            if weight(after) < self.members[group.start].threshold {
                crossing.push(before.iter().copied(), group.clone());
                vacated.push(slot);
            }
        }
        drop(batch.amplitudes);
        // A state never vanishes, so those that return fill every vacated slot.
        let returned = self.through_halves(crossing, stretch, wanted);
        for (index, (state, group)) in returned.amplitudes.chunks(self.width).zip(returned.groups).enumerate() {
            match vacated.get(index) {
                Some(&slot) => {
                    moved.amplitudes[slot * self.width..][..self.width].copy_from_slice(state);
                    moved.groups[slot] = group;
                }
                None => moved.push(state.iter().copied(), group),
            }
        }
        moved
    }

    fn through_halves(&mut self, batch: Batch, stretch: &Stretch, wanted: &Range<usize>) -> Batch {
        stretch.halves().iter().fold(batch, |batch, half| self.advance(batch, half, wanted))
    }

    fn step(&mut self, batch: &Batch, phase: usize) -> Batch {
        let dt = self.stepper.drive.dt();
        let step = self.cursor.step(phase);
        let (no_jump, jump) = (step.no_jump(dt), step.jump(dt));
        let after = |state: &[C64], factors: &[f64]| -> Vec<C64> {
            state.iter().zip(factors.iter().cycle()).map(|(amplitude, factor)| amplitude * factor).collect()
        };
        let (mut next, mut jumped) = (Batch::default(), Vec::new());
        for (state, group) in batch.amplitudes.chunks(self.width).zip(&batch.groups) {
            let (stayed, leapt) = (after(state, &no_jump), after(state, &jump));
            let (remaining, lost) = (weight(&stayed), weight(&leapt));
            let crosses = |member: &Member| remaining < member.threshold && lost > 0.0;
            let split = group.start + self.members[group.clone()].partition_point(crosses);
            if split < group.end {
                next.push(stayed.into_iter(), split..group.end);
            }
            if split > group.start {
                next.push(leapt.into_iter().map(|amplitude| amplitude / lost.sqrt()), group.start..split);
                jumped.push(group.start..split);
            }
        }
        next.amplitudes = next.times(&step.transfer);
        for group in jumped {
            for member in &mut self.members[group.clone()] {
                member.jumps += 1;
                self.jumps.push([member.trajectory, self.period_start + phase as u64 + 1]);
            }
            self.draw(group);
        }
        next
    }

    fn record(&self, batch: &Batch, tally: &mut Tally, probes: &Probes, sample: usize, (size, rank): (usize, usize)) {
        let together = 256_usize.div_ceil(rank);
        for (states, groups) in batch.amplitudes.chunks(together * self.width).zip(batch.groups.chunks(together)) {
            let count = |state: usize| groups[state].len() as f64;
            let columns = groups.len() * rank;
            let (mut re, mut im) = (vec![0.0; size * columns], vec![0.0; size * columns]);
            for (index, state) in states.chunks(self.width).enumerate() {
                let scale = (count(index) / weight(state)).sqrt();
                for (column, amplitudes) in (index * rank..).zip(state.chunks(size)) {
                    for (place, amplitude) in (column..).step_by(columns).zip(amplitudes) {
                        (re[place], im[place]) = (amplitude.re * scale, amplitude.im * scale);
                    }
                }
            }
            let parts = [re, im].map(|part| RealMatrix::from_shape_vec((size, columns), part).expect("whole columns"));
            let kept = |state: usize| self.members[groups[state].clone()].iter().map(|member| member.trajectory);
            tally.record(probes, sample, (parts.each_ref(), rank), count, kept);
        }
    }
}
