//! From a drive that is nearly exact to one that is. The price of loss falls step by step, and after each step the solvers
//! play the drive, and say what the search's own propagator has missed.

use super::descent::{Descent, Limits};
use super::objective::Objective;
use super::pulses::peak;
use super::request::{Miss, Progress, Request};
use crate::linalg::{RealMatrix, mul};
use crate::support::error::Result;
use rayon::prelude::*;

/// In shares of the loss that matters. The error falls about as they do.
pub const PRICES: [f64; 8] = [1e-3, 3e-5, 1e-6, 3e-8, 1e-9, 0.0, 0.0, 0.0];

/// The price at which a robust drive's errors are weighed against its loss. The paper's example then gives up about 1% of
/// its success, and up to a fifth if nothing is weighed.
pub const BALANCE: f64 = 2e-5;

/// At each price.
const ROUNDS: usize = 25;

/// Within the tolerance, a tenth of the error is worth this share of the loss that matters, and no more.
const WORTH: f64 = 0.01;

#[derive(Clone)]
pub struct Design {
    /// A row for each line, in the order of `pulses::waves`. No waveform passes its limit.
    pub coefficients: RealMatrix,
    pub miss: Miss,
    /// The levels that have shaped it, and the steps from which the solvers start.
    pub levels: usize,
    pub steps: usize,
    pub(super) descent: Descent,
}

impl Design {
    /// Exact ones come first, by their success, and then the others by their error.
    pub fn is_better_than(&self, other: &Self, tolerance: f64) -> bool {
        let rank = |design: &Self| (design.miss.error.max(tolerance), -design.miss.factor);
        rank(self) < rank(other)
    }
}

fn within_limits(request: &Request, units: &[f64], descent: &Descent) -> RealMatrix {
    let waves = 2 * request.harmonics + 1;
    let mut all =
        RealMatrix::from_shape_fn((units.len(), waves), |(line, wave)| descent.x[line * waves + wave] * units[line]);
    for (mut row, line) in all.rows_mut().into_iter().zip(&request.hardware.lines) {
        row *= (line.limit / peak(row.view())).min(1.0);
    }
    all
}

/// With so many of the propagator's steps, through these prices.
pub fn polish(
    request: &Request,
    steps: usize,
    mut descent: Descent,
    prices: &[f64],
    progress: Progress,
) -> Result<Design> {
    let (mut objective, cases, scale) = (Objective::new(request, steps), request.cases(), request.loss_scale());
    let (units, outcomes, tolerance) = (objective.propagator.units.clone(), request.outcomes(), request.tolerance);
    // So stiff that what is left of an excess fits between the ceiling and the limit.
    let limits = Limits::new(request, &units, 64, 1e3);
    // A robust drive becomes exact only as its deviations lose their weight.
    let (mut best, patience) = (None::<Design>, if cases.len() > 1 { 5 } else { 2 });
    for round in 0..=prices.len() {
        let coefficients = within_limits(request, &units, &descent);
        let misses: Vec<Miss> =
            cases.par_iter().map(|case| request.play(&coefficients, case, steps / 3)).collect::<Result<_>>()?;
        let (miss, levels) = (misses[0].clone(), request.hardware.system.dimension);
        let design = Design { coefficients, miss, levels, steps: steps / 3, descent: descent.clone() };
        let error = design.miss.error;
        match &best {
            Some(exact)
                if exact.miss.error <= tolerance && (exact.miss.factor / design.miss.factor).ln() > WORTH * scale =>
            {
                break;
            }
            // Where the controls fall short, lower prices gain nothing.
            Some(stuck) if round > patience && error > 0.97 * stuck.miss.error && descent.error > tolerance => break,
            Some(better) if better.miss.error < error => {}
            _ => best = Some(design),
        }
        let Some(&price) = prices.get(round).filter(|_| error > tolerance / 10.0) else { break };
        let paths = objective.value(&descent.x).paths;
        for (index, ((case, path), miss)) in objective.cases.iter_mut().zip(paths).zip(misses).enumerate() {
            case.offset = Some(mul(&outcomes, &miss.made) - path.end);
            // Only the nominal drive must become exact. The others keep their balance with the loss.
            case.weight = if index == 0 { 1.0 } else { (price / BALANCE).sqrt() };
        }
        let goal = if price > 0.0 { 0.0 } else { tolerance / 30.0 };
        progress(descent.run((&objective, &limits), price * scale, goal, ROUNDS), error);
    }
    Ok(best.expect("a round"))
}
