//! The fast step, for a model whose first channel is Hermitian. At a step's midpoint let `L = Q diag(s) Q†`, `U = exp(−iHΔt/2λ)`,
//! `A = Q†U` and `B = UQ`; every evolution is `B·D·A` with `D` diagonal.
//!
//! Solvers hold `φₙ = Aₙψₙ`, the state in step n's own basis, so that a step is `φₙ₊₁ = WₙDφₙ` with one stored
//! unitary `Wₙ = Aₙ₊₁Bₙ`. For trajectories with other channels, `B = UGQ` also holds their decay
//! `G = exp(−Σ C†C·Δt/2)`.

use super::liouvillian::Liouvillian;
use crate::linalg::{Columns, I, Matrix, dagger, expm, mul};
use crate::physics::model::{Condition, Midpoint, Model};
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// Bytes of step matrices to keep. Steps beyond it are computed again whenever they are needed.
pub const BUDGET: usize = 1_600_000_000;

/// The same for a ramp, whose steps are many and seldom used again.
pub const RAMP_BUDGET: usize = 100_000_000;

/// The bytes of square matrices that a model may keep, if a periodic one may keep `usual`.
pub fn budget_for(model: &Model, usual: usize) -> usize {
    // For few levels, what stands beside a matrix outweighs it.
    let bytes = Columns::bytes(model.system.dimension);
    if model.clock.repeats { usual } else { RAMP_BUDGET / (bytes + 500) * bytes }
}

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
    pub other_jumps: Option<Box<OtherJumps>>,
}

/// The other channels' jumps, which act on the state after the step as they would have at its middle.
pub struct OtherJumps {
    /// `Aₙ₊₁U`
    onward: Matrix,
    jumps: Arc<[Matrix]>,
}

impl OtherJumps {
    /// The state after a jump of each channel, not normalised.
    pub fn outcomes(&self, state: &Matrix) -> Vec<Matrix> {
        let middle = mul(&dagger(&self.onward), state);
        self.jumps.iter().map(|jump| mul(&self.onward, &mul(jump, &middle))).collect()
    }
}

/// What the other channels do in one step.
#[derive(Clone)]
struct Others {
    /// `G`
    decay: Arc<Matrix>,
    jumps: Arc<[Matrix]>,
}

impl Others {
    fn new(model: &Model, at: Midpoint) -> Self {
        let Liouvillian { drift, jumps } = Liouvillian::of_environment(model, at, Condition::None);
        Self { decay: expm(&(drift * model.dt())).into(), jumps: jumps.into_iter().map(|(_, jump)| jump).collect() }
    }
}

/// `s`, `A` and `Q`, and `U`.
#[derive(Clone)]
struct Factors {
    strengths: Vec<f64>,
    before: Matrix,
    vectors: Matrix,
    half: Matrix,
}

/// Its locks are never held across parallel work, so stages on one thread pool can share it without deadlock.
pub struct Stepper {
    pub model: Arc<Model>,
    runs: Vec<OnceLock<Vec<Step>>>,
    frames: Vec<OnceLock<Matrix>>,
    is_lossy: bool,
    /// If they are constant.
    others: Option<Others>,
}

/// Reads steps in order, holding on to the current run where the stepper does not.
pub struct Cursor<'a> {
    stepper: &'a Stepper,
    held: Option<(usize, Vec<Step>)>,
}

impl Stepper {
    pub(super) fn new(model: Arc<Model>, budget: usize, is_lossy: bool) -> Self {
        let are_constant = model.channels[1..].iter().all(|channel| channel.is_constant());
        let matrices = if !is_lossy {
            1
        } else if are_constant {
            2
        } else {
            1 + model.channels.len()
        };
        let stored = (budget / (matrices * Columns::bytes(model.system.dimension)) / RUN.min(model.cycle))
            .min(model.cycle.div_ceil(RUN));
        let runs = (0..stored).map(|_| OnceLock::new()).collect();
        let frames = if model.clock.repeats { model.cycle } else { model.cycle.min(stored * RUN + 1) };
        let others = (is_lossy && are_constant).then(|| Others::new(&model, model.midpoint(0)));
        Self { runs, frames: (0..frames).map(|_| OnceLock::new()).collect(), is_lossy, others, model }
    }

    pub fn stores_every_step(&self) -> bool {
        self.runs.len() * RUN >= self.model.cycle
    }

    /// Computes in parallel the stored steps, and the frames at these positions.
    pub fn prepare(&self, positions: &[u64]) {
        self.runs.par_iter().enumerate().for_each(|(run, steps)| _ = steps.get_or_init(|| self.compute(run)));
        let mut steps: Vec<usize> = positions.iter().map(|&position| self.model.step_at(position)).collect();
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
        let step = self.model.step_at(position);
        match self.frames.get(step) {
            Some(frame) => Cow::Borrowed(frame.get_or_init(|| self.factors(step).before)),
            None => Cow::Owned(self.factors(step).before),
        }
    }

    /// The greatest `s²Δt`.
    pub fn greatest_jump_exponent(&self) -> f64 {
        let mut cursor = self.cursor();
        let greatest = |step: &Step| step.strengths.iter().fold(0.0, |most, s| (s * s).max(most));
        (0..self.model.cycle).map(|step| greatest(cursor.step(step))).fold(0.0, f64::max) * self.model.dt()
    }

    fn factors(&self, step: usize) -> Factors {
        let model = &self.model;
        let at = model.midpoint(step);
        let jump = model.channels[0].hermitian().expect("the solver chose this path").spectrum(at);
        let half = expm(&(model.hamiltonian.at(at.t) * (-I * model.dt() / (2.0 * model.system.lambda))));
        Factors { strengths: jump.values, before: mul(&dagger(&jump.vectors), &half), vectors: jump.vectors, half }
    }

    fn compute(&self, run: usize) -> Vec<Step> {
        let (mut current, dt) = (self.factors(run * RUN), self.model.dt());
        if run == 0 {
            _ = self.frames[0].set(current.before.clone());
        }
        let step = |step: usize| {
            let Factors { strengths, vectors, half, .. } = {
                let next =
                    if self.model.cycle == 1 { current.clone() } else { self.factors((step + 1) % self.model.cycle) };
                std::mem::replace(&mut current, next)
            };
            let no_jump = strengths.iter().map(|s| (-s * s * dt / 2.0).exp()).collect();
            let jump = strengths.iter().map(|s| (-(-s * s * dt).exp_m1()).sqrt().copysign(*s)).collect();
            let others = self
                .is_lossy
                .then(|| self.others.clone().unwrap_or_else(|| Others::new(&self.model, self.model.midpoint(step))));
            let vectors = others.iter().fold(vectors, |vectors, others| mul(&others.decay, &vectors));
            let transfer = Columns::new(&mul(&current.before, &mul(&half, &vectors)));
            let other_jumps =
                others.map(|Others { jumps, .. }| Box::new(OtherJumps { onward: mul(&current.before, &half), jumps }));
            Step { strengths, no_jump, jump, transfer, other_jumps }
        };
        (run * RUN..self.model.cycle.min((run + 1) * RUN)).map(step).collect()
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
