//! A quick propagator for the search, with its derivative by every coefficient.
//!
//! In the drift's own basis a step is half a step of the drift, a kick `exp(X)` of all else at the middle, and the other
//! half. With the subspace `F` propagated forwards to a kick and the outcomes `B` backwards, `δK = Σ B·δX·F`.

use super::pulses::{frame, sampled_waves};
use super::request::{Deviation, Request};
use crate::linalg::{
    C64, Eigh, I, Matrix, RealMatrix, dagger, eigh, identity, largest_entry, mul, norm_bound, product, sandwich, svd,
};
use ndarray::{Array1, Axis, concatenate, s};
use std::f64::consts::TAU;

/// The greatest norm of `X` at which four terms of its series stay within 1e-5 of it. A greater one is halved.
const WEAK: f64 = 0.3;

pub struct Propagator {
    pub steps: usize,
    /// What a coefficient of 1 is for each line.
    pub units: Vec<f64>,
    /// One row to each kick.
    waves: RealMatrix,
    /// The phases of half a step of the drift.
    half: Array1<C64>,
    /// For a coefficient of 1: `−iA·Δt` for a control, and `B·√Δt` for noise. They stand one above another.
    lines: Matrix,
    are_noise: Vec<bool>,
    /// The losses' part of each `X`, or of all alike. Empty if there are none.
    losses: Vec<Matrix>,
    /// After equal shares of the steps. Empty if there are none.
    checks: Vec<Matrix>,
    start: Matrix,
    /// From the drift's basis at the end to the request's `outcomes`.
    exit: Matrix,
    /// From the levels to the drift's basis.
    entry: Matrix,
    dt: f64,
}

/// A deviation in the propagator's own terms.
pub struct Setting {
    gain: f64,
    exponent: Option<Matrix>,
}

/// What a pass forwards leaves for the one backwards.
pub struct Path {
    /// `K P`, in the request's `outcomes`.
    pub end: Matrix,
    kicks: Vec<Kick>,
}

struct Kick {
    factor: Matrix,
    /// `F` in its middle, and `L·√Δt`.
    middle: Matrix,
    noise: Option<Matrix>,
}

fn drift_of(request: &Request) -> Eigh<C64> {
    let system = request.hardware.system;
    eigh(
        &(&request.hardware.drift
            + system.number().into_matrix() * if system.is_cavity() { system.omega() } else { 0.0 }),
    )
}

/// Enough to tell apart the waveforms' harmonics and the frequencies of the transitions that they drive, and to keep a kick
/// weak.
pub fn fewest_steps(request: &Request) -> usize {
    let (Eigh { values, vectors }, cycle) = (drift_of(request), request.hardware.cycle);
    let (mut frequency, mut turning, mut damping) = (request.features.frequency, 0.0_f64, 0.0_f64);
    for line in &request.hardware.lines {
        let operator = sandwich(&dagger(&vectors), &line.operator);
        // Weaker transitions may alias, which the polishing corrects.
        let least = 0.03 * largest_entry(&operator);
        for ((row, col), _) in operator.indexed_iter().filter(|(_, entry)| entry.norm() > least) {
            frequency = frequency.max(values[row] - values[col]);
        }
        let size = request.unit(line) * svd(&operator).values[0];
        if line.is_noise { damping = damping.hypot(size) } else { turning = turning.hypot(size) }
    }
    let fixed = request.fixed_damping(0.0).map_or(0.0, |damping| norm_bound(&damping));
    let by_frequency = 2.0 * (frequency * cycle / TAU + request.harmonics as f64);
    let by_size = cycle * (turning + damping * damping / 2.0 + fixed) / WEAK;
    by_frequency.max(by_size).max(8.0 * request.harmonics as f64).clamp(32.0, 1e9) as usize
}

