//! The least damping. With `P` the projector on the chosen levels, and a bar for the rotating-frame mean:
//!
//! ```text
//! minimise c̄        subject to P W̄ P = H_I + c̄P and 0 ≤ W ≤ height
//! ```
//!
//! `W = height·Σ w_ik g(u − uᵢ) K(θ − θₖ)`, where the spots `g` and the pulses `K` are positive and each sum to one. So
//! bounds on the weights bound `W` at every place and time. Beyond the last spot `W` is the programme's prior.

use super::overlaps::Overlaps;
use super::problem::Problem;
use super::programme::{Outcome, Programme, Vector};
use super::spots::{Comb, Spots};
use crate::linalg::{C64, Matrix, RealMatrix, mul};
use crate::physics::synthesis::cavity::special::turning_point;
use std::f64::consts::{PI, SQRT_2, TAU};

/// Keeps rounding from taking `W` below zero or above the height.
const GUARD: f64 = 1e-12;

/// The spots and pulses, and what each adds to `P W̄ P`.
#[derive(Clone)]
pub struct Damping {
    pub comb: Comb,
    /// The harmonics of each pulse, one row to a pulse, scaled to be those of a spot of unit weight.
    pub pulses: Matrix,
    pub height: f64,
    /// Weight `i·pulses + k` is that of spot `i` in pulse `k`.
    pub programme: Programme,
    /// What each weight adds to the mean of `W̄` over the chosen levels.
    pub costs: Vector,
    /// What the mean is made to miss its goal by, since the exact evolution asks for it.
    bias: Vector,
    multipliers: Vector,
}

impl Damping {
    pub fn new(problem: &Problem) -> Self {
        let (levels, width) = (&problem.levels, problem.resolution);
        // At this spacing the spots sum to a constant, to rounding.
        let comb = Comb::covering(turning_point(problem.top()) + 3.0 + width, width, 0.7 * width);
        let pulses = pulses(problem.damping_harmonic()) * (comb.spacing / (width * TAU.sqrt()));
        let overlaps = Overlaps::new(comb, levels, problem.top() + 1);
        let (size, count) = (levels.len(), comb.count * pulses.nrows());
        let (mut features, mut costs) = (RealMatrix::zeros((count, size * size - 1)), Vector::zeros(count));
        for index in 0..count {
            let (spot, pulse) = (index / pulses.nrows(), index % pulses.nrows());
            let element = |row: usize, col: usize| {
                let amplitude = pulses[[pulse, levels[col] - levels[row]]] * overlaps.of(levels[row], col)[spot];
                if row == col { amplitude } else { amplitude / 2.0 }
            };
            features.row_mut(index).assign(&coordinates(size, element));
            costs[index] = (0..size).map(|level| element(level, level).re).sum::<f64>() / size as f64;
        }
        // Spots that the levels hardly reach keep to the prior.
        let masses = &costs + 0.02 * costs.iter().copied().fold(0.0, f64::max);
        let multipliers = Vector::zeros(features.ncols());
        let programme = Programme { features, prices: costs.clone(), masses, prior: 0.5, temperature: 1e3 };
        Self { comb, pulses, height: problem.height, programme, costs, bias: multipliers.clone(), multipliers }
    }

    /// The weights that make `P W̄ P` this Hermitian matrix, but for a multiple of `P`.
    pub fn solve(&mut self, wanted: &Matrix) -> Outcome {
        self.programme.solve(&(self.goal(wanted) + &self.bias), &mut self.multipliers)
    }

    fn goal(&self, wanted: &Matrix) -> Vector {
        let background = self.programme.total(&Vector::from_elem(self.costs.len(), self.programme.prior));
        coordinates(wanted.nrows(), |row, col| wanted[[row, col]]) / self.height + background
    }

    /// Makes `weights` the answer to `wanted`, so that other goals are met by the least change from them.
    pub fn adopt(&mut self, weights: &Vector, wanted: &Matrix) {
        self.programme.centre_on(weights);
        self.multipliers.fill(0.0);
        self.bias = self.programme.total(weights) - self.goal(wanted);
    }

