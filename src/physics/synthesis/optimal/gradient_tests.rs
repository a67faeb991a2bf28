//! Gradients against central differences. Those that are private to a file are tested there, with these helpers.

use super::damping::Damping;
use super::hamiltonian::Hamiltonian;
use super::problem::Problem;
use super::programme::Vector;
use super::propagator::Waveform;
use super::request::Request;
use super::spots::{Comb, Sampler};
use super::synthesiser::Synthesiser;
use crate::linalg::tests::random;
use crate::linalg::{C64, Matrix};
use rand::{RngExt, SeedableRng};
use std::ops::Range;

pub fn noise(length: usize, seed: u64) -> Vector {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    Vector::from_shape_fn(length, |_| rng.random_range(-1.0..1.0))
}

/// Compares slopes along random directions within `part` of `x`. Such a slope is typically `‖gradient‖/√3`.
#[track_caller]
pub fn assert_gradient(
    mut f: impl FnMut(&Vector) -> f64,
    x: &Vector,
    gradient: &Vector,
    part: Range<usize>,
    tolerance: f64,
) {
    let (step, within) = (1e-8, Vector::from_shape_fn(x.len(), |index| f64::from(part.contains(&index))));
    let size = (gradient * &within).dot(gradient).sqrt();
    for seed in 10..13 {
        let direction = noise(x.len(), seed) * &within;
        let slope = (f(&(x + &(&direction * step))) - f(&(x - &(&direction * step)))) / (2.0 * step);
        let claimed = gradient.dot(&direction);
        assert!((slope - claimed).abs() < tolerance * size, "{claimed:e} against {slope:e}, in a gradient of {size:e}");
    }
}

/// A random problem, its programme with weights that are well inside their bounds, and its uncorrected drive.
pub fn least_drive() -> (Problem, Damping, Vector, Waveform) {
    let problem = Problem::new(&Request {
        target: random(3, 5) * 0.01,
        levels: vec![0, 1, 3],
        lambda: 1.0,
        period: std::f64::consts::TAU,
        height: 0.5,
        resolution: 0.4,
        tolerance: 1e-4,
        growth: None,
        carrier: 0.0,
    });
    let mut damping = Damping::new(&problem);
    let weights = damping.solve_at(1.0, &problem.imaginary_part()).unwrap();
    let hamiltonian = Hamiltonian::new(&problem);
    let mut synthesiser = Synthesiser::new(&problem, &hamiltonian, Some(damping.clone()));
    let least = synthesiser.waveform(&synthesiser.no_correction()).unwrap();
    (problem, damping, weights, least)
}

const COMB: Comb = Comb { width: 0.4, spacing: 0.3, count: 5 };
const HARMONICS: [usize; 5] = [0, 1, 2, 5, 8];

fn sampler(shift: f64) -> Sampler {
    let us: Vec<f64> = (-20..=20).map(|node| 0.11 * f64::from(node) + shift).collect();
    Sampler::new(COMB, &HARMONICS, &us, &[0.0, 0.4, 1.1, 2.0, 2.9])
}

#[test]
fn the_gradient_of_the_soft_span_by_the_amplitudes_is_that_of_finite_differences() {
    let (sampler, x) = (sampler(0.0), noise(50, 1));
    let span = |x: &Vector| {
        let amplitudes =
            Matrix::from_shape_fn((5, 5), |(row, col)| C64::new(x[10 * row + 2 * col], x[10 * row + 2 * col + 1]));
        super::span::soft_span(&sampler.values(&amplitudes))
    };
    let gradient = sampler.pull_back(&span(&x).1).iter().flat_map(|z| [z.re, z.im]).collect();
    assert_gradient(|x| span(x).0, &x, &gradient, 0..50, 1e-6);
}

#[test]
fn the_slopes_of_a_potential_are_those_of_finite_differences() {
    let (amplitudes, step) = (random(5, 2), 1e-6);
    let differences = (sampler(step).values(&amplitudes) - sampler(-step).values(&amplitudes)) / (2.0 * step);
    let [_, slopes] = sampler(0.0).values_and_slopes(&amplitudes);
    assert!(
        slopes.iter().any(|slope| slope.abs() > 1.0) && (slopes - differences).iter().all(|miss| miss.abs() < 1e-7)
    );
}
