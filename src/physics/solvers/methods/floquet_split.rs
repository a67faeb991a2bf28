//! The paper's steps through one period, which then stands for the others: as a propagator's powers for kets, and through a
//! Krylov basis for a density matrix.

use super::split::{self, RULE};
use crate::physics::solvers::integrator::{Definition, Pass, Prepared, Reason, Work};
use crate::physics::solvers::parts::{
    densities::likely_steps,
    master::{self, Master},
    stroboscope::{self, Stroboscope},
};
use crate::physics::solvers::problem::Shape;

pub const METHOD: Definition = Definition { applies, work: Work::Stepped { order: 2, cost, prepare } };

fn applies(shape: Shape) -> Result<(), Reason> {
    shape.require_period().and(split::applies(shape))
}

fn cost(pass: &Pass) -> f64 {
    let size = pass.problem.model.system.dimension;
    match pass.problem.equation.condition() {
        _ if !pass.schedule.repeats => f64::INFINITY,
        Some(_) => master::cost(pass, likely_steps(pass, Master::period(pass))),
        None => pass.schedule.cycle as f64 * RULE.cost(pass, size) + stroboscope::cost(pass),
    }
}

fn prepare<'a>(pass: &'a Pass) -> Prepared<'a> {
    Some(match pass.problem.equation.condition() {
        Some(_) => Box::new(Master::new(pass, true)),
        None => Box::new(Stroboscope::of_rule(pass, "split", RULE)),
    })
}