    /// Solves at another temperature, and stays at the old one if that fails.
    pub fn solve_at(&mut self, temperature: f64, wanted: &Matrix) -> Option<Vector> {
        let before = (self.programme.temperature, self.multipliers.clone());
        // When hot, the multipliers grow with the temperature; when cold, they settle.
        if before.0 > 1.0 {
            self.multipliers *= temperature.max(1.0) / before.0;
        }
        self.programme.temperature = temperature;
        if let Outcome::Met(weights) = self.solve(wanted) {
            return Some(weights);
        }
        (self.programme.temperature, self.multipliers) = before;
        None
    }

    /// The mean of `W̄` over the chosen levels.
    pub fn mean(&self, weights: &Vector) -> f64 {
        let prior = self.programme.prior;
        self.height * (prior + self.costs.dot(&(weights - prior)))
    }

    pub fn potential(&self, weights: &Vector) -> Spots {
        let (prior, count) = (self.programme.prior, self.pulses.nrows());
        let excess = Matrix::from_shape_fn((self.comb.count, count), |(spot, pulse)| {
            C64::from(self.height * (weights[spot * count + pulse].clamp(GUARD, 1.0 - GUARD) - prior))
        });
        Spots::new(self.comb, mul(&excess, &self.pulses), self.height * prior)
    }

    /// Cools the programme until the next halving would save less than the share `slack` of what c̄ exceeds its limit
    /// by.
    pub fn cool(&mut self, problem: &Problem, slack: f64) -> Option<Vector> {
        let (wanted, least) = (problem.imaginary_part(), -problem.least_damping);
        let mut weights = self.solve_at(self.programme.temperature, &wanted)?;
        let mut was_falling = false;
        while self.programme.temperature > 1e-3 {
            let temperature = self.programme.temperature;
            let Some(colder) = self.solve_at(temperature / if temperature > 100.0 { 8.0 } else { 2.0 }, &wanted) else {
                break;
            };
            let saving = 1.0 - (self.mean(&colder) - least) / (self.mean(&weights) - least);
            weights = colder;
            // While it is very hot, cooling saves little too.
            was_falling |= saving > slack || temperature < 0.5;
            if was_falling && saving < slack {
                break;
            }
            // Far away, enough damping that outside modes there decay faster than the wanted ones.
            self.programme.prior = (2.0 * self.mean(&weights) / self.height).clamp(1e-9, 0.5);
        }
        self.solve_at(self.programme.temperature, &wanted)
    }
}

/// Fejér–Korovkin pulses: the narrowest that are nowhere negative and have no harmonic above `highest`.
fn pulses(highest: usize) -> Matrix {
    // A multiple of 24 keeps the common symmetries of a target.
    let count = (3 * highest / 2 + 1).next_multiple_of(24);
    let (length, angle) = ((highest + 2) as f64, PI / (highest + 2) as f64);
    Matrix::from_shape_fn((count, highest + 1), |(pulse, order)| {
        let d = order as f64;
        let taper = ((length - d) * (d * angle).cos() + (d * angle).sin() / angle.tan()) / length;
        let turns = (order * pulse % count) as f64 / count as f64;
        C64::cis(-TAU * turns) * (if order == 0 { 1.0 } else { 2.0 } * taper / count as f64)
    })
}

/// Orthonormal coordinates of the traceless part of a Hermitian matrix, from its upper triangle.
fn coordinates(size: usize, element: impl Fn(usize, usize) -> C64) -> Vector {
    let mut coordinates = Vec::with_capacity(size * size);
    let mut trace = element(0, 0).re;
    for col in 1..size {
        let (diagonal, before) = (element(col, col).re, col as f64);
        coordinates.push((trace - before * diagonal) / (before * (before + 1.0)).sqrt());
        trace += diagonal;
        for row in 0..col {
            let z = element(row, col) * SQRT_2;
            coordinates.extend([z.re, z.im]);
        }
    }
    coordinates.into()
}
