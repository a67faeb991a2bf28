//! Oscillator functions by three-term recurrences, and Gauss–Legendre quadrature.

use crate::linalg::{C64, RealMatrix, ZERO};
use std::f64::consts::PI;

/// Calls `each(n, fₙ)` for `fₙ₊₁ = aₙfₙ − bₙfₙ₋₁` with `f₀ = exp(log_first)`, which may be far too small for a float.
#[inline]
fn recur(log_first: f64, count: usize, weights: impl Fn(usize) -> (f64, f64), mut each: impl FnMut(usize, f64)) {
    const LARGE: f64 = 1e100;
    let (mut previous, mut current, mut log_scale) = (0.0, 1.0, log_first);
    let mut scale = log_scale.exp();
    for n in 0..count {
        each(n, current * scale);
        let (a, b) = weights(n);
        (previous, current) = (current, a * current - b * previous);
        if current.abs() > LARGE {
            (previous, current, log_scale) = (previous / LARGE, current / LARGE, log_scale + LARGE.ln());
            scale = log_scale.exp();
        }
    }
}

/// The classical turning point of a level, in `u`, which is also its greatest wave number.
pub fn turning_point(level: usize) -> f64 {
    (2.0 * level as f64 + 1.0).sqrt()
}

/// `ψₙ(u)` for `n < count`, one row to each `u`.
pub fn fock_states(us: &[f64], count: usize) -> RealMatrix {
    let roots: Vec<(f64, f64)> =
        (0..count).map(|n| n as f64).map(|n| ((2.0 / (n + 1.0)).sqrt(), (n / (n + 1.0)).sqrt())).collect();
    let mut values = Vec::with_capacity(us.len() * count);
    for u in us {
        recur(-u * u / 2.0 - PI.ln() / 4.0, count, |n| (u * roots[n].0, roots[n].1), |_, value| values.push(value));
    }
    RealMatrix::from_shape_vec((us.len(), count), values).expect("one row to each point")
}

/// The oscillator's eigenfunctions `ψₙ(u)` for `n < count`.
pub fn hermite_functions(u: f64, count: usize) -> Vec<f64> {
    fock_states(&[u], count).into_raw_vec_and_offset().0
}

/// One diagonal of the displacement operator: `⟨n + d|D(q)|n⟩ = √(n!/(n+d)!) qᵈ e^{−q²/2} Lₙᵈ(q²)`, for `q ≥ 0`.
pub struct DisplacementDiagonal {
    order: f64,
    log_root_factorial: f64,
    /// `1/√((n+1)(n+1+d))`, and `√(n(n+d))` times it.
    weights: Vec<(f64, f64)>,
}

impl DisplacementDiagonal {
    pub fn new(order: usize, count: usize) -> Self {
        let d = order as f64;
        let weights = (0..count).map(|n| n as f64).map(|n| {
            let reciprocal = 1.0 / ((n + 1.0) * (n + 1.0 + d)).sqrt();
            (reciprocal, (n * (n + d)).sqrt() * reciprocal)
        });
        let log_root_factorial = (1..=order).map(|k| (k as f64).ln() / 2.0).sum();
        Self { order: d, log_root_factorial, weights: weights.collect() }
    }

    /// `Σₙ coefficientsₙ ⟨n + d|D(q)|n⟩`
    pub fn sum(&self, coefficients: &[C64], q: f64) -> C64 {
        let mut sum = ZERO;
        // Nothing is left this far out, and q² would soon overflow.
        if q < 1e6 {
            let log_power = if self.order == 0.0 { 0.0 } else { self.order * q.ln() };
            let shift = 1.0 + self.order - q * q;
            let weights = |n: usize| ((2.0 * n as f64 + shift) * self.weights[n].0, self.weights[n].1);
            let log_first = log_power - q * q / 2.0 - self.log_root_factorial;
            recur(log_first, coefficients.len(), weights, |n, value| sum += coefficients[n] * value);
        }
        sum
    }
}

/// Nodes and weights on `[0, end]` that integrate anything band-limited to `frequency` to rounding.
pub fn quadrature(end: f64, frequency: f64) -> Vec<(f64, f64)> {
    static RULE: std::sync::LazyLock<Vec<(f64, f64)>> = std::sync::LazyLock::new(|| gauss_legendre(32));
    let panels = (end * frequency / 48.0).ceil();
    let half = end / panels / 2.0;
    let centres = (0..panels as usize).map(|panel| (2 * panel + 1) as f64 * half);
    centres.flat_map(|centre| RULE.iter().map(move |(node, weight)| (centre + node * half, weight * half))).collect()
}

/// Newton's method on the Legendre polynomial's roots.
fn gauss_legendre(order: usize) -> Vec<(f64, f64)> {
    let n = order as f64;
    let root = |index: usize| {
        let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..8 {
            let (lower, value) = (1..order)
                .map(|k| k as f64)
                .fold((1.0, x), |(lower, value), k| (value, ((2.0 * k + 1.0) * x * value - k * lower) / (k + 1.0)));
            slope = n * (x * value - lower) / (x * x - 1.0);
            x -= value / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..order).map(root).collect()
}