impl Propagator {
    /// With at least so many steps.
    pub fn new(request: &Request, steps: usize) -> Self {
        let (hardware, Eigh { values, vectors }) = (&request.hardware, drift_of(request));
        let checks = request.checks.as_ref().map_or(1, |checks| (hardware.cycle / checks.interval).round() as usize);
        let steps = steps.next_multiple_of(checks);
        let (dt, entry) = (hardware.cycle / steps as f64, dagger(&vectors));
        let to_rotating = |t: f64| &vectors * &frame(hardware.system, t).insert_axis(Axis(1));
        let from_rotating = |operator: &Matrix, t: f64| sandwich(&dagger(&to_rotating(t)), operator);
        let units: Vec<f64> = hardware.lines.iter().map(|line| request.unit(line)).collect();
        let mut lines = Vec::new();
        for (line, unit) in hardware.lines.iter().zip(&units) {
            lines.push(
                sandwich(&entry, &line.operator)
                    * if line.is_noise { (unit * dt.sqrt()).into() } else { -I * unit * dt },
            );
        }
        let are_alike = !hardware.system.is_cavity() && request.losses.iter().all(|loss| loss.is_constant());
        let middles = (0..if are_alike { 1 } else { steps }).map(|step| (step as f64 + 0.5) * dt);
        let times = (1..=checks).map(|check| check as f64 / checks as f64 * hardware.cycle);
        Self {
            steps,
            units,
            waves: sampled_waves(request.harmonics, steps, 0.5),
            half: values.iter().map(|value| C64::cis(-value * dt / 2.0)).collect(),
            lines: concatenate(Axis(0), &lines.iter().map(|line| line.view()).collect::<Vec<_>>()).expect("a line"),
            are_noise: hardware.lines.iter().map(|line| line.is_noise).collect(),
            losses: middles.filter_map(|t| Some(from_rotating(&request.fixed_damping(t)?, t) * -dt)).collect(),
            checks: times
                .filter_map(|t| Some(from_rotating(&request.checks.as_ref()?.passing().matrix(), t)))
                .collect(),
            start: mul(&entry, &request.subspace),
            exit: mul(&request.outcomes(), &to_rotating(hardware.cycle)),
            entry,
            dt,
        }
    }

    pub fn setting(&self, deviation: &Deviation) -> Setting {
        let exponent = deviation.drift.as_ref().map(|drift| sandwich(&self.entry, drift) * (-I * self.dt));
        Setting { gain: 1.0 + deviation.gain, exponent }
    }

