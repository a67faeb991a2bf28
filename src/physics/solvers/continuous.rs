//! Evolutions that have no steps of their own, sampled at any times: a target's, and those of any static model.
//!
//! A changing generator `A(t)` is followed by the commutator-free Magnus method of fourth order, with steps chosen by
//! comparing one with its two halves.

use super::flow::Flow;
use super::ideal::{self, Entries};
use super::liouvillian::Liouvillian;
use super::powers::Scaled;
use super::rounding::{Evolution, watch};
use super::series::Exponent;
use super::{Jitter, constant};
use crate::linalg::{I, Matrix, expm, mul, norm, norm_bound, pack, unpack};
use crate::physics::model::{Condition, Midpoint, Model, Structure};
use std::sync::Arc;

/// Of one step. The second pass is stricter, so that it shows this error as well as rounding.
const TOLERANCES: [f64; 2] = [1e-11, 1e-12];

/// The factor of a state without any jump, at each of the rising `times`. No step crosses one of the rising `edges`.
pub fn kets<'a>(model: &'a Model, initial: &'a Matrix, times: Arc<[f64]>, edges: &'a [f64]) -> Evolution<'a> {
    let rate = move |t: f64| model.effective(Midpoint { step: 0, t }).map(|z| z / model.system.lambda);
    if model.structure == Structure::Static {
        return Box::new(ideal::evolve(rate(0.0), initial, times, Entries::Written));
    }
    let generator = move |t: f64| Liouvillian { drift: rate(t).into_matrix() * -I, jumps: Vec::new() };
    follow(generator, advance_ket, Scaled::unit(initial.clone()), times, edges)
}

/// The same for a density matrix, or any Hermitian one.
pub fn densities<'a>(
    model: &'a Model,
    condition: Condition,
    initial: &Matrix,
    times: Arc<[f64]>,
    edges: &'a [f64],
) -> Evolution<'a> {
    if model.structure == Structure::Static {
        return constant::densities(model, condition, initial, times);
    }
    let generator = move |t: f64| Liouvillian::new(model, Midpoint { step: 0, t }, condition);
    follow(generator, advance_density, Scaled::new(initial.clone(), 0.0), times, edges)
}

/// `exp(A·time)` on a state.
type Advance = fn(Liouvillian, f64, &Scaled) -> Scaled;

fn advance_ket(generator: Liouvillian, time: f64, state: &Scaled) -> Scaled {
    let (exponent, size) = (generator.drift * time, state.matrix.nrows() as f64);
    let pieces = norm_bound(&exponent).ceil().max(1.0);
    // A matrix pays where it serves many columns or pieces.
    if pieces * state.matrix.ncols() as f64 <= size {
        return state.clone().exponentiated(&Exponent::new(exponent.into()));
    }
    let piece = expm(&(exponent / pieces));
    (0..pieces as u64).fold(state.clone(), |state, _| Scaled::new(mul(&piece, &state.matrix), state.log_norm))
}

fn advance_density(generator: Liouvillian, time: f64, state: &Scaled) -> Scaled {
    let mut packed = pack(&state.matrix);
    let log = Flow::new(generator).advance(&mut packed, time);
    Scaled::new(unpack(&packed), state.log_norm + log)
}

fn follow<'a>(
    generator: impl Fn(f64) -> Liouvillian + Copy + 'a,
    advance: Advance,
    initial: Scaled,
    times: Arc<[f64]>,
    edges: &'a [f64],
) -> Evolution<'a> {
    let evolution = move |jitter: Option<Jitter>| {
        let tolerance = TOLERANCES[usize::from(jitter.is_some())];
        let (times, state) = (times.clone(), initial.clone());
        let mut magnus = Magnus { generator, advance, tolerance, jitter, state, now: 0.0, stride: f64::INFINITY };
        (0..times.len()).map(move |index| {
            let within =
                edges.partition_point(|&edge| edge <= magnus.now)..edges.partition_point(|&edge| edge < times[index]);
            edges.get(within).unwrap_or_default().iter().for_each(|&edge| magnus.reach(edge));
            magnus.reach(times[index]);
            magnus.state.clone()
        })
    };
    Box::new(watch(evolution, |_| f64::INFINITY))
}

struct Magnus<G> {
    generator: G,
    advance: Advance,
    tolerance: f64,
    jitter: Option<Jitter>,
    state: Scaled,
    now: f64,
    /// The length to try next.
    stride: f64,
}

impl<G: Fn(f64) -> Liouvillian> Magnus<G> {
    fn step(&self, state: &Scaled, start: f64, length: f64) -> Scaled {
        let offset = 1.0 / 12.0_f64.sqrt();
        let [early, late] = [0.5 - offset, 0.5 + offset].map(|share| (self.generator)(start + share * length));
        let (more, less) = (0.25 + offset, 0.25 - offset);
        let middle = (self.advance)(early.combined(more, &late, less), length, state);
        (self.advance)(early.combined(less, &late, more), length, &middle)
    }

    /// Simpson's rule less Gauss's, over the next step. Only the first looks at its ends, where a corner may hide from
    /// the whole and from its halves alike.
    fn unseen(&self, length: f64) -> f64 {
        let drift = |share: f64| (self.generator)(self.now + share * length).drift;
        let offset = 1.0 / 12.0_f64.sqrt();
        let simpson = (drift(0.0) + drift(0.5) * 4.0 + drift(1.0)) / 6.0;
        norm_bound(&(simpson - (drift(0.5 - offset) + drift(0.5 + offset)) / 2.0)) * length
    }

    fn reach(&mut self, end: f64) {
        while self.now < end {
            let length = self.stride.min(end - self.now);
            let whole = self.step(&self.state, self.now, length);
            let half = self.step(&self.state, self.now, length / 2.0);
            let halves = self.step(&half, self.now + length / 2.0, length / 2.0);
            let gap = norm(&(&whole.matrix * (whole.log_norm - halves.log_norm).min(1.0).exp() - &halves.matrix));
            // The two halves are 16 times better than the whole.
            let excess = gap.max(self.unseen(length)) / 15.0 / self.tolerance;
            let suggested = length * (0.9 * excess.powf(-0.2)).clamp(0.2, 4.0);
            if excess > 1.0 && length > 1e-13 * end {
                self.stride = suggested;
                continue;
            }
            // A step that an edge cut short says little about how long the next may be.
            self.stride = if length < self.stride { self.stride.max(suggested) } else { suggested.max(1e-13 * end) };
            (self.state, self.now) = (halves, if length == end - self.now { end } else { self.now + length });
            self.jitter.iter_mut().for_each(|jitter| jitter.entrywise(&mut self.state.matrix));
            if !self.state.log_norm.is_finite() {
                self.now = end;
            }
        }
    }
}
