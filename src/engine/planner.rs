//! Makes the plan: resolves every stage at every sweep point, and finds every mistake that can be found before running.

use super::graph::{self, MOST_PROBLEMS};
use super::plan::stage_named;
use super::{
    Fields, Id, Kind, Node, NodeId, Nodes, Part, PerNode, PerStage, Plan, PlannedStage, Resolver, Selection, StageId,
};
use crate::pipeline::{Pipeline, Source};
use crate::support::error::{Problem, Result, problem};
use crate::support::limits::Limit;
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// A sweep with more points than this is first tried at its corners.
const PROBED_FROM: f64 = 32.0;

/// The problems come with their places in the source spelt out.
pub fn make_plan<P: Send + Sync + 'static>(
    source: Arc<Source>,
    kinds: &'static [Kind<P>],
    selection: Selection,
) -> Result<Plan, Vec<Problem>> {
    Planner::run(source.clone(), kinds, selection)
        .map_err(|problems| problems.into_iter().map(|problem| source.explain(problem)).collect())
}

struct Planner<P> {
    plan: Plan,
    fields: PerStage<Fields<P>>,
    products: PerNode<P>,
}

/// A node, its product, and the work that resolving it took.
struct Expanded<P> {
    node: Node,
    product: P,
    work: f64,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    work: f64,
    output: f64,
}

impl<P: Send + Sync + 'static> Planner<P> {
    fn run(source: Arc<Source>, kinds: &'static [Kind<P>], mut selection: Selection) -> Result<Plan, Vec<Problem>> {
        let mut pipeline = Pipeline::parse(&source)
            .and_then(|pipeline| graph::expand(pipeline, kinds))
            .map_err(|problem| vec![problem])?;
        let (mut stages, mut fields) = graph::build(&pipeline, &source, kinds)?;
        let mut selected = select(&stages, &selection.stages).map_err(|problem| vec![problem])?;
        if let Some(part) = &mut selection.part {
            narrow(&mut pipeline, &stages, &selected, part);
            (stages, fields) = graph::build(&pipeline, &source, kinds)?;
            selected = stages.map(|_| true);
        }
        let (scope, nodes) = (pipeline.scope, PerNode::default());
        let plan = Plan { source, selection, scope, selected, stages, nodes };
        let mut planner = Self { plan, fields, products: PerNode::default() };
        planner.check_sweep_sizes().map_err(|problem| vec![problem])?;
        let counts = planner.plan.stages.map(|stage| planner.points(stage));
        if counts.iter().any(|&count| count > PROBED_FROM) {
            planner.probe_corners(&counts)?;
        }
        planner.expand_all(None)?;
        Ok(planner.plan)
    }

    /// The corners of a long sweep stand for all of it, so that one far too large is refused at once.
    fn probe_corners(&mut self, counts: &PerStage<f64>) -> Result<(), Vec<Problem>> {
        let mut whole = Vec::new();
        for axis in &mut self.plan.scope.axes {
            whole.push(axis.values.clone());
            axis.values.drain(1..axis.values.len().max(2) - 1);
        }
        self.expand_all(Some(counts))?;
        for (axis, values) in self.plan.scope.axes.iter_mut().zip(whole) {
            axis.values = values;
        }
        Ok(())
    }

    /// With `true_counts`, the sweep is only a sample of that many points, which stages that gather must not see.
    fn expand_all(&mut self, true_counts: Option<&PerStage<f64>>) -> Result<(), Vec<Problem>> {
        let (mut problems, mut totals) = (Vec::new(), Totals::default());
        self.plan.nodes.clear();
        self.products.clear();
        for id in self.plan.stages.ids() {
            self.plan.stages[id].nodes = Nodes::default();
            let stage = &self.plan.stages[id];
            let lacks_input = stage.inputs.iter().any(|&input| self.plan.stages[input].nodes.is_empty());
            if lacks_input || problems.len() == MOST_PROBLEMS || (stage.kind.gathers && true_counts.is_some()) {
                continue;
            }
            match self.expand(id, true_counts.map(|counts| counts[id]), &mut totals) {
                Ok(points) => {
                    self.plan.stages[id].nodes = Nodes::new(NodeId::new(self.plan.nodes.len()), points.len());
                    for Expanded { node, product, .. } in points {
                        self.plan.nodes.push(node);
                        self.products.push(product);
                    }
                }
                Err(problem) => problems.push(problem.at(stage.name.span)),
            }
        }
        if problems.is_empty() { Ok(()) } else { Err(problems) }
    }

    fn points(&self, stage: &PlannedStage) -> f64 {
        stage.axes.iter().map(|&axis| self.plan.scope.axes[axis].values.len() as f64).product()
    }

    fn check_sweep_sizes(&self) -> Result<()> {
        let (limits, mut runs) = (&self.plan.source.limits, 0.0);
        for stage in self.plan.stages.iter() {
            runs += self.points(stage);
            let checks = limits.check(Limit::Points, self.points(stage)).and(limits.check(Limit::Runs, runs));
            checks.map_err(|problem| problem.within(format!("stage `{}`", stage.name.text)).at(stage.name.span))?;
        }
        Ok(())
    }

    fn resolve(&self, id: StageId, point: usize) -> Result<Expanded<P>> {
        let mut resolver = Resolver::new(&self.plan, &self.products, id, point);
        let (product, resolved) = (self.fields[id])(&mut resolver).map_err(|problem| resolver.within_stage(problem))?;
        let (node, work) = resolver.finish(resolved)?;
        Ok(Expanded { node, product, work })
    }

    fn expand(&self, id: StageId, true_count: Option<f64>, totals: &mut Totals) -> Result<Vec<Expanded<P>>> {
        let (stage, limits) = (&self.plan.stages[id], &self.plan.source.limits);
        let points = (0..self.points(stage) as usize).into_par_iter().map(|point| self.resolve(id, point));
        // In order, so that the error is always that of the first faulty point.
        let points: Vec<Expanded<P>> = points.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        points.iter().try_for_each(|point| self.check_columns(stage, &point.node))?;
        check_alike(stage, &points)?;
        // The corners of a sweep need not have every word, nor need a part of it.
        if true_count.is_none() && self.plan.selection.part.is_none() {
            for (field, problem) in &points[0].node.unused {
                if points.iter().all(|point| point.node.unused.iter().any(|(other, _)| other == field)) {
                    return Err(problem.clone().within(format!("stage `{}`", stage.name.text)));
                }
            }
        }
        let total = |measure: fn(&Expanded<P>) -> f64| match true_count {
            Some(count) => count * points.iter().map(measure).fold(f64::INFINITY, f64::min),
            None => points.iter().map(measure).sum(),
        };
        let work = totals.work + total(|point| point.work);
        let output = totals.output + total(|point| point.node.resolved.estimate.output);
        let checks = limits.check(Limit::TotalWork, work).and(limits.check(Limit::OutputBytes, output));
        checks.map_err(|problem| problem.within(format!("stage `{}`", stage.name.text)))?;
        *totals = Totals { work, output };
        Ok(points)
    }

    fn check_columns(&self, stage: &PlannedStage, node: &Node) -> Result<()> {
        for name in stage.axes.iter().chain(&node.resolved.spans).map(|&axis| &self.plan.scope.axes[axis].name) {
            if let Some(table) =
                node.resolved.tables.iter().find(|table| table.field(&name.text).is_some_and(|field| !field.yields))
            {
                let problem = problem!("the swept name `{}` clashes with a column of {}/{}",
                                       name.text, stage.name.text, table.name;
                                       "rename it, for example to `{}0`", name.text);
                return Err(problem.at(name.span));
            }
        }
        Ok(())
    }
}

