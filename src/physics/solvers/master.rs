//! `ρ̇ = −(i/λ)[H, ρ] + Σ (w·CρC† − ½{C†C, ρ})`, where `w` is 1, or the share of a channel's jumps that is missed.
//!
//! In the basis of the drive's own channel a step is `ρ_jk ← ρ_jk·exp(−(s_j² − 2w·s_j s_k + s_k²)Δt/2)` and then
//! `ρ ← WρW†`. The other channels act for half a step before and after it, in the levels' basis.

use super::flow::{Flow, rescale};
use super::krylov::{self, Action};
use super::liouvillian::Liouvillian;
use super::powers::Scaled;
use super::rounding::{Watched, watch};
use super::stepper::{Cursor, Step, Stepper};
use super::{Jitter, Solver};
use crate::linalg::{Columns, Conjugator, Matrix, Packed, RealMatrix, dagger, largest_entry, pack, sandwich, unpack};
use crate::physics::model::state::unit_trace;
use crate::physics::model::{Condition, Model, Structure};
use rayon::prelude::*;
use std::ops::Range;

/// Bytes to spend on dephasing factors, and again on changes of basis. Where they do not fit, they are computed anew.
const BUDGET: usize = 100_000_000;

/// Weak and constant channels act once in so many steps: the first of these that they are weak enough for.
const STRIDES: [u64; 2] = [8, 4];

/// A conditional state is rescaled after so many steps.
const RESCALED: u64 = 32;

fn dephasing(step: &Step, dt: f64, detected: f64) -> Packed {
    let s = &step.strengths;
    Packed::symmetric(s.len(), |j, k| (-((s[j] - s[k]).powi(2) + 2.0 * detected * s[j] * s[k]) * dt / 2.0).exp())
}

pub struct Master<'a> {
    model: &'a Model,
    condition: Condition,
    /// Absent for a target, which has no noise to take a basis from.
    path: Option<(&'a Stepper, Cursor<'a>)>,
    /// Of the clock's first steps.
    dephasing: Vec<Packed>,
    /// The steps between two actions of the other channels.
    stride: u64,
    /// Those channels if they are constant; or, without a path, a whole static model.
    constant: Option<Flow>,
    /// At the first multiples of the stride.
    turns: Vec<Turn>,
}

impl<'a> Master<'a> {
    pub fn new(solver: &'a Solver, condition: Condition) -> Self {
        let (model, first) = (&*solver.model, solver.model.midpoint(0));
        let mut master =
            Self { model, condition, path: None, dephasing: Vec::new(), stride: 1, constant: None, turns: Vec::new() };
        let Some(stepper) = solver.unitary_stepper() else {
            let is_static = model.structure == Structure::Static;
            master.constant = is_static.then(|| Flow::new(Liouvillian::new(model, first, condition)));
            return master;
        };
        stepper.prepare(&[0]);
        let (mut cursor, size, steps) = (stepper.cursor(), model.system.dimension, model.cycle);
        // A ramp's steps are taken once.
        let stored = |bytes: usize| if model.clock.repeats { BUDGET / bytes } else { 0 };
        for step in 0..steps.min(stored(Packed::bytes(size))) {
            master.dephasing.push(dephasing(cursor.step(step), model.dt(), 1.0 - model.unseen(0, condition)));
        }
        master.path = Some((stepper, cursor));
        if model.channels.len() > 1 {
            if model.channels[1..].iter().all(|channel| channel.is_constant()) {
                let others = Liouvillian::of_environment(model, first, condition);
                master.stride = stride_for(model, &others);
                master.constant = Some(Flow::new(others));
            }
            let (stride, count) =
                (master.stride, steps.div_ceil(master.stride as usize).min(stored(3 * Columns::bytes(size))));
            master.turns = (0..count).into_par_iter().map(|index| Turn::new(stepper, index as u64 * stride)).collect();
        }
        master
    }

    /// The density matrix of the master equation at each of the rising `positions`, which count steps from `t = 0`.
    pub fn evolve(&mut self, initial: &Matrix, positions: &[u64]) -> Vec<Matrix> {
        let states = self.states(initial, positions).into_iter().zip(positions);
        states.map(|((state, _), &position)| if position == 0 { initial.clone() } else { unit_trace(&state) }).collect()
    }

