//! The paper's split step. At a step's midpoint let `U = exp(−iHΔt/2λ)`, and let `Q` be a basis in which the channels' part
//! `D` of the step is diagonal. With `A = Q†U` and `B = UQ`, every evolution is `B·D·A`.
//!
//! Solvers hold `φₙ = Aₙψₙ`, the state in step n's own basis, so that a step is `φₙ₊₁ = WₙDφₙ` with one stored
//! unitary `Wₙ = Aₙ₊₁Bₙ`.

use super::decay::Decay;
use super::store::Key;
use crate::linalg::{Columns, Eigh, Matrix, Square, dagger, eigh, mul, sandwich, scale_columns};
use crate::physics::model::{Model, Schedule};
use crate::physics::solvers::problem::Problem;
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// Bytes of step matrices to keep. Steps beyond it are computed again whenever they are needed.
pub const BUDGET: usize = 1_600_000_000;

/// The same for a ramp, whose steps are many and seldom used again.
pub const RAMP_BUDGET: usize = 100_000_000;

/// The bytes of square matrices that a model may keep, if a periodic one may keep `usual`.
pub fn budget_for(size: usize, schedule: &Schedule, usual: usize) -> usize {
    // For few levels, what stands beside a matrix outweighs it.
    let bytes = Columns::bytes(size);
    if schedule.repeats { usual } else { RAMP_BUDGET.min(usual) / (bytes + 500) * bytes }
}

/// Steps are computed in runs, since neighbours share a factor.
const RUN: usize = 16;

/// Whose steps they are. That matters only for a model with losses.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// `Q` is the basis of `L`, and the losses are left out.
    Drive,
    /// `Q` is the basis of `L`, and the losses act between two halves of the noise.
    Noise,
    /// `Q` is the basis of `Σ C†C`, with `L` among the channels.
    Kraus,
}

pub struct Step {
    pub length: f64,
    /// The eigenvalues `s` of `L`, if `Q` is its basis.
    pub strengths: Vec<f64>,
    /// Of the channels that jump, in the basis that `losses` has, or else in `Q`.
    pub decay: Decay,
    /// `W`
    pub transfer: Columns,
    pub losses: Option<Box<Losses>>,
}

pub struct Losses {
    /// The basis of the decay, in that of the levels.
    basis: Matrix,
    jumps: Arc<[Matrix]>,
    /// For Kraus trajectories, `L` in that basis; for noise trajectories, the losses' decay in `Q`.
    pub operator: Columns,
    /// For Kraus trajectories, the roots of the eigenvalues of `Σ C†C`.
    pub roots: Vec<f64>,
    /// For noise trajectories, from `Q` into that basis.
    pub change: Matrix,
}

impl Losses {
    /// A state in the basis of the decay, after a jump of each loss. They are not normalised.
    pub fn outcomes(&self, state: &Matrix) -> Vec<Matrix> {
        let (in_levels, back) = (mul(&self.basis, state), dagger(&self.basis));
        self.jumps.iter().map(|jump| mul(&back, &mul(jump, &in_levels))).collect()
    }
}

/// The values that go with `Q`, and `A`, `Q` and `U`.
#[derive(Clone)]
struct Factors {
    values: Vec<f64>,
    before: Matrix,
    vectors: Matrix,
    half: Matrix,
}

/// Its locks are never held across parallel work, so stages on one thread pool can share it without deadlock.
pub struct Stepper {
    pub model: Model,
    pub schedule: Schedule,
    purpose: Purpose,
    runs: Vec<OnceLock<Vec<Step>>>,
    frames: Vec<OnceLock<Matrix>>,
    /// The losses' operators, if they are constant.
    jumps: Option<Arc<[Matrix]>>,
}

/// Reads steps in order, holding on to the current run where the stepper does not.
pub struct Cursor<'a> {
    stepper: &'a Stepper,
    held: Option<(usize, Vec<Step>)>,
}

impl Stepper {
    /// The one that other problems of this model have used, if there is one.
    pub fn shared(problem: &Problem, schedule: &Schedule, purpose: Purpose) -> Arc<Self> {
        let purpose = if problem.model.losses.is_empty() { Purpose::Drive } else { purpose };
        let (key, own) = (Key("steps", schedule.clone(), vec![purpose as usize]), problem.model.clock.steps);
        problem.store.get(key, own, || Self::new(problem.model.clone(), schedule.clone(), purpose, BUDGET))
    }

    pub fn new(model: Model, schedule: Schedule, purpose: Purpose, budget: usize) -> Self {
        let (size, cycle) = (model.system.dimension, schedule.cycle);
        let jumps = model.has_constant_losses().then(|| model.losses.iter().map(|loss| loss.jump(0.0)).collect());
        let matrices =
            if purpose == Purpose::Drive { 1 } else { 4 + if jumps.is_some() { 0 } else { model.losses.len() } };
        let stored = (budget_for(size, &schedule, budget) / (matrices * Columns::bytes(size)) / RUN.min(cycle))
            .min(cycle.div_ceil(RUN));
        let frames = if schedule.repeats { cycle } else { cycle.min(stored * RUN + 1) };
        let (runs, frames) =
            ((0..stored).map(|_| OnceLock::new()).collect(), (0..frames).map(|_| OnceLock::new()).collect());
        Self { model, schedule, purpose, runs, frames, jumps }
    }

