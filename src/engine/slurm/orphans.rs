//! The tasks of earlier runs that are computing what this one needs.

use super::batch::{Batch, Unit};
use super::client::{Queued, TaskName};
use super::packing::Wanted;
use crate::engine::store::{Digest, Store};
use std::collections::{BTreeMap, HashMap, HashSet};

pub struct Orphan {
    pub batch: Batch,
    pub tasks: Vec<usize>,
    /// Ensembles whose trajectories they compute, but whole where this run wants blocks, or the reverse.
    pub overlapped: Vec<Digest>,
}

pub fn useful(
    store: &Store,
    queue: &[Queued],
    done_with: &HashSet<TaskName>,
    open: &HashMap<Digest, Wanted>,
) -> Vec<Orphan> {
    let mut jobs: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    queue.iter().for_each(|queued| jobs.entry(&queued.job_name).or_default().push(queued.task));
    Batch::sweep(store, |name| jobs.contains_key(name));
    let families: HashSet<(Digest, bool)> =
        open.values().filter_map(|wanted| Some((wanted.unit.family?, wanted.unit.block.is_some()))).collect();
    let overlap = |unit: &Unit| {
        let is_wanted = |family: &Digest| {
            families.contains(&(*family, false)) || (unit.block.is_none() && families.contains(&(*family, true)))
        };
        unit.family.filter(|family| !open.contains_key(&unit.key) && is_wanted(family))
    };
    let orphan = |(name, mut tasks): (&str, Vec<usize>)| {
        let batch = Batch::of_job(store, name)?;
        tasks.retain(|&task| !done_with.contains(&(name.to_owned(), task)));
        let units = |task: usize| batch.tasks.get(task).into_iter().flatten();
        tasks.retain(|&task| units(task).any(|unit| open.contains_key(&unit.key) || overlap(unit).is_some()));
        let overlapped = tasks.iter().flat_map(|&task| units(task)).filter_map(overlap).collect();
        (!tasks.is_empty()).then_some(Orphan { batch, tasks, overlapped })
    };
    jobs.into_iter().filter_map(orphan).collect()
}
