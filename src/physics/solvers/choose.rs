//! The one place where a method is chosen: the cheapest that applies, and the next if that gives up.

use super::integrator::{Pass, Work};
use super::measure::{self, Measured, Stepped};
use super::method::Method;
use super::pass::exactly;
use super::problem::{Problem, Steps};
use crate::support::error::Result;

impl Method {
    /// Of reaching the tolerance, in nanoseconds.
    pub(super) fn cost(self, problem: &Problem) -> f64 {
        let model = &problem.model;
        let is_static = model.is_static() && model.checks.is_none() && !matches!(problem.steps, Steps::Given(_));
        match self.definition().work {
            Work::Exact { cost, .. } if is_static => cost(problem) * problem.inputs() as f64,
            // Steps that the user wrote mean the paper's, which are of second order.
            Work::Stepped { order, cost, .. } if !is_static && (order == 2 || matches!(problem.steps, Steps::Free)) => {
                cost(&Pass::new(problem, measure::first_schedule(problem, order)))
                    * measure::likely_passes(problem, order)
            }
            _ => f64::INFINITY,
        }
    }

    pub(super) fn stepped(self) -> Option<Stepped> {
        let Work::Stepped { order, prepare, .. } = self.definition().work else { return None };
        Some(Stepped { order, prepare })
    }
}

/// The cheapest first, each with its cost.
pub(super) fn ranked(problem: &Problem) -> Vec<(Method, f64)> {
    let mut ranked: Vec<_> = Method::fitting(problem.shape()).map(|method| (method, method.cost(problem))).collect();
    ranked.retain(|(_, cost)| cost.is_finite());
    ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
    ranked
}

/// Nothing, if a method that was asked for gives up.
pub(super) fn solve(problem: &Problem, wanted: Method) -> Result<Option<(Method, Measured)>> {
    wanted.check(problem.shape())?;
    let ranked = if wanted == Method::Auto { ranked(problem) } else { vec![(wanted, 0.0)] };
    for (place, &(method, _)) in ranked.iter().enumerate() {
        let measured = match (&method.definition().work, method.stepped()) {
            (Work::Exact { prepare, .. }, _) => {
                // A try that fails then adds a quarter to the time of the next best.
                let allowance = ranked.get(place + 1).map_or(f64::INFINITY, |(_, cost)| cost / 4.0);
                let samples =
                    prepare(problem, allowance / problem.inputs() as f64).and_then(|method| exactly(problem, &*method));
                samples.map(|samples| Measured { samples, error: 0.0 })
            }
            (_, Some(stepped)) if matches!(problem.steps, Steps::Free) => measure::refined(problem, stepped),
            (_, Some(stepped)) => measure::fixed(problem, stepped, converged).map(|(measured, _)| measured),
            _ => None,
        };
        if let Some(measured) = measured {
            return Ok(Some((method, measured)));
        }
    }
    Ok(None)
}

/// The same problem with free steps, to this tolerance.
pub(super) fn converged(problem: &Problem, tolerance: f64) -> Option<Measured> {
    let free = Problem { steps: Steps::Free, tolerance, ..problem.clone() };
    solve(&free, Method::Auto).ok()?.map(|(_, measured)| measured)
}
