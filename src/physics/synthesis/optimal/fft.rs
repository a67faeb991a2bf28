//! Multiplication in wave number, `ψ ← F⁻¹ diag(f) F ψ`.

use crate::linalg::{C64, ZERO};
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

pub fn multiply(state: &mut [C64], factors: &[C64]) {
    for (amplitude, factor) in state.iter_mut().zip(factors) {
        *amplitude *= factor;
    }
}

pub struct Filter {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    /// `f/points`, since the transforms are not normalised.
    factors: Vec<C64>,
}

impl Filter {
    /// `factor` is given the number of waves across the grid, from `−points/2` up.
    pub fn new(points: usize, factor: impl Fn(f64) -> C64) -> Self {
        let mut planner = FftPlanner::new();
        let waves = |index: usize| if index < points / 2 { index as f64 } else { index as f64 - points as f64 };
        Self {
            forward: planner.plan_fft_forward(points),
            inverse: planner.plan_fft_inverse(points),
            factors: (0..points).map(|index| factor(waves(index)) / points as f64).collect(),
        }
    }

    /// The working space that `apply` needs.
    pub fn scratch(&self) -> Vec<C64> {
        vec![ZERO; self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len())]
    }

    pub fn apply(&self, state: &mut [C64], scratch: &mut [C64]) {
        self.forward.process_with_scratch(state, scratch);
        multiply(state, &self.factors);
        self.inverse.process_with_scratch(state, scratch);
    }
}
