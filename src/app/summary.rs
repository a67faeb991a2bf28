//! What a run reports: the public types behind `--json`.

use super::warnings::{self, Warning};
use crate::engine::{NodeId, Outcomes, Session, Status};
use crate::support::error::Problem;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Why a pipeline could not be run. Its text names the file, the place, the cause and the remedy.
#[derive(Debug)]
pub struct Error {
    pub(crate) problems: Vec<Problem>,
    pub(crate) is_invalid_input: bool,
}

impl Error {
    /// Whether the pipeline or the call is at fault, and not the machine.
    pub fn is_invalid_input(&self) -> bool {
        self.is_invalid_input
    }

    pub(crate) fn fault(problem: Problem) -> Self {
        Self { problems: vec![problem], is_invalid_input: false }
    }
}

impl From<Vec<Problem>> for Error {
    fn from(problems: Vec<Problem>) -> Self {
        Self { problems, is_invalid_input: true }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.problems.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl std::error::Error for Error {}

/// The outcome of a run, or of a plan. Counts are of stages at sweep points.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many ran; for a plan, how many would.
    pub executed: usize,
    /// How many were found in the cache.
    pub cached: usize,
    /// How many failed.
    pub failed: usize,
    /// How many did not run because of a failure.
    pub skipped: usize,
    /// Failures outside any stage, such as writing the results.
    pub errors: Vec<String>,
    /// The folder of results.
    #[serde(serialize_with = "lossy")]
    pub out: PathBuf,
    /// Each after its inputs.
    pub stages: Vec<StageSummary>,
    #[serde(skip)]
    pub(crate) was_interrupted: bool,
    /// The `errors`, as data.
    #[serde(skip)]
    pub(crate) problems: Vec<Problem>,
    /// Those of the stages as they are shown: each once, with its points.
    #[serde(skip)]
    pub(crate) warnings: Vec<Warning>,
}

fn lossy<S: serde::Serializer>(path: &std::path::Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

/// One stage at one sweep point.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct StageSummary {
    /// The stage's name.
    pub name: String,
    /// The value of each swept name that it depends on, of those that take numbers.
    #[serde(skip)]
    pub point: BTreeMap<String, f64>,
    /// The text of each of the others: a state, an operator or a word.
    #[serde(skip)]
    pub point_texts: BTreeMap<String, String>,
    /// JSON has both in one map, as the manifest does.
    #[serde(rename = "point")]
    pub(crate) whole_point: BTreeMap<String, serde_json::Value>,
    /// What became of it.
    pub status: Status,
    /// Why.
    pub reason: String,
    /// The time that it took in this run.
    pub seconds: f64,
    /// For a stage that samples, the trajectories that were not in the cache.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trajectories_computed: Option<u64>,
    /// Its main result, in a line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub headline: Option<String>,
    /// For a stage that integrates, the method that it took.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solver: Option<String>,
    /// The error that was measured in its result, from the steps and from rounding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_estimate: Option<f64>,
    /// Also those of a cached result.
    pub warnings: Vec<String>,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The `error`, as data.
    #[serde(skip)]
    pub(crate) problem: Option<Problem>,
    /// The name with the point.
    #[serde(skip)]
    pub(crate) label: String,
}

impl Summary {
    /// Whether every selected stage has its result, and the results were written.
    pub fn is_success(&self) -> bool {
        self.failed == 0 && self.skipped == 0 && self.errors.is_empty()
    }

    /// Records a failure outside any stage.
    pub(crate) fn fail(&mut self, problem: Problem) {
        self.errors.push(problem.to_string());
        self.problems.push(problem);
    }

    /// Adds a later run of the same pipeline, whose stages are told apart by `variant`.
    pub(crate) fn append(&mut self, later: Self, variant: &str) {
        self.executed += later.executed;
        self.cached += later.cached;
        self.failed += later.failed;
        self.skipped += later.skipped;
        later.problems.into_iter().for_each(|problem| self.fail(problem));
        for warning in later.warnings {
            // The variant has left this one as it was.
            if !self.warnings.contains(&warning) {
                self.warnings.push(Warning { label: format!("{} ({variant})", warning.label), ..warning });
            }
        }
        self.was_interrupted |= later.was_interrupted;
        self.stages.extend(
            later
                .stages
                .into_iter()
                .map(|stage| StageSummary { label: format!("{} ({variant})", stage.label), ..stage }),
        );
    }

    pub(crate) fn new(session: &Session, outcomes: &Outcomes, out: PathBuf) -> Self {
        let plan = session.plan;
        let stage = |id: NodeId| {
            let (node, outcome) = (&plan.nodes[id], &outcomes[id]);
            let (mut point, mut point_texts) = (BTreeMap::new(), BTreeMap::new());
            for (axis, &value) in plan.axes(node.stage).zip(&node.point) {
                match axis.text(value) {
                    Some(text) => _ = point_texts.insert(axis.name.text.clone(), text.to_owned()),
                    None => _ = point.insert(axis.name.text.clone(), value),
                }
            }
            let (solver, error_estimate) = session.solver(id, outcomes);
            StageSummary {
                name: plan.stages[node.stage].name.text.clone(),
                point,
                point_texts,
                whole_point: plan.point_json(id).into_iter().collect(),
                status: outcome.status,
                reason: outcome.reason.to_string(),
                seconds: outcome.seconds,
                trajectories_computed: node.resolved.split.as_ref().map(|_| outcome.trajectories_computed),
                headline: session.headline(id, outcomes),
                solver,
                error_estimate,
                warnings: session.warnings(id, outcomes),
                error: outcome.error.as_ref().map(Problem::to_string),
                problem: outcome.error.clone(),
                label: plan.label(id),
            }
        };
        let stages: Vec<StageSummary> = plan.selected_nodes().map(stage).collect();
        let warnings_of = |(stage, _)| warnings::of_stage(plan, stage, |node| session.warnings(node, outcomes));
        let count = |status: Status| stages.iter().filter(|stage| stage.status == status).count();
        Self {
            executed: count(Status::Executed) + count(Status::Pending),
            cached: count(Status::Cached),
            failed: count(Status::Failed),
            skipped: count(Status::Skipped),
            errors: Vec::new(),
            out,
            stages,
            was_interrupted: false,
            problems: Vec::new(),
            warnings: plan.selected_stages().flat_map(warnings_of).collect(),
        }
    }
}
