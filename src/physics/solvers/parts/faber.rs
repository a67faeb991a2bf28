//! `exp(At)` on a state, from products with `A` alone.
//!
//! The numbers `⟨v|A|v⟩` of unit vectors lie within an ellipse, the image of the unit circle under `c + ρ(w + q/w)`. With
//! `Z = (A − c)/ρ`, that ellipse's Faber polynomials `F₀ = 1`, `F₁ = Z`, `F₂ = ZF₁ − 2qF₀` and `Fₖ₊₁ = ZFₖ − qFₖ₋₁` have norms of
//! at most 2, however far from normal `A` is. For `q = ±1` they are Chebyshev's. Then `exp(At) = exp(ct) Σ aₖ(ρt) Fₖ`.
//!
//! What is left out commutes with `A`, so it stays as small beside the state as it was.

use crate::linalg::{C64, I, Matrix, ONE, Square};
use ndarray::{Array2, LinalgScalar};
use num_complex::ComplexFloat;
use rayon::prelude::*;
use std::ops::Mul;

/// Samples that share one run of the recurrence.
const TOGETHER: usize = 16;

/// The entries of a ket that are worth another thread.
const STRETCH: usize = 1 << 15;

pub trait Number: Send + Sync + LinalgScalar + ComplexFloat<Real = f64> + Mul<f64, Output = Self> {}

impl<T: Send + Sync + LinalgScalar + ComplexFloat<Real = f64> + Mul<f64, Output = T>> Number for T {}

/// The operator `A`.
pub trait Rate<T> {
    /// `keep·other + weight·(A + shift)·state`
    fn recur(&self, state: &Array2<T>, other: Array2<T>, keep_weight_shift: [f64; 3]) -> Array2<T>;
}

impl Rate<C64> for Square {
    fn recur(&self, state: &Matrix, other: Matrix, keep_weight_shift: [f64; 3]) -> Matrix {
        Square::recur(self, state, other, keep_weight_shift)
    }
}

/// A rectangle that holds every `⟨v|A|v⟩`.
#[derive(Clone, Copy)]
pub struct Range {
    pub real: [f64; 2],
    /// The greatest imaginary part, of either sign.
    pub imaginary: f64,
}

impl Range {
    /// Of a matrix less the middle of those numbers' imaginary parts, which comes second.
    pub fn of(matrix: &Square) -> (Self, f64) {
        let [real, [lowest, highest]] =
            [ONE, -I].map(|unit| matrix.clone().map(|z| z * unit).hermitian_part().bounds());
        (Self { real, imaginary: (highest - lowest) / 2.0 }, lowest.midpoint(highest))
    }
}

#[derive(Clone, Copy)]
pub struct Series {
    centre: f64,
    radius: f64,
    flatness: f64,
    /// The time that one sum may cover.
    pub longest: f64,
    negligible: f64,
}

fn length<T: Number>(state: &Array2<T>) -> f64 {
    let entries = state.as_standard_layout();
    // Sums side by side do not wait for one another.
    let (lines, rest) = entries.as_slice().expect("the standard layout").as_chunks::<8>();
    let (mut sums, square) = ([0.0; 8], |entry: &T| entry.re().powi(2) + entry.im().powi(2));
    for line in lines {
        (0..8).for_each(|lane| sums[lane] += square(&line[lane]));
    }
    (sums.iter().sum::<f64>() + rest.iter().map(square).sum::<f64>()).sqrt()
}

fn add_term<T: Number>(sum: &mut Array2<T>, term: &Array2<T>, weight: f64) {
    let add = |sum: &mut T, &term: &T| *sum = *sum + term * weight;
    match (sum.as_slice_mut(), term.as_slice()) {
        (Some(sum), Some(ket)) if term.ncols() == 1 && ket.len() > STRETCH => {
            let stretches = sum.par_chunks_mut(STRETCH).zip(ket.par_chunks(STRETCH));
            stretches.for_each(|(sum, ket)| sum.iter_mut().zip(ket).for_each(|(sum, term)| add(sum, term)));
        }
        _ => sum.zip_mut_with(term, add),
    }
}

impl Series {
    /// For a state that may decay as fast as any, whose every digit matters.
    pub fn strict(range: Range) -> Self {
        Self::new(range, 2.0, 1e-18)
    }

    /// For one that keeps its size.
    pub fn steady(range: Range) -> Self {
        Self::new(range, 8.0, 1e-13)
    }

    /// For telling the modes that decay most slowly from the others, which needs fewer digits.
    pub fn filter(range: Range) -> Self {
        Self::new(range, 8.0, 1e-10)
    }

    /// For any `A` of at most this norm. The ellipse is then a circle, and the series Taylor's.
    pub fn taylor(norm: f64) -> Self {
        let radius = norm.max(1e-300);
        Self { centre: 0.0, radius, flatness: 0.0, longest: 2.0 / radius, negligible: f64::EPSILON }
    }

    /// The terms grow to `exp(growth)` before they cancel.
    fn new(Range { real: [left, right], imaginary }: Range, growth: f64, negligible: f64) -> Self {
        // The ellipse around the rectangle with the least sum of axes.
        let [across, along] = [(right - left) / 2.0, imaginary].map(|half| half.cbrt().powi(2));
        let [across, along] = [across, along].map(|axis| axis * (across + along).sqrt());
        let radius = across.midpoint(along).max(1e-300);
        let (flatness, longest) = ((across - along) / (2.0 * radius), (growth / across).min(100.0 / radius));
        Self { centre: left.midpoint(right), radius, flatness, longest, negligible }
    }