    /// `Φ(ρ)` over one period for any Hermitian ρ, with the logarithm of a factor that is left out.
    pub fn period_map(&mut self, hermitian: &Matrix) -> (Matrix, f64) {
        self.states(hermitian, &[self.model.clock.steps as u64]).remove(0)
    }

    fn states(&mut self, initial: &Matrix, positions: &[u64]) -> Vec<(Matrix, f64)> {
        let stepper = self.path.as_ref().map(|path| path.0);
        let steps =
            if self.model.structure == Structure::Static { self.model.clock.steps } else { self.model.cycle } as u64;
        stepper.iter().for_each(|stepper| stepper.prepare(positions));
        let mut state = pack(&stepper.map_or_else(|| initial.clone(), |stepper| sandwich(&stepper.frame(0), initial)));
        let is_stroboscopic = positions.iter().all(|position| position % steps == 0);
        let keeps_trace = self.condition == Condition::None && stepper.is_some();
        let mut samples = Vec::new();
        if is_stroboscopic
            && positions.last() > Some(&(8 * steps))
            && (keeps_trace || self.advanced(&state, 0..steps).1.abs() < 100.0)
        {
            let periods: Vec<u64> = positions.iter().map(|position| position / steps).collect();
            let map = |state: &RealMatrix| {
                let (image, log) = self.advanced(state, 0..steps);
                image * log.exp()
            };
            samples = krylov::evolve(Action::Map, keeps_trace, map, state, &periods);
        } else {
            let (mut now, mut log) = (0, 0.0);
            for &position in positions {
                let (next, more) = self.advanced(&state, now..position);
                (state, now, log) = (next, position, log + more);
                samples.push((state.clone(), log));
            }
        }
        let in_levels = |((state, log), &position): ((RealMatrix, f64), &u64)| match stepper {
            _ if position == 0 => (initial.clone(), 0.0),
            Some(stepper) => (sandwich(&dagger(&stepper.frame(position)), &unpack(&state)), log),
            None => (unpack(&state), log),
        };
        samples.into_iter().zip(positions).map(in_levels).collect()
    }

    fn advanced(&mut self, state: &RealMatrix, positions: Range<u64>) -> (RealMatrix, f64) {
        let (model, mut log) = (self.model, 0.0);
        if self.path.is_none() {
            let mut state = state.clone();
            for position in positions {
                let whole =
                    || Flow::new(Liouvillian::new(model, model.midpoint(model.step_at(position)), self.condition));
                log += match &self.constant {
                    Some(flow) => flow.advance(&mut state, model.dt()),
                    None => whole().advance(&mut state, model.dt()),
                };
            }
            return (state, log);
        }
        let (mut density, mut conjugator) = (Packed::new(state.view()), Conjugator::new(state.nrows()));
        let stride = if model.channels.len() > 1 { self.stride } else { RESCALED };
        let mut last = positions.start..positions.start;
        while !positions.is_empty() {
            let next = last.end..positions.end.min((last.end / stride + 1) * stride);
            log += self.between(&mut density, &mut conjugator, [&last, &next]);
            if next.is_empty() {
                break;
            }
            let landing = stored_turn(&self.turns, self.stride, model.step_at(next.end)).map(|turn| &turn.landing);
            let cursor = &mut self.path.as_mut().expect("a path").1;
            for position in next.clone() {
                let index = model.step_at(position);
                let step = cursor.step(index);
                match self.dephasing.get(index) {
                    Some(factors) => density.scale_entries(factors),
                    None => density.scale_entries(&dephasing(step, model.dt(), 1.0 - model.unseen(0, self.condition))),
                }
                conjugator.apply(landing.filter(|_| position + 1 == next.end).unwrap_or(&step.transfer), &mut density);
            }
            last = next;
        }
        (density.real_form(), log)
    }

