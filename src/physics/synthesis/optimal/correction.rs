//! Corrects the drive beyond the rotating wave. With `K` the exact propagator of half a period on the chosen levels,
//! `G = exp(−iH_T T/2)` and `s` a number, the defect is
//!
//! ```text
//! R = G^{−½} K G^{−½}/s − P
//! ```
//!
//! To first order it is `−iT/2` times an error in the mean, so `2iR/T` is taken from what the two potentials aim at.

use super::anderson::Anderson;
use super::budget::Budget;
use super::problem::Problem;
use super::programme::Vector;
use super::propagator::{Evolved, Propagator, Waveform};
use super::synthesiser::{Synthesiser, set_block};
use crate::linalg::{C64, I, Matrix, ZERO, dagger, expm, hermitian_part, identity, mul, norm};
use ndarray::Axis;
use std::f64::consts::PI;

/// The correction has stalled after so many rounds without a gain of 30%. Anderson's method often needs several to learn
/// a new direction.
const STALL_ROUNDS: usize = 10;

/// Rounds that are allowed whatever has been spent. A weak drive needs no more.
const MIN_ROUNDS: usize = 8;

/// A correction, with the drive that it makes and the error of that drive.
#[derive(Clone)]
pub struct Trial {
    pub correction: Vector,
    pub waveform: Waveform,
    /// What to add to the correction, to first order.
    residual: Vector,
    /// The error of a whole period that the correction could still remove.
    pub defect: f64,
    /// The defect together with the leakage that is beyond the drive's harmonics.
    pub error: f64,
}

/// Keeps what it has learnt of the Jacobian from one grid to the next.
pub struct Corrector<'a> {
    synthesiser: Synthesiser<'a>,
    anderson: Anderson,
}

impl<'a> Corrector<'a> {
    pub fn new(synthesiser: Synthesiser<'a>) -> Self {
        Self { synthesiser, anderson: Anderson::default() }
    }

    /// The best trial on the way from `start` down to a defect of `goal`.
    pub fn converge(
        &mut self,
        propagator: &Propagator,
        start: Vector,
        goal: f64,
        budget: &mut Budget,
    ) -> Option<Trial> {
        let cost = propagator.cost(self.synthesiser.problem.levels.len());
        let mut current = self.trial(propagator, start)?;
        budget.round(cost, current.error);
        let mut best = current.clone();
        let (mut last_gain, mut mark, mut length) = (0, best.defect, 1.0_f64);
        for round in 1.. {
            // A defect of a twentieth of the error adds only a thousandth to it, since the two add in quadrature.
            let is_done = best.defect <= goal.max(0.05 * best.error);
            if is_done || round > last_gain + STALL_ROUNDS || (round > MIN_ROUNDS && budget.left() < 0.0) {
                break;
            }
            // Far from the solution the first order overshoots, so the step is damped.
            let step = self.anderson.step(&current.residual, if current.defect > 0.1 { 0.7 } else { 1.0 }) * length;
            let Some(next) = self.trial(propagator, &current.correction + &step) else {
                length /= 3.0;
                continue;
            };
            budget.round(cost, next.error);
            // A poor step still teaches the Jacobian, unless it went so far that the map is no longer linear.
            if next.defect < 4.0 * best.defect + 1e-3 {
                self.anderson.learn(step, &next.residual - &current.residual);
            }
            if next.defect < 2.0 * best.defect + 1e-3 {
                (current, length) = (next, (2.0 * length).min(1.0));
            } else {
                length /= 2.0;
            }
            if current.defect < best.defect {
                best = current.clone();
            }
            if best.defect < 0.7 * mark {
                (last_gain, mark) = (round, best.defect);
            }
        }
        Some(best)
    }

    fn trial(&mut self, propagator: &Propagator, correction: Vector) -> Option<Trial> {
        let problem = self.synthesiser.problem;
        let (levels, size) = (&problem.levels, problem.levels.len());
        let waveform = self.synthesiser.waveform(&correction)?;
        let Evolved { columns, beyond } = propagator.evolve(&propagator.kicks(&waveform), levels, 1);

        let back = expm(&(&problem.target * (I * PI / 2.0)));
        let mut defect = mul(&columns, &back);
        let block = mul(&back, &defect.select(Axis(0), levels));
        set_block(&mut defect, levels, &block);
        let beyond = mul(&dagger(&back), &mul(&beyond, &back));
        // The damping answers for the norm of the whole state, not for what has merely leaked.
        let gram = mul(&dagger(&defect), &defect) + &beyond;
        let factor = C64::from_polar((gram.diag().sum().re / size as f64).sqrt(), block.diag().sum().arg());
        let turning = hermitian_part(&(block * (-I / factor))) * I;
        let stretching = (gram / factor.norm_sqr() - identity(size)) / 2.0;
        defect /= factor;
        set_block(&mut defect, levels, &if problem.needs_damping() { turning + stretching } else { turning });

        let mut lost = beyond.diag().sum().re / factor.norm_sqr();
        for ((row, col), entry) in defect.indexed_iter_mut() {
            if row.abs_diff(levels[col]) > problem.harmonic {
                lost += std::mem::replace(entry, ZERO).norm_sqr();
            }
        }
        // At worst the errors of the two half periods add up.
        let (removable, lost) = (2.0 * norm(&defect), 2.0 * lost.sqrt());
        let residual = defect.iter().map(|z| z * -I / PI).flat_map(|z| [z.re, z.im]).collect();
        let error = removable.hypot(lost);
        error.is_finite().then_some(Trial { correction, waveform, residual, defect: removable, error })
    }
}

/// How one whole period compares with `s·exp(−iH_T T)`.
pub struct Verification {
    /// The Frobenius norm of `K·exp(iH_T T)/s − P`, over all levels.
    pub error: f64,
    /// `−ln(s)/T`
    pub decay: C64,
}

/// `K·exp(iH_T T)` for a whole period: its columns, and the norm of what lies above their rows.
pub fn undone(problem: &Problem, Evolved { columns, beyond }: Evolved) -> (Matrix, f64) {
    let back = expm(&(&problem.target * (2.0 * I * PI)));
    (mul(&columns, &back), mul(&dagger(&back), &mul(&beyond, &back)).diag().sum().norm().sqrt())
}

pub fn verify(problem: &Problem, waveform: &Waveform, propagator: &Propagator) -> Option<Verification> {
    let (levels, size) = (&problem.levels, problem.levels.len());
    let (mut defect, lost) = undone(problem, propagator.evolve(&propagator.kicks(waveform), levels, 2));
    let block = defect.select(Axis(0), levels);
    let mean = block.diag().sum() / size as f64;
    let factor = if problem.needs_damping() { mean } else { C64::cis(mean.arg()) };
    set_block(&mut defect, levels, &(block - identity(size) * factor));
    let decay = C64::new(if problem.needs_damping() { -factor.norm().ln() } else { 0.0 }, -factor.arg()) / (2.0 * PI);
    let verification = Verification { error: norm(&defect).hypot(lost) / factor.norm(), decay };
    (verification.error.is_finite() && verification.decay.is_finite()).then_some(verification)
}