/// The stages of these names and what they need; all, if there are none.
fn select(stages: &PerStage<PlannedStage>, names: &[String]) -> Result<PerStage<bool>> {
    let mut selected = stages.map(|_| names.is_empty());
    for name in names {
        selected[stage_named(stages, name).map_err(|problem| problem.within("--stage"))?] = true;
    }
    for id in stages.ids().rev() {
        for &input in &stages[id].inputs {
            selected[input] |= selected[id];
        }
    }
    Ok(selected)
}

/// Leaves the selected stages, at the points of `part`. A name that keeps all its values is taken out of that.
fn narrow(pipeline: &mut Pipeline, stages: &PerStage<PlannedStage>, selected: &PerStage<bool>, part: &mut Part) {
    let kept = || stages.with_ids().filter(|(id, _)| selected[*id]).map(|(_, stage)| stage);
    let names: HashSet<&str> = kept().map(|stage| stage.name.text.as_str()).collect();
    pipeline.stages.retain(|stage| names.contains(stage.name.text.as_str()));
    if kept().any(|stage| stage.kind.gathers) {
        part.clear();
    }
    for axis in &mut pipeline.scope.axes {
        let Some(places) = part.get(&axis.name.text) else { continue };
        if places.iter().all(|&place| place < axis.values.len()) {
            axis.values = places.iter().map(|&place| axis.values[place]).collect();
        } else {
            part.remove(&axis.name.text);
        }
    }
}

/// The sweep points of a table are joined into one file.
fn check_alike<P>(stage: &PlannedStage, points: &[Expanded<P>]) -> Result<()> {
    let mut columns = HashMap::new();
    for table in points.iter().flat_map(|point| &point.node.resolved.tables) {
        if *columns.entry(table.name).or_insert(table.fields.len()) != table.fields.len() {
            return Err(
                problem!("the table {}/{} would have other columns at some sweep points", stage.name.text, table.name;
                                "give those points a stage of their own"),
            );
        }
    }
    Ok(())
}
