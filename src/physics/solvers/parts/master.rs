//! The split step of `ρ̇ = −(i/λ)[H, ρ] + Σ (w·CρC† − ½{C†C, ρ})`, where `w` is 1, or the share of a channel's jumps that
//! is missed.
//!
//! In the basis of the drive's own channel a step is `ρ_jk ← ρ_jk·exp(−(s_j² − 2w·s_j s_k + s_k²)Δt/2)` and then
//! `ρ ← WρW†`. The losses act for half a step before and after it, in the levels' basis.

use super::arnoldi;
use super::densities::Stepping;
use super::flow::{Flow, rescale};
use super::jitter::Jitter;
use super::liouvillian::Liouvillian;
use super::powers::Scaled;
use super::stepper::{Cursor, Purpose, Step, Stepper};
use crate::linalg::{
    Columns, Conjugator, Matrix, Packed, RealMatrix, Square, dagger, largest_entry, pack, sandwich, unpack,
};
use crate::physics::model::{Condition, Model, Structure};
use crate::physics::solvers::integrator::{Integrator, Pass};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// Bytes to spend on dephasing factors, and again on changes of basis. Where they do not fit, they are computed anew.
const BUDGET: usize = 100_000_000;

/// Weak and constant losses in a cavity act once in so many steps: the first of these that they are weak enough for.
const STRIDES: [usize; 2] = [8, 4];

/// The phase that a drive or its losses may then turn in a stride. Their order matters as its square.
const WEAK: f64 = 0.04;

/// A conditional state is rescaled after so many steps, which is long before it can underflow.
const RESCALED: u64 = 32;

pub struct Master<'a> {
    pass: &'a Pass<'a>,
    condition: Condition,
    /// Whether a Krylov basis stands in for most periods.
    has_basis: bool,
    stepper: Arc<Stepper>,
    /// Of the cycle's first steps.
    dephasing: Vec<Packed>,
    /// The steps between two actions of the losses.
    stride: u64,
    constant_losses: Option<Flow>,
    /// At the first multiples of the stride.
    changes: Vec<ChangeOfBasis>,
}

/// What the losses need between two steps.
struct ChangeOfBasis {
    /// Into the levels' basis, and back.
    both_ways: [Columns; 2],
    /// The step before, with the change into the levels' basis.
    arriving: Columns,
}

/// Of making the steps of a cycle, and of taking so many, in nanoseconds.
pub fn cost(pass: &Pass, taken: f64) -> f64 {
    let model = &pass.problem.model;
    let (product, entries) = (Square::product_cost(model.system.dimension), model.system.dimension.pow(2) as f64);
    let losses = match model.has_constant_losses() {
        _ if model.losses.is_empty() => 0.0,
        true => (2.0 * product + 6.0 * Flow::cost(model)) / stride(pass) as f64,
        false => 8000.0 + 6.0 * product + 12.0 * Flow::cost(model),
    };
    let making = (pass.schedule.cycle as f64).min(pass.length() as f64) * (6000.0 + 60.0 * entries + 25.0 * product);
    let checks = pass.checks.count(1) * (1000.0 + 8.0 * product);
    making + taken * pass.problem.inputs() as f64 * (product + losses + checks)
}

/// It is the same for every pass of a problem, and for `sfe converge`, so that shorter steps show its error too.
fn stride(pass: &Pass) -> usize {
    let (model, cycle) = (&pass.problem.model, pass.schedule.cycle);
    if model.harmonics.is_none() || model.losses.is_empty() || pass.schedule.clock().is_none() {
        return 1;
    }
    let drive = |probe: u32| model.ungauged((f64::from(probe) + 0.5) / 13.0 * model.clock.span).norm_bound();
    let losses = Liouvillian::of_losses(model, 0.0, Condition::None).speed();
    let fastest = (0..13).map(|probe| drive(probe) / model.system.lambda).fold(losses, f64::max);
    let (steps, dt) = (model.clock.steps / pass.problem.refinement, model.clock.dt() * pass.problem.refinement as f64);
    // The coarser pass has half the steps, in each half of a period.
    let is_weak = |&stride: &usize| steps.is_multiple_of(4 * stride) && fastest * stride as f64 * dt < WEAK;
    STRIDES.into_iter().find(is_weak).filter(|stride| cycle.is_multiple_of(*stride)).unwrap_or(1)
}

