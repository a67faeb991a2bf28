//! The stages as a DAG: their fields, their inputs, and the swept names that each depends on.

use super::{Fields, Id, Kind, Nodes, PerStage, PlannedStage, StageId, words};
use crate::pipeline::expr::Mention;
use crate::pipeline::{Declared, Pipeline, Source, Spanned};
use crate::support::error::{Problem, Result, problem};
use petgraph::algo::{astar, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};

/// More than this are not reported at once.
pub const MOST_PROBLEMS: usize = 10;

/// The stages, and the fields of each.
type Graph<P> = (PerStage<PlannedStage>, PerStage<Fields<P>>);

/// Replaces each stage by those that it stands for.
pub fn expand<P>(pipeline: Pipeline, kinds: &[Kind<P>]) -> Result<Pipeline> {
    let mut stages = Vec::new();
    for stage in &pipeline.stages {
        let kind = kinds.iter().find(|kind| kind.info.name == stage.kind.text);
        let expanded = kind.map_or_else(|| Ok(vec![stage.clone()]), |kind| (kind.expand)(stage, &pipeline.stages));
        stages.extend(expanded.map_err(|problem| problem.within(format!("stage `{}`", stage.name.text)))?);
    }
    Ok(Pipeline { stages, ..pipeline })
}

/// Each stage comes after its inputs, and otherwise as written.
pub fn build<P: 'static>(
    pipeline: &Pipeline,
    source: &Source,
    kinds: &'static [Kind<P>],
) -> Result<Graph<P>, Vec<Problem>> {
    let places: HashMap<&str, StageId> =
        pipeline.stages.iter().zip(0..).map(|(stage, place)| (stage.name.text.as_str(), StageId::new(place))).collect();
    let (mut stages, mut fields, mut problems) = (Vec::new(), Vec::new(), Vec::new());
    for declared in &pipeline.stages {
        match read(declared, pipeline, source, kinds, &places) {
            Ok((stage, own)) => {
                stages.push(stage);
                fields.push(own);
            }
            Err(problem) => problems.push(problem.within(format!("stage `{}`", declared.name.text))),
        }
        if problems.len() == MOST_PROBLEMS {
            break;
        }
    }
    if !problems.is_empty() {
        return Err(problems);
    }
    let order = order(&stages).map_err(|cycle| vec![cycle])?;
    let mut new_ids: PerStage<StageId> = order.iter().map(|_| StageId::new(0)).collect();
    for (new, &old) in order.iter().enumerate() {
        new_ids[StageId::new(old)] = StageId::new(new);
    }
    let mut numbered: Vec<_> = new_ids.iter().zip(stages.into_iter().zip(fields)).collect();
    numbered.sort_by_key(|(id, _)| **id);
    let (mut stages, mut fields): Graph<P> = Default::default();
    for (_, (mut stage, own_fields)) in numbered {
        for input in &mut stage.inputs {
            *input = new_ids[*input];
        }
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
        fields.push(own_fields);
    }
    Ok((stages, fields))
}

fn read<P: 'static>(
    declared: &Declared,
    pipeline: &Pipeline,
    source: &Source,
    kinds: &'static [Kind<P>],
    places: &HashMap<&str, StageId>,
) -> Result<(PlannedStage, Fields<P>)> {
    let Some(Kind { info: kind, read, .. }) = kinds.iter().find(|kind| kind.info.name == declared.kind.text) else {
        let known = kinds.iter().map(|kind| kind.info.name);
        return Err(Problem::unknown("kind", &declared.kind.text, known).at(declared.kind.span));
    };
    let (fields, collected) = words::read_fields(*read, &declared.fields, &source.limits, &pipeline.scope.axes)?;
    let mut uses = BTreeSet::new();
    for expression in &collected.expressions {
        pipeline.scope.uses(&expression.syntax, source, &mut uses)?;
    }
    uses.extend(collected.swept_words.iter().map(|&axis| Mention::Name(pipeline.scope.axes[axis].name.text.clone())));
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
    Ok((
        PlannedStage { name, kind, collected, written, uses, inputs, axes: Vec::new(), nodes: Nodes::default() },
        fields,
    ))
}

fn order(stages: &[PlannedStage]) -> Result<Vec<usize>> {
    let mut graph = DiGraph::<(), (), usize>::default();
    stages.iter().for_each(|_| _ = graph.add_node(()));
    for (place, stage) in stages.iter().enumerate() {
        graph.extend_with_edges(stage.inputs.iter().map(|&input| (input.index(), place)));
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
            if waiting[next] == 0 {
                ready.push(Reverse(next));
            }
        }
    }
    Ok(order)
}
