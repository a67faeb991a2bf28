//! An equation averaged over a period: `ρ̇ = −(i/λ)(H_F ρ − ρH_F†) + Σ w·mean(CρC†)`. That is a constant model, with a
//! channel for each step. The means are sums over steps, so their error is measured as any other.

use super::gauge::mean_gauge;
use super::measure::{Level, Measured, Run, refine};
use super::method::Method;
use super::parts::liouvillian::Liouvillian;
use super::parts::powers::Scaled;
use super::problem::{Problem, Steps};
use crate::linalg::{I, Matrix, identity, resize};
use crate::physics::model::{Loss, Model, Schedule, Structure};
use crate::support::error::Result;
use rayon::prelude::*;
use std::cell::RefCell;
use std::sync::Arc;

type Found = Option<(Method, Measured)>;

/// `constant` solves a problem that does not depend on time.
pub(super) fn solve(problem: &Problem, constant: impl Fn(&Problem) -> Result<Found>) -> Result<Found> {
    let (model, chosen) = (&problem.model, RefCell::new(Ok(Method::Auto)));
    let gauge = if problem.equation.condition().is_none() { mean_gauge(model) } else { 0.0 };
    let run = |schedule: Schedule, _| {
        let averaged = Problem {
            model: averaged(problem, &model.fitted(schedule.clone()), gauge),
            store: Arc::default(),
            ..problem.clone()
        };
        let (method, measured) = constant(&averaged).map_err(|error| *chosen.borrow_mut() = Err(error)).ok()??;
        *chosen.borrow_mut() = Ok(method);
        let (states, rounding) = measured.samples.into_iter().map(|sample| (sample.state, sample.rounding)).unzip();
        Some(Level { steps: schedule.steps, states, rounding })
    };
    let measured = over_means(problem, &run);
    chosen.into_inner().map(|method| measured.map(|measured| (method, measured)))
}

/// The samples have no bearing on the steps of a mean, and those are no more the user's than a series's terms are.
fn over_means(problem: &Problem, run: &Run) -> Option<Measured> {
    let (model, free) = (&problem.model, Problem { times: [0.0].into(), steps: Steps::Free, ..problem.clone() });
    refine(&free, Schedule::cut(model.clock, model.features.cuts(model.clock.dt())), 2, run)
}

/// For a problem of a map: the averaged Liouvillian on its levels, in the same form, and its error beside its largest entry.
pub fn averaged_liouvillian(problem: &Problem) -> (Matrix, f64) {
    let (levels, condition) = (problem.initial.nrows(), problem.equation.condition().expect("a map"));
    let liouvillian = |schedule: &Schedule| {
        let Liouvillian { drift, jumps } =
            Liouvillian::new(&averaged(problem, &problem.model.fitted(schedule.clone()), 0.0), 0.0, condition);
        let jumps = jumps.iter().map(|(weight, jump)| (*weight, resize(jump, levels, levels))).collect();
        Liouvillian { drift: resize(&drift, levels, levels), jumps }.matrix()
    };
    // A mean of zero has no size to measure an error by, so what stands beside it has that of the model's rates.
    let beside = identity(levels * levels)
        * (I * problem.model.effective(0.113 * problem.model.clock.span).norm_bound().max(1e-100)
            / problem.model.system.lambda);
    let run = |schedule: Schedule, _| {
        Some(Level {
            steps: schedule.steps,
            states: vec![Scaled::new(liouvillian(&schedule) + &beside, 0.0)],
            rounding: vec![0.0],
        })
    };
    let measured = over_means(problem, &run).expect("passes that never give up");
    (measured.samples[0].state.true_size() - beside, measured.error)
}

/// The constant model, whose damping for columns has this `gauge`.
fn averaged(problem: &Problem, schedule: &Schedule, gauge: f64) -> Model {
    let (model, lambda) = (&problem.model, problem.model.system.lambda);
    let [hamiltonian, damping] = model.means(schedule);
    let constant = Model {
        structure: Structure::Computed,
        ..Model::without_noise(model.system, model.clock, Arc::new(hamiltonian))
    };
    if problem.equation.condition().is_none() {
        return Model { absorption: Some(Arc::new(damping.shifted(gauge.into()))), ..constant };
    }
    let length = schedule.time(schedule.cycle as u64);
    let of_step = |step: usize| {
        let (step, mut losses) = (schedule.interval(step), Vec::new());
        let weight = (step.length / length).sqrt();
        if !model.drive.is_constant() {
            losses.push(Loss::constant(model.drive.jump(step.middle) * weight, lambda, model.drive.efficiency));
        }
        for loss in model.losses.iter().filter(|loss| !loss.is_constant()) {
            losses.push(Loss::constant(loss.jump(step.middle) * weight, lambda, loss.efficiency));
        }
        losses
    };
    let mut losses: Vec<Loss> = (0..schedule.cycle).into_par_iter().flat_map_iter(of_step).collect();
    losses.extend(model.losses.iter().filter(|loss| loss.is_constant()).cloned());
    let drive = if model.drive.is_constant() { model.drive.clone() } else { constant.drive.clone() };
    Model { drive, losses, absorption: model.absorption.clone(), structure: model.structure, ..constant }
}