impl<'a> Master<'a> {
    pub fn new(pass: &'a Pass, has_basis: bool) -> Self {
        let (model, schedule) = (&pass.problem.model, &pass.schedule);
        let condition = pass.problem.equation.condition().expect("an equation for a density matrix");
        let (stepper, size, stride) =
            (Stepper::shared(pass.problem, schedule, Purpose::Drive), model.system.dimension, stride(pass));
        stepper.prepare(&pass.stops().chain([0]).collect::<Vec<_>>());
        // A ramp's steps are taken once.
        let stored = |bytes: usize| if schedule.repeats || schedule.cycle == 1 { BUDGET / bytes } else { 0 };
        let mut cursor = stepper.cursor();
        let dephasing = (0..schedule.cycle.min(stored(Packed::bytes(size))))
            .map(|step| dephasing(cursor.step(step), model, condition))
            .collect();
        let count = if model.losses.is_empty() {
            0
        } else {
            schedule.cycle.div_ceil(stride).min(stored(3 * Columns::bytes(size)))
        };
        let changes =
            (0..count).into_par_iter().map(|index| ChangeOfBasis::new(&stepper, (index * stride) as u64)).collect();
        let constant_losses = (!model.losses.is_empty() && model.has_constant_losses())
            .then(|| Flow::new(Liouvillian::of_losses(model, 0.0, condition)));
        Self {
            pass,
            condition,
            has_basis,
            stepper: stepper.clone(),
            dephasing,
            stride: stride as u64,
            constant_losses,
            changes,
        }
    }

    fn stored_change(&self, position: u64) -> Option<&ChangeOfBasis> {
        let (step, stride) = (self.pass.schedule.step_at(position), self.stride as usize);
        self.changes.get(step / stride).filter(|_| step.is_multiple_of(stride))
    }

    /// Takes a state in the basis of its step through these positions.
    fn advance(&self, cursor: &mut Cursor, state: &RealMatrix, positions: Range<u64>) -> arnoldi::Packed {
        let (model, mut log) = (&self.pass.problem.model, 0.0);
        let (mut density, mut conjugator) = (Packed::new(state.view()), Conjugator::new(state.nrows()));
        let stride = if model.losses.is_empty() { RESCALED } else { self.stride };
        let mut last = positions.start..positions.start;
        while !positions.is_empty() {
            let next = last.end..positions.end.min((last.end / stride + 1) * stride);
            log += self.between(&mut density, &mut conjugator, [&last, &next]);
            if next.is_empty() {
                break;
            }
            let arriving = self.stored_change(next.end).map(|change| &change.arriving);
            for position in next.clone() {
                let index = self.pass.schedule.step_at(position);
                let step = cursor.step(index);
                match self.dephasing.get(index) {
                    Some(factors) => density.scale_entries(factors),
                    None => density.scale_entries(&dephasing(step, model, self.condition)),
                }
                conjugator.apply(arriving.filter(|_| position + 1 == next.end).unwrap_or(&step.transfer), &mut density);
            }
            last = next;
        }
        (density.real_form(), log)
    }

    /// Where two runs of steps meet, lets the losses act for half of each, and rescales the state.
    fn between(&self, density: &mut Packed, conjugator: &mut Conjugator, runs: [&Range<u64>; 2]) -> f64 {
        let (model, schedule, position) = (&self.pass.problem.model, &self.pass.schedule, runs[1].start);
        if model.losses.is_empty() {
            return if self.condition == Condition::None { 0.0 } else { through_real_form(density, rescale) };
        }
        let stored = self.stored_change(position);
        let computed = stored.is_none().then(|| both_ways(&self.stepper, position));
        let [out, back] = stored.map(|change| &change.both_ways).or(computed.as_ref()).expect("one or the other");
        if stored.is_none() || runs[0].is_empty() {
            conjugator.apply(out, density);
        }
        let first_step = |run: &Range<u64>| schedule.interval(schedule.step_at(run.start));
        let half = |run: &Range<u64>| (run.end - run.start) as f64 * first_step(run).length / 2.0;
        let log = through_real_form(density, |state| {
            if let Some(flow) = &self.constant_losses {
                return flow.advance(state, half(runs[0]) + half(runs[1]));
            }
            let flow =
                |run: &Range<u64>| Flow::new(Liouvillian::of_losses(model, first_step(run).middle, self.condition));
            runs.iter().filter(|run| !run.is_empty()).map(|run| flow(run).advance(state, half(run))).sum()
        });
        conjugator.apply(back, density);
        log
    }

