//! A drive with the times at which it is sampled, and the steps that lead there.

use super::{Drive, Input, SampleTimes, cost};
use crate::engine::{Estimate, Work};
use crate::linalg::Matrix;
use crate::physics::model::{Clock, Condition};
use crate::physics::solvers::continuous;
use crate::physics::solvers::rounding::Evolution;
use crate::physics::solvers::{Solver, master, no_jump};
use crate::support::error::Result;
use std::sync::Arc;

#[derive(Clone)]
pub struct Played {
    pub drive: Input<Drive>,
    pub times: SampleTimes,
    /// The drive's own, unless the samples fall between its steps or a channel does not repeat.
    pub clock: Clock,
    /// Steps to a period, which need not be a whole number.
    pub per_period: f64,
    /// What the rates call for, if the drive's steps stopped short of that; otherwise 0.
    pub wanted: f64,
    /// For a target, which has no steps: the times that its integration must not pass over.
    pub edges: Arc<[f64]>,
}

/// That with its solver.
pub struct Running<'a> {
    played: &'a Played,
    pub solver: Arc<Solver>,
    pub positions: Vec<u64>,
}

impl Played {
    /// Of the samples, in steps from `t = 0`.
    pub fn positions(&self) -> Vec<u64> {
        self.times.periods().map(|period| (period * self.per_period).round() as u64).collect()
    }

    pub fn period_at(&self, position: u64) -> f64 {
        position as f64 / self.per_period
    }

    /// Steps to a period, for what needs no more than a rough count.
    pub fn steps(&self) -> usize {
        self.per_period.ceil() as usize
    }

    /// Of computing and holding the step matrices.
    pub fn stepping(&self) -> Estimate {
        cost::stepping(self.drive.system, self.drive.distinct_steps(self.clock))
    }

    /// Whether an evolution without sampling needs no steps.
    pub fn is_continuous(&self) -> bool {
        self.drive.is_ideal() || self.drive.is_static
    }

    pub fn start(&self, work: &Work) -> Result<Running<'_>> {
        Ok(Running { played: self, solver: self.drive.solver_on(work, self.clock)?, positions: self.positions() })
    }
}

impl Running<'_> {
    fn instants(&self) -> Arc<[f64]> {
        self.played.times.instants(self.played.drive.system).collect()
    }

    /// The factor of the state without any jump.
    pub fn kets<'a>(&'a self, initial: &'a Matrix) -> Evolution<'a> {
        if self.played.is_continuous() {
            continuous::kets(&self.solver.model, initial, self.instants(), &self.played.edges)
        } else {
            no_jump::evolve(&self.solver, initial, &self.positions)
        }
    }

    /// Any Hermitian matrix, not normalised. Only a continuous evolution may have no condition.
    pub fn densities(&self, initial: &Matrix, condition: Condition) -> Evolution<'_> {
        if self.played.is_continuous() {
            continuous::densities(&self.solver.model, condition, initial, self.instants(), &self.played.edges)
        } else {
            Box::new(master::conditional(&self.solver, initial, &self.positions))
        }
    }
}
