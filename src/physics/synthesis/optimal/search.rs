//! The order in which the methods are tried, from the cheapest up:
//!
//! ```text
//! least damping → least V₊ → lower its span → correct → verify        then, if the drive is strong,
//! least damping → least V₊ → reshape        → correct → verify
//! ```
//!
//! Work is counted rather than timed, so that a design does not depend on the machine's load.

use super::correction::{Corrector, Verdict, verify};
use super::damping::Damping;
use super::growth;
use super::hamiltonian::Hamiltonian;
use super::problem::Problem;
use super::programme::Vector;
use super::propagator::{Propagator, Waveform};
use super::reshaping::{Reshaping, SPAN_PRICE};
use super::spots::Spots;
use super::synthesiser::Synthesiser;
use super::tally::Tally;
use crate::linalg::{I, ZERO, expm, identity, norm};
use std::f64::consts::TAU;

/// The share of `c̄`'s excess over its limit that the entropy may cost.
const SLACK: f64 = 0.01;

/// The work allowed, in the units of `Propagator::cost`: a few seconds.
const BUDGET: f64 = 1.6e8;

/// The part of that which may be spent on a drive that already meets the tolerance.
const POLISH: f64 = 4e7;

pub struct Found {
    pub waveform: Waveform,
    pub verdict: Verdict,
    pub growth: f64,
    pub rounds: usize,
}

struct Candidate {
    waveform: Waveform,
    verdict: Verdict,
    span: f64,
    /// Whether the correction had to raise the span by much, which shows that the rotating wave was a poor guide.
    is_strained: bool,
    /// Whether what is left of the error lies beyond the drive's harmonics.
    lacks_harmonics: bool,
}

impl Candidate {
    fn meets(&self, problem: &Problem) -> bool {
        self.verdict.error <= problem.tolerance
    }

