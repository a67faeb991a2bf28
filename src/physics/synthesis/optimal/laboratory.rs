//! For tests: plays a design as a laboratory would, in the request's own units, by plain split steps on a position
//! grid.
//!
//! ```text
//! iλψ̇ = [ω(x² + p²)/2 + V₊ − iW]ψ
//! ```
//!
//! It shares only the FFT with the design's propagator. Two runs of second order, one with twice the steps, make one of
//! fourth.

use super::{Design, Request, Spots};
use crate::linalg::{C64, Matrix, RealMatrix, product};
use crate::physics::synthesis::cavity::Potential;
use crate::physics::synthesis::cavity::special::hermite_functions;
use std::f64::consts::TAU;

const POINTS: usize = 512;
const STEPS: usize = 2048;

/// The grid reaches 23.5·√λ in position, which holds level 250, and further in momentum, so that nothing aliases.
const SPACING: f64 = 0.092;

fn positions() -> Vec<f64> {
    (0..POINTS).map(|node| (node as f64 - POINTS as f64 / 2.0) * SPACING).collect()
}

/// Fock states on the grid, as columns.
pub fn fock_states(levels: &[usize]) -> Matrix {
    let count = levels.iter().max().unwrap() + 1;
    let rows: Vec<Vec<f64>> = positions().iter().map(|&u| hermite_functions(u, count)).collect();
    Matrix::from_shape_fn((POINTS, levels.len()), |(node, col)| C64::from(rows[node][levels[col]] * SPACING.sqrt()))
}

/// The potential on the grid, one row to each of `steps` angles.
fn table(potential: &Spots, steps: usize) -> RealMatrix {
    let orders: Vec<usize> = potential.harmonics.clone();
    let phases = Matrix::from_shape_fn((steps, orders.len()), |(step, col)| {
        C64::cis(TAU * (step * orders[col] % steps) as f64 / steps as f64)
    });
    product(phases.view(), potential.profiles(&positions()).t()).mapv(|z| z.re + potential.offset)
}

/// One period of each column, with the zero-point phase taken out.
pub fn play(request: &Request, design: &Design, states: &Matrix) -> Matrix {
    let unit = request.period / (TAU * request.lambda);
    let tables = [&design.hamiltonian, &design.damping].map(|potential| table(potential, STEPS) * unit);
    let [coarse, fine] = [2, 1].map(|stride| split_steps(&tables, states, stride));
    (coarse - fine * 4.0) / 3.0
}

fn split_steps([plus, minus]: &[RealMatrix; 2], states: &Matrix, stride: usize) -> Matrix {
    let (us, angle) = (positions(), TAU * stride as f64 / STEPS as f64);
    let mut planner = rustfft::FftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(POINTS), planner.plan_fft_inverse(POINTS));
    let wave_number = |wave: usize| wave.min(POINTS - wave) as f64 * TAU / (POINTS as f64 * SPACING);
    let drift: Vec<C64> = (0..POINTS).map(|wave| C64::cis(-angle.sin() * wave_number(wave).powi(2) / 2.0)).collect();
    let mut columns: Vec<Vec<C64>> = states.columns().into_iter().map(|column| column.to_vec()).collect();
    for step in (0..=STEPS).step_by(stride) {
        let share = if step == 0 || step == STEPS { 0.5 } else { 1.0 };
        let kick = |node: usize| {
            let phase = plus[[step % STEPS, node]] * angle + (angle / 2.0).tan() * us[node] * us[node];
            C64::from_polar((-share * minus[[step % STEPS, node]] * angle).exp(), -share * phase)
        };
        let kicks: Vec<C64> = (0..POINTS).map(kick).collect();
        for column in &mut columns {
            column.iter_mut().zip(&kicks).for_each(|(wave, kick)| *wave *= kick);
            if step < STEPS {
                forward.process(column);
                column.iter_mut().zip(&drift).for_each(|(wave, drift)| *wave *= drift / POINTS as f64);
                inverse.process(column);
            }
        }
    }
    Matrix::from_shape_fn(states.dim(), |(node, col)| columns[col][node])
}

/// `⟨m|V̄|n⟩` for `m, n < count`, by brute force.
pub fn rotating_mean(potential: &Spots, count: usize) -> Matrix {
    let (table, states) = (table(potential, STEPS), fock_states(&(0..count).collect::<Vec<_>>()).mapv(|z| z.re));
    let mut mean = Matrix::zeros((count, count));
    for (step, values) in table.rows().into_iter().enumerate() {
        let theta = TAU * step as f64 / STEPS as f64;
        let weighted = RealMatrix::from_shape_fn(states.dim(), |(node, level)| states[[node, level]] * values[node]);
        for ((row, col), element) in product(states.t(), weighted.view()).indexed_iter() {
            mean[[row, col]] += C64::cis((row as f64 - col as f64) * theta) * element / STEPS as f64;
        }
    }
    mean
}