    /// Roughly how many products it takes.
    pub fn products(&self, time: f64, samples: usize) -> f64 {
        2.7 * self.radius * time + 20.0 * (time / self.longest).max(samples as f64 / TOGETHER as f64).ceil()
    }

    /// The same for Taylor's, whose sums are often short.
    pub fn terms(&self, time: f64) -> f64 {
        let pieces = (time / self.longest).ceil().max(1.0);
        pieces * (self.coefficients(time / pieces).len() - 1) as f64
    }

    /// `aₖ`, by the ratios that `k·aₖ = x(aₖ₋₁ − q·aₖ₊₁)` gives from far above, and their sum at `w = 1`.
    fn coefficients(&self, time: f64) -> Vec<f64> {
        let (x, q) = (self.radius * time, self.flatness);
        let mut terms = vec![1.0; 40 + (3.0 * x) as usize];
        let mut ratio = 0.0;
        for (order, term) in terms.iter_mut().enumerate().skip(1).rev() {
            ratio = x / (order as f64 + q * x * ratio);
            *term = ratio;
        }
        let (mut sum, mut power) = (1.0, 1.0);
        for order in 1..terms.len() {
            (terms[order], power) = (terms[order] * terms[order - 1], power * q);
            sum += terms[order] * (1.0 + power);
        }
        let scale = (x * (1.0 + q)).exp() / sum;

        terms.truncate(1 + terms.iter().rposition(|term| (term * scale).abs() > self.negligible).unwrap_or(0));
        terms.iter().map(|term| term * scale).collect()
    }

    /// The state after each of these times, none beyond `longest`, and the logarithm of a factor that is left out.
    pub fn sum<T: Number>(&self, rate: &impl Rate<T>, state: &Array2<T>, times: &[f64]) -> Vec<(Array2<T>, f64)> {
        let coefficients: Vec<Vec<f64>> = times.iter().map(|&time| self.coefficients(time)).collect();
        let state = state.as_standard_layout();
        let mut sums: Vec<Array2<T>> = coefficients.iter().map(|terms| state.mapv(|entry| entry * terms[0])).collect();
        let (mut previous, mut current) = (Array2::zeros(state.dim()), state.to_owned());
        let first = length(&current);
        for order in 1..coefficients.iter().map(Vec::len).max().unwrap_or(0) {
            let back = if order == 2 { 2.0 * self.flatness } else { self.flatness };
            let next = rate.recur(&current, previous, [-back, 1.0 / self.radius, -self.centre]);
            for (sum, terms) in sums.iter_mut().zip(&coefficients).filter(|(_, terms)| order < terms.len()) {
                add_term(sum, &next, terms[order]);
            }
            previous = std::mem::replace(&mut current, next);
            // Taylor's terms only shrink, and far sooner than the bound says where the state is a slow one.
            let following = coefficients.iter().filter_map(|terms| terms.get(order + 1)).fold(0.0, |a, b| b.max(a));
            if self.flatness == 0.0 && self.centre == 0.0 && following * length(&current) <= self.negligible * first {
                break;
            }
        }
        let normalised = |(sum, time): (Array2<T>, &f64)| {
            let norm = length(&sum);
            (sum.mapv_into(|entry| entry * (1.0 / norm)), norm.ln() + self.centre * time)
        };
        sums.into_iter().zip(times).map(normalised).collect()
    }

    /// The same after any one time.
    pub fn advance<T: Number>(&self, rate: &impl Rate<T>, state: &Array2<T>, time: f64) -> (Array2<T>, f64) {
        let pieces = (time / self.longest).ceil().max(1.0);
        let (mut state, mut log) = self.sum(rate, state, &[time / pieces]).remove(0);
        for _ in 1..pieces as u64 {
            let (next, more) = self.sum(rate, &state, &[time / pieces]).remove(0);
            (state, log) = (next, log + more);
        }
        (state, log)
    }

    /// The same at each of any rising `times`. `shake` may change the state between two sums.
    pub fn evolve<T: Number>(
        &self,
        rate: &impl Rate<T>,
        mut state: Array2<T>,
        times: &[f64],
        mut shake: impl FnMut(&mut Array2<T>),
    ) -> Vec<(Array2<T>, f64)> {
        let (mut samples, mut now, mut log) = (Vec::new(), 0.0, 0.0);
        while let Some(&next) = times.get(samples.len()) {
            if next == now {
                samples.push((state.clone(), log));
                continue;
            }
            // Equal pieces lead up to a distant sample, so that the last is not a sliver.
            let pieces = ((next - now) / self.longest).ceil();
            let within =
                times[samples.len()..].iter().take(TOGETHER).take_while(|&&t| t == next || t - now <= self.longest);
            let ends: Vec<f64> =
                if pieces > 1.0 { vec![now + (next - now) / pieces] } else { within.copied().collect() };
            shake(&mut state);
            let mut sums = self.sum(rate, &state, &ends.iter().map(|end| end - now).collect::<Vec<_>>());
            sums.iter_mut().for_each(|sum| sum.1 += log);
            ((state, log), now) = (sums[sums.len() - 1].clone(), ends[ends.len() - 1]);
            if pieces <= 1.0 {
                samples.extend(sums);
            }
        }
        samples
    }
}
