//! Kraus trajectories: each step applies `B·exp(−½ Σ C†C·Δt)·A`, with any number of jumps within that decay.
//!
//! Rather than draw at every step, a trajectory draws one threshold, and jumps in the step where the squared norm of
//! its no-jump state falls below it; the distribution is the same. A state leaps over many steps at once, and stays behind
//! to search for that step only if the leap crosses its threshold, so the cost follows jumps and not steps.
//! Trajectories with the same history share one state.

use super::agenda::{Agenda, Stretch, stretches};
use super::chances::Outcomes;
use super::checks;
use super::members::{Group, Members};
use super::products::{Leap, Products};
use super::search::{Point, Search};
use super::tally::Recorder;
use super::weighted::{Sampling, chance_of_no_jump};
use super::{Basis, Probes, Tally};
use crate::linalg::{Batch, Matrix, mul, norm};
use crate::physics::solvers::parts::checks::CheckSteps;
use crate::physics::solvers::parts::decay::{Decay, MOST_JUMPS_IN_A_STEP};
use crate::physics::solvers::parts::stepper::{Cursor, Step, Stepper};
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
    members: Members,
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
    (stepper, products): (&Stepper, &Products),
    probes: &Probes,
    initial: &Matrix,
    (seed, sampling): (u64, Sampling),
    trajectories: Range<u64>,
) -> Tally {
    let members = Members::new(seed, trajectories.clone(), stepper.model.efficiencies(), sampling);
    assert!(probes.basis == products.basis());
    let states = match probes.basis {
        Basis::Steps => Batch::of_one(&mul(&stepper.frame(0), initial)),
        Basis::Levels => Batch::of_one(initial),
    };
    let slots =
        vec![Slot { members: members.everyone(), stretch: 0, search: Search::new(Point { step: 0, weight: 1.0 }) }];
    let (scratch, (window, arrived, agenda)) = (states.scratch(), Default::default());
    let mut walk = Walk { stepper, products, members, states, slots, scratch, window, arrived, agenda };

    let mut recorder = Recorder::new(probes, initial.nrows(), trajectories);
    if let Sampling::Weighted(no_jump) = sampling {
        recorder.stratify(no_jump);
    }
    let checks = CheckSteps::new(&stepper.model, &stepper.schedule);
    let (mut stretches, mut cursor) =
        (stretches(&probes.positions, products.period(), checks).peekable(), stepper.cursor());
    // Steps that are not stored must be taken in one pass.
    let length = if stepper.stores_every_step() && stepper.schedule.repeats { WINDOW } else { 1 };
    while stretches.peek().is_some() {
        walk.window = stretches.by_ref().take(length).collect();
        walk.through_window(&mut recorder, &mut cursor);
    }
    if let Sampling::WithoutJumps = sampling {
        let weight = if walk.members.any_has_jumped() { 0.0 } else { walk.states.get(0).weight() };
        recorder.stratify(chance_of_no_jump(weight));
    }
    recorder.finish(stepper, walk.members.jumps)
}

