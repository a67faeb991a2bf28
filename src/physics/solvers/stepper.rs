//! The one step that serves every solver. At a step's midpoint let `L = Q diag(s) Q†`, `U = exp(−iHΔt/2λ)`,
//! `A = Q†U` and `B = UQ`; every evolution is `B·D·A` with `D` diagonal.
//!
//! Solvers hold `φₙ = Aₙψₙ`, the state in step n's own basis, so that a step is `φₙ₊₁ = WₙDφₙ` with one stored
//! unitary `Wₙ = Aₙ₊₁Bₙ`.

use crate::linalg::{Columns, I, Matrix, dagger, expm, mul};
use crate::physics::model::drive::Drive;
use rayon::prelude::*;
use std::sync::OnceLock;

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

/// Its locks are never held across parallel work, so stages on one thread pool can share it without deadlock.
pub struct Stepper {
    pub drive: Drive,
    runs: Vec<OnceLock<Vec<Step>>>,
    frames: Vec<OnceLock<Matrix>>,
}

/// Reads steps in order, holding on to the current run where the stepper does not.
pub struct Cursor<'a> {
    stepper: &'a Stepper,
    held: Option<(usize, Vec<Step>)>,
}

impl Stepper {
    pub fn new(drive: Drive, budget: usize) -> Self {
        let stored = (budget / Columns::bytes(drive.system.dimension) / RUN).min(drive.steps.div_ceil(RUN));
        let runs = (0..stored).map(|_| OnceLock::new()).collect();
        Self { runs, frames: (0..drive.steps).map(|_| OnceLock::new()).collect(), drive }
    }

    pub fn steps(&self) -> usize {
        self.drive.steps
    }

    pub fn stores_every_step(&self) -> bool {
        self.runs.len() * RUN >= self.steps()
    }

    /// The place of a step, counted from `t = 0`, within its period.
    pub fn phase(&self, position: u64) -> usize {
        (position % self.steps() as u64) as usize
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
        let phase = self.phase(position);
        self.frames[phase].get_or_init(|| self.factors(phase).1)
    }

    /// The greatest `s²Δt`.
    pub fn greatest_jump_exponent(&self) -> f64 {
        let mut cursor = self.cursor();
        let greatest = |step: &Step| step.strengths.iter().fold(0.0, |most, s| (s * s).max(most));
        (0..self.steps()).map(|step| greatest(cursor.step(step))).fold(0.0, f64::max) * self.drive.dt()
    }

    /// `s`, `A` and `B`.
    fn factors(&self, step: usize) -> (Vec<f64>, Matrix, Matrix) {
        let drive = &self.drive;
        let jump = drive.jump_spectrum(step);
        let half =
            expm(&(drive.hamiltonian.at(drive.midpoint(step)) * (-I * drive.dt() / (2.0 * drive.system.lambda))));
        (jump.values, mul(&dagger(&jump.vectors), &half), mul(&half, &jump.vectors))
    }

    fn compute(&self, run: usize) -> Vec<Step> {
        let (mut current, dt) = (self.factors(run * RUN), self.drive.dt());
        let step = |step: usize| {
            let (strengths, _, after) = std::mem::replace(&mut current, self.factors((step + 1) % self.steps()));
            let no_jump = strengths.iter().map(|s| (-s * s * dt / 2.0).exp()).collect();
            let jump = strengths.iter().map(|s| (-(-s * s * dt).exp_m1()).sqrt().copysign(*s)).collect();
            Step { strengths, no_jump, jump, transfer: Columns::new(&mul(&current.1, &after)) }
        };
        (run * RUN..self.steps().min((run + 1) * RUN)).map(step).collect()
    }
}

impl Cursor<'_> {
    pub fn step(&mut self, phase: usize) -> &Step {
        let run = phase / RUN;
        let steps = match self.stepper.runs.get(run) {
            Some(stored) => stored.get_or_init(|| self.stepper.compute(run)),
            None => {
                self.held.take_if(|(held, _)| *held != run);
                &self.held.get_or_insert_with(|| (run, self.stepper.compute(run))).1
            }
        };
        &steps[phase % RUN]
    }
}
