//! Every stage at every sweep point, checked and keyed.

use super::stage::Fields;
use super::store::{Description, Digest};
use super::{Kind, Resolved, Resolver, graph};
use crate::pipeline::expr::Mention;
use crate::pipeline::{self, Axis, Collected, Expr, Pipeline, Scope, Source, Spanned};
use crate::support::error::{Problem, Result, problem};
use crate::support::limits::Limit;
use crate::support::text::number;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

const PROBED_FROM: f64 = 32.0;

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
    pub name: Spanned,
    pub kind: &'static Kind,
    pub(super) fields: Fields,
    pub collected: Collected,
    pub(super) written: pipeline::Yaml,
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
        let counts: Vec<f64> = plan.stages.iter().map(|stage| plan.points(stage)).collect();
        if counts.iter().any(|&count| count > PROBED_FROM) {
            // The corners of a long sweep stand for all of it, so that one far too large is refused at once.
            let corners = |axis: &mut Axis| {
                let all = axis.values.clone();
                axis.values.drain(1..all.len().max(2) - 1);
                all
            };
            let whole: Vec<Vec<f64>> = plan.scope.axes.iter_mut().map(corners).collect();
            plan.expand_all(Some(&counts))?;
            plan.scope.axes.iter_mut().zip(whole).for_each(|(axis, values)| axis.values = values);
        }
        plan.expand_all(None).map(|()| plan)
    }

    /// With `true_counts`, the sweep is only a sample of that many points, which stages that gather must not see.
    fn expand_all(&mut self, true_counts: Option<&[f64]>) -> Result<(), Vec<Problem>> {
        let (mut problems, mut totals) = (Vec::new(), Totals::default());
        self.nodes.clear();
        for place in 0..self.stages.len() {
            self.stages[place].nodes = 0..0;
            let stage = &self.stages[place];
            let lacks_input = stage.inputs.iter().any(|&input| self.stages[input].nodes.is_empty());
            if lacks_input || problems.len() == MOST_PROBLEMS || (stage.kind.gathers && true_counts.is_some()) {
                continue;
            }
            match self.expand(place, true_counts.map(|counts| counts[place]), &mut totals) {
                Ok(nodes) => {
                    self.stages[place].nodes = self.nodes.len()..self.nodes.len() + nodes.len();
                    self.nodes.extend(nodes);
                }
                Err(problem) => problems.push(problem.at(stage.name.span)),
            }
        }
        if problems.is_empty() { Ok(()) } else { Err(problems) }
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

    fn expand(&self, place: usize, true_count: Option<f64>, totals: &mut Totals) -> Result<Vec<Node>> {
        let stage = &self.stages[place];
        let points =
            (0..self.points(stage) as usize).into_par_iter().map(|point| Resolver::resolve(self, place, point));
        // In order, so that the error is always that of the first faulty point.
        let resolved: Vec<(Node, f64)> = points.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        self.check_columns(stage, &resolved[0].0)?;
        let total = |measure: fn(&(Node, f64)) -> f64| match true_count {
            Some(count) => count * resolved.iter().map(measure).fold(f64::INFINITY, f64::min),
            None => resolved.iter().map(measure).sum(),
        };
        let (work, output) =
            (totals.work + total(|(_, work)| *work), totals.output + total(|(node, _)| node.resolved.estimate.output));
        let checks =
            self.source.limits.check(Limit::TotalWork, work).and(self.source.limits.check(Limit::OutputBytes, output));
        checks.map_err(|problem| problem.within(format!("stage `{}`", stage.name.text)))?;
        *totals = Totals { work, output };
        Ok(resolved.into_iter().map(|(node, _)| node).collect())
    }

    fn check_columns(&self, stage: &PlannedStage, node: &Node) -> Result<()> {
        for name in stage.axes.iter().map(|&axis| &self.scope.axes[axis].name) {
            if let Some(table) =
                node.resolved.tables.iter().find(|table| table.fields.iter().any(|field| field.name == name.text))
            {
                let problem = problem!("the swept name `{}` clashes with a column of {}/{}",
                                       name.text, stage.name.text, table.name;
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