impl Walk<'_> {
    fn through_window(&mut self, recorder: &mut Recorder, cursor: &mut Cursor) {
        self.arrived = vec![Vec::new(); self.window.len()];
        (0..self.slots.len()).collect::<Vec<_>>().chunks(self.scratch.len()).for_each(|slots| self.begin(slots, 0));
        loop {
            for stretch in 0..self.window.len() {
                let mut arrived = std::mem::take(&mut self.arrived[stretch]);
                if self.window[stretch].is_checked {
                    arrived = arrived.chunks(self.scratch.len()).flat_map(|slots| self.check(slots, stretch)).collect();
                }
                for slots in arrived.chunks(self.scratch.len()) {
                    if let Some(sample) = self.window[stretch].sample {
                        let group = |slot: usize| self.slots[slot].members.clone();
                        let members = |slot: usize| self.members.trajectories(group(slot));
                        recorder.record(sample, &self.states, slots, members, |own| self.members.is_kept(own));
                    }
                    self.begin(slots, stretch + 1);
                }
            }
            let mut last = None;
            while let Some((leap, slots)) = self.agenda.take(last) {
                for slots in slots.chunks(self.scratch.len()) {
                    match leap.product {
                        Some(_) => self.leap(slots, leap),
                        None => self.step(slots, cursor.step(leap.first % self.stepper.schedule.cycle)),
                    }
                }
                last = Some(leap);
            }
            if last.is_none() {
                return;
            }
        }
    }

    /// Checks a few slots at the end of a stretch. Returns a slot for each outcome that their members have.
    fn check(&mut self, slots: &[usize], stretch: usize) -> Vec<usize> {
        let (step, mut checked) = (self.window[stretch].steps.end, Vec::new());
        let position = self.window[stretch].origin + step as u64;
        let states = slots.iter().map(|&slot| self.states.matrix(slot)).collect();
        for (&slot, parts) in slots.iter().zip(checks::measure(self.stepper, position, states)) {
            let mut set = |walk: &mut Self, slot: usize, state: &Matrix| {
                walk.states.set(slot, Batch::of_one(state).get(0));
                walk.slots[slot].search = Search::new(Point { step, weight: norm(state).powi(2) });
                checked.push(slot);
            };
            let (passed, mut any_pass) = (parts.passed(), true);
            let jumpers = self.members.crossed(&self.slots[slot].members, norm(&passed).powi(2));
            if let Some(others) = (!jumpers.is_empty()).then(|| parts.others()).flatten() {
                any_pass = jumpers != self.slots[slot].members;
                for (group, outcome, state) in self.members.pick(jumpers, &others) {
                    let own = self.split(slot, group.clone());
                    set(self, own, state);
                    if outcome != checks::MISSED {
                        self.members.fail(group.clone(), checks::channel(&self.stepper.model), position);
                    }
                    self.members.renew(group);
                }
            }
            if any_pass {
                set(self, slot, &passed);
            }
        }
        checked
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
        let goal = search.goal(end, || self.members.median_threshold(members));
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

    /// Moves those members of a few slots whose thresholds allow it.
    fn leap(&mut self, slots: &[usize], leap: Leap) {
        self.states.multiply_into(slots, self.products.matrix(leap), &mut self.scratch);
        for (index, &slot) in slots.iter().enumerate() {
            let point = Point {
                step: self.slots[slot].search.here.step + leap.steps,
                weight: self.scratch.get(index).weight(),
            };
            let crossed = self.members.crossed(&self.slots[slot].members, point.weight);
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

    /// One step of a few slots, with its jumps.
    fn step(&mut self, slots: &[usize], step: &Step) {
        let around_jump = self.products.around_jump.as_ref();
        if let Some([entering, _]) = around_jump {
            self.states.multiply_into(slots, entering, &mut self.scratch);
            slots.iter().enumerate().for_each(|(index, &slot)| self.states.set(slot, self.scratch.get(index)));
        }
        let mut decayed = Vec::new();
        for &slot in slots {
            self.decay((slot, 0), step, &step.decay, &mut decayed);
        }
        // With its decay undone, a state that has jumped can take this step as the first of a leap.
        let may_leap = around_jump.is_none() && self.stepper.stores_every_step() && step.decay.is_weak;
        let undone: Vec<f64> = step.decay.no_jump.iter().map(|factor| 1.0 / factor).collect();
        let mut others = Vec::new();
        for (slot, jumps) in decayed {
            if may_leap && jumps > 0 {
                self.states.scale_rows(slot, &undone, 1.0);
                self.plan(slot);
            } else {
                others.push(slot);
            }
        }
        for slots in others.chunks(self.scratch.len()) {
            self.states.multiply_into(
                slots,
                around_jump.map_or(&step.transfer, |[_, leaving]| leaving),
                &mut self.scratch,
            );
            for (index, &slot) in slots.iter().enumerate() {
                let point =
                    Point { step: self.slots[slot].search.here.step + 1, weight: self.scratch.get(index).weight() };
                self.states.set(slot, self.scratch.get(index));
                self.slots[slot].search.reach(point);
                self.plan(slot);
            }
        }
    }

    /// Takes a slot, with its count of jumps in this step, through a stretch of the step's decay. Lists what becomes of it.
    fn decay(&mut self, (slot, jumps): (usize, u32), step: &Step, decay: &Decay, decayed: &mut Vec<(usize, u32)>) {
        if jumps == MOST_JUMPS_IN_A_STEP {
            return decayed.push((slot, jumps));
        }
        let jumpers = self.members.crossed(&self.slots[slot].members, self.states.weight_after(slot, &decay.no_jump));
        // Only rounding can take a dark state below its threshold.
        let rates = step.losses.as_ref().map_or(&step.strengths, |losses| &losses.roots);
        let jumping =
            (!jumpers.is_empty() && self.states.weight_after(slot, rates) > 0.0).then(|| self.split(slot, jumpers));
        if jumping != Some(slot) {
            self.states.scale_rows(slot, &decay.no_jump, 1.0);
            decayed.push((slot, jumps));
        }
        let Some(own) = jumping else { return };
        let (half, mut halfway) = (decay.halved(), Vec::new());
        if decay.is_weak {
            self.states.scale_rows(own, &decay.before_jump, 1.0);
            halfway.extend(self.jump(own, step).into_iter().map(|slot| (slot, jumps + 1)));
        } else {
            self.decay((own, jumps), step, &half, &mut halfway);
        }
        for slot in halfway {
            self.decay(slot, step, &half, decayed);
        }
    }

    /// Lets all members of a slot jump. Returns a slot for each channel that they pick.
    fn jump(&mut self, slot: usize, step: &Step) -> Vec<usize> {
        let Some(losses) = &step.losses else {
            let weight = self.states.weight_after(slot, &step.strengths);
            self.states.scale_rows(slot, &step.strengths, 1.0 / weight.sqrt());
            return vec![self.record(slot, 0)];
        };
        self.states.multiply_into(&[slot], &losses.operator, &mut self.scratch);
        let (jumpers, of_drive) = (self.slots[slot].members.clone(), self.scratch.get(0).weight());
        if self.members.all_pick_the_drive(jumpers.clone(), of_drive / self.states.weight_after(slot, &losses.roots)) {
            self.states.set(slot, self.scratch.get(0));
            self.states.normalise(slot, of_drive);
            return vec![self.record(slot, 0)];
        }
        let states = [vec![self.scratch.matrix(0)], losses.outcomes(&self.states.matrix(slot))].concat();
        let Some(outcomes) = Outcomes::new(0, states) else { return vec![slot] };
        let mut slots = Vec::new();
        for (group, channel, state) in self.members.pick(jumpers, &outcomes) {
            let own = self.split(slot, group);
            self.states.set(own, Batch::of_one(state).get(0));
            slots.push(self.record(own, channel));
        }
        slots
    }

    /// Notes a jump of all members of a slot, whose norm is 1 again, at the end of their step.
    fn record(&mut self, slot: usize, channel: usize) -> usize {
        let Slot { members, stretch, search } = &mut self.slots[slot];
        *search = Search::new(Point { weight: 1.0, ..search.here });
        self.members.jump(members.clone(), channel, self.window[*stretch].origin + search.here.step as u64 + 1);
        slot
    }
}
