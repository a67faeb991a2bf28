//! Drives for the controls that a laboratory has: waveforms whose no-jump propagator `K` over one cycle makes
//!
//! ```text
//! K P = s·G P
//! ```
//!
//! on the subspace `P`, where `G` is the target's own evolution, with `|s|` as near to its limit as can be found. The method
//! is our own, and takes its derivatives as GRAPE does. `docs/design.md` describes it.

mod descent;
mod objective;
mod polish;
mod propagator;
pub mod pulses;
mod request;
mod search;
mod shortfall;
#[cfg(test)]
mod tests;

pub use polish::Design;
pub use request::{Deviation, Progress, Request};
pub use shortfall::{Part, greatest_part};

use crate::support::error::Result;
use polish::{BALANCE, PRICES, polish};
use rayon::prelude::*;
use search::{MOST_STARTS, PRICE, Search};

/// The work of a search in nanoseconds, on up to so many levels and on more.
const FEW_LEVELS: usize = 10;
const WORK: [f64; 2] = [3e9, 2.5e10];

/// A search gets these rounds whatever they cost, and no more than those.
const ROUNDS: [usize; 2] = [400, 6000];

/// The search's steps leave an error of some 1e-3, and so many times as many leave little for the solvers to correct.
const FINER: usize = 3;

/// The most levels of a cavity on which a drive is shaped.
const MOST_LEVELS: usize = 120;

/// The levels on which a search begins. In a cavity they hold two transitions by the highest harmonic.
pub fn first_levels(request: &Request) -> usize {
    let system = request.hardware.system;
    if !system.is_cavity() {
        return system.dimension;
    }
    let is_reached = |level: &usize| {
        [&request.subspace, &request.wanted].iter().any(|states| states.row(*level).iter().any(|z| z.norm() > 1e-6))
    };
    let top = (0..system.dimension).rev().find(is_reached).unwrap_or(0);
    let harmonics = (request.harmonics as f64 * system.period / request.hardware.cycle).ceil() as usize;
    (top + 2 * harmonics).max(top + 16).max(24).min(system.dimension / 2)
}

/// The bytes that a design holds for each thread.
pub fn memory(request: &Request) -> f64 {
    let request = request.on_levels(first_levels(request));
    let (size, steps) = (request.hardware.system.dimension as f64, (FINER * propagator::fewest_steps(&request)) as f64);
    let (lines, columns) = (request.hardware.lines.len() as f64, request.subspace.ncols() as f64);
    let unknowns = lines * (2 * request.harmonics + 1) as f64;
    16.0 * steps * size * (6.0 * size * request.cases().len() as f64 + lines * columns)
        + 8.0 * (MOST_STARTS + 10) as f64 * unknowns.powi(2)
}

/// The best drive that a search finds. A cavity's hardware must have twice the levels of its cutoff.
///
/// Where that is not exact and rounds are cheap, a longer search follows.
pub fn design(request: &Request, progress: Progress) -> Result<Design> {
    let first = attempt(request, 0, progress)?;
    let small = request.on_levels(first_levels(request));
    let is_dear =
        || Search::new(&small, propagator::fewest_steps(&small), progress).cost() * ROUNDS[0] as f64 > WORK[0] / 2.0;
    if first.miss.error <= request.tolerance || is_dear() {
        return Ok(first);
    }
    let second = attempt(request, 1, progress)?;
    Ok(if second.is_better_than(&first, request.tolerance) { second } else { first })
}

/// One search, from starts of its own.
pub fn attempt(whole: &Request, number: usize, progress: Progress) -> Result<Design> {
    let request = &whole.on_levels(first_levels(whole));
    let steps = propagator::fewest_steps(request);
    let search = Search::new(request, steps, progress);
    let work = WORK[usize::from(request.hardware.system.dimension > FEW_LEVELS)];
    let rounds = ((work / search.cost()) as usize).clamp(ROUNDS[0], ROUNDS[1]) * (1 + 2 * number);
    let mut pair = search.best(rounds, number * MOST_STARTS);
    let (price, prices) =
        if request.deviations.is_empty() { (PRICE / 10.0, &PRICES[..]) } else { (BALANCE, &PRICES[1..]) };
    Search::new(request, FINER * steps, progress).advance(&mut pair, price, 20);
    let polished = pair.into_par_iter().map(|descent| polish(request, FINER * steps, descent, prices, progress));
    let designs: Vec<Design> = polished.collect::<Result<_>>()?;
    let best = designs
        .into_iter()
        .reduce(|best, other| if other.is_better_than(&best, request.tolerance) { other } else { best });
    beyond_the_cutoff(whole, best.expect("a pair"), progress)
}

/// A cavity's design may lean on its top level. So it is measured on half as many levels again, and if that shows more of an
/// error, it is polished on those and measured on more.
fn beyond_the_cutoff(whole: &Request, mut design: Design, progress: Progress) -> Result<Design> {
    let (available, mut best) = (whole.hardware.system.dimension, None::<Design>);
    if !whole.hardware.system.is_cavity() {
        return Ok(design);
    }
    loop {
        let (levels, own) = ((design.levels * 3 / 2).min(available), design.miss.error);
        let larger = whole.on_levels(levels);
        design.miss = larger.play(&design.coefficients, &Deviation::default(), design.steps)?;
        let is_settled =
            design.miss.error <= whole.tolerance.max(2.0 * own) || levels == available || levels > MOST_LEVELS;
        if best.as_ref().is_none_or(|best| design.miss.error < best.miss.error) {
            best = Some(design.clone());
        }
        if is_settled {
            return Ok(best.expect("a design"));
        }
        let steps = FINER * propagator::fewest_steps(&larger);
        design = polish(&larger, steps, design.descent, &PRICES[1..], progress)?;
    }
}
