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
use super::request::{GREATEST_STRENGTH, Refusal, Request, ample_resolution};
use super::search::rehearse;
use std::f64::consts::TAU;

/// The room that the correction needs above the least height, at the very least.
const MARGIN: f64 = 1.02;

/// The resolutions to advise, in units of √λ.
const RESOLUTIONS: [f64; 8] = [0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.12, 0.1];

pub fn is_feasible(problem: &Problem) -> bool {
    fits(problem, MARGIN)
}

fn fits(problem: &Problem, margin: f64) -> bool {
    if !problem.needs_damping() {
        return true;
    }
    // W̄ lies between zero and the height, and spots wider than the states tell nothing apart.
    if problem.height < problem.damping_spread || problem.resolution > 3.0 {
        return false;
    }
    let mut damping = Damping::new(problem);
    damping.height /= margin;
    matches!(damping.solve(&problem.imaginary_part()), Outcome::Met(_))
}

/// The least height in the request's units, to within a twentieth, if any sensible one will do.
fn least_height(request: &Request) -> Option<f64> {
    let problem = Problem::new(&Request { height: f64::INFINITY, ..request.clone() });
    if !problem.needs_damping() || problem.resolution > 3.0 {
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

fn works(request: &Request) -> bool {
    let problem = Problem::new(request);
    problem.strength <= GREATEST_STRENGTH && fits(&problem, 1.1) && rehearse(&problem)
}

/// A height that works with everything else as it is.
fn working_height(request: &Request) -> Option<f64> {
    let least = least_height(request)?;
    let mut heights = [1.25, 2.0].into_iter().map(|margin| round_up(least * margin).max(request.height));
    heights.find(|&height| works(&Request { height, ..request.clone() }))
}

pub fn refusal(request: &Request) -> Refusal {
    let problem = Problem::new(request);
    let at = |resolution: f64| Request { resolution: round_up(resolution * request.lambda.sqrt()), ..request.clone() };
    let finer: Vec<Request> = RESOLUTIONS.map(at).into_iter().filter(|r| r.resolution < request.resolution).collect();
    if problem.strength <= GREATEST_STRENGTH {
        let fitting = finer.iter().find(|finer| fits(&Problem::new(finer), 1.2));
        let resolution = fitting.filter(|finer| works(finer)).map(|finer| finer.resolution);
        if let Some(height) = working_height(request) {
            return Refusal::TooLow { height, resolution };
        }
        if let Some(resolution) = resolution {
            return Refusal::TooCoarse { resolution, height: None };
        }
    }

    let ample = Request { resolution: round_up(ample_resolution(&request.levels, request.lambda)), ..request.clone() };
    let mut nearby = if ample.resolution < request.resolution { ample } else { request.clone() };
    if nearby.resolution < request.resolution
        && let Some(height) = working_height(&nearby)
    {
        return Refusal::TooCoarse {
            resolution: nearby.resolution,
            height: (height > request.height).then_some(height),
        };
    }
    // A weak enough target always works, since the rotating wave becomes exact.
    let mut factor = (0.2 / problem.strength).min(0.5);
    loop {
        factor = round_up(factor);
        nearby.target = &request.target * factor;
        let height = working_height(&nearby);
        if height.is_some() || factor * problem.strength < 1e-3 {
            return Refusal::TooStrong {
                factor,
                height: height.unwrap_or(request.height),
                resolution: nearby.resolution,
            };
        }
        factor /= 3.0;
    }
}

/// To two digits, and exactly the number that those digits are read back as, so that advice can be typed in.
pub fn round_up(value: f64) -> f64 {
    if !value.is_normal() {
        return value;
    }
    let exponent = value.log10().floor() as i32 - 1;
    let digits = (value / 10.0_f64.powi(exponent) - 1e-9).ceil();
    format!("{digits}e{exponent}").parse().unwrap_or(value)
}
