//! A drive with the times at which a stage samples it.

use super::{Drive, Input, SampleTimes};
use crate::engine::Work;
use crate::linalg::Matrix;
use crate::physics::model::{Clock, Features, Model, Schedule};
use crate::physics::solvers::{Equation, Problem, Steps};
use crate::support::error::Result;
use std::sync::Arc;

#[derive(Clone)]
pub struct Protocol {
    pub drive: Input<Drive>,
    pub times: SampleTimes,
    /// The drive's own, unless a channel does not repeat.
    pub clock: Clock,
    /// As far as the stage needs them.
    pub features: Arc<Features>,
}

impl Protocol {
    pub fn problem(&self, work: &Work, equation: Equation, initial: Matrix) -> Result<Problem> {
        let (model, store) = &*self.drive.model(work)?;
        let model = Model { clock: self.clock, features: self.features.clone(), ..model.clone() };
        let steps = if self.drive.has_written_steps { Steps::Written } else { Steps::Free };
        Ok(Problem {
            steps,
            store: store.clone(),
            ..Problem::new(model, equation, initial, self.times.instants(self.drive.system))
        })
    }

    /// Only a target that counts as Hermitian has trajectories, and they leave out the rest of it.
    pub fn trajectories(
        &self,
        work: &Work,
        equation: Equation,
        initial: Matrix,
        schedule: Schedule,
    ) -> Result<Problem> {
        let mut problem = Problem { steps: Steps::Given(schedule), ..self.problem(work, equation, initial)? };
        if problem.model.absorption.take().is_some() {
            problem.store = Arc::default();
        }
        Ok(problem)
    }
}
