//! Multiplication in wave number, `ψ ← F⁻¹ diag(f) F ψ`, on a grid of `2ⁿ` points.
//!
//! The way there leaves the waves in bit-reversed order and the way back expects it, so nothing is ever sorted.

use crate::linalg::C64;
use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// Two wave functions at one point, laid out so that the processor's vector instructions serve both.
#[derive(Clone, Copy, Default)]
pub struct Pair {
    pub re: [f64; 2],
    pub im: [f64; 2],
}

impl Pair {
    /// The sum of the two products.
    pub fn dot(self, other: Self) -> C64 {
        (0..2).map(|k| C64::new(self.re[k], self.im[k]) * C64::new(other.re[k], other.im[k])).sum()
    }

    fn times_i(self) -> Self {
        Self { re: self.im.map(|im| -im), im: self.re }
    }
}

impl Add for Pair {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { re: from_fn(|k| self.re[k] + other.re[k]), im: from_fn(|k| self.im[k] + other.im[k]) }
    }
}

impl Sub for Pair {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { re: from_fn(|k| self.re[k] - other.re[k]), im: from_fn(|k| self.im[k] - other.im[k]) }
    }
}

impl Mul<C64> for Pair {
    type Output = Self;

    fn mul(self, z: C64) -> Self {
        Self {
            re: from_fn(|k| self.re[k] * z.re - self.im[k] * z.im),
            im: from_fn(|k| self.re[k] * z.im + self.im[k] * z.re),
        }
    }
}

pub fn multiply(state: &mut [Pair], factors: &[C64]) {
    for (pair, factor) in state.iter_mut().zip(factors) {
        *pair = *pair * *factor;
    }
}

pub struct Filter {
    /// For each pass of radix four, the first three powers of each twiddle factor.
    passes: Vec<Vec<[C64; 3]>>,
    /// `f/points`, in bit-reversed order.
    factors: Vec<C64>,
}

impl Filter {
    /// `factor` is given the number of waves across the grid, from `−points/2` up.
    pub fn new(points: usize, factor: impl Fn(f64) -> C64) -> Self {
        let mut passes = Vec::new();
        let mut length = points;
        while length >= 4 {
            let angle = -std::f64::consts::TAU / length as f64;
            passes.push((0..length / 4).map(|j| [1, 2, 3].map(|power| C64::cis(angle * (j * power) as f64))).collect());
            length /= 4;
        }
        let at = |place: usize| {
            let wave = place.reverse_bits() >> (usize::BITS - points.ilog2());
            factor(if wave < points / 2 { wave as f64 } else { wave as f64 - points as f64 }) / points as f64
        };
        Self { passes, factors: (0..points).map(at).collect() }
    }

    pub fn apply(&self, state: &mut [Pair]) {
        for twiddles in &self.passes {
            butterflies(state, twiddles, |[a, b, c, d], [w1, w2, w3]| {
                let (sum, difference, other_sum, turned) = (a + c, a - c, b + d, (b - d).times_i());
                [sum + other_sum, (sum - other_sum) * w2, (difference - turned) * w1, (difference + turned) * w3]
            });
        }
        if state.len().ilog2().is_multiple_of(2) {
            multiply(state, &self.factors);
        } else {
            // One pass of radix two is left over.
            for ([a, b], [f, g]) in state.as_chunks_mut().0.iter_mut().zip(self.factors.as_chunks().0) {
                let (sum, difference) = ((*a + *b) * *f, (*a - *b) * *g);
                (*a, *b) = (sum + difference, sum - difference);
            }
        }
        for twiddles in self.passes.iter().rev() {
            butterflies(state, twiddles, |[a, b, c, d], [w1, w2, w3]| {
                let (b, c, d) = (b * w2.conj(), c * w1.conj(), d * w3.conj());
                let (sum, difference, other_sum, turned) = (a + b, a - b, c + d, (c - d).times_i());
                [sum + other_sum, difference + turned, sum - other_sum, difference - turned]
            });
        }
    }
}

fn butterflies(state: &mut [Pair], twiddles: &[[C64; 3]], butterfly: impl Fn([Pair; 4], [C64; 3]) -> [Pair; 4]) {
    let quarter = twiddles.len();
    for block in state.chunks_exact_mut(4 * quarter) {
        let (front, back) = block.split_at_mut(2 * quarter);
        let ((a, b), (c, d)) = (front.split_at_mut(quarter), back.split_at_mut(quarter));
        for j in 0..quarter {
            [a[j], b[j], c[j], d[j]] = butterfly([a[j], b[j], c[j], d[j]], twiddles[j]);
        }
    }
}
