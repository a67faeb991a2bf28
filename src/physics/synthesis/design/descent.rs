//! Levenberg and Marquardt's method for
//!
//! ```text
//! ½‖residual‖² + price·loss + ½·stiffness·Σ (excess of a waveform's sample over its ceiling)²
//! ```
//!
//! Their model knows only the residual's slopes, and so is flat along the exact drives, where the loss must still fall. The
//! missing curvature is learnt by the BFGS rule.

use super::objective::{Objective, Slopes, Value, Vector};
use super::pulses::sampled_waves;
use super::request::Request;
use crate::linalg::{RealMatrix, product, solve_positive};
use ndarray::{Axis, s};

/// A run has stalled once so many rounds have gained less than this share of the merit.
const STALL: (usize, f64) = (10, 2e-3);

/// Each costs about half a round, and some designs' last steps are ten times longer with a few than with one.
const MOST_BENDS: usize = 4;

/// The waveforms' limits, as a penalty on their samples.
pub struct Limits {
    waves: RealMatrix,
    /// For each line, in its unit.
    ceilings: Vec<f64>,
    stiffness: f64,
}

impl Limits {
    /// With so many samples to the shortest wave. The ceiling leaves room for what lies between them.
    pub fn new(request: &Request, units: &[f64], to_a_wave: usize, stiffness: f64) -> Self {
        let (samples, room) = (to_a_wave * request.harmonics.max(1), (4.0 / to_a_wave as f64).powi(2) / 4.0 + 1e-3);
        let ceilings = request.hardware.lines.iter().zip(units).map(|(line, unit)| line.limit / unit * (1.0 - room));
        let waves = sampled_waves(request.harmonics, samples, 0.0);
        Self { waves, ceilings: ceilings.collect(), stiffness: stiffness / samples as f64 }
    }

    /// One row to a line.
    fn samples(&self, x: &Vector) -> RealMatrix {
        let coefficients = x.view().into_shape_with_order((self.ceilings.len(), self.waves.ncols()));
        product(coefficients.expect("a row to each line"), self.waves.t())
    }

    /// By how much a sample of this line passes its ceiling, with its sign.
    fn excess(&self, line: usize, sample: f64) -> f64 {
        sample - sample.clamp(-self.ceilings[line], self.ceilings[line])
    }

    fn penalty(&self, x: &Vector) -> f64 {
        let squares =
            self.samples(x).indexed_iter().map(|((line, _), &sample)| self.excess(line, sample).powi(2)).sum::<f64>();
        self.stiffness / 2.0 * squares
    }

    /// The step from `x` that is best for `gradient·step + ½ step·hessian·step` and this penalty. It is found by Newton's
    /// method on the samples that pass their ceilings, from the step `from`.
    fn best_step(&self, x: &Vector, from: Vector, gradient: &Vector, hessian: &RealMatrix) -> Vector {
        // Nearly all steps need one or two.
        const MOST_ROUNDS: usize = 6;
        let (mut step, width) = (from, self.waves.ncols());
        for _ in 0..MOST_ROUNDS {
            let (samples, free_slope) = (self.samples(&(x + &step)), gradient + hessian.dot(&step));
            let (mut slope, mut curvature) = (free_slope.clone(), hessian.clone());
            for (line, own) in samples.rows().into_iter().enumerate() {
                let passing: Vec<usize> =
                    (0..own.len()).filter(|&sample| self.excess(line, own[sample]) != 0.0).collect();
                let excesses: Vector = passing.iter().map(|&sample| self.excess(line, own[sample])).collect();
                let (waves, range) = (self.waves.select(Axis(0), &passing), line * width..(line + 1) * width);
                slope.slice_mut(s![range.clone()]).scaled_add(self.stiffness, &waves.t().dot(&excesses));
                curvature
                    .slice_mut(s![range.clone(), range])
                    .scaled_add(self.stiffness, &product(waves.t(), waves.view()));
            }
            let direction = -solve_positive(&curvature, &slope);
            let length = self.best_length(
                &samples,
                &direction,
                [direction.dot(&free_slope), direction.dot(&hessian.dot(&direction))],
            );
            step.scaled_add(length, &direction);
            if (length - 1.0).abs() < 1e-2 {
                break;
            }
        }
        step
    }

    /// Up to 2, along a direction in which all else has this slope and curvature. The sum is convex, so bisection finds it.
    fn best_length(&self, samples: &RealMatrix, direction: &Vector, [slope, curvature]: [f64; 2]) -> f64 {
        let changes = self.samples(direction);
        let pairs = samples.indexed_iter().zip(&changes).map(|(((line, _), &sample), &change)| (line, sample, change));
        let near: Vec<_> = pairs
            .filter(|&(line, sample, change)| sample.abs().max((sample + 2.0 * change).abs()) > self.ceilings[line])
            .collect();
        let (mut short, mut long) = (0.0, 2.0);
        for _ in 0..30 {
            let length = f64::midpoint(short, long);
            let pushing: f64 =
                near.iter().map(|&(line, sample, change)| self.excess(line, sample + length * change) * change).sum();
            *if slope + curvature * length + self.stiffness * pushing < 0.0 { &mut short } else { &mut long } = length;
        }
        long
    }
}

