//! The order in which the methods are tried, from the cheapest up:
//!
//! ```text
//! least damping → least V₊ → lower its span → correct → verify        then, if the drive is strong,
//! least damping → least V₊ → reshape        → correct → verify
//! ```
//!
//! Work is counted rather than timed, so that a design does not depend on the machine's load.

use super::budget::Budget;
use super::correction::{Corrector, Verification, verify};
use super::damping::Damping;
use super::growth;
use super::hamiltonian::Hamiltonian;
use super::problem::Problem;
use super::programme::Vector;
use super::propagator::{Propagator, Waveform};
use super::reshaping::{Reshaping, SPAN_PRICE};
use super::spots::Spots;
use super::synthesiser::Synthesiser;
use crate::linalg::{I, ZERO, expm, identity, norm};
use std::f64::consts::TAU;

/// The share of `c̄`'s excess over its limit that the entropy may cost. Cooling further gains next to no success, and
/// makes the weights too stiff to correct.
const SLACK: f64 = 0.01;

/// The work allowed, in the units of `Propagator::cost`: a few seconds.
const BUDGET: f64 = 1.6e8;

/// The work that may go into reshaping a drive that already meets the tolerance. It is enough for a few levels only.
const OPTIONAL_WORK: f64 = 4e7;

/// A correction that raises the span by more than this factor shows that the rotating wave was a poor guide. For a weak
/// drive it hardly changes the span.
const SPAN_RISE: f64 = 1.15;

pub struct Solution {
    pub waveform: Waveform,
    pub verification: Verification,
    pub growth: f64,
    pub rounds: usize,
}

struct Candidate {
    waveform: Waveform,
    verification: Verification,
    span: f64,
    /// Whether the correction raised the span by more than `SPAN_RISE`.
    needs_reshaping: bool,
    /// Whether what is left of the error lies beyond the drive's harmonics.
    lacks_harmonics: bool,
}

impl Candidate {
    fn meets(&self, problem: &Problem) -> bool {
        self.verification.error <= problem.tolerance
    }

    fn keep_better(&mut self, other: Option<Self>, problem: &Problem) {
        let Some(other) = other else { return };
        let cost = |candidate: &Self| candidate.verification.decay.re + SPAN_PRICE * candidate.span;
        let is_better = match self.meets(problem) && other.meets(problem) {
            true => cost(&other) < cost(self),
            false => other.verification.error < self.verification.error,
        };
        if is_better {
            *self = other;
        }
    }
}

/// What shapes a drive before the correction.
#[derive(Clone, Copy)]
enum Shaping {
    RotatingWave,
    /// Gradients of the exact propagator, with the span at this price and at most this much work.
    Exact {
        price: f64,
        work: f64,
    },
}

pub fn search(problem: &Problem, progress: &dyn Fn(usize, f64)) -> Solution {
    let mut budget = Budget::new(BUDGET, progress);
    let mut best = best_drive(problem, None, OPTIONAL_WORK, &mut budget).unwrap_or_else(|| no_drive(problem));
    let mut growth = growth::measure(problem, &best.waveform, best.verification.decay.re);
    if let Some(limit) = problem.growth.filter(|&limit| growth > limit && problem.needs_damping()) {
        (best, growth) = with_limited_growth(problem, limit, (best, growth), &mut budget);
    }
    progress(budget.rounds, best.verification.error);
    Solution { waveform: best.waveform, verification: best.verification, growth, rounds: budget.rounds }
}

/// Whether a design would meet the tolerance, or the default one if that is looser.
pub fn meets_tolerance(problem: &Problem) -> bool {
    let problem = problem.with_tolerance(problem.tolerance.max(super::DEFAULT_TOLERANCE));
    let best = best_drive(&problem, None, 0.0, &mut Budget::new(BUDGET, &|_, _| {}));
    best.is_some_and(|best| best.meets(&problem))
}

/// The drive that succeeds most often with a growth within `limit`, or else the one of least growth; and its growth.
fn with_limited_growth(problem: &Problem, limit: f64, free: (Candidate, f64), budget: &mut Budget) -> (Candidate, f64) {
    let (mut best, mut growth) = free;
    let (mut aim, gap) = (limit, growth - limit);
    for _ in 0..3 {
        budget.allow(BUDGET / 2.0);
        let Some(next) = best_drive(problem, Some(aim), OPTIONAL_WORK, budget) else { break };
        let next_growth = growth::measure(problem, &next.waveform, next.verification.decay.re);
        let is_better = match growth <= limit {
            true => next_growth <= limit && next.verification.decay.re < best.verification.decay.re,
            false => next_growth < growth - 1e-3 * gap,
        };
        if !is_better || next.verification.error > problem.tolerance.max(best.verification.error) {
            break;
        }
        (best, growth) = (next, next_growth);
        if growth <= limit && (growth > limit - 0.1 * gap || budget.left() < BUDGET / 2.0) {
            break;
        }
        // The programme meets a bound, and that only in the rotating wave, so the growth lands on either side of it.
        aim += (limit - growth) * if growth > limit { 1.5 } else { 0.7 };
    }
    (best, growth)
}

