//! What became of each node in a run.

use super::PerNode;
use super::reason::Reason;
use crate::support::error::Problem;

pub type Outcomes = PerNode<Outcome>;

/// What became of one stage at one sweep point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Its result was in the cache.
    Cached,
    /// It has to run. Only a plan reports this.
    Pending,
    /// It ran and its result is now in the cache.
    Executed,
    /// It ran and failed.
    Failed,
    /// It did not run, because of a failure or because it was not selected.
    Skipped,
}

pub struct Outcome {
    pub status: Status,
    pub reason: Reason,
    pub is_forced: bool,
    pub seconds: f64,
    pub trajectories_computed: u64,
    pub error: Option<Problem>,
}

impl Outcome {
    pub fn is_done(&self) -> bool {
        matches!(self.status, Status::Cached | Status::Executed)
    }
}