    /// Where two runs of steps meet, lets the other channels act for half of each, and rescales the state.
    fn between(&self, density: &mut Packed, conjugator: &mut Conjugator, runs: [&Range<u64>; 2]) -> f64 {
        let (model, position) = (self.model, runs[1].start);
        if model.channels.len() == 1 {
            return if self.condition == Condition::None { 0.0 } else { through_real_form(density, rescale) };
        }
        let stored = stored_turn(&self.turns, self.stride, model.step_at(position));
        let computed = stored.is_none().then(|| changes_of_basis(self.path.as_ref().expect("a path").0, position));
        let [out, back] = stored.map(|turn| &turn.changes).or(computed.as_ref()).expect("one or the other");
        let half = |run: &Range<u64>| (run.end - run.start) as f64 * model.dt() / 2.0;
        if stored.is_none() || runs[0].is_empty() {
            conjugator.apply(out, density);
        }
        let log = through_real_form(density, |state| match &self.constant {
            Some(flow) => flow.advance(state, half(runs[0]) + half(runs[1])),
            None => {
                let others = |run: &Range<u64>| {
                    Liouvillian::of_environment(model, model.midpoint(model.step_at(run.start)), self.condition)
                };
                runs.iter()
                    .filter(|run| !run.is_empty())
                    .map(|run| Flow::new(others(run)).advance(state, half(run)))
                    .sum()
            }
        });
        conjugator.apply(back, density);
        log
    }
}

fn through_real_form(density: &mut Packed, change: impl FnOnce(&mut RealMatrix) -> f64) -> f64 {
    let mut state = density.real_form();
    let log = change(&mut state);
    *density = Packed::new(state.view());
    log
}

/// What the other channels need between two steps.
struct Turn {
    changes: [Columns; 2],
    /// The step before, with the change into the levels' basis.
    landing: Columns,
}

impl Turn {
    fn new(stepper: &Stepper, position: u64) -> Self {
        let (changes, before) = (changes_of_basis(stepper, position), position + stepper.model.cycle as u64 - 1);
        let mut landing = stepper.cursor().step(stepper.model.step_at(before)).transfer.clone();
        landing.multiply(&changes[0]);
        Self { changes, landing }
    }
}

fn stored_turn(turns: &[Turn], stride: u64, step: usize) -> Option<&Turn> {
    turns.get(step / stride as usize).filter(|_| step.is_multiple_of(stride as usize))
}

/// Into the levels' basis, and back.
fn changes_of_basis(stepper: &Stepper, position: u64) -> [Columns; 2] {
    let frame = stepper.frame(position);
    [Columns::new(&dagger(&frame)), Columns::new(&frame)]
}

/// So many steps that neither the drive nor these channels change a state much, so that their order hardly matters.
fn stride_for(model: &Model, others: &Liouvillian) -> u64 {
    if !model.clock.repeats || model.structure == Structure::Written {
        return 1;
    }
    let steps = model.clock.steps;
    let drive =
        |probe: usize| model.effective(model.midpoint((2 * probe + 1) * steps / 26)).norm_bound() / model.system.lambda;
    let fastest = (0..13).map(drive).fold(others.speed(), f64::max);
    let repeat = if model.structure == Structure::Static { steps } else { model.cycle };
    let is_weak = |&stride: &u64| repeat.is_multiple_of(stride as usize) && fastest * stride as f64 * model.dt() < 0.04;
    STRIDES.into_iter().find(is_weak).unwrap_or(1)
}

/// Any Hermitian matrix, under the condition that nothing is detected.
pub fn conditional<'a>(
    solver: &'a Solver,
    initial: &Matrix,
    positions: &'a [u64],
) -> impl Iterator<Item = Watched> + use<'a> {
    let initial = initial.clone();
    let evolution = move |jitter: Option<Jitter>| {
        let (mut master, mut initial) = (Master::new(solver, Condition::NothingDetected), initial.clone());
        if let Some(mut jitter) = jitter {
            // Rounding reaches all but the entries that the first steps leave exactly empty.
            let steps = (solver.model.clock.steps as u64).min(positions[positions.len() - 1]).min(1 << 12);
            let (reached, mut noise) = (master.states(&initial, &[steps]).remove(0).0, Matrix::zeros(initial.dim()));
            jitter.everywhere(&mut noise, largest_entry(&initial) * (steps as f64).sqrt());
            noise.zip_mut_with(&reached, |noise, entry| *noise *= f64::from(entry.norm_sqr() > 0.0));
            initial += &noise;
        }
        let states = master.states(&initial, positions);
        states.into_iter().map(|(matrix, log)| Scaled::new(matrix, log))
    };
    // No step lengthens an error, and that of a Krylov basis is the greater.
    watch(evolution, |index| (1e-12 + f64::EPSILON * positions[index] as f64).ln())
}
