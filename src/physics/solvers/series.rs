//! `exp(At)` on a state, from products with `A` alone.
//!
//! The numbers `⟨v|A|v⟩` of unit vectors lie within an ellipse, the image of the unit circle under `c + ρ(w + q/w)`. With
//! `Z = (A − c)/ρ`, that ellipse's Faber polynomials `F₀ = 1`, `F₁ = Z`, `F₂ = ZF₁ − 2qF₀` and `Fₖ₊₁ = ZFₖ − qFₖ₋₁` have norms of
//! at most 2, however far from normal `A` is. For `q = ±1` they are Chebyshev's. Then `exp(At) = exp(ct) Σ aₖ(ρt) Fₖ`.
//!
//! What is left out commutes with `A`, so it stays as small beside the state as it was.

use crate::linalg::{Matrix, Square};
use ndarray::{Array2, LinalgScalar, Zip};
use num_complex::ComplexFloat;
use std::collections::VecDeque;
use std::ops::Mul;
use std::sync::Arc;

/// Samples that share one run of the recurrence.
const TOGETHER: usize = 16;

pub trait Number: LinalgScalar + ComplexFloat<Real = f64> + Mul<f64, Output = Self> {}

impl<T: LinalgScalar + ComplexFloat<Real = f64> + Mul<f64, Output = T>> Number for T {}

/// A rectangle that holds every `⟨v|A|v⟩`.
#[derive(Clone, Copy)]
pub struct Range {
    pub real: [f64; 2],
    /// The greatest imaginary part, of either sign.
    pub imaginary: f64,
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

impl Series {
    /// For a state that may decay as fast as any, whose every digit matters.
    pub fn strict(range: Range) -> Self {
        Self::new(range, 2.0, 1e-18)
    }

    /// For one that keeps its size.
    pub fn steady(range: Range) -> Self {
        Self::new(range, 8.0, 1e-13)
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
    pub fn sum<T: Number>(
        &self,
        rate: impl Fn(&Array2<T>) -> Array2<T>,
        state: &Array2<T>,
        times: &[f64],
    ) -> Vec<(Array2<T>, f64)> {
        let coefficients: Vec<Vec<f64>> = times.iter().map(|&time| self.coefficients(time)).collect();
        let mut sums: Vec<Array2<T>> = coefficients.iter().map(|terms| state.mapv(|entry| entry * terms[0])).collect();
        let (mut previous, mut current) = (Array2::zeros(state.dim()), state.clone());
        for order in 1..coefficients.iter().map(Vec::len).max().unwrap_or(0) {
            let (mut next, back) = (rate(&current), if order == 2 { 2.0 * self.flatness } else { self.flatness });
            let (centre, shrink) = (self.centre, 1.0 / self.radius);
            Zip::from(&mut next).and(&current).and(&previous).for_each(|next, &current, &previous: &T| {
                *next = (*next - current * centre) * shrink - previous * back;
            });
            for (sum, terms) in sums.iter_mut().zip(&coefficients).filter(|(_, terms)| order < terms.len()) {
                let weight = terms[order];
                sum.zip_mut_with(&next, |sum, &term| *sum = *sum + term * weight);
            }
            previous = std::mem::replace(&mut current, next);
        }
        let normalised = |(sum, time): (Array2<T>, &f64)| {
            let norm = sum.fold(0.0, |weight, entry| weight + entry.re().powi(2) + entry.im().powi(2)).sqrt();
            (sum.mapv_into(|entry| entry * (1.0 / norm)), norm.ln() + self.centre * time)
        };
        sums.into_iter().zip(times).map(normalised).collect()
    }

    /// The same at each of any rising `times`. `shake` may change the state between two sums.
    pub fn evolve<T: Number>(
        self,
        rate: impl Fn(&Array2<T>) -> Array2<T>,
        mut state: Array2<T>,
        times: Arc<[f64]>,
        mut shake: impl FnMut(&mut Array2<T>),
    ) -> impl Iterator<Item = (Array2<T>, f64)> {
        let (mut now, mut log, mut ready) = (0.0, 0.0, VecDeque::new());
        (0..times.len()).map(move |index| {
            while ready.is_empty() {
                if times[index] == now {
                    return (state.clone(), log);
                }
                // Equal pieces lead up to a distant sample, so that the last is not a sliver.
                let pieces = ((times[index] - now) / self.longest).ceil();
                let within =
                    times[index..].iter().take(TOGETHER).take_while(|&&t| t == times[index] || t - now <= self.longest);
                let ends: Vec<f64> =
                    if pieces > 1.0 { vec![now + (times[index] - now) / pieces] } else { within.copied().collect() };
                shake(&mut state);
                let mut sums = self.sum(&rate, &state, &ends.iter().map(|end| end - now).collect::<Vec<_>>());
                sums.iter_mut().for_each(|sum| sum.1 += log);
                ((state, log), now) = (sums[sums.len() - 1].clone(), ends[ends.len() - 1]);
                if pieces <= 1.0 {
                    ready = sums.into();
                }
            }
            ready.pop_front().expect("a sample")
        })
    }
}

/// An exponent that serves once or a few times, and is seldom large. Taylor's series suits that.
#[derive(Clone)]
pub struct Exponent {
    piece: Square,
    pub pieces: f64,
    terms: u32,
}

impl Exponent {
    pub fn new(exponent: Square) -> Self {
        let size = exponent.norm_bound();
        let pieces = size.ceil().max(1.0);
        let (mut terms, mut next) = (0, size / pieces);
        while next > 1e-17 {
            terms += 1;
            next *= size / pieces / f64::from(terms + 1);
        }
        Self { piece: if pieces == 1.0 { exponent } else { exponent.map(|z| z / pieces) }, pieces, terms }
    }

    /// In the units of `Square::cost`.
    pub fn cost(&self, columns: usize) -> f64 {
        self.pieces * f64::from(self.terms) * self.piece.cost(columns)
    }

    pub fn stored(&self) -> usize {
        self.piece.stored()
    }

    /// The exponential of one of its `pieces`, on a state.
    pub fn apply_piece(&self, state: &Matrix) -> Matrix {
        let mut sum = state.clone();
        for order in (1..=self.terms).rev() {
            sum = self.piece.apply(&sum);
            let reciprocal = 1.0 / f64::from(order);
            sum.zip_mut_with(state, |sum, start| *sum = start + *sum * reciprocal);
        }
        sum
    }
}
