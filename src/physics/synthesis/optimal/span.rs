//! Lowers the span of `V₊` by adding a potential that has no mean on the chosen levels. It descends on a soft maximum,
//!
//! ```text
//! Σ_θ (‖V − mid‖₊ + ‖V − mid‖₋)ᵖ
//! ```
//!
//! where `mid` lies halfway between the extremes at each θ, and `‖·‖±` are the p-norms of what is above and below it.

use super::hamiltonian::Hamiltonian;
use super::problem::Problem;
use super::spots::{Comb, Sampler};
use crate::linalg::{C64, Matrix, RealMatrix, ZERO, inner, mul, norm, resize};
use std::f64::consts::PI;

/// The p-norm of a hundred equal peaks is within a tenth of their height, and is still smooth enough to descend on.
const POWER: i32 = 48;

/// Damps the fine and the fast features of a change to `V₊`. Those would leak beyond the rotating wave, into levels too
/// high to be cancelled. As a matrix it is symmetric and positive.
pub struct Smoothing {
    /// The blur of the even harmonics, and that of the odd ones.
    blurs: [Matrix; 2],
}

impl Smoothing {
    pub fn new(problem: &Problem, comb: Comb, width: f64) -> Self {
        let bell = |distance: f64| (-(distance / width).powi(2) / 2.0).exp();
        let sum: f64 = (-50..=50).map(|spot| bell(f64::from(spot) * comb.spacing)).sum();
        let mut blurs = [1.0, -1.0].map(|parity| {
            Matrix::from_shape_fn((comb.count, comb.count), |(row, col)| {
                let (here, there) = (comb.centre(row), comb.centre(col));
                C64::from((bell(here - there) + parity * bell(here + there)) / sum)
            })
        });
        // Levels of one parity need no odd harmonics, and a descent would grow them from rounding.
        if problem.levels.iter().all(|level| level % 2 == problem.top() % 2) {
            blurs[1].fill(ZERO);
        }
        Self { blurs }
    }

    pub fn apply(&self, amplitudes: &Matrix) -> Matrix {
        let blurred = self.blurs.each_ref().map(|blur| mul(blur, amplitudes));
        Matrix::from_shape_fn(amplitudes.dim(), |(spot, order)| {
            blurred[order % 2][[spot, order]] * (1.0 - order as f64 / amplitudes.ncols() as f64)
        })
    }
}

/// The amplitudes to add to `least`, which has no harmonic above those of `W`.
pub fn flattening(problem: &Problem, hamiltonian: &Hamiltonian, least: &Matrix) -> Matrix {
    let comb = hamiltonian.comb;
    let harmonics = (3 * problem.damping_harmonic() / 2).min(problem.harmonic);
    let spacing = 0.7 * comb.width;
    let half = ((comb.centre(comb.count) + 3.0 * comb.width) / spacing) as i64;
    let us: Vec<f64> = (-half..=half).map(|index| index as f64 * spacing).collect();
    let angles = (2 * harmonics).next_multiple_of(24);
    let thetas: Vec<f64> = (0..angles).map(|index| index as f64 * PI / angles as f64).collect();
    let sampler = Sampler::new(comb, &(0..=harmonics).collect::<Vec<_>>(), &us, &thetas);
    let base = sampler.values(&resize(least, comb.count, harmonics + 1));
    let smoothing = Smoothing::new(problem, comb, problem.smoothness());
    let downhill = |gradient: &Matrix| {
        let mut direction = -smoothing.apply(gradient);
        hamiltonian.project_onto_null_space(&mut direction);
        direction
    };

    // Conjugate gradients, after Polak and Ribière.
    let (mut added, mut values) = (Matrix::zeros((comb.count, harmonics + 1)), base);
    let mut last: Option<(Matrix, Matrix, f64)> = None;
    let mut reach = 0.1;
    for _ in 0..40 {
        let (span, slopes) = soft_span(&values);
        let mut gradient = sampler.pull_back(&slopes);
        hamiltonian.project_onto_null_space(&mut gradient);
        let mut direction = downhill(&gradient);
        let fall = inner(&gradient, &direction).re;
        if let Some((last_gradient, last_direction, last_fall)) = &last {
            let share = (fall - inner(last_gradient, &direction).re) / last_fall;
            direction.scaled_add(share.max(0.0).into(), last_direction);
        }
        let change = sampler.values(&direction);
        let unit = span / change.iter().fold(0.0, |most, value| value.abs().max(most));
        if !unit.is_normal() || !norm(&direction).is_normal() {
            break;
        }
        // The floor of a parabola through the slope here and the value a little way on.
        let (slope, trial) = (inner(&gradient, &direction).re, reach * unit);
        let bend = soft_span(&(&values + &change * trial)).0 - span - slope * trial;
        let length = trial * (-slope * trial / (2.0 * bend.max(f64::MIN_POSITIVE))).clamp(0.1, 2.0);
        let moved = &values + &change * length;
        reach = length / unit;
        last = None;
        if soft_span(&moved).0 < span {
            added.scaled_add(length.into(), &direction);
            (values, last) = (moved, Some((gradient, direction, fall)));
        }
    }
    resize(&added, comb.count, least.ncols())
}

/// The soft maximum, and its gradient.
pub fn soft_span(values: &RealMatrix) -> (f64, RealMatrix) {
    let mut slopes = RealMatrix::zeros(values.dim());
    let mut spans = Vec::new();
    for (row, mut slopes) in values.rows().into_iter().zip(slopes.rows_mut()) {
        let (low, high) = row.iter().fold((0.0, 0.0), |(low, high), v| (v.min(low), v.max(high)));
        let (middle, half) = ((low + high) / 2.0, ((high - low) / 2.0).max(f64::MIN_POSITIVE));
        let mut sums = [f64::MIN_POSITIVE; 2];
        for (value, slope) in row.iter().zip(&mut slopes) {
            let height = (value - middle) / half;
            // Below 0.6 the power is under 1e-10, and not worth computing.
            *slope = if height.abs() > 0.6 { height.powi(POWER - 1) } else { 0.0 };
            sums[usize::from(height > 0.0)] += *slope * height;
        }
        let norms = sums.map(|sum| sum.powf(1.0 / f64::from(POWER)));
        let scales = [norms[0] / sums[0], norms[1] / sums[1]];
        slopes.mapv_inplace(|slope| slope * scales[usize::from(slope > 0.0)]);
        // The middle moves half as far as either extreme, and takes every height with it.
        let by_middle = -slopes.sum();
        for extreme in [low, high] {
            if let Some(node) = row.iter().position(|&value| value == extreme && extreme != 0.0) {
                slopes[node] += by_middle / 2.0;
            }
        }
        spans.push(half * (norms[0] + norms[1]));
    }
    let greatest = spans.iter().copied().fold(0.0, f64::max);
    let span = greatest * spans.iter().map(|s| (s / greatest).powi(POWER)).sum::<f64>().powf(1.0 / f64::from(POWER));
    for (mut slopes, own) in slopes.rows_mut().into_iter().zip(spans) {
        slopes *= (own / span).powi(POWER - 1);
    }
    (span, slopes)
}
