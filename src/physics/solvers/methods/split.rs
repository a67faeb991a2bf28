//! The paper's steps, one after another: half a step of `H`, the channels, and the other half, all at the step's midpoint.
//! Trajectories take the same.

use crate::linalg::I;
use crate::physics::solvers::integrator::{Definition, Pass, Prepared, Reason, Work, require};
use crate::physics::solvers::parts::{
    columns::{Rule, StepByStep},
    master::{self, Master},
};
use crate::physics::solvers::problem::Shape;

pub const METHOD: Definition = Definition { applies, work: Work::Stepped { order: 2, cost, prepare } };

/// Without jumps it is `U·exp(−½ Σ C†C·Δt)·U` with `U = exp(−iHΔt/2λ)`, which needs no root of the damping.
pub const RULE: Rule = Rule {
    exponents: |problem, step, _| {
        let (model, length) = (&problem.model, step.length / problem.model.system.lambda);
        [
            model.hamiltonian.square(step.middle).map(|z| z * (-I * length / 2.0)),
            model.ungauged_damping(step.middle).map(|z| z * -length),
        ]
    },
    order: &[0, 1, 0],
};

pub fn applies(shape: Shape) -> Result<(), Reason> {
    if shape.equation.is_sampled() {
        return Ok(());
    }
    shape.require_steps()?;
    require(
        shape.equation.condition().is_none() || !shape.has_absorption,
        "a drive or a Hermitian target, for a density matrix",
    )
}

fn cost(pass: &Pass) -> f64 {
    match pass.problem.equation.condition() {
        Some(_) => master::cost(pass, pass.length() as f64),
        None => StepByStep(pass, RULE).cost(),
    }
}

fn prepare<'a>(pass: &'a Pass) -> Prepared<'a> {
    Some(match pass.problem.equation.condition() {
        Some(_) => Box::new(Master::new(pass, false)),
        None => Box::new(StepByStep(pass, RULE)),
    })
}
