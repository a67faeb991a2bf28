//! The stages as a DAG: their fields, their inputs, and the swept names that each depends on.

use super::{Kind, PlannedStage};
use crate::pipeline::expr::Mention;
use crate::pipeline::{Declared, Pipeline, Source, Spanned};
use crate::support::error::{Problem, Result, problem};
use petgraph::algo::{astar, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};

/// The stages with each after its inputs, and otherwise as written.
pub fn build(pipeline: &Pipeline, source: &Source, kinds: &'static [Kind]) -> Result<Vec<PlannedStage>, Vec<Problem>> {
    let places: HashMap<&str, usize> =
        pipeline.stages.iter().zip(0..).map(|(stage, place)| (stage.name.text.as_str(), place)).collect();
    let (mut stages, mut problems) = (Vec::new(), Vec::new());
    for declared in &pipeline.stages {
        match read(declared, pipeline, source, kinds, &places) {
            Ok(stage) => stages.push(stage),
            Err(problem) => problems.push(problem.within(format!("stage `{}`", declared.name.text))),
        }
        if problems.len() == super::plan::MOST_PROBLEMS {
            break;
        }
    }
    if !problems.is_empty() {
        return Err(problems);
    }
    let order = order(&stages).map_err(|cycle| vec![cycle])?;
    let mut new_places = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&old, new)| new_places[old] = new);
    let mut numbered: Vec<_> = new_places.iter().zip(stages).collect();
    numbered.sort_by_key(|(place, _)| **place);
    let mut stages: Vec<PlannedStage> = Vec::new();
    for (_, mut stage) in numbered {
        stage.inputs.iter_mut().for_each(|input| *input = new_places[*input]);
        let own = stage.uses.iter().filter_map(|mention| match mention {
            Mention::Name(name) => pipeline.scope.axis(name),
            Mention::File(_) => None,
        });
        let mut axes: BTreeSet<usize> = own.collect();
        if !stage.kind.gathers {
            axes.extend(stage.inputs.iter().flat_map(|&input| &stages[input].axes));
        } else if let Some(&axis) = axes.first() {
            let problem = problem!("stage `{}` takes all sweep points at once, so it cannot use `{}` as a value",
                                   stage.name.text, pipeline.scope.axes[axis].name.text;
                                   "use the column of that name, or write a number");
            return Err(vec![problem.at(stage.name.span)]);
        }
        stage.axes = axes.into_iter().collect();
        stages.push(stage);
    }
    Ok(stages)
}

fn read(
    declared: &Declared,
    pipeline: &Pipeline,
    source: &Source,
    kinds: &'static [Kind],
    places: &HashMap<&str, usize>,
) -> Result<PlannedStage> {
    let Some(kind) = kinds.iter().find(|kind| kind.name == declared.kind.text) else {
        return Err(
            Problem::unknown("kind", &declared.kind.text, kinds.iter().map(|kind| kind.name)).at(declared.kind.span)
        );
    };
    let (fields, collected) = (kind.read)(&declared.fields, &source.limits)?;
    let mut uses = BTreeSet::new();
    for expression in &collected.expressions {
        pipeline.scope.uses(&expression.syntax, source, &mut uses)?;
    }
    let input = |Spanned { text, span }: &Spanned| {
        let name = text.split('/').next().filter(|_| kind.gathers).unwrap_or(text);
        places.get(name).copied().ok_or_else(|| {
            let problem =
                Problem::unknown("stage", name, pipeline.stages.iter().map(|stage| &stage.name.text)).at(*span);
            match name.split_once('.') {
                Some((stage, table)) if kind.gathers && places.contains_key(stage) => {
                    problem.help(format!("write {stage}/{table}"))
                }
                _ => problem,
            }
        })
    };
    let inputs = collected.references.iter().map(input).collect::<Result<_>>()?;
    let (name, written) = (declared.name.clone(), declared.fields.clone());
    Ok(PlannedStage { name, kind, fields, collected, written, uses, inputs, axes: Vec::new(), nodes: 0..0 })
}

fn order(stages: &[PlannedStage]) -> Result<Vec<usize>> {
    let mut graph = DiGraph::<(), (), usize>::default();
    stages.iter().for_each(|_| _ = graph.add_node(()));
    for (place, stage) in stages.iter().enumerate() {
        graph.extend_with_edges(stage.inputs.iter().map(|&input| (input, place)));
    }
    if toposort(&graph, None).is_err() {
        let around = |start: NodeIndex<usize>| {
            graph.neighbors(start).find_map(|next| astar(&graph, next, |node| node == start, |_| 1, |_| 0))
        };
        let tangled = petgraph::algo::kosaraju_scc(&graph)
            .into_iter()
            .filter(|group| group.len() > 1 || graph.contains_edge(group[0], group[0]));
        let (_, cycle) = tangled.flatten().min().and_then(around).expect("a graph that cannot be sorted has a cycle");
        let names: Vec<&Spanned> =
            cycle.last().into_iter().chain(&cycle).map(|node| &stages[node.index()].name).collect();
        let path = names.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(" -> ");
        return Err(
            problem!("the stages form a cycle: {path}"; "change a `from`, so that no stage needs its own result")
                .at(names[0].span),
        );
    }
    let mut waiting: Vec<usize> = stages.iter().map(|stage| stage.inputs.len()).collect();
    let mut ready: BinaryHeap<_> = (0..stages.len()).filter(|&place| waiting[place] == 0).map(Reverse).collect();
    let mut order = Vec::new();
    while let Some(Reverse(place)) = ready.pop() {
        order.push(place);
        for next in graph.neighbors(place.into()).map(NodeIndex::index) {
            waiting[next] -= 1;
            ready.extend((waiting[next] == 0).then_some(Reverse(next)));
        }
    }
    Ok(order)
}
