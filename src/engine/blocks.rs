//! Finds the blocks of a split stage in the cache, computes the rest, and merges them in order.

use super::split::Rule;
use super::store::{Description, Lookup, Stored};
use super::{Node, NodeId, Sampler, Session, Split, Work};
use crate::support::error::{OnPath, Result};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

const FILE: &str = "sums.bin";

impl Node {
    pub(super) fn split(&self) -> &Split {
        self.resolved.split.as_ref().expect("a stage that is split")
    }

    pub(super) fn block(&self, block: &Range<u64>) -> Description {
        self.split().describe(&self.description, self.family.expect("a stage that is split"), block)
    }
}

impl Session<'_> {
    pub(super) fn cached_block(&self, node: NodeId, block: &Range<u64>) -> Option<Box<Stored>> {
        let key = self.plan.nodes[node].block(block).key();
        match self.store.lookup(key) {
            Lookup::Found(stored) => Some(stored),
            Lookup::Missing => None,
            Lookup::Damaged(damage) => {
                let label = self.plan.label(node);
                self.progress.warn(&format!(
                    "{label}: the cached trajectories {block:?} are damaged ({damage}), and must be recomputed"
                ));
                _ = self.store.evict(key);
                None
            }
        }
    }

    /// Where the cached blocks first fall short; nothing if they finish the ensemble.
    pub(super) fn first_missing(&self, node: NodeId) -> Result<Option<u64>> {
        let split = self.plan.nodes[node].split();
        let mut enough = split.enough.as_ref().map(|make| make());
        for block in split.blocks() {
            let Some(stored) = self.cached_block(node, &block) else { return Ok(Some(block.start)) };
            if let Some(enough) = &mut enough
                && enough(&stored.read(FILE)?)
            {
                break;
            }
        }
        Ok(None)
    }
}

/// Takes blocks as they end, and passes them on in order.
struct Merger<F> {
    next: u64,
    enough: Option<Rule>,
    is_enough: bool,
    merge: F,
}

impl<F: FnMut(&[u8]) -> Result<()>> Merger<F> {
    fn add(&mut self, end: u64, stored: &Stored) -> Result<()> {
        let bytes = stored.read(FILE)?;
        self.next = end;
        self.is_enough = self.enough.as_mut().is_some_and(|enough| enough(&bytes));
        (self.merge)(&bytes)
    }

    fn drain(&mut self, finished: &Mutex<BTreeMap<u64, (u64, Box<Stored>)>>) -> Result<()> {
        let take = |start: u64| finished.lock().ok()?.remove(&start);
        while let Some((end, stored)) = take(self.next).filter(|_| !self.is_enough) {
            self.add(end, &stored)?;
        }
        Ok(())
    }
}

impl Work<'_> {
    pub(super) fn compute_block(&self, sampler: &Sampler, block: Range<u64>) -> Result<Box<Stored>> {
        let started = std::time::Instant::now();
        let description = self.node().block(&block);
        let bytes = sampler(block);
        let folder = self.session.store.scratch()?;
        let path = folder.path().join(FILE);
        std::fs::write(&path, bytes).on("write", &path)?;
        self.session.store.commit(folder, &[FILE.to_owned()], self.entry(description, started), self.is_forced)
    }

    /// Shows `merge` every block in order, computing those that are not cached. True if the rule stopped it.
    pub fn blocks(&mut self, merge: impl FnMut(&[u8]) -> Result<()> + Send) -> Result<bool> {
        let split = self.node().split();
        let cached = |block: &Range<u64>| if self.is_forced { None } else { self.session.cached_block(self.id, block) };
        let mut merger = Merger { next: 0, enough: split.enough.as_ref().map(|make| make()), is_enough: false, merge };
        let mut blocks = split.blocks().peekable();
        while let Some((end, stored)) =
            blocks.peek().filter(|_| !merger.is_enough).and_then(|block| Some((block.end, cached(block)?)))
        {
            merger.add(end, &stored)?;
            blocks.next();
        }
        if merger.is_enough || blocks.peek().is_none() {
            return Ok(merger.is_enough);
        }

        let sampler = (split.prepare)(self)?;
        let counter = self.session.progress.trajectories(self.session.plan.label(self.id), merger.next, split.total);
        let (blocks, merger, finished) = (Mutex::new(blocks), Mutex::new(merger), Mutex::new(BTreeMap::new()));
        let (stop, computed) = (AtomicBool::new(false), AtomicU64::new(0));
        let next = || blocks.lock().ok()?.next().filter(|_| !stop.load(Relaxed));
        let finish = |block: Range<u64>| {
            let stored = match cached(&block) {
                Some(stored) => stored,
                None => {
                    computed.fetch_add(block.end - block.start, Relaxed);
                    self.compute_block(&sampler, block.clone())?
                }
            };
            counter.add(block.end - block.start);
            finished.lock().expect("held only to insert or remove").insert(block.start, (block.end, stored));
            // Whoever is merging already will come to this block, or leave it for the end.
            let Ok(mut merger) = merger.try_lock() else { return Ok(()) };
            merger.drain(&finished).map(|()| _ = stop.fetch_or(merger.is_enough, Relaxed))
        };
        let threads = (0..rayon::current_num_threads()).into_par_iter().with_max_len(1);
        threads.try_for_each(|_| {
            std::iter::from_fn(next).try_for_each(finish).inspect_err(|_| stop.store(true, Relaxed))
        })?;
        let mut merger = merger.into_inner().expect("a panic would have ended the loop");
        merger.drain(&finished)?;
        self.trajectories_computed = computed.into_inner();
        Ok(merger.is_enough)
    }
}
