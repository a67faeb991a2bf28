//! One task of a job array. It reports success only by committing entries.

use super::batch::{Batch, Unit};
use crate::engine::store::{Digest, Store, owner, to_json};
use crate::engine::{Audience, Id, Kind, Plan, Progress, Session, Work, make_plan};
use crate::support::error::{Problem, Result, problem};
use rayon::prelude::*;
use std::path::Path;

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
    let failed: Vec<Digest> = match plan(&batch, kinds, pool) {
        Ok(plan) => {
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
    if !failed.is_empty() {
        owner::replace_with(&batch.failures(task), &store.scratch_folder(), &to_json(&failed))?;
    }
    Ok(failed.is_empty())
}

fn keys(units: &[Unit]) -> Vec<Digest> {
    units.iter().map(|unit| unit.key).collect()
}

fn plan<P: Send + Sync + 'static>(batch: &Batch, kinds: &'static [Kind<P>], pool: &rayon::ThreadPool) -> Result<Plan> {
    let frozen = batch.frozen()?;
    let mut plan = pool
        .install(|| make_plan(frozen.source, kinds, frozen.selection))
        .map_err(|mut problems| problems.remove(0))?;
    for (id, description) in frozen.descriptions {
        let is_same = |node: &&mut crate::engine::Node| {
            (&node.description.kind, node.description.version) == (&description.kind, description.version)
        };
        let node = plan.nodes.get_mut(id.index()).filter(is_same).ok_or_else(|| {
            problem!("this worker has another version of the stage kind `{}`", description.kind;
                     "use one build of sfe on all machines")
        })?;
        node.describe(description);
    }
    Ok(plan)
}

/// A task may be run twice, so whatever is there already is left alone.
fn compute(session: &Session, units: &[Unit]) -> Result<()> {
    let node = units[0].node;
    let missing: Vec<&Unit> = units.iter().filter(|unit| session.store.find(unit.key).is_none()).collect();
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
