//! Runs a plan on a Slurm cluster, with the cache as the only channel between machines.
//!
//! It goes in rounds: cheap stages run here until none is ready, and then all that is ready goes out together. So the
//! calls to `sbatch` follow the depth of the DAG, and not the size of a sweep.

mod batch;
mod call;
mod client;
mod monitor;
mod orphans;
mod packing;
pub mod profile;
mod queue;
mod reasons;
mod round;
mod submitter;
pub mod worker;

pub use client::check_installed;
pub use profile::Resources;

use super::local::Scheduler;
use super::store::owner::Scratch;
use super::store::{Digest, Store};
use super::{NodeId, PerStage, Session, Status};
use crate::support::error::Result;
use crate::support::platform::interrupt;
use batch::Unit;
use monitor::{Cluster, Monitor};
use packing::Wanted;
use queue::Queue;
use std::collections::{HashMap, HashSet};

/// With a tolerance, each round takes an ensemble this many times further, and fills at least this many tasks.
const GROWTH: u64 = 4;

/// Returns whether Ctrl-C stopped the run.
pub fn run(scheduler: &mut Scheduler, resources: &PerStage<Resources>) -> Result<bool> {
    let session = scheduler.session;
    let nodes = &session.plan.nodes;
    let pending = |node: &NodeId| scheduler.outcomes[*node].status == Status::Pending;
    let goes_out = |(stage, resources): (&super::PlannedStage, &Resources)| {
        let estimates = || stage.nodes.iter().filter(pending).map(|node| nodes[node].resolved.estimate);
        let is_costly = estimates().any(|estimate| estimate.is_heavy)
            || estimates().map(|estimate| estimate.seconds).sum::<f64>() > resources.task_work();
        resources.submit.unwrap_or(is_costly && !stage.kind.gathers)
    };
    let remote: PerStage<bool> = session.plan.stages.iter().zip(resources.iter()).map(goes_out).collect();

    if let Some(warning) = client::ignored_clusters() {
        session.progress.warn(&warning);
    }
    let interval = resources.iter().filter_map(|resources| resources.poll_seconds).reduce(f64::min);
    let mut cluster = Cluster { queue: Queue::new(interval), submitter: Default::default(), done_with: HashSet::new() };

    // Ensembles whose blocks are all in the cache, and need only be summed.
    let mut summable: HashSet<NodeId> = HashSet::new();
    let mut displaced = Displaced { store: session.store, entries: Vec::new() };
    loop {
        scheduler.run(|node| !remote[nodes[node].stage] || summable.contains(&node));
        let ready = scheduler.ready();
        if ready.is_empty() {
            return Ok(false);
        }
        let mut relatives: HashMap<Digest, usize> = HashMap::new();
        for &node in &ready {
            if let Some(family) = nodes[node].family {
                *relatives.entry(family).or_default() += 1;
            }
            if std::mem::take(&mut scheduler.outcomes[node].is_forced) {
                displaced.add(&nodes[node]);
            }
        }
        let (mut wanted, mut keys) = (Vec::new(), HashSet::new());
        for node in ready {
            // Ensembles that share trajectories go out as blocks, and each block once.
            let is_alone = nodes[node].family.is_none_or(|family| relatives[&family] == 1);
            match units(session, node, is_alone, &resources[nodes[node].stage])? {
                units if units.is_empty() => _ = summable.insert(node),
                units => wanted.extend(units.into_iter().filter(|wanted| keys.insert(wanted.unit.key))),
            }
        }
        if !wanted.is_empty() {
            let outcome = interrupt::deferred(|| round(scheduler, &mut cluster, wanted));
            if interrupt::is_requested() {
                return outcome.map(|()| true);
            }
            outcome?;
        }
    }
}

/// Only a new entry can prove that a forced stage ran, so the old ones are set aside. Any that was not made anew is
/// put back in the end.
struct Displaced<'a> {
    store: &'a Store,
    entries: Vec<(Digest, Scratch)>,
}

