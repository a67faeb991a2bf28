//! The Hermitian potential, which makes `H_R` and cancels the leakage that `W` would cause. With `Q = 1 − P`:
//!
//! ```text
//! P V̄₊ P = H_R + constant·P        Q V̄₊ P = i Q W̄ P
//! ```
//!
//! Then `V̄₊ − iW̄` is block triangular: nothing leaves `P`. Harmonic `d` need only fix the few elements
//! `⟨n|V̄₊|n + d⟩` that touch `P`, so each has a small system of its own, solved for the least amplitudes.

use super::overlaps::Overlaps;
use super::problem::Problem;
use super::spots::Comb;
use crate::linalg::{C64, Matrix, RealMatrix, eigh_real, product};
use crate::physics::synthesis::cavity::special::turning_point;

/// The elements that one harmonic sets.
struct Harmonic {
    /// Where each lies in `V̄₊P`.
    places: Vec<[usize; 2]>,
    /// Takes the amplitudes to the elements above the diagonal.
    overlaps: RealMatrix,
    /// The pseudo-inverse of `overlaps`.
    inverse: RealMatrix,
}

pub struct Hamiltonian {
    pub comb: Comb,
    levels: Vec<usize>,
    harmonics: Vec<Harmonic>,
}

impl Hamiltonian {
    pub fn new(problem: &Problem) -> Self {
        let levels = &problem.levels;
        let width = problem.hamiltonian_width();
        let comb = Comb::covering(turning_point(problem.top()) + 3.0, width, width);
        let all = Overlaps::new(comb, levels, problem.rows());
        let harmonic = |order: usize| {
            let mut places = Vec::new();
            for (col, &level) in levels.iter().enumerate() {
                places.push([level + order, col]);
                if level >= order && !levels.contains(&(level - order)) {
                    places.push([level - order, col]);
                }
            }
            let mut overlaps = RealMatrix::from_shape_fn((places.len(), comb.count), |(index, spot)| {
                all.of(places[index][0], places[index][1])[spot] / if order == 0 { 1.0 } else { 2.0 }
            });
            if order == 0 {
                // The offset makes any multiple of P, at no cost in span.
                overlaps -= &overlaps.mean_axis(ndarray::Axis(0)).expect("there is a level");
            }
            Harmonic { places, inverse: pseudo_inverse(&overlaps), overlaps }
        };
        Self { comb, levels: levels.clone(), harmonics: (0..=problem.harmonic).map(harmonic).collect() }
    }

    /// The least amplitudes for which `V̄₊P` is `wanted`, whose block on the chosen levels must be Hermitian.
    pub fn amplitudes(&self, wanted: &Matrix) -> Matrix {
        let mut amplitudes = Matrix::zeros((self.comb.count, self.harmonics.len()));
        for (mut column, harmonic) in amplitudes.columns_mut().into_iter().zip(&self.harmonics) {
            for (&[row, col], shape) in harmonic.places.iter().zip(harmonic.inverse.columns()) {
                let element = if row > self.levels[col] { wanted[[row, col]].conj() } else { wanted[[row, col]] };
                column.zip_mut_with(&shape, |amplitude, shape| *amplitude += element * shape);
            }
        }
        amplitudes
    }

    /// Leaves of `amplitudes` only the part that adds nothing to `V̄₊P`.
    pub fn project_onto_null_space(&self, amplitudes: &mut Matrix) {
        for (mut column, harmonic) in amplitudes.columns_mut().into_iter().zip(&self.harmonics) {
            let element = |overlaps| column.iter().zip(overlaps).map(|(a, o): (&C64, &f64)| a * o).sum();
            let elements: Vec<C64> = harmonic.overlaps.rows().into_iter().map(element).collect();
            for (element, shape) in elements.into_iter().zip(harmonic.inverse.columns()) {
                column.zip_mut_with(&shape, |amplitude, shape| *amplitude -= element * shape);
            }
        }
    }
}

/// `aᵀ(aaᵀ)⁺`
fn pseudo_inverse(a: &RealMatrix) -> RealMatrix {
    let gram = eigh_real(&product(a.view(), a.t()));
    let rounding = 1e-12 * gram.values[gram.values.len() - 1];
    let scaled = RealMatrix::from_shape_fn(gram.vectors.dim(), |(row, col)| {
        if gram.values[col] > rounding { gram.vectors[[row, col]] / gram.values[col] } else { 0.0 }
    });
    product(a.t(), product(scaled.view(), gram.vectors.t()).view())
}
