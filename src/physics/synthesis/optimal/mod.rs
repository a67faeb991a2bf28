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
mod correction;
mod damping;
mod descent;
mod fft;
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
mod span;
mod spots;
mod synthesiser;
mod tally;
#[cfg(test)]
mod tests;

pub use request::{
    DEFAULT_RESOLUTION, DEFAULT_TOLERANCE, Design, HIGHEST_LEVEL, MOST_LEVELS, Refusal, Request, ample_resolution,
};
pub use spots::{Comb, Spots};

use crate::linalg::is_finite;
use problem::Problem;
use request::{FINEST_RESOLUTION, GREATEST_STRENGTH};
use std::f64::consts::TAU;

/// Refuses whatever `design` would refuse. To accept takes some milliseconds; to refuse takes about as long as a
/// design, since the advice is tried out.
pub fn check(request: &Request) -> Result<(), Refusal> {
    accept(request).map(|_| ())
}

/// `progress` is told of each round, and of the least error so far.
pub fn design(request: &Request, progress: &dyn Fn(usize, f64)) -> Result<Design, Refusal> {
    let problem = accept(request)?;
    let search::Found { waveform, verdict, growth, rounds } = search::search(&problem, progress);

    let omega = TAU / request.period;
    let energy = request.lambda * omega;
    let in_units = |potential: Spots| Spots { lambda: request.lambda, ..potential.times(energy).pruned() };
    // A constant in V₊ sets the global phase, so that the drive has the target's own quasienergies.
    let offset = problem.shift.re - verdict.decay.im;
    let hamiltonian = in_units(Spots { offset, ..waveform.hamiltonian });
    let damping = in_units(waveform.damping);
    Ok(Design {
        mean_gauge: (verdict.decay.re + problem.shift.im) * energy,
        least_gauge: (problem.shift.im - problem.least_damping) * energy,
        error: verdict.error,
        rounds,
        height: damping.height_and_span().0.min(request.height),
        span: hamiltonian.height_and_span().1,
        harmonic: hamiltonian.harmonics.iter().copied().chain(damping.harmonics.iter().copied()).max().unwrap_or(0),
        growth: growth * omega,
        hamiltonian,
        damping,
    })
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
    let problem = validate(request)?;
    if problem.strength <= GREATEST_STRENGTH && advice::is_feasible(&problem) {
        Ok(problem)
    } else {
        Err(advice::refusal(request))
    }
}

fn validate(request: &Request) -> Result<Problem, Refusal> {
    let Request { target, levels, lambda, period, height, resolution, tolerance, growth } = request;
    let is_well_formed = !levels.is_empty()
        && levels.is_sorted_by(|a, b| a < b)
        && target.dim() == (levels.len(), levels.len())
        && [*lambda, *period, lambda / period, *resolution, *tolerance].iter().all(|&x| x.is_normal() && x > 0.0)
        && is_finite(&(target * (*period * 1e100)))
        && *height >= 0.0
        && growth.is_none_or(f64::is_finite);
    if !is_well_formed {
        return Err(Refusal::Malformed);
    }
    if levels.len() > MOST_LEVELS || levels[levels.len() - 1] > HIGHEST_LEVEL {
        return Err(Refusal::TooManyLevels);
    }
    let finest = FINEST_RESOLUTION * lambda.sqrt();
    if *resolution < finest * (1.0 - 1e-9) {
        return Err(Refusal::TooFine { resolution: advice::round_up(finest) });
    }
    Ok(Problem::new(request))
}