    pub fn stores_every_step(&self) -> bool {
        self.runs.len() * RUN >= self.schedule.cycle
    }

    /// Computes in parallel the stored steps, and the frames at these positions.
    pub fn prepare(&self, positions: &[u64]) {
        self.runs.par_iter().enumerate().for_each(|(run, steps)| _ = steps.get_or_init(|| self.compute(run)));
        let mut steps: Vec<usize> = positions.iter().map(|&position| self.schedule.step_at(position)).collect();
        steps.retain(|&step| step < self.frames.len());
        steps.sort_unstable();
        steps.dedup();
        steps.par_iter().for_each(|&step| _ = self.frame(step as u64));
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { stepper: self, held: None }
    }

    /// `A`, which takes a state from the levels' basis into that of the step at `position`.
    pub fn frame(&self, position: u64) -> Cow<'_, Matrix> {
        let step = self.schedule.step_at(position);
        match self.frames.get(step) {
            Some(frame) => Cow::Borrowed(frame.get_or_init(|| self.factors(step).before)),
            None => Cow::Owned(self.factors(step).before),
        }
    }

    /// Of `Σ C†C` over the losses, and over the drive's own channel too if that jumps.
    fn rates(&self, t: f64) -> Eigh<crate::linalg::C64> {
        let (drive, mut damping) = (&self.model.drive, self.model.loss_damping(t).expect("a model with losses"));
        if self.purpose == Purpose::Kraus {
            damping = drive.correction(t).into_iter().fold(damping.plus(drive.damping(t)), Square::plus);
        }
        eigh(&(damping.into_matrix() * (2.0 / self.model.system.lambda)))
    }

    fn factors(&self, step: usize) -> Factors {
        let (model, step) = (&self.model, self.schedule.interval(step));
        let Eigh { values, vectors } =
            if self.purpose == Purpose::Kraus { self.rates(step.middle) } else { model.drive.spectrum(step.middle) };
        let half = model.hamiltonian.unitary(step.middle, step.length / (2.0 * model.system.lambda));
        Factors { values, before: mul(&dagger(&vectors), &half), vectors, half }
    }

    fn compute(&self, run: usize) -> Vec<Step> {
        let (mut current, cycle) = (self.factors(run * RUN), self.schedule.cycle);
        if run == 0 {
            _ = self.frames[0].set(current.before.clone());
        }
        let mut steps = Vec::new();
        for step in run * RUN..cycle.min((run + 1) * RUN) {
            let next = if cycle == 1 { current.clone() } else { self.factors((step + 1) % cycle) };
            let Factors { values, vectors, half, .. } = std::mem::replace(&mut current, next);
            steps.push(self.step(step, values, Columns::new(&mul(&current.before, &mul(&half, &vectors))), vectors));
        }
        steps
    }

    fn step(&self, step: usize, values: Vec<f64>, transfer: Columns, vectors: Matrix) -> Step {
        let crate::physics::model::Interval { middle, length } = self.schedule.interval(step);
        let jumps =
            || self.jumps.clone().unwrap_or_else(|| self.model.losses.iter().map(|loss| loss.jump(middle)).collect());
        match self.purpose {
            Purpose::Drive => {
                let decay = Decay::new(values.iter().map(|s| s * s), length);
                Step { length, strengths: values, decay, transfer, losses: None }
            }
            Purpose::Kraus => {
                let operator = Columns::new(&sandwich(&dagger(&vectors), &self.model.drive.jump(middle)));
                let roots = values.iter().map(|rate| rate.max(0.0).sqrt()).collect();
                let losses =
                    Losses { basis: vectors, jumps: jumps(), operator, roots, change: Matrix::default((0, 0)) };
                Step {
                    length,
                    strengths: Vec::new(),
                    decay: Decay::new(values.into_iter(), length),
                    transfer,
                    losses: Some(losses.into()),
                }
            }
            Purpose::Noise => {
                let rates = self.rates(middle);
                let (decay, change) =
                    (Decay::new(rates.values.into_iter(), length), mul(&dagger(&rates.vectors), &vectors));
                let operator = Columns::new(&mul(&scale_columns(&dagger(&change), &decay.no_jump), &change));
                let losses = Losses { basis: rates.vectors, jumps: jumps(), operator, roots: Vec::new(), change };
                Step { length, strengths: values, decay, transfer, losses: Some(losses.into()) }
            }
        }
    }
}

impl Cursor<'_> {
    /// `step` counts from the start of the cycle.
    pub fn step(&mut self, step: usize) -> &Step {
        let run = step / RUN;
        let steps = match self.stepper.runs.get(run) {
            Some(stored) => stored.get_or_init(|| self.stepper.compute(run)),
            None => {
                self.held.take_if(|(held, _)| *held != run);
                &self.held.get_or_insert_with(|| (run, self.stepper.compute(run))).1
            }
        };
        &steps[step % RUN]
    }
}
