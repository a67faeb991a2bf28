//! The factor `exp(−∫c dt/λ)` of an evolution without jumps. A gauge has corners that no expression shows, where one
//! valley of a potential takes over from another. They would spoil the order of any steps, so it is integrated apart.

use super::integrator::Pass;
use super::problem::Problem;
use crate::physics::model::{Clock, Model, Noise, Schedule};

/// Of the integral over a cell.
const TOLERANCE: f64 = 1e-7;

/// Halvings of a cell, which leave less than that of a jump.
const DEEPEST: u32 = 30;

/// The logarithm of that factor at each of a problem's times.
pub(super) fn logs(problem: &Problem) -> Vec<f64> {
    let integrals = integrals(&problem.model, problem.clock(), &problem.times);
    integrals.into_iter().map(|integral| -integral / problem.model.system.lambda).collect()
}

/// A density matrix has the gauge within `L`, so its steps have taken their own sum for that integral, at these `nodes` of
/// each. This turns the true `logs` into what those steps have missed.
pub(super) fn missed(pass: &Pass, logs: &[f64], nodes: &[f64]) -> Vec<f64> {
    let (model, schedule) = (&pass.problem.model, &pass.schedule);
    let mut sums = vec![0.0];
    for index in 0..schedule.cycle {
        let step = schedule.interval(index);
        let sum: f64 = nodes.iter().map(|node| model.drive.gauge(step.middle + node * step.length)).sum();
        sums.push(sums[index] + sum / nodes.len() as f64 * step.length);
    }
    let missed = |(&position, log): (&u64, &f64)| log + up_to(position, schedule, &sums) / model.system.lambda;
    pass.positions.iter().zip(logs).map(missed).map(|log| 2.0 * model.drive.efficiency * log).collect()
}

/// Whether there is a gauge that changes.
pub(super) fn changes(model: &Model) -> bool {
    !model.drive.is_constant() && !matches!(model.drive.noise, Noise::Direct { .. })
}

/// From the `sums` up to each step of a cycle.
fn up_to(position: u64, schedule: &Schedule, sums: &[f64]) -> f64 {
    (position / schedule.cycle as u64) as f64 * sums[schedule.cycle] + sums[schedule.step_at(position)]
}

/// `c̄`
pub fn mean_gauge(model: &Model) -> f64 {
    integrals(model, model.clock, &[model.clock.span])[0] / model.clock.span
}

fn integrals(model: &Model, clock: Clock, times: &[f64]) -> Vec<f64> {
    if !changes(model) {
        return times.iter().map(|t| model.drive.gauge(0.0) * t).collect();
    }
    // Two steps have five values in the gauge's table.
    let pairs = Clock { steps: clock.steps.div_ceil(2), ..clock };
    let cells =
        model.fitted(Schedule::cut(pairs, model.features.cuts(pairs.dt()).into_iter().chain(times.iter().copied())));
    let gauge = |t: f64| model.drive.gauge(t);
    let mut sums = vec![0.0];
    for cell in 0..cells.cycle {
        let [start, end] = [cell, cell + 1].map(|edge| cells.time(edge as u64));
        let values = [start, start.midpoint(end), end].map(gauge);
        // Below this floor, it does not show in the logarithm.
        let allowed = TOLERANCE * (end - start) * values.iter().fold(0.0, |most, c| c.abs().max(most))
            + 1e-13 * model.system.lambda;
        sums.push(sums[cell] + simpson(&gauge, [start, end], values, allowed, DEEPEST));
    }
    cells.positions(times).into_iter().map(|position| up_to(position, &cells, &sums)).collect()
}

/// Simpson's rule from the `values` at the ends and the middle, halved wherever that changes it.
fn simpson(function: &impl Fn(f64) -> f64, [start, end]: [f64; 2], values: [f64; 3], allowed: f64, depth: u32) -> f64 {
    let ([first, central, last], middle) = (values, start.midpoint(end));
    let [early, late] = [start.midpoint(middle), middle.midpoint(end)].map(function);
    let whole = (first + 4.0 * central + last) * (end - start) / 6.0;
    let halves = (first + 4.0 * early + 2.0 * central + 4.0 * late + last) * (end - start) / 12.0;
    if depth > 0 && (halves - whole).abs() > allowed {
        simpson(function, [start, middle], [first, early, central], allowed, depth - 1)
            + simpson(function, [middle, end], [central, late, last], allowed, depth - 1)
    } else {
        halves + (halves - whole) / 15.0
    }
}
