//! The two potentials as a smooth function of a correction `X`, which is all that the iteration adjusts:
//!
//! ```text
//! (V̄₊ − iW̄)P = H_T + X + constant·P
//! ```

use super::damping::Damping;
use super::hamiltonian::Hamiltonian;
use super::overlaps::Overlaps;
use super::problem::Problem;
use super::programme::{Outcome, Vector};
use super::propagator::Waveform;
use super::span::flattening;
use super::spots::Spots;
use crate::linalg::{C64, I, Matrix, ZERO, hermitian_part, largest_entry, resize};
use ndarray::Axis;

/// Makes the potentials whose mean on the chosen levels is the target plus a correction.
pub struct Synthesiser<'a> {
    pub problem: &'a Problem,
    hamiltonian: &'a Hamiltonian,
    damping: Option<(Damping, Overlaps)>,
    /// A fixed part of `V₊`, on top of the least one.
    addition: Matrix,
}

impl<'a> Synthesiser<'a> {
    pub fn new(problem: &'a Problem, hamiltonian: &'a Hamiltonian, damping: Option<Damping>) -> Self {
        let damping = damping.map(|damping| {
            let overlaps = Overlaps::new(damping.comb, &problem.levels, problem.rows());
            (damping, overlaps)
        });
        let addition = Matrix::zeros((hamiltonian.comb.count, problem.harmonic + 1));
        Self { problem, hamiltonian, damping, addition }
    }

    /// Adds to `V₊` what lowers the span of `least`, which is the uncorrected drive.
    pub fn lower_span(&mut self, least: &Waveform) {
        self.addition = flattening(self.problem, self.hamiltonian, &least.hamiltonian.amplitudes);
    }

    /// Makes the drive of no correction the one with these amplitudes of `V₊` and these weights of `W`.
    pub fn adopt(&mut self, amplitudes: &Matrix, weights: &Vector) {
        if let Some((damping, _)) = &mut self.damping {
            damping.adopt(weights, &self.problem.imaginary_part());
        }
        if let Some(waveform) = self.waveform(&self.no_correction()) {
            let present = waveform.hamiltonian.amplitudes;
            self.addition += &(resize(amplitudes, present.nrows(), present.ncols()) - present);
        }
    }

    /// A correction holds the real and imaginary parts of a change to `(V̄₊ − iW̄)P`.
    pub fn no_correction(&self) -> Vector {
        Vector::zeros(2 * self.problem.rows() * self.problem.levels.len())
    }

    /// The potentials for this correction, unless the height does not allow them.
    pub fn waveform(&mut self, correction: &Vector) -> Option<Waveform> {
        let Problem { levels, target, .. } = self.problem;
        let mut aim = Matrix::from_shape_fn((self.problem.rows(), levels.len()), |(row, col)| {
            let place = 2 * (row * levels.len() + col);
            C64::new(correction[place], correction[place + 1])
        });
        let block = aim.select(Axis(0), levels) + target;
        let mut damping = Spots::flat(0.0);
        if let Some((spots, overlaps)) = &mut self.damping {
            let Outcome::Met(weights) = spots.solve(&hermitian_part(&(&block * I))) else { return None };
            damping = spots.potential(&weights);
            aim.scaled_add(I, &overlaps.mean(&damping.amplitudes));
        }
        set_block(&mut aim, levels, &hermitian_part(&block));
        let mut amplitudes = self.hamiltonian.amplitudes(&aim) + &self.addition;
        // The propagator's rounding would otherwise fill the harmonics that the target's symmetry forbids.
        let negligible = 1e-6 * self.problem.tolerance.min(largest_entry(&amplitudes));
        for mut harmonic in amplitudes.columns_mut() {
            if harmonic.iter().all(|amplitude| amplitude.l1_norm() < negligible) {
                harmonic.fill(ZERO);
            }
        }
        Some(Waveform { hamiltonian: Spots::new(self.hamiltonian.comb, amplitudes, 0.0), damping })
    }
}

/// Writes `block` into the rows of the chosen levels.
pub fn set_block(columns: &mut Matrix, levels: &[usize], block: &Matrix) {
    for (&level, row) in levels.iter().zip(block.rows()) {
        columns.row_mut(level).assign(&row);
    }
}
