//! One pass of a method through a problem, and how much of it is rounding.
//!
//! Renormalising amplifies rounding without limit where the state has little or no share in the modes that decay most
//! slowly. Where a bound cannot rule that out, the pass is done again with other rounding.

use super::integrator::Integrator;
use super::parts::jitter::Jitter;
use super::parts::map::{inputs, tabulate};
use super::parts::powers::Scaled;
use super::problem::{Equation, Problem};
use super::sample::{NOTICEABLE, Sample, distance};
use crate::linalg::{dagger, resize, sandwich};
use rayon::prelude::*;

/// At each of the problem's times.
pub(super) fn states(
    problem: &Problem,
    integrator: &dyn Integrator,
    mut jitter: Option<Jitter>,
) -> Option<Vec<Scaled>> {
    let Equation::Map(_) = problem.equation else { return integrator.states(&problem.initial, jitter) };
    let levels = problem.initial.ncols();
    let basis = resize(&problem.initial, problem.model.system.dimension, levels);
    let back = dagger(&basis);
    let jitters: Vec<Option<Jitter>> = (0..levels * levels).map(|_| jitter.as_mut().map(Jitter::fork)).collect();
    let image = |(index, jitter): (usize, Option<Jitter>)| {
        let states = integrator.states(&sandwich(&basis, &inputs(index, levels)), jitter)?;
        Some(states.into_iter().map(|state| Scaled { matrix: sandwich(&back, &state.matrix), ..state }).collect())
    };
    let images: Vec<Vec<Scaled>> = jitters.into_par_iter().enumerate().map(image).collect::<Option<_>>()?;
    Some((0..problem.times.len()).map(|sample| tabulate(levels, images.iter().map(|own| &own[sample]))).collect())
}

/// For each of these states, the most that rounding has moved any so far. `logs` has been added to their norms.
pub(super) fn rounding(
    problem: &Problem,
    integrator: &dyn Integrator,
    first: &[Scaled],
    logs: &[f64],
) -> Option<Vec<f64>> {
    let negligible = (NOTICEABLE.min(problem.tolerance) / 10.0).ln();
    let is_safe = |(sample, state): (usize, &Scaled)| integrator.log_rounding(sample) - state.log_norm <= negligible;
    // Nothing amplifies the rounding of a state that keeps its trace.
    if problem.tolerance.is_infinite() || problem.keeps_trace() || first.iter().enumerate().all(is_safe) {
        return Some(vec![0.0; first.len()]);
    }
    let (mut errors, mut most) = (Vec::new(), 0.0_f64);
    for (sample, mut other) in states(problem, integrator, Some(Jitter::default()))?.into_iter().enumerate() {
        other.log_norm += logs.get(sample).unwrap_or(&0.0);
        most = most.max(distance(&first[sample], &other));
        errors.push(most);
    }
    Some(errors)
}

/// For a method that takes no steps.
pub(super) fn exactly(problem: &Problem, integrator: &dyn Integrator) -> Option<Vec<Sample>> {
    let states = states(problem, integrator, None)?;
    let rounding = rounding(problem, integrator, &states, &[])?;
    Some(states.into_iter().zip(rounding).map(|(state, rounding)| Sample { state, rounding }).collect())
}
