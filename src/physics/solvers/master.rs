//! `ρ̇ = −(i/λ)[H, ρ] + LρL − ½{L², ρ}`
//!
//! In a step's basis the noise averages to `ρ_jk ← ρ_jk·exp(−(s_j − s_k)²Δt/2)`. The density matrix is carried as
//! the real `M = Re ρ + Im ρ`, for which `ρ ← WρW†` reads `M ← (W_r M + W_i Mᵀ)W_rᵀ + (W_i M − W_r Mᵀ)W_iᵀ`.

use super::krylov::{self, Action};
use super::stepper::{Cursor, Step, Stepper};
use crate::linalg::kernel::{Aligned, LINE, Product, vectorised};
use crate::linalg::{Matrix, RealMatrix, dagger, pack, sandwich, unpack};
use crate::physics::model::state::unit_trace;
use std::ops::Range;

/// Bytes to spend on dephasing factors. Where they do not fit, computing them is cheap beside the products.
const BUDGET: usize = 100_000_000;

/// `exp(−(s_j − s_k)²Δt/2)`, in padded rows.
fn dephasing(step: &Step, dt: f64) -> Aligned {
    let (s, half) = (&step.strengths, step.transfer.half());
    let mut factors = Aligned::zeros(s.len() * half);
    for (j, k) in (0..s.len()).flat_map(|j| (0..=j).map(move |k| (j, k))) {
        factors[j * half + k] = (-(s[j] - s[k]).powi(2) * dt / 2.0).exp();
        factors[k * half + j] = factors[j * half + k];
    }
    factors
}

/// One step of `M`, in padded rows. Each piece of `scratch` is twice its size.
fn apply(step: &Step, dephasing: &[f64], state: &mut [f64], [plain, turned]: &mut [Aligned; 2]) {
    let (size, half, transfer) = (step.transfer.size, step.transfer.half(), &step.transfer.floats[..]);
    vectorised(
        #[inline(always)]
        || state.iter_mut().zip(dephasing).for_each(|(entry, factor)| *entry *= factor),
    );
    // M·[W_rᵀ W_iᵀ] and Mᵀ·[W_rᵀ W_iᵀ] combine into the transposes of the two brackets.
    let product = Product {
        left: (state, half),
        is_transposed: false,
        right: (transfer, 2 * half),
        rows: size,
        inner: size,
        cols: 2 * half,
    };
    product.write(plain);
    Product { is_transposed: true, ..product }.write(turned);
    vectorised(
        #[inline(always)]
        || {
            for (brackets, plain) in turned.chunks_exact_mut(2 * half).zip(plain.chunks_exact(2 * half)) {
                let (first, second) = brackets.split_at_mut(half);
                first.iter_mut().zip(&plain[half..]).for_each(|(sum, term)| *sum += term);
                second.iter_mut().zip(plain).for_each(|(sum, term)| *sum -= term);
            }
        },
    );
    Product {
        left: (turned, half),
        is_transposed: true,
        right: (transfer, half),
        rows: size,
        inner: 2 * size,
        cols: half,
    }
    .write(state);
}

pub struct Master<'a> {
    stepper: &'a Stepper,
    cursor: Cursor<'a>,
    dephasing: Vec<Aligned>,
}

impl<'a> Master<'a> {
    pub fn new(stepper: &'a Stepper) -> Self {
        stepper.prepare(&[0]);
        let mut cursor = stepper.cursor();
        let fitting = BUDGET / (8 * (stepper.drive.system.dimension + LINE).pow(2));
        let stored = (0..stepper.steps().min(fitting)).map(|phase| dephasing(cursor.step(phase), stepper.drive.dt()));
        Self { stepper, dephasing: stored.collect(), cursor }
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
            krylov::evolve(Action::Map, |state| self.advanced(state, 0..steps), state, &periods)
        } else {
            let mut now = 0;
            let sample = |&position: &u64| {
                state = self.advanced(&state, std::mem::replace(&mut now, position)..position);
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
        let end = self.advanced(&pack(&sandwich(frame, hermitian)), 0..self.stepper.steps() as u64);
        sandwich(&dagger(frame), &unpack(&end))
    }

    fn advanced(&mut self, state: &RealMatrix, positions: Range<u64>) -> RealMatrix {
        let (size, half) = (state.nrows(), state.nrows().next_multiple_of(LINE));
        let (mut padded, mut scratch) =
            (Aligned::padded_rows(state.view()), [0; 2].map(|_| Aligned::zeros(2 * size * half)));
        for phase in positions.map(|position| self.stepper.phase(position)) {
            let step = self.cursor.step(phase);
            match self.dephasing.get(phase) {
                Some(factors) => apply(step, factors, &mut padded, &mut scratch),
                None => apply(step, &dephasing(step, self.stepper.drive.dt()), &mut padded, &mut scratch),
            }
        }
        RealMatrix::from_shape_fn((size, size), |(row, col)| padded[row * half + col])
    }
}
