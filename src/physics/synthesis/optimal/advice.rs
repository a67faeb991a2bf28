//! Whether a request can be met, and if not, a nearby one that can. A height is enough when
//!
//! ```text
//! H_I + c̄P ∈ { P W̄ P : 0 ≤ W ≤ height }        for some c̄
//! ```
//!
//! That holds for the mean alone, so every piece of advice is also tried out with the exact propagator.

use super::damping::Damping;
use super::problem::Problem;
use super::programme::Outcome;
use super::request::{Cause, GREATEST_STRENGTH, Refusal, Remedy, Request, ample_resolution};
use super::search::meets_tolerance;
use std::f64::consts::TAU;

/// The height must exceed the least one by this factor. At the least height every weight is at a bound, and the correction
/// could move none.
const MARGIN: f64 = 1.02;

/// Spots wider than this, in units of √λ, cover the lowest levels whole and tell none of them apart.
const WIDEST: f64 = 3.0;

/// The resolutions to advise, in units of √λ. They are round numbers about a fifth apart, down to where designs begin
/// to stall.
const RESOLUTIONS: [f64; 8] = [0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.12, 0.1];

/// The first strength to advise for a target that is too strong. The dimer still meets its tolerance at 0.3.
const MODERATE: f64 = 0.2;

/// Below this strength the rotating wave is as good as exact, so a still weaker target cannot help.
const WEAK: f64 = 1e-3;

pub fn is_feasible(problem: &Problem) -> bool {
    problem.strength <= GREATEST_STRENGTH && fits(problem, MARGIN)
}

fn fits(problem: &Problem, margin: f64) -> bool {
    if !problem.needs_damping() {
        return true;
    }
    // W̄ lies between zero and the height, so the height must cover the spread of H_I.
    if problem.height < problem.damping_spread || problem.resolution > WIDEST {
        return false;
    }
    let mut damping = Damping::new(problem);
    damping.height /= margin;
    matches!(damping.solve(&problem.imaginary_part()), Outcome::Met(_))
}

/// The least height in the request's units, to within a twentieth, if any sensible one will do.
fn least_height(request: &Request) -> Option<f64> {
    let problem = Problem::new(&Request { height: f64::INFINITY, ..request.clone() });
    if !problem.needs_damping() || problem.resolution > WIDEST {
        return (!problem.needs_damping()).then_some(0.0);
    }
    let mut damping = Damping::new(&problem);
    damping.height = problem.damping_spread;
    while damping.height < problem.height {
        match damping.solve(&problem.imaginary_part()) {
            Outcome::Met(_) => return Some(damping.height * request.lambda * TAU / request.period),
            Outcome::Missed(factor) => damping.height *= factor.min(4.0) * 1.05,
        }
    }
    None
}

/// Whether a trial design meets the tolerance, at a height that is a tenth above the least or more.
fn works(request: &Request) -> bool {
    let problem = Problem::new(request);
    problem.strength <= GREATEST_STRENGTH && fits(&problem, 1.1) && meets_tolerance(&problem)
}

/// The height above which a design for this request no longer changes. Nothing, if it has no damping.
pub fn height_cap(request: &Request) -> Option<f64> {
    let problem = Problem::new(&Request { height: f64::INFINITY, ..request.clone() });
    problem.needs_damping().then(|| problem.height * request.lambda * TAU / request.period)
}

/// This height, or the cap if that is lower.
pub fn usable_height(request: &Request, height: f64) -> f64 {
    height_cap(request).map_or(height, |cap| height.min(-round_up(-cap)))
}

pub fn at_resolution(request: &Request, resolution: f64) -> Request {
    Request { resolution: round_up(resolution), ..request.clone() }
}

/// The request with a height that works, and everything else as it is.
fn with_working_height(request: &Request) -> Option<Request> {
    let least = least_height(request)?;
    // The correction needs room above the least height: a quarter as a rule, and more for a strong drive.
    let mut heights =
        [1.25, 2.0].map(|room| usable_height(request, round_up(least * room).max(request.height))).to_vec();
    heights.dedup();
    heights.into_iter().map(|height| Request { height, ..request.clone() }).find(works)
}

/// The request itself if it works, or else the nearest one that does.
pub fn repair(request: &Request) -> Option<Remedy> {
    if works(request) { Some(request.clone().into()) } else { refusal(request).remedies.into_iter().next() }
}

/// For a request whose resolution is too fine to be tried.
pub fn coarsened(request: &Request) -> Option<Remedy> {
    let finest = at_resolution(request, RESOLUTIONS[RESOLUTIONS.len() - 1] * request.lambda.sqrt());
    if works(&finest) {
        return Some(finest.into());
    }
    repair(&at_resolution(request, ample_resolution(&request.levels, request.lambda)))
}

pub fn refusal(request: &Request) -> Refusal {
    let strength = Problem::new(request).strength;
    if strength <= GREATEST_STRENGTH {
        let finer = (RESOLUTIONS.iter().map(|resolution| at_resolution(request, resolution * request.lambda.sqrt())))
            .find(|finer| finer.resolution < request.resolution && fits(&Problem::new(finer), 1.2))
            .filter(works);
        let taller = with_working_height(request);
        let cause = if taller.is_some() { Cause::TooLow } else { Cause::TooCoarse };
        let mut remedies = Vec::new();
        if let Some(taller) = taller {
            remedies.push(taller.into());
        }
        if let Some(finer) = finer {
            remedies.push(finer.into());
        }
        if !remedies.is_empty() {
            return Refusal { cause, remedies };
        }
    }

    let ample = at_resolution(request, ample_resolution(&request.levels, request.lambda));
    let mut nearby = if ample.resolution < request.resolution { ample } else { request.clone() };
    if nearby.resolution < request.resolution
        && let Some(working) = with_working_height(&nearby)
    {
        return Refusal { cause: Cause::TooCoarse, remedies: vec![working.into()] };
    }
    let mut slowdown = round_up((strength / MODERATE).max(2.0)).ceil();
    loop {
        nearby.target = &request.target / slowdown;
        if let Some(request) = with_working_height(&nearby) {
            return Refusal { cause: Cause::TooStrong, remedies: vec![Remedy { slowdown, request }] };
        }
        if strength / slowdown < WEAK {
            return Refusal { cause: Cause::Infeasible, remedies: Vec::new() };
        }
        slowdown = round_up(3.0 * slowdown);
    }
}

/// Rounds up to two digits, and to exactly the number that those digits are read back as, so that advice can be typed in.
pub fn round_up(value: f64) -> f64 {
    if !value.is_normal() {
        return value;
    }
    let exponent = value.abs().log10().floor() as i32 - 1;
    let digits = (value / 10.0_f64.powi(exponent) - 1e-9).ceil();
    format!("{digits}e{exponent}").parse().unwrap_or(value)
}
