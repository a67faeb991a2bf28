//! Kraus trajectories: each step applies `K₀ = B·exp(−s²Δt/2)·A`, or `K₁` with probability `‖K₁ψ‖²`.
//!
//! Rather than draw at every step, a trajectory draws one threshold, and jumps in the step where the squared norm of
//! its no-jump state falls below it; the distribution is the same. A state leaps over many steps at once, and stays behind
//! to search for that step only if the leap crosses its threshold, so the cost follows jumps and not steps.
//! Trajectories with the same history share one state.

use super::agenda::{Agenda, Stretch, stretches};
use super::chances::Outcomes;
use super::crew::{Crew, Group};
use super::products::{Leap, Products};
use super::search::{Point, Search};
use super::tally::Recorder;
use super::{Basis, Probes, Tally};
use crate::linalg::{Batch, Columns, Matrix, mul};
use crate::physics::solvers::stepper::{Cursor, Step, Stepper};
use std::ops::Range;

/// The most stretches by which one state may be ahead of another.
const WINDOW: usize = 32;

/// What goes with each distinct state.
#[derive(Clone)]
struct Slot {
    members: Group,
    /// Of the window.
    stretch: usize,
    search: Search,
}

struct Walk<'a> {
    stepper: &'a Stepper,
    products: &'a Products,
    crew: Crew<'a>,
    /// Each is unnormalised since its last jump.
    states: Batch,
    slots: Vec<Slot>,
    scratch: Batch,
    window: Vec<Stretch>,
    /// For each stretch, the slots that have reached its end and not yet gone on.
    arrived: Vec<Vec<usize>>,
    agenda: Agenda,
}

pub fn run(
    stepper: &Stepper,
    products: &Products,
    probes: &Probes,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
) -> Tally {
    let crew = Crew::new(seed, trajectories.clone(), &stepper.model.efficiencies);
    assert!(probes.basis == products.basis());
    let states = match probes.basis {
        Basis::Steps => Batch::of_one(&mul(&stepper.frame(0), initial)),
        Basis::Levels => Batch::of_one(initial),
    };
    let slots =
        vec![Slot { members: crew.everyone(), stretch: 0, search: Search::new(Point { step: 0, weight: 1.0 }) }];
    let (scratch, (window, arrived, agenda)) = (states.scratch(), Default::default());
    let mut walk = Walk { stepper, products, crew, states, slots, scratch, window, arrived, agenda };

    let mut recorder = Recorder::new(probes, initial.nrows(), trajectories);
    let (mut stretches, mut cursor) = (stretches(&probes.positions, products.period()).peekable(), stepper.cursor());
    // Steps that are not stored must be taken in one pass.
    let length = if stepper.stores_every_step() && stepper.model.clock.repeats { WINDOW } else { 1 };
    while stretches.peek().is_some() {
        walk.window = stretches.by_ref().take(length).collect();
        walk.through_window(&mut recorder, &mut cursor);
    }
    recorder.finish(stepper, walk.crew.jumps)
}

