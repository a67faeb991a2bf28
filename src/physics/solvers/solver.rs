//! A model, with the steps that its methods share.

use super::quiet::Quiet;
use super::stepper::{BUDGET, Stepper, budget_for};
use crate::physics::model::Model;
use crate::support::error::{Result, problem};
use std::sync::Arc;

pub struct Solver {
    pub model: Arc<Model>,
    /// A drive's own channel is Hermitian, and so diagonal in a basis of its own. That makes a step one stored product.
    unitary: Option<Stepper>,
    /// The same with the decay by the other channels, if there are any.
    lossy: Option<Stepper>,
    /// For evolutions without jumps.
    pub(super) quiet: Quiet,
}

impl Solver {
    pub fn new(model: Model) -> Self {
        let budget = budget_for(&model, BUDGET);
        Self::within(model, budget)
    }

    /// Keeps at most so many bytes of step matrices for each method.
    pub fn within(model: Model, budget: usize) -> Self {
        let model = Arc::new(model);
        let stepper = |is_lossy| model.channels[0].hermitian().map(|_| Stepper::new(model.clone(), budget, is_lossy));
        let (unitary, lossy) = (stepper(false), if model.channels.len() > 1 { stepper(true) } else { None });
        Self { quiet: Quiet::new(model.clone(), budget), model, unitary, lossy }
    }

    /// For trajectories.
    pub fn stepper(&self) -> Result<&Stepper> {
        let stepper = self.lossy.as_ref().or(self.unitary.as_ref());
        stepper.ok_or_else(|| problem!("a target that is not Hermitian has no trajectories"; "use an `evolve` stage"))
    }

    /// The drive's steps alone.
    pub(super) fn unitary_stepper(&self) -> Option<&Stepper> {
        self.unitary.as_ref()
    }
}