    /// Unless `L` is diagonal, its basis spreads rounding to all but the entries that the first steps leave exactly empty.
    fn shaken(&self, initial: &Matrix, mut jitter: Jitter) -> Matrix {
        let (model, schedule, mut shaken) = (&self.pass.problem.model, &self.pass.schedule, initial.clone());
        let is_diagonal =
            (0..13).all(|probe| model.drive.is_diagonal(schedule.interval(schedule.cycle * probe / 13).middle));
        if is_diagonal && model.structure == Structure::Written {
            jitter.entrywise(&mut shaken);
            return crate::linalg::hermitian_part(&shaken);
        }
        let steps = (schedule.steps as u64).min(self.pass.length()).min(1 << 12);
        let first = pack(&sandwich(&self.stepper.frame(0), initial));
        let reached = self.in_levels(self.advance(&mut self.stepper.cursor(), &first, 0..steps), steps).matrix;
        jitter.everywhere(&mut shaken, largest_entry(initial) * (steps as f64).sqrt());
        ndarray::Zip::from(&mut shaken).and(initial).and(&reached).for_each(|shaken, initial, reached| {
            *shaken = if reached.norm_sqr() > 0.0 { *shaken } else { *initial };
        });
        shaken
    }

    fn checked(&self, state: &RealMatrix, position: u64) -> RealMatrix {
        let checks = self.pass.problem.model.checks.as_ref().expect("a model with checks");
        let frame = self.stepper.frame(position);
        let in_levels = sandwich(&dagger(&frame), &unpack(state));
        pack(&sandwich(&frame, &checks.on_density(&in_levels, self.condition != Condition::None)))
    }

    fn in_levels(&self, (state, log): arnoldi::Packed, position: u64) -> Scaled {
        Scaled::new(sandwich(&dagger(&self.stepper.frame(position)), &unpack(&state)), log)
    }

    /// After which the steps repeat. Those of a static model are all alike, so any number would do.
    pub fn period(pass: &Pass) -> u64 {
        (if pass.schedule.cycle == 1 { pass.schedule.steps } else { pass.schedule.cycle }) as u64
    }
}

impl Integrator for Master<'_> {
    fn states(&self, initial: &Matrix, jitter: Option<Jitter>) -> Option<Vec<Scaled>> {
        let (positions, precision) = (&self.pass.positions, self.pass.precision(jitter.is_some()));
        let shaken = jitter.map(|jitter| self.shaken(initial, jitter));
        let (first, mut cursor) =
            (pack(&sandwich(&self.stepper.frame(0), shaken.as_ref().unwrap_or(initial))), self.stepper.cursor());
        let advance = &mut |state: &RealMatrix, steps: Range<u64>| self.advance(&mut cursor, state, steps);
        let check = &|state: &RealMatrix, position: u64| self.checked(state, position);
        let period = if self.has_basis { Self::period(self.pass) } else { u64::MAX };
        let samples = Stepping { advance, check, period, precision }.samples(self.pass, first);
        let sample = |(state, &position): (arnoldi::Packed, &u64)| match position {
            0 => Scaled::new(initial.clone(), 0.0),
            _ => self.in_levels(state, position),
        };
        Some(samples.into_iter().zip(positions).map(sample).collect())
    }

    /// No step lengthens an error.
    fn log_rounding(&self, sample: usize) -> f64 {
        (if self.has_basis { self.pass.precision(false) } else { 0.0 }
            + f64::EPSILON * self.pass.positions[sample] as f64)
            .ln()
    }
}

fn dephasing(step: &Step, model: &Model, condition: Condition) -> Packed {
    let (s, detected) = (&step.strengths, 1.0 - condition.unseen(model.drive.efficiency));
    Packed::symmetric(s.len(), |j, k| {
        (-((s[j] - s[k]).powi(2) + 2.0 * detected * s[j] * s[k]) * step.length / 2.0).exp()
    })
}

fn through_real_form(density: &mut Packed, change: impl FnOnce(&mut RealMatrix) -> f64) -> f64 {
    let mut state = density.real_form();
    let log = change(&mut state);
    *density = Packed::new(state.view());
    log
}

impl ChangeOfBasis {
    fn new(stepper: &Stepper, position: u64) -> Self {
        let (both_ways, before) = (both_ways(stepper, position), position + stepper.schedule.cycle as u64 - 1);
        let mut arriving = stepper.cursor().step(stepper.schedule.step_at(before)).transfer.clone();
        arriving.multiply(&both_ways[0]);
        Self { both_ways, arriving }
    }
}

fn both_ways(stepper: &Stepper, position: u64) -> [Columns; 2] {
    let frame = stepper.frame(position);
    [Columns::new(&dagger(&frame)), Columns::new(&frame)]
}