impl Walk<'_> {
    fn through_window(&mut self, recorder: &mut Recorder, cursor: &mut Cursor) {
        self.arrived = vec![Vec::new(); self.window.len()];
        (0..self.slots.len()).collect::<Vec<_>>().chunks(self.scratch.len()).for_each(|slots| self.begin(slots, 0));
        loop {
            for stretch in 0..self.window.len() {
                for slots in std::mem::take(&mut self.arrived[stretch]).chunks(self.scratch.len()) {
                    if let Some(sample) = self.window[stretch].sample {
                        recorder.record(sample, &self.states, slots, |slot| {
                            self.crew.trajectories(self.slots[slot].members.clone())
                        });
                    }
                    self.begin(slots, stretch + 1);
                }
            }
            let mut last = None;
            while let Some((leap, slots)) = self.agenda.take(last) {
                let few = slots.chunks(self.scratch.len());
                match (leap.product, &self.products.jump) {
                    (Some(_), _) => few.for_each(|slots| self.leap(slots, leap)),
                    (None, Some(jump)) => few.for_each(|slots| self.jump_in_levels(slots, jump)),
                    (None, None) => self.step(&slots, cursor.step(leap.first % self.stepper.model.cycle)),
                }
                last = Some(leap);
            }
            if last.is_none() {
                return;
            }
        }
    }

    /// Starts a few slots on a stretch, and takes them over it at once if one leap can.
    fn begin(&mut self, slots: &[usize], stretch: usize) {
        let Some(steps) = self.window.get(stretch).map(|stretch| stretch.steps.clone()) else { return };
        for &slot in slots {
            let slot = &mut self.slots[slot];
            (slot.stretch, slot.search) = (stretch, Search::new(Point { step: steps.start, ..slot.search.here }));
        }
        match (steps.len() > 1).then(|| self.products.leap(steps.clone())) {
            Some(leap) if leap.steps == steps.len() => self.leap(slots, leap),
            _ => slots.iter().for_each(|&slot| self.plan(slot)),
        }
    }

    /// Decides what a slot does next.
    #[inline]
    fn plan(&mut self, slot: usize) {
        let Slot { members, stretch, search } = &self.slots[slot];
        let end = self.window[*stretch].steps.end;
        if search.here.step == end {
            return self.arrived[*stretch].push(slot);
        }
        if self.products.basis() == Basis::Levels && search.has_ended() {
            return self.agenda.add(slot, Leap::JUMP);
        }
        let goal = search.goal(end, || self.crew.median_threshold(members));
        self.agenda.add(slot, self.products.leap(search.here.step..goal));
    }

    /// Gives the first members of a slot a state of their own, and returns its slot. That is the same, if they are all.
    fn split(&mut self, slot: usize, leavers: Group) -> usize {
        if leavers == self.slots[slot].members {
            return slot;
        }
        self.slots[slot].members.start = leavers.end;
        self.states.duplicate(slot);
        self.slots.push(Slot { members: leavers, ..self.slots[slot] });
        self.slots.len() - 1
    }

    /// Records the jump of all members of a slot at the end of this step of its stretch, where their norm is 1.
    fn jump(&mut self, slot: usize, channel: usize, end: usize) {
        let Slot { members, stretch, search } = &mut self.slots[slot];
        *search = Search::new(Point { weight: 1.0, ..search.here });
        self.crew.jump(members.clone(), channel, self.window[*stretch].origin + end as u64);
    }

    /// Moves those members of a few slots whose thresholds allow it.
    fn leap(&mut self, slots: &[usize], leap: Leap) {
        self.states.multiply_into(slots, self.products.matrix(leap), &mut self.scratch);
        for (index, &slot) in slots.iter().enumerate() {
            let point = Point {
                step: self.slots[slot].search.here.step + leap.steps,
                weight: self.scratch.get(index).weight(),
            };
            let crossed = self.crew.crossed(&self.slots[slot].members, point.weight);
            if !crossed.is_empty() {
                let behind = self.split(slot, crossed);
                self.slots[behind].search.overshoot(point);
                self.plan(behind);
                if behind == slot {
                    continue;
                }
            }
            self.states.set(slot, self.scratch.get(index));
            self.slots[slot].search.reach(point);
            self.plan(slot);
        }
    }

    /// The step in which all members of a few slots jump.
    fn jump_in_levels(&mut self, slots: &[usize], jump: &Columns) {
        self.states.multiply_into(slots, jump, &mut self.scratch);
        for (index, &slot) in slots.iter().enumerate() {
            let (here, lost) = (self.slots[slot].search.here, self.scratch.get(index).weight());
            self.slots[slot].search = Search::new(Point { step: here.step + 1, ..here });
            if lost > 0.0 {
                self.states.set(slot, self.scratch.get(index));
                self.states.normalise(slot, lost);
                self.jump(slot, 0, here.step + 1);
            } else {
                // Only rounding took a dark state below its threshold.
                let no_jump = self.products.matrix(self.products.leap(0..1)).to_matrix();
                self.states.set(slot, Batch::of_one(&mul(&no_jump, &self.states.matrix(slot))).get(0));
            }
            self.plan(slot);
        }
    }

    /// One step in its own basis, with its jumps.
    fn step(&mut self, slots: &[usize], step: &Step) {
        // A jump is the step without one after `jump/no_jump`, so a leap can take the rest of this step too.
        let may_leap = self.stepper.stores_every_step() && step.no_jump.iter().all(|&factor| factor > 0.5);
        let ratios: Vec<f64> = step.jump.iter().zip(&step.no_jump).map(|(jump, no_jump)| jump / no_jump).collect();
        let mut scaled = Vec::new();
        for (index, &slot) in slots.iter().enumerate() {
            let jumpers = self.crew.crossed(&self.slots[slot].members, self.states.weight_after(slot, &step.no_jump));
            let lost = if jumpers.is_empty() { 0.0 } else { self.states.weight_after(slot, &step.jump) };
            let jumped = (lost > 0.0).then(|| self.split(slot, jumpers));
            if let Some(own) = jumped {
                self.states.scale_rows(own, if may_leap { &ratios } else { &step.jump }, 1.0 / lost.sqrt());
                self.jump(own, 0, self.slots[own].search.here.step + 1);
                if may_leap { self.plan(own) } else { scaled.push(own) }
            }
            if jumped != Some(slot) {
                self.states.scale_rows(slot, &step.no_jump, 1.0);
                scaled.push(slot);
            }
            if scaled.len() >= self.scratch.len() || index + 1 == slots.len() {
                scaled.chunks(self.scratch.len()).for_each(|slots| self.transfer(slots, step));
                scaled.clear();
            }
        }
    }

    /// The rest of a step, for a few slots.
    fn transfer(&mut self, slots: &[usize], step: &Step) {
        self.states.multiply_into(slots, &step.transfer, &mut self.scratch);
        for (index, &slot) in slots.iter().enumerate() {
            let point = Point { step: self.slots[slot].search.here.step + 1, weight: self.scratch.get(index).weight() };
            self.states.set(slot, self.scratch.get(index));
            self.slots[slot].search.reach(point);
            let jumpers = self.crew.crossed(&self.slots[slot].members, point.weight);
            let others = step.other_jumps.as_ref().filter(|_| !jumpers.is_empty());
            if let Some(outcomes) = others.and_then(|others| Outcomes::new(others.outcomes(&self.states.matrix(slot))))
            {
                for (group, channel, state) in self.crew.pick(jumpers, &outcomes) {
                    let own = self.split(slot, group);
                    self.states.set(own, Batch::of_one(state).get(0));
                    self.jump(own, channel, point.step);
                    if own != slot {
                        self.plan(own);
                    }
                }
            }
            self.plan(slot);
        }
    }
}
