//! Kraus trajectories of a constant drive in the levels' own basis. For a chain or a strip, the step without a jump and its
//! powers are banded there, so only a jump needs full matrices.

use super::split::RULE;
use crate::linalg::{Columns, identity};
use crate::physics::solvers::integrator::{Definition, Pass, Reason, Work, require};
use crate::physics::solvers::parts::powers::Scaled;
use crate::physics::solvers::problem::{Equation, Problem, Shape};

pub const METHOD: Definition = Definition { applies, work: Work::Sampled };

/// The greatest share of the Hamiltonian that its band may fill, for this to be the quicker.
const FILL: f64 = 0.5;

fn applies(shape: Shape) -> Result<(), Reason> {
    require(
        shape.equation == Equation::Kraus && shape.is_static && !shape.has_losses && !shape.has_checks,
        "Kraus trajectories of a constant drive without losses or checks",
    )
}

pub fn pays(problem: &Problem) -> bool {
    Columns::new(&problem.model.effective(0.0).matrix()).trim() <= FILL
}

/// From the damping and not from its eigenvectors, whose rounding would fill the matrix.
pub fn step_without_jump(pass: &Pass) -> Columns {
    let (model, length) = (&pass.problem.model, pass.schedule.interval(0).length);
    let mut step = RULE.advance(pass, 0..1, Scaled::unit(identity(model.system.dimension)), &mut None);
    step.log_norm -= model.drive.gauge(0.0) * length / model.system.lambda;
    let mut step = Columns::new(&step.true_size());
    step.trim();
    step
}
