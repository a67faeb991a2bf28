//! A check of single trajectories, by Born's rule.
//!
//! Passing in the kept space shrinks a state as a step without a jump does. Whatever else may happen is then a jump, which
//! the trajectory's threshold decides, so trajectories that pass still share their state.

use super::chances::Outcomes;
use crate::linalg::{Matrix, dagger, mul};
use crate::physics::model::Model;
use crate::physics::solvers::parts::stepper::Stepper;
use ndarray::{Axis, concatenate};

/// The number of the outcome in which a state outside the kept space passes. The others are failures.
pub const MISSED: usize = 0;

/// The number that a record of jumps gives to failed checks: the next after the losses.
pub fn channel(model: &Model) -> u16 {
    model.losses.len() as u16 + 1
}

/// `Pψ` and `Qψ`, in the basis of a step.
pub struct Parts {
    kept: Matrix,
    rest: Matrix,
    miss: f64,
    false_alarm: f64,
}

/// For states in the basis of the step at this position.
pub fn measure(stepper: &Stepper, position: u64, states: Vec<Matrix>) -> Vec<Parts> {
    let (checks, frame) = (stepper.model.checks.as_ref().expect("a model with checks"), stepper.frame(position));
    let all =
        concatenate(Axis(1), &states.iter().map(|state| state.view()).collect::<Vec<_>>()).expect("states of one size");
    let kept = mul(&frame, &checks.keep.apply(&mul(&dagger(&frame), &all)));
    let rank = states[0].ncols();
    let parts = |(state, kept): (Matrix, ndarray::ArrayView2<_>)| Parts {
        rest: state - kept,
        kept: kept.to_owned(),
        miss: checks.miss,
        false_alarm: checks.false_alarm,
    };
    states.into_iter().zip(kept.axis_chunks_iter(Axis(1), rank)).map(parts).collect()
}

impl Parts {
    /// Not normalised.
    pub fn passed(&self) -> Matrix {
        &self.kept * (1.0 - self.false_alarm).sqrt()
    }

    /// A miss, a failure and a false alarm. Nothing, if none can happen.
    pub fn others(&self) -> Option<Outcomes> {
        let [missed, failed] = [self.miss, 1.0 - self.miss].map(|chance| &self.rest * chance.sqrt());
        Outcomes::new(MISSED, vec![missed, failed, &self.kept * self.false_alarm.sqrt()])
    }
}
