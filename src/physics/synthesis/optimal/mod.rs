//! Optimal cavity drives: potentials `V₊` and `0 ≤ W ≤ height` whose exact propagator over one period is
//!
//! ```text
//! K P = exp(−c̄T/λ) · exp(−iH_T T) P
//! ```
//!
//! on the chosen levels `P`, with as small a `c̄` as the height allows. The paper's drive makes `H_T` on every level
//! but only on average; this method is our own. `docs/optimal.md` describes it.

mod advice;
mod anderson;
mod budget;
mod correction;
mod damping;
mod descent;
mod evaluation;
mod fft;
#[cfg(test)]
mod gradient_tests;
mod growth;
mod hamiltonian;
#[cfg(test)]
mod laboratory;
pub mod levels;
mod overlaps;
mod problem;
mod programme;
mod propagator;
mod request;
mod reshaping;
mod search;
mod shortfall;
mod span;
mod spots;
mod synthesiser;
#[cfg(test)]
mod tests;

pub use advice::{at_resolution, height_cap};
pub use evaluation::evaluate;
pub use request::{
    Cause, DEFAULT_RESOLUTION, DEFAULT_TOLERANCE, Design, Figures, HIGHEST_LEVEL, MOST_LEVELS, Refusal, Remedy,
    Request, TOLERANCE_WITH_CARRIER, ample_resolution,
};
pub use shortfall::Shortfall;
pub use spots::{Comb, Spots};

use crate::linalg::is_finite;
use problem::Problem;
use request::FINEST_RESOLUTION;
use std::f64::consts::TAU;

/// Refuses whatever `design` would refuse. To accept takes some milliseconds; to refuse takes about as long as a
/// design, since the advice is tried out.
pub fn check(request: &Request) -> Result<(), Refusal> {
    accept(request).map(|_| ())
}

/// `progress` is told of each round, and of the least error so far.
pub fn design(request: &Request, progress: &dyn Fn(usize, f64)) -> Result<Design, Refusal> {
    accept(request).map(|problem| solve(request, &problem, progress))
}

/// The design, if there is one. It spends no time on advice.
fn try_design(request: &Request) -> Option<Design> {
    let problem = validate(request).ok().filter(advice::is_feasible)?;
    Some(solve(request, &problem, &|_, _| {}))
}

fn solve(request: &Request, problem: &Problem, progress: &dyn Fn(usize, f64)) -> Design {
    let search::Solution { waveform, verification, growth, rounds } = search::search(problem, progress);

    let omega = TAU / request.period;
    let energy = request.lambda * omega;
    let in_units = |potential: Spots| Spots { lambda: request.lambda, ..potential.times(energy).pruned() };
    // A constant in V₊ sets the global phase, so that the drive has the target's own quasienergies.
    let offset = problem.shift.re - verification.decay.im;
    let hamiltonian = in_units(Spots { offset, ..waveform.hamiltonian });
    let damping = in_units(waveform.damping);
    Design {
        figures: Figures {
            error: verification.error,
            // The parabola through a flat top overshoots it a little.
            height: damping.height_and_span().0.min(request.height),
            span: hamiltonian.height_and_span().1,
            growth: growth * omega,
            mean_gauge: (verification.decay.re + problem.shift.im) * energy,
        },
        least_gauge: (problem.shift.im - problem.least_damping) * energy,
        rounds,
        harmonic: hamiltonian.harmonics.iter().chain(&damping.harmonics).copied().max().unwrap_or(0),
        hamiltonian,
        damping,
    }
}

/// The widths, in `x/√λ`, of the spots of `V₊` and of `W`, which no design for this request goes below.
pub fn spot_widths(request: &Request) -> [f64; 2] {
    let width = |problem: Problem| Problem { harmonic: problem.most_harmonics(), ..problem }.hamiltonian_width();
    [validate(request).map_or(1.0, width), request.resolution / request.lambda.sqrt()]
}

/// No design for this request has a higher harmonic. A table of the waveform needs more than twice as many steps.
pub fn highest_harmonic(request: &Request) -> usize {
    validate(request).map_or(0, |problem| problem.most_harmonics())
}

/// Steps to a period: a power of two that holds the waveform's harmonics, and that second-order solvers can follow.
pub fn default_steps(request: &Request) -> usize {
    let steps = validate(request).map_or(0, |problem| (2 * problem.most_harmonics() + 1).max(problem.solver_steps()));
    steps.next_power_of_two().max(256)
}

fn accept(request: &Request) -> Result<Problem, Refusal> {
    match validate(request) {
        Ok(problem) if advice::is_feasible(&problem) => Ok(problem),
        Ok(_) => Err(advice::refusal(request)),
        Err(cause @ Cause::TooFine { .. }) => {
            Err(Refusal { cause, remedies: advice::coarsened(request).map_or(Vec::new(), |remedy| vec![remedy]) })
        }
        Err(cause) => Err(Refusal { cause, remedies: Vec::new() }),
    }
}

/// A request that works in place of this one, which may be the same. It is tried out, and so takes as long as a design.
pub fn nearest_working(request: &Request) -> Option<Remedy> {
    match validate(request) {
        Ok(_) => advice::repair(request),
        Err(Cause::TooFine { .. }) => advice::coarsened(request),
        Err(_) => None,
    }
}

fn validate(request: &Request) -> Result<Problem, Cause> {
    let Request { target, levels, lambda, period, height, resolution, tolerance, growth, carrier } = request;
    let is_well_formed = !levels.is_empty()
        && levels.is_sorted_by(|a, b| a < b)
        && target.dim() == (levels.len(), levels.len())
        && [*lambda, *period, lambda / period, *resolution, *tolerance].iter().all(|&x| x.is_normal() && x > 0.0)
        && is_finite(&(target * (*period * 1e100)))
        && *height >= 0.0
        && *carrier >= 0.0
        && growth.is_none_or(f64::is_finite);
    if !is_well_formed {
        return Err(Cause::Malformed);
    }
    if !levels::are_allowed(levels) {
        return Err(Cause::TooManyLevels);
    }
    let finest = FINEST_RESOLUTION * lambda.sqrt();
    if *resolution < finest * (1.0 - 1e-9) {
        return Err(Cause::TooFine { finest: advice::round_up(finest) });
    }
    Ok(Problem::new(request))
}
