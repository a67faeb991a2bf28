//! A drive, and the products on the way to one.

use super::recipe::{DriveRecipe, WavesRecipe};
use super::records::{FILE, Recorded};
use super::{Input, Target, Written, cost};
use crate::engine::{Estimate, Work};
use crate::physics::model::system::System;
use crate::physics::solvers::Solver;
use crate::support::error::Result;
use std::sync::Arc;

/// `H(t)` and `h(t)`.
#[derive(Clone)]
pub struct Waves {
    pub target: Arc<Target>,
    /// To a period.
    pub steps: usize,
    /// In a cavity, the positions in its tables.
    pub x_points: Option<usize>,
    /// By the rule of `blocks`.
    pub jumps_per_period: f64,
    /// The operators that the user wrote.
    pub written: Vec<Written>,
}

/// Those with their gauge `c(t)`.
#[derive(Clone)]
pub struct Gauged(pub Waves);

#[derive(Clone)]
pub struct Drive {
    pub system: System,
    /// To a period.
    pub steps: usize,
    /// Absent if it was given directly.
    pub target: Option<Arc<Target>>,
    /// By the rule of `blocks`.
    pub jumps_per_period: f64,
    /// The operators that the user wrote.
    pub written: Vec<Written>,
}

/// What a state can evolve under.
#[derive(Clone)]
pub enum Generator {
    Target(Arc<Target>),
    Drive(Drive),
}

impl Drive {
    /// How many of the first levels it is about.
    pub fn levels(&self) -> usize {
        self.target.as_ref().map_or(self.system.dimension, |target| target.levels)
    }

    /// Of computing and holding the step matrices.
    pub fn stepping(&self) -> Estimate {
        cost::stepping(self.system, self.steps)
    }
}

impl Input<Waves> {
    pub fn read(&self, work: &Work) -> Result<WavesRecipe> {
        self.read_recipe(work)
    }
}

impl Input<Gauged> {
    pub fn read(&self, work: &Work) -> Result<DriveRecipe> {
        self.read_recipe(work)
    }
}

impl Input<Drive> {
    /// It is shared, with its step matrices, among all the stages that read this drive.
    pub fn solver(&self, work: &Work) -> Result<Arc<Solver>> {
        work.derived(self.role, self.stepping().memory, |stored| {
            Ok(Solver::new(DriveRecipe::from_record(stored.json(FILE)?).model()))
        })
    }
}
