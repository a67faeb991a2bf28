//! Ensembles in blocks, each an entry of its own.
//!
//! Where the blocks end depends on neither the number of trajectories nor the threads, and they are summed in order.
//! So a longer ensemble begins with the blocks of a shorter one, and every way of getting there gives the same bits.

use super::store::gc::FAMILY;
use super::store::owner::Scratch;
use super::store::{Description, Digest, Lookup, Stored};
use super::{Node, Session, Work};
use crate::support::error::{OnPath, Result};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

const FILE: &str = "sums.bin";

/// Fields that say how far an ensemble goes, and change no trajectory.
const EXTENT_FIELDS: [&str; 3] = ["trajectories", "tolerance", "keep"];

pub type Sampler = Box<dyn Fn(Range<u64>) -> Vec<u8> + Send + Sync>;
pub type Rule = Box<dyn FnMut(&[u8]) -> bool + Send>;
pub type MakeRule = Box<dyn Fn() -> Rule + Send + Sync>;
type Prepare = Box<dyn Fn(&Work) -> Result<Sampler> + Send + Sync>;

/// The costs decide where blocks end, and so the last bits of the sums: changing them needs a new stage version.
pub struct Split {
    pub total: u64,
    /// Trajectories below this number leave more in their block.
    pub keep: u64,
    pub seconds_each: f64,
    pub seconds_per_block: f64,
    /// The most trajectories that memory allows in one block.
    pub largest: f64,
    pub prepare: Prepare,
    /// Makes the rule that is shown each block in order, and says when there are enough.
    pub enough: Option<MakeRule>,
}

impl Split {
    /// Powers of ten, so that round numbers of trajectories end on a whole block. Blocks grow with the work already
    /// done, which bounds both what a kill loses and how many there are.
    fn size_at(&self, start: u64) -> u64 {
        let fits = |&size: &u64| {
            let seconds = size as f64 * self.seconds_each;
            let worthwhile = (size <= 1000 && seconds <= (5.0 * self.seconds_per_block).max(0.5))
                || (size <= start && seconds <= (40.0 * self.seconds_per_block).max(0.1))
                || (size <= start / 10 && seconds <= 10.0);
            worthwhile && start.is_multiple_of(size) && size as f64 <= self.largest
        };
        [1_000_000, 100_000, 10_000, 1000, 100, 10].into_iter().find(fits).unwrap_or(1)
    }

    pub fn blocks(&self) -> impl Iterator<Item = Range<u64>> + Send {
        let from = |start: u64| (start < self.total).then(|| start..self.total.min(start + self.size_at(start)));
        std::iter::successors(from(0), move |block| from(block.end))
    }

    /// Roughly, and without listing them.
    pub fn count(&self, trajectories: f64) -> f64 {
        let size = self.size_at(1_000_000_000) as f64;
        (trajectories / size).max(10.0 * (trajectories / self.size_at(0) as f64 + 1.0).log10())
    }

    pub(super) fn seconds(&self, block: &Range<u64>) -> f64 {
        (block.end - block.start) as f64 * self.seconds_each + self.seconds_per_block
    }
}

impl Node {
    /// What all the ensembles that share this one's trajectories have in common.
    pub(super) fn family(&self) -> Option<Digest> {
        self.resolved.split.as_ref()?;
        let mut description = self.description.clone();
        description.fields.retain(|name, _| !EXTENT_FIELDS.contains(&name.as_str()));
        Some(description.key())
    }

    pub(super) fn split(&self) -> &Split {
        self.resolved.split.as_ref().expect("a stage that is split")
    }

    pub(super) fn block(&self, block: &Range<u64>) -> Description {
        let kept = self.split().keep.clamp(block.start, block.end) - block.start;
        let fields = [("first", block.start), ("end", block.end), ("kept", kept)];
        Description {
            kind: format!("{} blocks", self.description.kind),
            version: self.description.version,
            backend: self.description.backend.clone(),
            fields: fields.into_iter().map(|(name, value)| (name.to_owned(), value.to_string())).collect(),
            inputs: self.family().into_iter().map(|family| (FAMILY.to_owned(), family)).collect(),
        }
    }
}

impl Session<'_> {
    pub(super) fn cached_block(&self, node: usize, block: &Range<u64>) -> Option<Box<Stored>> {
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
    pub(super) fn first_missing(&self, node: usize) -> Result<Option<u64>> {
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
        let folder = Scratch::within(&self.session.store.scratch_folder())?;
        let path = folder.path().join(FILE);
        std::fs::write(&path, bytes).on("write", &path)?;
        self.session.store.commit(folder, &[FILE.to_owned()], self.entry(description, started), self.is_forced)
    }

    /// Shows `merge` every block in order, computing those that are not cached. True if the rule stopped it.
    pub fn blocks(&mut self, merge: impl FnMut(&[u8]) -> Result<()> + Send) -> Result<bool> {
        let split = self.node().split();
        let cached =
            |block: &Range<u64>| if self.is_forced { None } else { self.session.cached_block(self.index, block) };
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
        let counter = self.session.progress.trajectories(self.session.plan.label(self.index), merger.next, split.total);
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