    /// Of a pass forwards and one backwards, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let ((size, columns), lines, rows) = (self.start.dim(), self.are_noise.len(), self.exit.nrows());
        let products = size * size * (3 * size + rows + 3 * lines * columns) + rows * size * lines * columns;
        let entries = (size * size * (6 + lines) + 8 * (size + rows) * lines * columns) as f64;
        self.steps as f64 * (2500.0 + 0.3 * products as f64 + 0.7 * entries)
    }

    fn check_after(&self, step: usize) -> Option<&Matrix> {
        let stride = self.steps / self.checks.len().max(1);
        (step + 1).is_multiple_of(stride).then(|| self.checks.get(step / stride)).flatten()
    }

    /// `coefficients` has a row for each line, in its unit.
    pub fn forwards(&self, coefficients: ndarray::ArrayView2<f64>, setting: &Setting) -> Path {
        let (size, amplitudes) = (self.half.len(), product(self.waves.view(), coefficients.t()));
        let (half, lines) =
            (self.half.view().insert_axis(Axis(1)), self.lines.as_slice().expect("the standard layout"));
        let (mut state, mut kicks) = (self.start.clone(), Vec::with_capacity(self.steps));
        for step in 0..self.steps {
            let losses = self.losses.get(step).or(self.losses.first());
            let (mut exponent, mut noise) = (losses.map_or_else(|| Matrix::zeros((size, size)), Matrix::clone), None);
            for ((line, &is_noise), &amplitude) in
                lines.chunks_exact(size * size).zip(&self.are_noise).zip(amplitudes.row(step))
            {
                match is_noise {
                    true => add(noise.get_or_insert_with(|| Matrix::zeros((size, size))), amplitude, line),
                    false => add(&mut exponent, amplitude * setting.gain, line),
                }
            }
            if let Some(noise) = &noise {
                add(&mut exponent, -0.5, entries(&mul(noise, noise)));
            }
            if let Some(more) = &setting.exponent {
                exponent += more;
            }
            let factor = exponential(exponent);
            state.zip_mut_with(&half, |entry, phase| *entry *= phase);
            let after = mul(&factor, &state);
            kicks.push(Kick { factor, middle: (state + &after) * 0.5, noise });
            state = after * half;
            if let Some(check) = self.check_after(step) {
                state = mul(check, &state);
            }
        }
        Path { end: mul(&self.exit, &state), kicks }
    }

    /// A row for each coefficient, line by line, with the derivatives of the path's `end`.
    pub fn backwards(&self, path: &Path, setting: &Setting) -> Matrix {
        let ((size, columns), lines, rows) = (self.start.dim(), self.are_noise.len(), self.exit.nrows());
        let first_noise = self.are_noise.partition_point(|is_noise| !is_noise);
        let (mut back, mut by_kick) =
            (self.exit.clone(), Vec::<f64>::with_capacity(2 * self.steps * rows * lines * columns));
        // From operators' products with `F`, one above another, to side by side.
        let beside = |stacked: Matrix| {
            let (count, stacked) = (stacked.nrows() / size, entries(&stacked));
            let mut beside = Vec::with_capacity(stacked.len());
            for level in 0..size {
                (0..count)
                    .for_each(|line| beside.extend_from_slice(&stacked[(line * size + level) * columns..][..columns]));
            }
            Matrix::from_shape_vec((size, count * columns), beside).expect("as many entries")
        };
        for (step, Kick { factor, middle, noise }) in path.kicks.iter().enumerate().rev() {
            if let Some(check) = self.check_after(step) {
                back = mul(&back, check);
            }
            back *= &self.half;
            let before = mul(&back, factor);
            let mut changes = beside(mul(&self.lines, middle));
            if let Some(noise) = noise {
                // δX = −½{B, L}
                let mut own = changes.slice_mut(s![.., first_noise * columns..]);
                let after = product(self.lines.slice(s![first_noise * size.., ..]), mul(noise, middle).view());
                let both = product(noise.view(), own.view()) + beside(after);
                own.assign(&(both * -0.5));
            }
            by_kick.extend(entries(&mul(&((back + &before) * 0.5), &changes)).iter().flat_map(|z| [z.re, z.im]));
            back = before * &self.half;
        }
        let by_kick =
            RealMatrix::from_shape_vec((self.steps, 2 * rows * lines * columns), by_kick).expect("a row to each kick");
        let by_wave = product(self.waves.slice(s![..;-1, ..]).t(), by_kick.view());
        let count = by_wave.nrows();
        Matrix::from_shape_fn((lines * count, rows * columns), |(coefficient, entry)| {
            let (line, wave) = (coefficient / count, coefficient % count);
            let place = 2 * ((entry / columns * lines + line) * columns + entry % columns);
            C64::new(by_wave[[wave, place]], by_wave[[wave, place + 1]])
                * if line < first_noise { setting.gain } else { 1.0 }
        })
    }
}

fn entries(matrix: &Matrix) -> &[C64] {
    matrix.as_slice().expect("the standard layout")
}

fn add(sum: &mut Matrix, factor: f64, term: &[C64]) {
    let sum = sum.as_slice_mut().expect("the standard layout");
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term * factor);
}

/// To fourth order, in two products: `1 + X + X²(1/2 + X/6 + X²/24)`.
fn exponential(mut exponent: Matrix) -> Matrix {
    let rows = entries(&exponent).chunks_exact(exponent.ncols());
    let size = rows.map(|row| row.iter().map(C64::norm_sqr).sum::<f64>()).fold(0.0, f64::max).sqrt();
    let halvings = if size > WEAK { (size / WEAK).log2().ceil().min(60.0) as i32 } else { 0 };
    if halvings > 0 {
        exponent *= C64::from(0.5_f64.powi(halvings));
    }
    let (square, mut inner) = (mul(&exponent, &exponent), identity(exponent.nrows()) * 0.5);
    add(&mut inner, 1.0 / 6.0, entries(&exponent));
    add(&mut inner, 1.0 / 24.0, entries(&square));
    let mut sum = mul(&square, &inner) + exponent;
    sum.diag_mut().iter_mut().for_each(|entry| *entry += 1.0);
    (0..halvings).fold(sum, |power, _| mul(&power, &power))
}