    fn keep_better(&mut self, other: Option<Self>, problem: &Problem) {
        let Some(other) = other else { return };
        let cost = |candidate: &Self| candidate.verdict.decay.re + SPAN_PRICE * candidate.span;
        let is_better = match self.meets(problem) && other.meets(problem) {
            true => cost(&other) < cost(self),
            false => other.verdict.error < self.verdict.error,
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
    /// With the span at this price, and at most this much work.
    Exact {
        price: f64,
        work: f64,
    },
}

pub fn search(problem: &Problem, progress: &dyn Fn(usize, f64)) -> Found {
    let mut tally = Tally::new(BUDGET, progress);
    let mut best = best_drive(problem, None, POLISH, &mut tally).unwrap_or_else(|| no_drive(problem));
    let mut growth = growth::measure(problem, &best.waveform, best.verdict.decay.re);
    if let Some(limit) = problem.growth.filter(|&limit| growth > limit && problem.needs_damping()) {
        (best, growth) = restrained(problem, limit, (best, growth), &mut tally);
    }
    progress(tally.rounds, best.verdict.error);
    Found { waveform: best.waveform, verdict: best.verdict, growth, rounds: tally.rounds }
}

/// Whether a design would meet the tolerance, or the default one if that is looser.
pub fn rehearse(problem: &Problem) -> bool {
    let problem = problem.with_tolerance(problem.tolerance.max(super::DEFAULT_TOLERANCE));
    let best = best_drive(&problem, None, 0.0, &mut Tally::new(BUDGET, &|_, _| {}));
    best.is_some_and(|best| best.meets(&problem))
}

/// The drive that succeeds most often with a growth within `limit`, or else the one of least growth; and its growth.
fn restrained(problem: &Problem, limit: f64, free: (Candidate, f64), tally: &mut Tally) -> (Candidate, f64) {
    let (mut best, mut growth) = free;
    let (mut aim, gap) = (limit, growth - limit);
    for _ in 0..3 {
        tally.allow(BUDGET / 2.0);
        let Some(next) = best_drive(problem, Some(aim), POLISH, tally) else { break };
        let next_growth = growth::measure(problem, &next.waveform, next.verdict.decay.re);
        let is_better = match growth <= limit {
            true => next_growth <= limit && next.verdict.decay.re < best.verdict.decay.re,
            false => next_growth < growth - 1e-3 * gap,
        };
        if !is_better || next.verdict.error > problem.tolerance.max(best.verdict.error) {
            break;
        }
        (best, growth) = (next, next_growth);
        if growth <= limit && (growth > limit - 0.1 * gap || tally.left() < BUDGET / 2.0) {
            break;
        }
        // The programme meets a bound, and that only in the rotating wave, so the growth lands on either side of it.
        aim += (limit - growth) * if growth > limit { 1.5 } else { 0.7 };
    }
    (best, growth)
}

/// `polish` is the work that may go into reshaping a drive that is already exact.
fn best_drive(problem: &Problem, growth: Option<f64>, polish: f64, tally: &mut Tally) -> Option<Candidate> {
    let ample = Problem { harmonic: problem.most_harmonics(), ..problem.clone() };
    let start = least_damping(problem, SLACK, growth)?;
    let mut best = attempt(problem, &start, Shaping::RotatingWave, tally)?;
    if !best.meets(problem) && best.lacks_harmonics && !best.is_strained && ample.harmonic > problem.harmonic {
        best.keep_better(attempt(&ample, &start, Shaping::RotatingWave, tally), problem);
    }
    if best.meets(problem) {
        if best.is_strained {
            best.keep_better(
                attempt(problem, &start, Shaping::Exact { price: SPAN_PRICE, work: polish }, tally),
                problem,
            );
        }
        return Some(best);
    }
    // The correction needs its share of the work too.
    let shaping = Shaping::Exact { price: SPAN_PRICE, work: 0.6 * tally.left() };
    best.keep_better(attempt(&ample, &start, shaping, tally), problem);
    if !best.meets(problem)
        && let Some(gentler) = least_damping(problem, 30.0 * SLACK, growth)
    {
        let shaping = Shaping::Exact { price: 4.0 * SPAN_PRICE, work: 0.6 * tally.left() };
        best.keep_better(attempt(&ample, &gentler, shaping, tally), problem);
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
        growth::restrain(problem, &mut damping, limit);
        weights = damping.solve_at(damping.programme.temperature, &problem.imaginary_part())?;
    }
    Some(Start { damping: Some(damping), weights })
}

fn attempt(problem: &Problem, start: &Start, shaping: Shaping, tally: &mut Tally) -> Option<Candidate> {
    let hamiltonian = Hamiltonian::new(problem);
    let mut synthesiser = Synthesiser::new(problem, &hamiltonian, start.damping.clone());
    let mut correction = synthesiser.no_correction();
    let least = synthesiser.waveform(&correction)?;
    match shaping {
        Shaping::RotatingWave => synthesiser.lower_span(&least),
        Shaping::Exact { price, work } => {
            let reshaping = Reshaping::new(problem, start.damping.as_ref(), &least, price);
            let (amplitudes, weights) = reshaping.run(&start.weights, work, tally)?;
            synthesiser.adopt(&amplitudes, &weights);
        }
    }
    let first_span = synthesiser.waveform(&correction)?.hamiltonian.height_and_span().1;

    let mut corrector = Corrector::new(synthesiser);
    let mut propagator = Propagator::new(problem, &least, 0);
    let mut refinement = 0;
    loop {
        let trial = corrector.converge(&propagator, correction, problem.goal(), tally)?;
        refinement += 1;
        propagator = Propagator::new(problem, &least, refinement);
        let verdict = verify(problem, &trial.waveform, &propagator)?;
        tally.charge(2.0 * propagator.cost(problem.levels.len()));
        // The drive may have been fitted to the errors of the grid. If so the finer one corrects it, and a third
        // judges.
        let could_do_better = trial.error < problem.tolerance.min(verdict.error / 1.2).max(verdict.error / 3.0);
        let is_misfit = verdict.error > problem.tolerance / 2.0 && could_do_better;
        if !is_misfit || refinement == 2 {
            let span = trial.waveform.hamiltonian.height_and_span().1;
            return Some(Candidate {
                waveform: trial.waveform,
                verdict,
                span,
                is_strained: span > 1.15 * first_span,
                lacks_harmonics: trial.defect < trial.error / 2.0,
            });
        }
        correction = trial.correction;
    }
}

/// The last resort, with its true error.
fn no_drive(problem: &Problem) -> Candidate {
    let error = norm(&(expm(&(&problem.target * (I * TAU))) - identity(problem.levels.len())));
    Candidate {
        waveform: Waveform { hamiltonian: Spots::flat(0.0), damping: Spots::flat(0.0) },
        verdict: Verdict { error, decay: ZERO },
        span: 0.0,
        is_strained: false,
        lacks_harmonics: false,
    }
}