/// `optional_work` is the work that may go into reshaping a drive that is already exact.
fn best_drive(problem: &Problem, growth: Option<f64>, optional_work: f64, budget: &mut Budget) -> Option<Candidate> {
    let ample = Problem { harmonic: problem.most_harmonics(), ..problem.clone() };
    let start = least_damping(problem, SLACK, growth)?;
    let mut best = attempt(problem, &start, Shaping::RotatingWave, budget)?;
    if !best.meets(problem) && best.lacks_harmonics && !best.needs_reshaping && ample.harmonic > problem.harmonic {
        best.keep_better(attempt(&ample, &start, Shaping::RotatingWave, budget), problem);
    }
    if best.meets(problem) {
        if best.needs_reshaping {
            best.keep_better(
                attempt(problem, &start, Shaping::Exact { price: SPAN_PRICE, work: optional_work }, budget),
                problem,
            );
        }
        return Some(best);
    }
    // The correction needs its share of the work too.
    let shaping = Shaping::Exact { price: SPAN_PRICE, work: 0.6 * budget.left() };
    best.keep_better(attempt(&ample, &start, shaping, budget), problem);
    // The last attempt starts from a warmer, and so smoother, damping, and presses harder on the span.
    if !best.meets(problem)
        && let Some(gentler) = least_damping(problem, 30.0 * SLACK, growth)
    {
        let shaping = Shaping::Exact { price: 4.0 * SPAN_PRICE, work: 0.6 * budget.left() };
        best.keep_better(attempt(&ample, &gentler, shaping, budget), problem);
    }
    Some(best)
}

/// The programme, if there is to be any damping, and its weights.
struct Start {
    damping: Option<Damping>,
    weights: Vector,
}

fn least_damping(problem: &Problem, slack: f64, growth: Option<f64>) -> Option<Start> {
    if !problem.needs_damping() {
        return Some(Start { damping: None, weights: Vector::zeros(0) });
    }
    let mut damping = Damping::new(problem);
    let mut weights = damping.cool(problem, slack)?;
    if let Some(limit) = growth {
        growth::penalise(problem, &mut damping, limit);
        weights = damping.solve_at(damping.programme.temperature, &problem.imaginary_part())?;
    }
    Some(Start { damping: Some(damping), weights })
}

fn attempt(problem: &Problem, start: &Start, shaping: Shaping, budget: &mut Budget) -> Option<Candidate> {
    let hamiltonian = Hamiltonian::new(problem);
    let mut synthesiser = Synthesiser::new(problem, &hamiltonian, start.damping.clone());
    let mut correction = synthesiser.no_correction();
    let least = synthesiser.waveform(&correction)?;
    match shaping {
        Shaping::RotatingWave => synthesiser.lower_span(&least),
        Shaping::Exact { price, work } => {
            let reshaping = Reshaping::new(problem, start.damping.as_ref(), &least, price);
            let (amplitudes, weights) = reshaping.run(&start.weights, work, budget)?;
            synthesiser.adopt(&amplitudes, &weights);
        }
    }
    let first_span = synthesiser.waveform(&correction)?.hamiltonian.height_and_span().1;

    let mut corrector = Corrector::new(synthesiser);
    let mut propagator = Propagator::new(problem, &least, 0);
    let mut refinement = 0;
    loop {
        let trial = corrector.converge(&propagator, correction, problem.goal(), budget)?;
        refinement += 1;
        propagator = Propagator::new(problem, &least, refinement);
        let verification = verify(problem, &trial.waveform, &propagator)?;
        budget.charge(2.0 * propagator.cost(problem.levels.len()));
        // The drive may have been fitted to the errors of the grid. If so the finer one corrects it, and a third
        // judges.
        let could_do_better =
            trial.error < problem.tolerance.min(verification.error / 1.2).max(verification.error / 3.0);
        let is_overfitted = verification.error > problem.tolerance / 2.0 && could_do_better;
        if !is_overfitted || refinement == 2 {
            let span = trial.waveform.hamiltonian.height_and_span().1;
            return Some(Candidate {
                waveform: trial.waveform,
                verification,
                span,
                needs_reshaping: span > SPAN_RISE * first_span,
                lacks_harmonics: trial.defect < trial.error / 2.0,
            });
        }
        correction = trial.correction;
    }
}

/// No drive at all, with its true error, for when every attempt has failed.
fn no_drive(problem: &Problem) -> Candidate {
    let error = norm(&(expm(&(&problem.target * (I * TAU))) - identity(problem.levels.len())));
    Candidate {
        waveform: Waveform { hamiltonian: Spots::flat(0.0), damping: Spots::flat(0.0) },
        verification: Verification { error, decay: ZERO },
        span: 0.0,
        needs_reshaping: false,
        lacks_harmonics: false,
    }
}
