//! Longer steps than the drive's own, for the noise trajectories of a constant drive.
//!
//! Their mean is exactly the stepped master equation, whose error goes as the step squared. One comparison with the
//! equation itself therefore tells how long a step may be. Twice the drive's `steps` still make a quarter of the error.

use crate::physics::model::{Clock, Condition, Schedule};
use crate::physics::solvers::integrator::{Definition, Reason, Work, require};
use crate::physics::solvers::parts::liouvillian;
use crate::physics::solvers::problem::{Equation, Problem, Shape};
use num_integer::gcd;

pub const METHOD: Definition = Definition { applies, work: Work::Sampled };

/// With up to so many `steps` to a period, the mean state may err by `ERROR` in the Frobenius norm.
const USUAL_STEPS: f64 = 256.0;
const ERROR: f64 = 1e-5;

/// The most that one step may then turn a coherence, and damp one. These hold where the mean would not show an error.
const TURN: f64 = 0.5;
const DAMPING: f64 = 0.05;

fn applies(shape: Shape) -> Result<(), Reason> {
    let is_plain = shape.is_static && !shape.has_losses && !shape.has_checks && shape.is_white;
    require(
        shape.equation == Equation::Noise && is_plain,
        "noise trajectories of a constant drive, with white noise and no losses or checks",
    )
}

/// Those steps and the error that they leave, unless the drive's `own` are hardly shorter. `error` measures that of any.
pub fn lengthened(
    problem: &Problem,
    own: &Schedule,
    error: impl Fn(&Schedule) -> Option<f64>,
) -> Option<(Schedule, f64)> {
    let (model, dt) = (&problem.model, own.clock()?.dt());
    let grain = own.positions(&problem.times).into_iter().fold(0, gcd) as f64;
    let (range, fineness) =
        (liouvillian::range(model, Condition::None), (USUAL_STEPS * dt / model.system.period).min(1.0));
    let longest = fineness * (TURN / range.imaginary).min(DAMPING / range.real[0].abs());
    let with_steps =
        |count: f64| (2.0 * count <= grain).then(|| model.fitted(Clock::periodic(grain * dt / count, 1).into()));
    let fewest = (grain * dt / longest).ceil().max(1.0);
    let probed = error(&with_steps(fewest)?)?;
    let excess = probed / (ERROR * fineness.powi(2));
    let count = if excess <= 1.0 { fewest } else { (1.05 * fewest * excess.sqrt()).ceil() };
    Some((with_steps(count)?, probed * (fewest / count).powi(2)))
}
