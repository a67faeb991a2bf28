//! `ρ̇ = −(i/λ)[H, ρ] + Σ (CρC† − ½{C†C, ρ})`
//!
//! With one Hermitian channel, a step in its basis is `ρ_jk ← ρ_jk·exp(−(s_j − s_k)²Δt/2)` and then `ρ ← WρW†`.

use super::krylov::{self, Action};
use super::solver::Steps;
use super::stepper::Step;
use super::{Solver, general};
use crate::linalg::{Conjugator, Matrix, Packed, RealMatrix, dagger, pack, sandwich, unpack};
use crate::physics::model::state::unit_trace;
use std::ops::Range;

/// Bytes to spend on dephasing factors. Where they do not fit, computing them is cheap beside the products.
const BUDGET: usize = 100_000_000;

/// `exp(−(s_j − s_k)²Δt/2)`
fn dephasing(step: &Step, dt: f64) -> Packed {
    let s = &step.strengths;
    Packed::symmetric(s.len(), |j, k| (-(s[j] - s[k]).powi(2) * dt / 2.0).exp())
}

pub struct Master<'a> {
    solver: &'a Solver,
    steps: Steps<'a>,
    /// Of the period's first steps.
    dephasing: Vec<Packed>,
}

impl<'a> Master<'a> {
    pub fn new(solver: &'a Solver) -> Self {
        solver.prepare(&[0]);
        let (model, mut steps, mut stored) = (&solver.model, solver.steps(), Vec::new());
        if let Steps::Eigenbasis(cursor) = &mut steps {
            for step in 0..model.steps.min(BUDGET / Packed::bytes(model.system.dimension)) {
                stored.push(dephasing(cursor.step(step), model.dt()));
            }
        }
        Self { solver, steps, dephasing: stored }
    }

    /// The density matrix at each of the rising `positions`, which count steps from `t = 0`.
    pub fn evolve(&mut self, initial: &Matrix, positions: &[u64]) -> Vec<Matrix> {
        let solver = self.solver;
        solver.prepare(positions);
        let steps = solver.model.steps as u64;
        let mut state = pack(&sandwich(solver.frame(0), initial));
        let is_stroboscopic = positions.iter().all(|position| position % steps == 0);
        let mut samples = Vec::new();
        if is_stroboscopic && positions.last() > Some(&(8 * steps)) {
            let periods: Vec<u64> = positions.iter().map(|position| position / steps).collect();
            samples = krylov::evolve(Action::Map, |state| self.advanced(state, 0..steps), state, &periods);
        } else {
            let mut now = 0;
            for &position in positions {
                (state, now) = (self.advanced(&state, now..position), position);
                samples.push(state.clone());
            }
        }
        let in_levels = |(state, &position): (RealMatrix, &u64)| match position {
            0 => initial.clone(),
            _ => unit_trace(&sandwich(&dagger(solver.frame(position)), &unpack(&state))),
        };
        samples.into_iter().zip(positions).map(in_levels).collect()
    }

    /// `Φ(ρ)` over one period, for any Hermitian ρ.
    pub fn period_map(&mut self, hermitian: &Matrix) -> Matrix {
        let frame = self.solver.frame(0);
        let end = self.advanced(&pack(&sandwich(frame, hermitian)), 0..self.solver.model.steps as u64);
        sandwich(&dagger(frame), &unpack(&end))
    }

    fn advanced(&mut self, state: &RealMatrix, positions: Range<u64>) -> RealMatrix {
        let model = &self.solver.model;
        let steps = positions.map(|position| model.step_at(position));
        let Steps::Eigenbasis(cursor) = &mut self.steps else {
            return pack(&steps.fold(unpack(state), |density, step| general::master_step(model, step, density)));
        };
        let (mut density, mut conjugator) = (Packed::new(state.view()), Conjugator::new(state.nrows()));
        for index in steps {
            let step = cursor.step(index);
            match self.dephasing.get(index) {
                Some(factors) => density.scale_entries(factors),
                None => density.scale_entries(&dephasing(step, model.dt())),
            }
            conjugator.apply(&step.transfer, &mut density);
        }
        density.real_form()
    }
}
