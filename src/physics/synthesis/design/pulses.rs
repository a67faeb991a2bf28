//! Waveforms on a laboratory's lines, and the drive that they make:
//!
//! ```text
//! H(t)/λ = drift + Σ u_k(t) A_k        L(t) = Σ v_k(t) B_k
//! ```

use crate::linalg::{C64, Matrix, RealMatrix, Square, mul, resize, svd};
use crate::physics::model::system::System;
use crate::physics::model::{Clock, Model, Noise, Periodic, Structure};
use ndarray::{Array1, ArrayView1};
use std::f64::consts::TAU;
use std::sync::Arc;

/// The constant, then the cosines and then the sines of the harmonics, at this share of the cycle.
pub fn waves(harmonics: usize, share: f64) -> Array1<f64> {
    let mut waves = Array1::ones(2 * harmonics + 1);
    for harmonic in 1..=harmonics {
        (waves[harmonics + harmonic], waves[harmonic]) = (TAU * harmonic as f64 * share).sin_cos();
    }
    waves
}

/// The same at so many equal intervals, one row to each. The first lies `offset` intervals after the start.
pub fn sampled_waves(harmonics: usize, count: usize, offset: f64) -> RealMatrix {
    let mut table = RealMatrix::zeros((count, 2 * harmonics + 1));
    for (index, mut row) in table.rows_mut().into_iter().enumerate() {
        row.assign(&waves(harmonics, (index as f64 + offset) / count as f64));
    }
    table
}

/// No value of a waveform with these coefficients is greater in size, and one comes within 1e-4 of it.
pub fn peak(coefficients: ArrayView1<f64>) -> f64 {
    const TO_A_WAVE: usize = 256;
    let harmonics = coefficients.len() / 2;
    let values = sampled_waves(harmonics, TO_A_WAVE * harmonics.max(1), 0.0).dot(&coefficients);
    // Between samples it curves no faster than its highest harmonic.
    values.fold(0.0, |most, value| value.abs().max(most)) / (TAU / 2.0 / TO_A_WAVE as f64).cos()
}

/// In a cavity, the phases `e^{inωt}` that take the laboratory's frame to the rotating one.
pub fn frame(system: System, t: f64) -> Array1<C64> {
    let angle = if system.is_cavity() { system.omega() * t } else { 0.0 };
    Array1::from_shape_fn(system.dimension, |level| C64::cis(level as f64 * angle))
}

/// What a laboratory has. In a cavity the operators are in its own frame, and the drift leaves out the oscillator itself.
#[derive(Clone)]
pub struct Hardware {
    pub system: System,
    pub drift: Matrix,
    /// The controls, and then the noise.
    pub lines: Vec<Line>,
    /// The time after which the waveforms repeat.
    pub cycle: f64,
}

#[derive(Clone)]
pub struct Line {
    pub operator: Matrix,
    pub limit: f64,
    /// It is one of the `B_k`.
    pub is_noise: bool,
}

impl Line {
    /// The size of its operator on these orthonormal columns. One that hardly touches them acts through other states, and
    /// a tenth of its whole size then counts instead.
    pub fn strength(&self, subspace: &Matrix) -> f64 {
        let (own, whole) = (svd(&mul(&self.operator, subspace)).values[0], svd(&self.operator).values[0]);
        if own > 1e-3 * whole { own } else { whole / 10.0 }
    }
}

impl Hardware {
    /// On its first levels.
    pub fn cut(&self, dimension: usize) -> Self {
        let cut = |operator: &Matrix| resize(operator, dimension, dimension);
        Self {
            system: System { dimension, ..self.system },
            drift: cut(&self.drift),
            lines: self.lines.iter().map(|line| Line { operator: cut(&line.operator), ..*line }).collect(),
            cycle: self.cycle,
        }
    }

    /// `coefficients` has a row for each line, in the order of `waves`.
    pub fn model(&self, coefficients: &RealMatrix, clock: Clock) -> Model {
        let sum = |is_noise: bool, constant: Matrix| {
            let own = self.lines.iter().zip(coefficients.rows()).filter(|(line, _)| line.is_noise == is_noise);
            let terms = own.map(|(line, row)| (line.operator.clone(), row.to_owned())).collect();
            Sum { system: self.system, cycle: self.cycle, constant, terms }
        };
        let (hamiltonian, noise) = (sum(false, self.drift.clone()), sum(true, Matrix::zeros(self.drift.dim())));
        let operator: Arc<dyn Periodic> =
            if noise.terms.is_empty() { Arc::new(Square::zeros(self.system.dimension)) } else { Arc::new(noise) };
        let model = Model::new(self.system, clock, Arc::new(hamiltonian), Noise::Direct { operator, eta: 1.0 });
        Model { structure: Structure::Computed, ..model }
    }
}

/// `λ` times a constant and some operators with their waveforms, in the rotating frame.
#[derive(Clone)]
struct Sum {
    system: System,
    cycle: f64,
    constant: Matrix,
    terms: Vec<(Matrix, Array1<f64>)>,
}

impl Periodic for Sum {
    fn at(&self, t: f64) -> Matrix {
        let mut sum = &self.constant * self.system.lambda;
        let waves = waves(self.terms.first().map_or(0, |(_, row)| row.len() / 2), t / self.cycle);
        for (operator, coefficients) in &self.terms {
            let amplitude = self.system.lambda * coefficients.dot(&waves);
            sum.zip_mut_with(operator, |sum, entry| *sum += entry * amplitude);
        }
        if self.system.is_cavity() {
            let phases = frame(self.system, t);
            for (mut row, own) in sum.rows_mut().into_iter().zip(&phases) {
                row.zip_mut_with(&phases, |entry, other| *entry *= own * other.conj());
            }
        }
        sum
    }

    /// The drift is not played, and so has no gain.
    fn with_gain(&self, gain: f64) -> Option<Arc<dyn Periodic>> {
        let terms = self.terms.iter().map(|(operator, row)| (operator.clone(), row * gain)).collect();
        Some(Arc::new(Self { terms, ..self.clone() }))
    }
}
