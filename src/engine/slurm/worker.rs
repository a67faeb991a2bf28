//! One task of a job array. Only the entries that it commits count as done.

use super::batch::{BEGUN, Batch, Frozen, Unit};
use crate::engine::store::{Digest, Store, VISIBLE_WITHIN};
use crate::engine::{Audience, Kind, NodeId, Part, Plan, Progress, Selection, Session, Work, make_plan};
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::text::counted;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::time::{Duration, Instant};

/// Returns whether all its units are now in the cache.
pub fn run<P: Send + Sync + 'static>(
    folder: &Path,
    task: usize,
    store: &Store,
    kinds: &'static [Kind<P>],
    pool: &rayon::ThreadPool,
) -> Result<bool> {
    let batch = Batch::open(folder)?;
    let units = batch.tasks.get(task).ok_or_else(|| problem!("{} has no task {task}", folder.display()))?;
    let progress = Progress::new(Audience::Person);
    progress.line(&format!("{BEGUN} {task}"));
    let failed: Vec<Digest> = match plan(&batch, units, kinds, pool) {
        Ok((plan, units)) => {
            progress.line(&format!("planned {}", counted(plan.nodes.len(), "run")));
            let session = Session::new(&plan, store, pool, progress);
            let by_node: Vec<&[Unit]> = units.chunk_by(|a, b| a.node == b.node).collect();
            let failures = |units: &&[Unit]| {
                let label = plan.label(units[0].node);
                match compute(&session, units) {
                    Ok(()) => {
                        session.progress.line(&format!("done {label}"));
                        Vec::new()
                    }
                    Err(problem) => {
                        session.progress.line(&format!("error: {}", problem.within(label)));
                        keys(units)
                    }
                }
            };
            pool.install(|| by_node.iter().par_bridge().flat_map_iter(failures).collect())
        }
        Err(problem) => {
            progress.line(&format!("error: {problem}"));
            keys(units)
        }
    };
    batch.write_report(store, task, &failed)?;
    Ok(failed.is_empty())
}

fn keys(units: &[Unit]) -> Vec<Digest> {
    units.iter().map(|unit| unit.key).collect()
}

/// Of no more than these units need, and the units with their nodes in that plan.
fn plan<P: Send + Sync + 'static>(
    batch: &Batch,
    units: &[Unit],
    kinds: &'static [Kind<P>],
    pool: &rayon::ThreadPool,
) -> Result<(Plan, Vec<Unit>)> {
    let Frozen { source, selection, nodes, .. } = batch.frozen()?;
    let (mut stages, mut part) = (BTreeSet::new(), Part::new());
    for (address, _) in units.iter().map(|unit| &nodes[&unit.node]) {
        stages.insert(address.stage.clone());
        address.places.iter().for_each(|(name, &place)| _ = part.entry(name.clone()).or_default().insert(place));
    }
    let selection = Selection { stages: stages.into_iter().collect(), part: Some(part), ..selection };
    let mut plan = pool.install(|| make_plan(source, kinds, selection)).map_err(|mut problems| problems.remove(0))?;
    let mut renumbered = HashMap::new();
    for (old, (address, description)) in nodes {
        let Some(id) = plan.node_at(&address) else { continue };
        let own = &plan.nodes[id].description;
        if (&own.kind, own.version) != (&description.kind, description.version) {
            bail!("this worker has another version of the stage kind `{}`", description.kind;
                  "use one build of sfe on all machines");
        }
        plan.nodes[id].describe(description);
        renumbered.insert(old, id);
    }
    Ok((plan, units.iter().map(|unit| Unit { node: renumbered[&unit.node], ..unit.clone() }).collect()))
}

/// They were made on other machines.
fn await_inputs(session: &Session, node: NodeId) {
    let started = Instant::now();
    for input in session.plan.nodes[node].input_nodes() {
        while !session.store.has_anew(session.plan.nodes[input].key) && started.elapsed() < VISIBLE_WITHIN {
            std::thread::sleep(Duration::from_secs(1));
        }
    }
}

/// A task may be run twice, so whatever is there already is left alone.
fn compute(session: &Session, units: &[Unit]) -> Result<()> {
    let node = units[0].node;
    let missing: Vec<&Unit> = units.iter().filter(|unit| session.store.find_anew(unit.key).is_none()).collect();
    if !missing.is_empty() {
        await_inputs(session, node);
    }
    match missing.first() {
        None => Ok(()),
        Some(Unit { block: None, .. }) => Work::execute(session, node, false).map(drop),
        Some(_) => {
            let work = Work::new(session, node, false)?;
            let compute = || {
                let sampler = (work.node().split().prepare)(&work)?;
                let blocks = missing.iter().filter_map(|unit| unit.block.clone());
                blocks.par_bridge().try_for_each(|block| work.compute_block(&sampler, block).map(drop))
            };
            crate::support::panics::contained(compute)
                .unwrap_or_else(|cause| Err(Problem::new(format!("internal error: {cause}"))))
        }
    }
}