impl Displaced<'_> {
    fn add(&mut self, node: &super::Node) {
        let mut set_aside = |key: Digest| self.store.evict(key).map(|entry| self.entries.push((key, entry))).is_ok();
        set_aside(node.key);
        let Some(split) = &node.resolved.split else { return };
        for block in split.blocks() {
            // Under a tolerance the cap may be far beyond the last block.
            if !set_aside(node.block(&block).key()) && split.enough.is_some() {
                break;
            }
        }
    }
}

impl Drop for Displaced<'_> {
    fn drop(&mut self) {
        // A rename onto a folder that has files fails.
        self.entries.iter().for_each(|(key, entry)| _ = std::fs::rename(entry.path(), self.store.folder(*key)));
    }
}

fn units<'a>(session: &Session, id: NodeId, may_go_whole: bool, resources: &'a Resources) -> Result<Vec<Wanted<'a>>> {
    let node = &session.plan.nodes[id];
    let whole = Wanted { unit: Unit::new(session.plan, id, None), seconds: node.resolved.estimate.seconds, resources };
    let Some(split) = &node.resolved.split else { return Ok(vec![whole]) };
    let Some(first) = session.first_missing(id)? else { return Ok(Vec::new()) };
    if may_go_whole && split.seconds(&(0..split.total)) <= resources.task_work() {
        return Ok(vec![whole]);
    }
    let least = (GROWTH as f64 * resources.task_work() / split.seconds_each) as u64;
    let end = if split.enough.is_some() {
        first.saturating_mul(GROWTH).max(first.saturating_add(least).saturating_add(1))
    } else {
        split.total
    };
    let missing = split
        .blocks()
        .take_while(|block| block.start < end)
        .filter(|block| block.start >= first && session.cached_block(id, block).is_none());
    let unit =
        |block| Wanted { seconds: split.seconds(&block), unit: Unit::new(session.plan, id, Some(block)), resources };
    Ok(missing.map(unit).collect())
}

fn round(scheduler: &mut Scheduler, cluster: &mut Cluster, wanted: Vec<Wanted>) -> Result<()> {
    let session = scheduler.session;
    let length = |block: &std::ops::Range<u64>| block.end - block.start;
    // For an ensemble that goes out whole, the blocks that it lacks now are the ones that it may compute.
    let lacking = |node: NodeId| -> u64 {
        let blocks = session.plan.nodes[node].resolved.split.iter().flat_map(|split| split.blocks());
        blocks
            .filter(|block| !session.store.has_anew(session.plan.nodes[node].block(block).key()))
            .map(|block| length(&block))
            .sum()
    };
    let (mut lacked, mut trajectories) = (HashMap::new(), HashMap::<NodeId, u64>::new());
    for Unit { node, block, .. } in wanted.iter().map(|wanted| &wanted.unit) {
        match block {
            Some(block) => *trajectories.entry(*node).or_default() += length(block),
            None => _ = lacked.insert(*node, lacking(*node)),
        }
    }
    // A sweep of large ensembles would fill the screen with bars.
    let counter =
        |(&node, &total): (&NodeId, &u64)| (node, session.progress.trajectories(session.plan.label(node), 0, total));
    let counters: HashMap<NodeId, _> = trajectories.iter().filter(|_| trajectories.len() <= 8).map(counter).collect();
    Monitor::new(session, cluster, wanted).follow(|ended| {
        for (Unit { node, block, .. }, result) in ended {
            match (block, result) {
                _ if scheduler.outcomes[node].status != Status::Pending => {}
                (Some(block), Ok(seconds)) => {
                    if let Some(counter) = counters.get(&node) {
                        counter.add(length(&block));
                    }
                    scheduler.outcomes[node].trajectories_computed += length(&block);
                    scheduler.outcomes[node].seconds += seconds;
                }
                (None, Ok(seconds)) => {
                    _ = scheduler.finish(node, Ok(lacked[&node].saturating_sub(lacking(node))), seconds)
                }
                (_, Err(problem)) => _ = scheduler.finish(node, Err(problem), 0.0),
            }
        }
        !scheduler.must_stop()
    })
}
