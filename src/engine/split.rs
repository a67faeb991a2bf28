//! How a stage that samples is split into blocks of trajectories, each an entry of its own.
//!
//! Where the blocks end depends on neither the number of trajectories nor the threads, and they are summed in order.
//! So a longer ensemble begins with the blocks of a shorter one, and every way of getting there gives the same bits.

use super::Work;
use super::store::gc::FAMILY;
use super::store::{Description, Digest};
use crate::support::error::Result;
use std::ops::Range;

/// Computes the sums of a range of trajectories.
pub type Sampler = Box<dyn Fn(Range<u64>) -> Vec<u8> + Send + Sync>;
pub type Rule = Box<dyn FnMut(&[u8]) -> bool + Send>;
pub type MakeRule = Box<dyn Fn() -> Rule + Send + Sync>;
type Prepare = Box<dyn Fn(&Work) -> Result<Sampler> + Send + Sync>;

/// Decides where blocks end, and so the last bits of the sums. The weights are pure numbers, and not estimates of time:
/// a change to them or to the rule needs a new version of the blocks.
#[derive(Clone, Copy)]
pub struct Layout {
    pub trajectory_weight: f64,
    pub block_weight: f64,
    /// The most trajectories in one block.
    pub largest: f64,
}

impl Layout {
    /// Powers of ten, so that round numbers of trajectories end on a whole block. Blocks grow with the work already
    /// done, which bounds both what a kill loses and how many there are.
    fn size_at(&self, start: u64) -> u64 {
        let fits = |&size: &u64| {
            let weight = size as f64 * self.trajectory_weight;
            let worthwhile = (size <= 1000 && weight <= (5.0 * self.block_weight).max(0.5))
                || (size <= start && weight <= (40.0 * self.block_weight).max(0.1))
                || (size <= start / 10 && weight <= 10.0);
            worthwhile && start.is_multiple_of(size) && size as f64 <= self.largest
        };
        [1_000_000, 100_000, 10_000, 1000, 100, 10].into_iter().find(fits).unwrap_or(1)
    }

    /// The blocks of so many trajectories, roughly and without listing them.
    pub fn count(&self, trajectories: f64) -> f64 {
        let size = self.size_at(1_000_000_000) as f64;
        (trajectories / size).max(10.0 * (trajectories / self.size_at(0) as f64 + 1.0).log10())
    }
}

pub struct Split {
    /// Of the blocks. It is apart from the stage's, so that a change to the tables alone costs no trajectory.
    pub version: u32,
    /// The stage's fields that say how far it goes, and change no trajectory.
    pub extent_fields: &'static [&'static str],
    pub total: u64,
    /// Trajectories below this number leave more in their block.
    pub kept: u64,
    pub layout: Layout,
    /// Estimates, for packing blocks into a cluster's tasks.
    pub seconds_each: f64,
    pub seconds_per_block: f64,
    pub prepare: Prepare,
    /// Makes the rule that is shown each block in order, and says when there are enough.
    pub enough: Option<MakeRule>,
}

impl Split {
    pub fn blocks(&self) -> impl Iterator<Item = Range<u64>> + Send {
        let from = |start: u64| (start < self.total).then(|| start..self.total.min(start + self.layout.size_at(start)));
        std::iter::successors(from(0), move |block| from(block.end))
    }

    pub(super) fn seconds(&self, block: &Range<u64>) -> f64 {
        (block.end - block.start) as f64 * self.seconds_each + self.seconds_per_block
    }

    /// What all the nodes that share this one's trajectories have in common.
    pub(super) fn family(&self, stage: &Description) -> Digest {
        let mut description = Description { version: self.version, ..stage.clone() };
        description.fields.retain(|name, _| !self.extent_fields.contains(&name.as_str()));
        description.key()
    }

    pub(super) fn describe(&self, stage: &Description, family: Digest, block: &Range<u64>) -> Description {
        let kept = self.kept.clamp(block.start, block.end) - block.start;
        let fields = [("first", block.start), ("end", block.end), ("kept", kept)];
        Description {
            kind: format!("{} blocks", stage.kind),
            version: self.version,
            backend: stage.backend.clone(),
            fields: fields.into_iter().map(|(name, value)| (name.to_owned(), value.to_string())).collect(),
            inputs: [(FAMILY.to_owned(), family)].into(),
        }
    }
}
