//! `ρ̇ = −(i/λ)[H, ρ] + LρL − ½{L², ρ}`
//!
//! In a step's basis the noise averages to `ρ_jk ← ρ_jk·exp(−(s_j − s_k)²Δt/2)`. The density matrix is carried as
//! the real `M = Re ρ + Im ρ`, for which `ρ ← WρW†` reads `M ← (W_r M + W_i Mᵀ)W_rᵀ + (W_i M − W_r Mᵀ)W_iᵀ`.

use super::krylov::{self, Action};
use super::state::unit_trace;
use super::stepper::{Cursor, Step, Stepper};
use crate::linalg::{Matrix, RealMatrix, add_product, dagger, pack, sandwich, set_product, unpack};
use std::ops::Range;

/// Bytes to spend on steps in real form. Where they do not fit, converting them is cheap beside the products.
const BUDGET: usize = 200_000_000;

struct RealStep {
    re: RealMatrix,
    im: RealMatrix,
    dephasing: RealMatrix,
}

impl RealStep {
    fn new(step: &Step, dt: f64) -> Self {
        let s = &step.strengths;
        let mut dephasing = RealMatrix::ones(step.transfer.dim());
        for (j, k) in (0..s.len()).flat_map(|j| (0..j).map(move |k| (j, k))) {
            dephasing[[j, k]] = (-(s[j] - s[k]).powi(2) * dt / 2.0).exp();
            dephasing[[k, j]] = dephasing[[j, k]];
        }
        Self { re: step.transfer.mapv(|z| z.re), im: step.transfer.mapv(|z| z.im), dephasing }
    }

    fn apply(&self, state: &mut RealMatrix, [left, right]: &mut [RealMatrix; 2]) {
        *state *= &self.dephasing;
        set_product(right, self.re.view(), state.t());
        right.mapv_inplace(|entry| -entry);
        add_product(right, self.im.view(), state.view());
        set_product(left, self.re.view(), state.view());
        add_product(left, self.im.view(), state.t());
        set_product(state, left.view(), self.re.t());
        add_product(state, right.view(), self.im.t());
    }
}

pub struct Master<'a> {
    stepper: &'a Stepper,
    cursor: Cursor<'a>,
    stored: Vec<RealStep>,
}

impl<'a> Master<'a> {
    pub fn new(stepper: &'a Stepper) -> Self {
        stepper.prepare(&[0]);
        let mut cursor = stepper.cursor();
        let fitting = BUDGET / (24 * stepper.drive.system.dimension.pow(2));
        let real = |phase| RealStep::new(cursor.step(phase), stepper.drive.dt());
        let stored = (0..stepper.steps().min(fitting)).map(real).collect();
        Self { stepper, cursor, stored }
    }

    /// The density matrix at each of the rising `positions`, which count steps from `t = 0`.
    pub fn evolve(&mut self, initial: &Matrix, positions: &[u64]) -> Vec<Matrix> {
        let stepper = self.stepper;
        stepper.prepare(positions);
        let steps = stepper.steps() as u64;
        let mut state = pack(&sandwich(stepper.frame(0), initial));
        let packed = if positions.iter().all(|position| position % steps == 0) && positions.last() > Some(&(8 * steps))
        {
            let periods: Vec<u64> = positions.iter().map(|position| position / steps).collect();
            krylov::evolve(Action::Map, |state| self.advanced(state.clone(), 0..steps), state, &periods)
        } else {
            let mut now = 0;
            let sample = |&position: &u64| {
                state = self.advanced(std::mem::take(&mut state), std::mem::replace(&mut now, position)..position);
                state.clone()
            };
            positions.iter().map(sample).collect()
        };
        let in_levels = |(state, &position): (RealMatrix, &u64)| match position {
            0 => initial.clone(),
            _ => unit_trace(&sandwich(&dagger(stepper.frame(position)), &unpack(&state))),
        };
        packed.into_iter().zip(positions).map(in_levels).collect()
    }

    /// `Φ(ρ)` over one period, for any Hermitian ρ.
    pub fn period_map(&mut self, hermitian: &Matrix) -> Matrix {
        let frame = self.stepper.frame(0);
        let end = self.advanced(pack(&sandwich(frame, hermitian)), 0..self.stepper.steps() as u64);
        sandwich(&dagger(frame), &unpack(&end))
    }

    fn advanced(&mut self, mut state: RealMatrix, positions: Range<u64>) -> RealMatrix {
        let mut scratch = [state.clone(), state.clone()];
        for phase in positions.map(|position| self.stepper.phase(position)) {
            match self.stored.get(phase) {
                Some(step) => step.apply(&mut state, &mut scratch),
                None => RealStep::new(self.cursor.step(phase), self.stepper.drive.dt()).apply(&mut state, &mut scratch),
            }
        }
        state
    }
}
