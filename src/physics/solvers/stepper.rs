//! The fast step, for a model with one Hermitian channel. At a step's midpoint let `L = Q diag(s) Q†`, `U = exp(−iHΔt/2λ)`,
//! `A = Q†U` and `B = UQ`; every evolution is `B·D·A` with `D` diagonal.
//!
//! Solvers hold `φₙ = Aₙψₙ`, the state in step n's own basis, so that a step is `φₙ₊₁ = WₙDφₙ` with one stored
//! unitary `Wₙ = Aₙ₊₁Bₙ`.

use crate::linalg::{Columns, I, Matrix, dagger, expm, mul};
use crate::physics::model::Model;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// Bytes of step matrices to keep. Steps beyond it are computed again whenever they are needed.
pub const BUDGET: usize = 1_600_000_000;

/// Steps are computed in runs, since neighbours share a factor.
const RUN: usize = 16;

pub struct Step {
    /// The eigenvalues `s` of `L`.
    pub strengths: Vec<f64>,
    /// `exp(−s²Δt/2)`
    pub no_jump: Vec<f64>,
    /// `sign(s)·√(1 − exp(−s²Δt))`, so that `K₀†K₀ + K₁†K₁ = 1`.
    pub jump: Vec<f64>,
    /// `W`
    pub transfer: Columns,
}

/// `s`, `A` and `B`.
struct Factors {
    strengths: Vec<f64>,
    before: Matrix,
    after: Matrix,
}

/// Its locks are never held across parallel work, so stages on one thread pool can share it without deadlock.
pub struct Stepper {
    pub model: Arc<Model>,
    runs: Vec<OnceLock<Vec<Step>>>,
    frames: Vec<OnceLock<Matrix>>,
}

/// Reads steps in order, holding on to the current run where the stepper does not.
pub struct Cursor<'a> {
    stepper: &'a Stepper,
    held: Option<(usize, Vec<Step>)>,
}

impl Stepper {
    pub(super) fn new(model: Arc<Model>, budget: usize) -> Self {
        let stored = (budget / Columns::bytes(model.system.dimension) / RUN).min(model.steps.div_ceil(RUN));
        let runs = (0..stored).map(|_| OnceLock::new()).collect();
        Self { runs, frames: (0..model.steps).map(|_| OnceLock::new()).collect(), model }
    }

    pub fn steps(&self) -> usize {
        self.model.steps
    }

    pub fn stores_every_step(&self) -> bool {
        self.runs.len() * RUN >= self.steps()
    }

    /// Computes in parallel the stored steps, and the frames at these positions.
    pub fn prepare(&self, positions: &[u64]) {
        self.runs.par_iter().enumerate().for_each(|(run, steps)| _ = steps.get_or_init(|| self.compute(run)));
        positions.par_iter().for_each(|&position| _ = self.frame(position));
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { stepper: self, held: None }
    }

    /// `A`, which takes a state from the levels' basis into that of the step at `position`.
    pub fn frame(&self, position: u64) -> &Matrix {
        let step = self.model.step_at(position);
        self.frames[step].get_or_init(|| self.factors(step).before)
    }

    /// The greatest `s²Δt`.
    pub fn greatest_jump_exponent(&self) -> f64 {
        let mut cursor = self.cursor();
        let greatest = |step: &Step| step.strengths.iter().fold(0.0, |most, s| (s * s).max(most));
        (0..self.steps()).map(|step| greatest(cursor.step(step))).fold(0.0, f64::max) * self.model.dt()
    }

    fn factors(&self, step: usize) -> Factors {
        let model = &self.model;
        let at = model.midpoint(step);
        let jump = model.channels[0].hermitian().expect("the solver chose this path").spectrum(at);
        let half = expm(&(model.hamiltonian.at(at.t) * (-I * model.dt() / (2.0 * model.system.lambda))));
        Factors { strengths: jump.values, before: mul(&dagger(&jump.vectors), &half), after: mul(&half, &jump.vectors) }
    }

    fn compute(&self, run: usize) -> Vec<Step> {
        let (mut current, dt) = (self.factors(run * RUN), self.model.dt());
        let step = |step: usize| {
            let Factors { strengths, after, .. } =
                std::mem::replace(&mut current, self.factors((step + 1) % self.steps()));
            let no_jump = strengths.iter().map(|s| (-s * s * dt / 2.0).exp()).collect();
            let jump = strengths.iter().map(|s| (-(-s * s * dt).exp_m1()).sqrt().copysign(*s)).collect();
            Step { strengths, no_jump, jump, transfer: Columns::new(&mul(&current.before, &after)) }
        };
        (run * RUN..self.steps().min((run + 1) * RUN)).map(step).collect()
    }
}

impl Cursor<'_> {
    /// `step` counts from the start of the period.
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
