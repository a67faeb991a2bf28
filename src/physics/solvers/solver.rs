//! A model, with the path that suits it.

use super::in_levels::InLevels;
use super::stepper::{BUDGET, Cursor, Stepper};
use crate::linalg::{Matrix, identity};
use crate::physics::model::Model;
use crate::support::error::{Result, bail};
use std::sync::Arc;

pub struct Solver {
    pub model: Arc<Model>,
    path: Path,
    /// For evolutions without jumps, unless the model is dense and has the fast path.
    pub(super) in_levels: InLevels,
}

enum Path {
    /// One Hermitian channel is diagonal in a basis of its own, which makes a step one stored product.
    Eigenbasis(Stepper),
    /// Any channels. States stay in the levels' basis, so every frame is this identity.
    General(Matrix),
}

/// What takes a state from step to step.
pub(super) enum Steps<'a> {
    Eigenbasis(Cursor<'a>),
    General,
}

impl Solver {
    pub fn new(model: Model) -> Self {
        Self::within(model, BUDGET)
    }

    /// Keeps at most so many bytes of step matrices.
    pub fn within(model: Model, budget: usize) -> Self {
        let model = Arc::new(model);
        let path = match &model.channels[..] {
            [channel] if channel.hermitian().is_some() => Path::Eigenbasis(Stepper::new(model.clone(), budget)),
            _ => Path::General(identity(model.system.dimension)),
        };
        Self { in_levels: InLevels::new(model.clone(), budget), model, path }
    }

    /// For trajectories, which have no other path.
    pub fn stepper(&self) -> Result<&Stepper> {
        match &self.path {
            Path::Eigenbasis(stepper) => Ok(stepper),
            Path::General(_) => bail!("trajectories need a model with one Hermitian channel"; "use an `evolve` stage"),
        }
    }

    pub(super) fn steps(&self) -> Steps<'_> {
        match &self.path {
            Path::Eigenbasis(stepper) => Steps::Eigenbasis(stepper.cursor()),
            Path::General(_) => Steps::General,
        }
    }

    /// Computes in parallel what is stored of the steps, and the frames at these positions.
    pub(super) fn prepare(&self, positions: &[u64]) {
        if let Path::Eigenbasis(stepper) = &self.path {
            stepper.prepare(positions);
        }
    }

    /// The unitary that takes a state from the levels' basis into that of the step at `position`.
    pub(super) fn frame(&self, position: u64) -> &Matrix {
        match &self.path {
            Path::Eigenbasis(stepper) => stepper.frame(position),
            Path::General(identity) => identity,
        }
    }
}
