//! Magnus's steps through one period, which then stands for the others: as a matrix's powers, or through a Krylov basis for
//! a density matrix of many levels.

use super::magnus::{Densities, RULE, has_columns};
use crate::physics::solvers::integrator::{Definition, Pass, Prepared, Work};
use crate::physics::solvers::parts::{
    columns::dimensions,
    densities::likely_steps,
    stroboscope::{self, Stroboscope},
};
use crate::physics::solvers::problem::Shape;

pub const METHOD: Definition =
    Definition { applies: Shape::require_period, work: Work::Stepped { order: 4, cost, prepare } };

fn cost(pass: &Pass) -> f64 {
    let (size, steps) = (dimensions(pass.problem).0, pass.schedule.cycle);
    match has_columns(pass) {
        true => steps as f64 * RULE.cost(pass, size) + stroboscope::cost(pass),
        false => likely_steps(pass, steps as u64) * Densities::cost(pass),
    }
}

fn prepare<'a>(pass: &'a Pass) -> Prepared<'a> {
    Some(match has_columns(pass) {
        true => Box::new(Stroboscope::of_rule(pass, "magnus", RULE)),
        false => Box::new(Densities { pass, period: pass.schedule.cycle as u64 }),
    })
}
