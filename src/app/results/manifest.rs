//! `manifest.json`: what the results are, what they were made from, and whether they are complete.

use super::ledger::Ledger;
use crate::engine::store::Digest;
use crate::engine::{NodeId, Outcomes, Plan, Session, Status};
use serde::Serialize;
use std::collections::BTreeMap;

const FORMAT: u32 = 1;

#[derive(Serialize)]
struct Manifest<'a> {
    generator: &'static str,
    format: u32,
    version: &'static str,
    complete: bool,
    /// The files that are missing, out of date or short of sweep points.
    incomplete_files: &'a [&'a str],
    pipeline: String,
    /// From `--set`.
    set: BTreeMap<String, String>,
    backend: &'static str,
    params: BTreeMap<String, String>,
    stages: BTreeMap<&'a str, Stage<'a>>,
    files: &'a Ledger,
}

#[derive(Serialize)]
struct Stage<'a> {
    kind: &'static str,
    stage_version: u32,
    points: Vec<Point<'a>>,
}

#[derive(Serialize)]
struct Point<'a> {
    point: serde_json::Map<String, serde_json::Value>,
    key: Digest,
    status: Status,
    fields: &'a BTreeMap<String, String>,
    inputs: &'a BTreeMap<String, Digest>,
    warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    solver: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error_estimate: Option<f64>,
}

impl<'a> Manifest<'a> {
    fn new(plan: &Plan, files: &'a Ledger) -> Self {
        Self {
            generator: "sfe",
            format: FORMAT,
            version: crate::VERSION,
            complete: false,
            incomplete_files: &[],
            pipeline: plan.source.path.display().to_string(),
            set: plan.source.settings.iter().cloned().collect(),
            backend: crate::linalg::BACKEND,
            params: plan.scope.snapshot(&plan.source),
            stages: BTreeMap::new(),
            files,
        }
    }

    fn bytes(&self) -> Vec<u8> {
        serde_json::to_vec_pretty(self).expect("string keys")
    }
}

pub fn unfinished(plan: &Plan, files: &Ledger) -> Vec<u8> {
    Manifest::new(plan, files).bytes()
}

pub fn finished(
    session: &Session,
    outcomes: &Outcomes,
    files: &Ledger,
    incomplete_files: &[&str],
    complete: bool,
) -> Vec<u8> {
    let plan = session.plan;
    let point = |id: NodeId| {
        let (solver, error_estimate) = session.solver(id, outcomes);
        Point {
            point: plan.point_json(id),
            key: plan.nodes[id].key,
            status: outcomes[id].status,
            fields: &plan.nodes[id].description.fields,
            inputs: &plan.nodes[id].description.inputs,
            warnings: session.warnings(id, outcomes),
            solver,
            error_estimate,
        }
    };
    let stages = plan.stages.iter().map(|stage| {
        let points = stage.nodes.iter().map(point).collect();
        (stage.name.text.as_str(), Stage { kind: stage.kind.name, stage_version: stage.kind.version, points })
    });
    Manifest { complete, incomplete_files, stages: stages.collect(), ..Manifest::new(plan, files) }.bytes()
}
