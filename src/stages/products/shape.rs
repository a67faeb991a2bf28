//! What a stage knows of its input while the pipeline is being checked.

use crate::engine::{Estimate, Node, Resolver};
use crate::linalg::{Columns, Matrix, Padded};
use crate::physics::model::system::System;
use crate::physics::solvers::stepper;
use crate::pipeline::Reference;
use crate::stages::fields::schedule::SampleTimes;
use crate::support::error::Result;
use std::sync::Arc;

/// Each stage passes on its input's shape, with its own part filled in.
#[derive(Clone)]
pub struct Shape {
    pub system: System,
    /// Absent after a drive that was given directly.
    pub target: Option<Arc<TargetShape>>,
    /// Steps to a period; 0 before there is a drive.
    pub steps: usize,
    /// Points of the `x` grid of a cavity's tables.
    pub x_points: usize,
    /// A rough count of jumps in a period.
    pub jumps_per_period: f64,
    pub schedule: Option<SampleTimes>,
    /// The observed names of a Kraus ensemble, and how many traces it keeps.
    pub traces: Option<(Arc<[String]>, u64)>,
}

pub struct TargetShape {
    pub matrix: Padded,
    /// How many of the first levels the target is about.
    pub levels: usize,
    /// The gate that it was made from, and the periods that this takes.
    pub gate: Option<(Matrix, f64)>,
}

impl Shape {
    pub fn of(system: System) -> Self {
        Self { system, target: None, steps: 0, x_points: 0, jumps_per_period: 0.0, schedule: None, traces: None }
    }

    fn of_node(node: &Node) -> &Self {
        node.resolved.shape.downcast_ref().expect("stages with inputs of these kinds")
    }

    pub fn target_levels(&self) -> usize {
        self.target.as_ref().map_or(self.system.dimension, |target| target.levels)
    }

    pub fn samples(&self) -> SampleTimes {
        self.schedule.expect("evolve and ensemble have samples")
    }

    pub fn entries(&self) -> f64 {
        (self.system.dimension as f64).powi(2)
    }

    /// Seconds for one decomposition, or a handful of products.
    pub fn decomposition_seconds(&self) -> f64 {
        3e-6 + self.entries() * (4e-8 + 1e-9 * self.system.dimension as f64)
    }

    /// Seconds for one matrix times one vector, within a batch.
    pub fn column_seconds(&self) -> f64 {
        1e-8 + 2e-9 * self.system.dimension as f64 + 1.2e-10 * self.entries()
    }

    /// Of all the step matrices.
    pub fn step_bytes(&self) -> f64 {
        Columns::bytes(self.system.dimension) as f64 * self.steps as f64
    }

    pub fn stores_every_step(&self) -> bool {
        self.step_bytes() <= stepper::BUDGET as f64
    }

    /// Of computing and holding the step matrices.
    pub fn stepping(&self) -> Estimate {
        let steps = self.steps as f64;
        let memory = self.step_bytes().min(stepper::BUDGET as f64) + 640.0 * self.entries() + 300.0 * steps;
        Estimate { seconds: 2.0 * steps * self.decomposition_seconds(), memory, output: 0.0, is_heavy: true }
    }
}

impl Resolver<'_> {
    pub fn shape(&mut self, role: &str, input: Reference, kinds: &[&str]) -> Result<Shape> {
        Ok(Shape::of_node(self.input(role, input, kinds)?).clone())
    }
}
