//! Every stage at every sweep point, checked and keyed.

use super::stage::Fields;
use super::{Kind, Resolved, Resolver, graph};
use crate::error::{Problem, Result, problem};
use crate::expr::Mention;
use crate::limits::Limit;
use crate::pipeline::{self, Collected, Expr, Pipeline, Scope, Source, Word};
use crate::store::{Description, Digest};
use crate::text::number;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

pub(super) const MOST_PROBLEMS: usize = 10;

/// Factors on every cutoff and every count of steps.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Refinement {
    pub cutoff: usize,
    pub steps: usize,
}

impl Default for Refinement {
    fn default() -> Self {
        Self { cutoff: 1, steps: 1 }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Selection {
    /// These stages and what they need; all, if there are none.
    pub stages: Vec<String>,
    pub refinement: Refinement,
}

pub struct Plan {
    pub source: Arc<Source>,
    pub selection: Selection,
    pub scope: Scope,
    /// Each after its inputs.
    pub stages: Vec<PlannedStage>,
    pub nodes: Vec<Node>,
    /// Whether each stage is selected. All are planned, since a mistake anywhere should show before any work.
    pub selected: Vec<bool>,
}

pub struct PlannedStage {
    pub name: Word,
    pub kind: &'static Kind,
    pub(super) fields: Fields,
    pub collected: Collected,
    pub(super) written: pipeline::Node,
    pub(super) uses: BTreeSet<Mention>,
    /// The stage behind each of its references.
    pub inputs: Vec<usize>,
    /// The swept names that it depends on, as places in the scope.
    pub axes: Vec<usize>,
    /// Its sweep points, with the last name running fastest.
    pub nodes: Range<usize>,
}

/// One stage at one sweep point.
pub struct Node {
    pub stage: usize,
    /// The value on each of the stage's axes.
    pub point: Vec<f64>,
    pub description: Description,
    pub key: Digest,
    /// The expression behind each field that was written and not defaulted.
    pub written: Vec<(String, Expr)>,
    pub inputs: Vec<Input>,
    pub resolved: Resolved,
}

pub struct Input {
    pub role: String,
    pub stage: usize,
    pub nodes: Range<usize>,
}

impl Node {
    pub fn input_nodes(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().flat_map(|input| input.nodes.clone())
    }
}

#[derive(Default)]
struct Totals {
    work: f64,
    output: f64,
}

impl Plan {
    /// The problems come with their places in the source spelt out.
    pub fn new(source: Arc<Source>, kinds: &'static [Kind], selection: Selection) -> Result<Self, Vec<Problem>> {
        Self::build(source.clone(), kinds, selection)
            .map_err(|problems| problems.into_iter().map(|problem| source.explain(problem)).collect())
    }

    fn build(source: Arc<Source>, kinds: &'static [Kind], selection: Selection) -> Result<Self, Vec<Problem>> {
        let pipeline = Pipeline::parse(&source).map_err(|problem| vec![problem])?;
        let stages = graph::build(&pipeline, &source, kinds)?;
        let mut plan =
            Self { source, selection, scope: pipeline.scope, selected: Vec::new(), stages, nodes: Vec::new() };
        plan.select().and_then(|()| plan.check_sweep_sizes()).map_err(|problem| vec![problem])?;
        let (mut problems, mut totals) = (Vec::new(), Totals::default());
        for place in 0..plan.stages.len() {
            let stage = &plan.stages[place];
            if stage.inputs.iter().any(|&input| plan.stages[input].nodes.is_empty()) || problems.len() == MOST_PROBLEMS
            {
                continue;
            }
            match plan.expand(place, &mut totals) {
                Ok(nodes) => {
                    plan.stages[place].nodes = plan.nodes.len()..plan.nodes.len() + nodes.len();
                    plan.nodes.extend(nodes);
                }
                Err(problem) => problems.push(problem.at(stage.name.span)),
            }
        }
        if problems.is_empty() { Ok(plan) } else { Err(problems) }
    }

    pub fn stage_named(&self, name: &str) -> Result<usize> {
        let names = || self.stages.iter().map(|stage| &stage.name.text);
        names().position(|known| known == name).ok_or_else(|| Problem::unknown("stage", name, names()))
    }

    fn select(&mut self) -> Result<()> {
        self.selected = vec![self.selection.stages.is_empty(); self.stages.len()];
        for name in &self.selection.stages {
            let place = self.stage_named(name).map_err(|problem| problem.within("--stage"))?;
            self.selected[place] = true;
        }
        for (place, stage) in self.stages.iter().enumerate().rev() {
            let wanted = self.selected[place];
            stage.inputs.iter().for_each(|&input| self.selected[input] |= wanted);
        }
        Ok(())
    }

    fn points(&self, stage: &PlannedStage) -> f64 {
        stage.axes.iter().map(|&axis| self.scope.axes[axis].values.len() as f64).product()
    }

    fn check_sweep_sizes(&self) -> Result<()> {
        let mut runs = 0.0;
        self.stages.iter().try_for_each(|stage| {
            runs += self.points(stage);
            let checks = self
                .source
                .limits
                .check(Limit::Points, self.points(stage))
                .and(self.source.limits.check(Limit::Runs, runs));
            checks.map_err(|problem| problem.within(format!("stage `{}`", stage.name.text)).at(stage.name.span))
        })
    }

    fn expand(&self, place: usize, totals: &mut Totals) -> Result<Vec<Node>> {
        let stage = &self.stages[place];
        let count = self.points(stage) as usize;
        let admit = |totals: &Totals, work: f64, output: f64| {
            let limits = &self.source.limits;
            let checks = limits
                .check(Limit::TotalWork, totals.work + work)
                .and(limits.check(Limit::OutputBytes, totals.output + output));
            checks.map_err(|problem| problem.within(format!("stage `{}`", stage.name.text)))
        };
        // The ends of the sweep stand for all of it, so that one far too large is refused before it is expanded.
        let first = Resolver::resolve(self, place, 0)?;
        let last = (count > 1).then(|| Resolver::resolve(self, place, count - 1)).transpose()?;
        let least =
            |measure: fn(&(Node, f64)) -> f64| last.iter().map(measure).fold(measure(&first), f64::min) * count as f64;
        admit(totals, least(|(_, work)| *work), least(|(node, _)| node.resolved.estimate.output))?;
        self.check_columns(stage, &first.0)?;
        let mut resolved = vec![first];
        if count > 2 {
            let middle = (1..count - 1).into_par_iter().map(|point| Resolver::resolve(self, place, point));
            resolved.extend(middle.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?);
        }
        resolved.extend(last);
        let work = resolved.iter().map(|(_, work)| work).sum();
        let output = resolved.iter().map(|(node, _)| node.resolved.estimate.output).sum();
        admit(totals, work, output)?;
        (totals.work, totals.output) = (totals.work + work, totals.output + output);
        Ok(resolved.into_iter().map(|(node, _)| node).collect())
    }

    fn check_columns(&self, stage: &PlannedStage, node: &Node) -> Result<()> {
        for name in stage.axes.iter().map(|&axis| &self.scope.axes[axis].name) {
            if let Some(table) =
                node.resolved.tables.iter().find(|table| table.fields.iter().any(|field| field.name == name.text))
            {
                let problem = problem!("the swept name `{}` clashes with a column of {}/{}", name.text, stage.name.text, table.name;
                                       "rename it, for example to `{}0`", name.text);
                return Err(problem.at(name.span));
            }
        }
        Ok(())
    }

    pub fn swept_names(&self, stage: usize) -> Vec<&str> {
        self.stages[stage].axes.iter().map(|&axis| self.scope.axes[axis].name.text.as_str()).collect()
    }

    /// `gamma=0.5, beta=0.01`
    pub fn point_label(&self, stage: usize, point: &[f64]) -> String {
        let pairs =
            self.swept_names(stage).into_iter().zip(point).map(|(name, value)| format!("{name}={}", number(*value)));
        pairs.collect::<Vec<_>>().join(", ")
    }

    /// `decay [gamma=0.5]`
    pub fn label(&self, node: usize) -> String {
        let Node { stage, point, .. } = &self.nodes[node];
        let name = &self.stages[*stage].name.text;
        if point.is_empty() { name.clone() } else { format!("{name} [{}]", self.point_label(*stage, point)) }
    }

    pub fn point_json(&self, node: usize) -> serde_json::Map<String, serde_json::Value> {
        let Node { stage, point, .. } = &self.nodes[node];
        self.swept_names(*stage).into_iter().zip(point).map(|(name, value)| (name.to_owned(), json!(value))).collect()
    }

    /// What stands in the footer of a table of these nodes of one stage. It holds nothing that is not in their keys
    /// but the version of sfe and, if `swept`, their points.
    pub fn provenance(&self, nodes: &[usize], swept: bool) -> String {
        let point = |&index: &usize| {
            let Node { key, description, .. } = &self.nodes[index];
            let point = if swept { self.point_json(index) } else { Default::default() };
            json!({"point": point, "key": key, "fields": description.fields, "inputs": description.inputs})
        };
        let Description { kind, version, backend, .. } = &self.nodes[nodes[0]].description;
        let points: Vec<_> = nodes.iter().map(point).collect();
        json!({"version": crate::VERSION, "kind": kind, "stage_version": version, "backend": backend, "points": points})
            .to_string()
    }

    pub fn selected_stages(&self) -> impl Iterator<Item = (usize, &PlannedStage)> {
        self.stages.iter().enumerate().filter(|(place, _)| self.selected[*place])
    }

    pub fn selected_nodes(&self) -> impl Iterator<Item = usize> {
        self.selected_stages().flat_map(|(_, stage)| stage.nodes.clone())
    }
}