/// A drive on its way down, with what has been learnt there.
#[derive(Clone)]
pub struct Descent {
    /// The coefficients, line by line and in their units.
    pub x: Vector,
    /// After the last run: the sum that it has made small, and the norm of the residual.
    pub merit: f64,
    pub error: f64,
    /// The curvature that is learnt, over the price.
    curvature: RealMatrix,
    /// Marquardt's.
    damping: f64,
}

impl Descent {
    /// The curvature and the damping start as guesses, which a few rounds correct.
    pub fn new(x: Vector, loss_scale: f64) -> Self {
        let curvature = RealMatrix::eye(x.len()) * (0.1 * loss_scale);
        Self { x, merit: f64::INFINITY, error: f64::INFINITY, curvature, damping: 0.1 }
    }

    /// For at most so many rounds, and until the error is below `goal` or nothing more is gained. Returns the rounds.
    pub fn run(&mut self, (objective, limits): (&Objective, &Limits), price: f64, goal: f64, rounds: usize) -> usize {
        let merit = |x: &Vector, value: &Value| {
            value.residual.dot(&value.residual) / 2.0 + price * value.loss + limits.penalty(x)
        };
        let mut value = objective.value(&self.x);
        let (mut slopes, mut merits) = (objective.slopes(&self.x, &value), vec![merit(&self.x, &value)]);
        let mut normal = product(slopes.residual.view(), slopes.residual.t());
        self.damping = self.damping.min(0.1).max(1e-3 * merits[0]);
        while merits.len() <= rounds && merits[merits.len() - 1] > goal * goal / 2.0 {
            let now = merits[merits.len() - 1];
            if merits.len() > STALL.0 && merits[merits.len() - 1 - STALL.0] - now < STALL.1 * now {
                break;
            }
            let hessian = &normal + &self.curvature * price;
            let mut damped = hessian.clone();
            damped.diag_mut().iter_mut().for_each(|entry| *entry += self.damping);
            let gradient = |residual: &Vector| slopes.residual.dot(residual) + &slopes.loss * price;
            let trial = |step: Vector| {
                let (x, value) = (&self.x + &step, objective.value(&(&self.x + &step)));
                (merit(&x, &value), step, value)
            };
            let own = gradient(&value.residual);
            let mut best = trial(limits.best_step(&self.x, Vector::zeros(own.len()), &own, &damped));
            let promised = limits.penalty(&self.x)
                - limits.penalty(&(&self.x + &best.1))
                - best.1.dot(&(own + hessian.dot(&best.1) / 2.0));
            // The exact drives lie on a curved surface, so the step is bent by what the slopes have not foreseen.
            for _ in 0..MOST_BENDS {
                if now - best.0 > 0.7 * promised {
                    break;
                }
                let unforeseen = &best.2.residual - &slopes.residual.t().dot(&best.1);
                let bent = trial(limits.best_step(&self.x, best.1.clone(), &gradient(&unforeseen), &damped));
                let is_nearing = bent.0 - now + promised < 0.6 * (best.0 - now + promised);
                best = if bent.0 < best.0 { bent } else { best };
                if !is_nearing {
                    break;
                }
            }
            let (reached, step, next) = best;
            let success = (now - reached) / promised;
            if reached < now {
                self.x += &step;
                let after = objective.slopes(&self.x, &next);
                if price > 0.0 {
                    self.learn(&step, [&slopes, &after], &(&next.residual / price));
                }
                (value, slopes) = (next, after);
                normal = product(slopes.residual.view(), slopes.residual.t());
            }
            let factor = if reached < now { (1.0 - (2.0 * success - 1.0).powi(3)).clamp(0.2, 2.0) } else { 4.0 };
            self.damping = (self.damping * factor).max(1e-8 * now);
            merits.push(reached.min(now));
        }
        (self.merit, self.error) = (merits[merits.len() - 1], value.residual.dot(&value.residual).sqrt());
        merits.len()
    }

    /// The BFGS rule, with Powell's damping to keep the curvature positive.
    fn learn(&mut self, step: &Vector, [before, after]: [&Slopes; 2], multipliers: &Vector) {
        let mut change =
            after.residual.dot(multipliers) - before.residual.dot(multipliers) + &after.loss - &before.loss;
        let expected = self.curvature.dot(step);
        let (old, new) = (step.dot(&expected), step.dot(&change));
        if new < 0.2 * old {
            let share = 0.8 * old / (old - new);
            change = change * share + &expected * (1.0 - share);
        }
        let new = step.dot(&change);
        if old > 0.0 && new > 0.0 && new.is_finite() {
            for (row, mut entries) in self.curvature.rows_mut().into_iter().enumerate() {
                entries.scaled_add(change[row] / new, &change);
                entries.scaled_add(-expected[row] / old, &expected);
            }
        }
    }
}
