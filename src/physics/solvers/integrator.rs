//! What a method's file defines.

use super::parts::checks::CheckSteps;
use super::parts::jitter::Jitter;
use super::parts::powers::Scaled;
use super::problem::{Problem, Shape, TOLERANCE};
use crate::linalg::Matrix;
use crate::physics::model::Schedule;

/// Why a method does not apply. It completes "it needs …".
pub type Reason = &'static str;

pub struct Definition {
    pub applies: fn(Shape) -> Result<(), Reason>,
    pub work: Work,
}

/// A cost is in nanoseconds, roughly, and infinite where a method should not be chosen. Costs decide results' last bits.
pub enum Work {
    /// It takes no steps. One whose cost cannot be foreseen gives its least, and gives up when it has spent the allowance.
    Exact { cost: fn(&Problem) -> f64, prepare: fn(&Problem, f64) -> Prepared },
    /// Its error goes as this power of the step. The cost is that of one pass.
    Stepped { order: i32, cost: fn(&Pass) -> f64, prepare: for<'a> fn(&'a Pass) -> Prepared<'a> },
    /// It is for trajectories alone, and is taken wherever it applies.
    Sampled,
}

/// Nothing, if the method turns out not to fit the model.
pub type Prepared<'a> = Option<Box<dyn Integrator + 'a>>;

/// One run through a problem with one choice of steps.
pub struct Pass<'a> {
    pub problem: &'a Problem,
    pub schedule: Schedule,
    /// Of the problem's times.
    pub positions: Vec<u64>,
    pub checks: CheckSteps,
    /// It serves only to estimate the error of another, and so needs fewer digits.
    pub is_rough: bool,
}

pub trait Integrator: Sync {
    /// At each of the problem's times, from columns or from any Hermitian matrix; or nothing, if it has given up. With
    /// `jitter`, it must round differently. Steps for columns leave the gauge out.
    fn states(&self, initial: &Matrix, jitter: Option<Jitter>) -> Option<Vec<Scaled>>;

    /// The logarithm of a bound on the absolute error that rounding has left in the sample of this number.
    fn log_rounding(&self, sample: usize) -> f64;
}

pub fn require(holds: bool, reason: Reason) -> Result<(), Reason> {
    if holds { Ok(()) } else { Err(reason) }
}

impl Shape {
    pub(super) fn require_constant(self) -> Result<(), Reason> {
        require(!self.equation.is_sampled(), "an evolution, and not trajectories")?;
        require(!self.has_checks, "a model without `checks`")?;
        require(self.is_static || self.is_averaged, "a model that does not depend on time")
    }

    pub(super) fn require_steps(self) -> Result<(), Reason> {
        require(!self.equation.is_sampled(), "an evolution, and not trajectories")?;
        require(self.is_static || !self.is_averaged, "an equation that is not averaged")
    }

    pub(super) fn require_period(self) -> Result<(), Reason> {
        self.require_steps().and(require(self.is_periodic, "a model that repeats, for a period or more"))
    }
}

impl<'a> Pass<'a> {
    pub fn new(problem: &'a Problem, schedule: Schedule) -> Self {
        let schedule = problem.model.fitted(schedule);
        let (positions, checks) = (schedule.positions(&problem.times), CheckSteps::new(&problem.model, &schedule));
        Self { problem, schedule, positions, checks, is_rough: false }
    }

    /// For a Krylov basis. A pass with other rounding takes a better one, so that it shows this error too.
    pub fn precision(&self, has_jitter: bool) -> f64 {
        if self.is_rough && self.problem.keeps_trace() && self.problem.tolerance.is_finite() {
            // At most a third of its error passes into the estimate.
            return self.problem.tolerance.min(TOLERANCE) / 10.0;
        }
        self.problem.precision() * if has_jitter { 0.1 } else { 1.0 }
    }

    /// The positions of its samples, and of one cycle of its checks.
    pub fn stops(&self) -> impl Iterator<Item = u64> {
        self.positions.iter().chain(&self.checks.positions).copied()
    }

    /// Its steps in all.
    pub fn length(&self) -> u64 {
        self.positions.last().copied().unwrap_or(0)
    }
}
