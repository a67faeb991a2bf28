//! The trajectories of a block of a Kraus ensemble: their thresholds, and the record of their jumps.

use super::Jump;
use super::chances::{Outcomes, threshold};
use super::streams::streams;
use super::weighted::{STRATA, Sampling};
use crate::linalg::Matrix;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use std::ops::Range;

/// Most trajectories need one number only, which costs far less than opening a stream. So the first threshold of
/// trajectory `j` is number `j` of this stream, and its own stream serves from its first jump on.
const FIRST_THRESHOLDS: u64 = u64::MAX;

/// Where in a trajectory's stream, far beyond its thresholds, its other numbers begin.
const CHANCES: u128 = 1 << 60;

#[derive(Clone, Copy)]
struct Trajectory {
    threshold: f64,
    /// Counted from the start of the block.
    offset: u32,
    /// With the checks that it did not pass in the kept space.
    jumps: u32,
}

fn sort(members: &mut [Trajectory]) {
    members.sort_unstable_by_key(|member| std::cmp::Reverse(member.threshold.to_bits()));
}

/// Members that share one state, with the highest threshold first.
pub type Group = Range<usize>;

pub struct Members {
    streams: Box<dyn Fn(u64) -> ChaCha8Rng>,
    efficiencies: Vec<f64>,
    first: u64,
    members: Vec<Trajectory>,
    /// By their offsets: whether nothing has been detected so far.
    are_kept: Vec<bool>,
    pub jumps: Vec<Jump>,
}

impl Members {
    pub fn new(seed: u64, trajectories: Range<u64>, efficiencies: Vec<f64>, sampling: Sampling) -> Self {
        let (streams, first) = (Box::new(streams(seed)), trajectories.start);
        let mut shared = streams(FIRST_THRESHOLDS);
        shared.set_word_pos(2 * u128::from(first));
        let offsets = 0..u32::try_from(trajectories.end - first).expect("a block that fits in memory");
        let turn = streams(FIRST_THRESHOLDS - 1).random_range(0..STRATA as u64);
        let mut draw = |offset: u32| sampling.threshold(threshold(&mut shared), first + u64::from(offset), turn);
        let mut members: Vec<Trajectory> =
            offsets.map(|offset| Trajectory { threshold: draw(offset), offset, jumps: 0 }).collect();
        sort(&mut members);
        Self { streams, efficiencies, first, are_kept: vec![true; members.len()], members, jumps: Vec::new() }
    }

    pub fn everyone(&self) -> Group {
        0..self.members.len()
    }

    /// Their numbers in the ensemble.
    pub fn trajectories(&self, group: Group) -> impl ExactSizeIterator<Item = u64> {
        self.members[group].iter().map(|member| self.first + u64::from(member.offset))
    }

    /// Whether nothing has been detected in the trajectory of this number.
    pub fn is_kept(&self, trajectory: u64) -> bool {
        self.are_kept[(trajectory - self.first) as usize]
    }

    /// Whether any has met its threshold.
    pub fn any_has_jumped(&self) -> bool {
        self.members.iter().any(|member| member.jumps > 0)
    }

    pub fn median_threshold(&self, group: &Group) -> f64 {
        self.members[group.start + group.len() / 2].threshold
    }

    /// Those of a group whose thresholds this squared norm has fallen below.
    #[inline]
    pub fn crossed(&self, group: &Group, weight: f64) -> Group {
        group.start..group.start + self.members[group.clone()].partition_point(|member| weight < member.threshold)
    }

    /// The uniform numbers that choose the channel of a member's next jump, and whether that is detected.
    fn chances(&self, member: Trajectory) -> [f64; 2] {
        let mut stream = (self.streams)(self.first + u64::from(member.offset));
        stream.set_word_pos(CHANCES + 4 * u128::from(member.jumps));
        [stream.random(), stream.random()]
    }

    /// Whether all of them pick the drive's own channel, which has this share of their next jump.
    pub fn all_pick_the_drive(&self, jumpers: Group, share: f64) -> bool {
        self.members[jumpers].iter().all(|&member| self.chances(member)[0] < share)
    }

    /// Sorts those that are about to jump by the channel that each picks. Returns each channel's group, number and state.
    pub fn pick<'o>(&mut self, jumpers: Group, outcomes: &'o Outcomes) -> Vec<(Group, usize, &'o Matrix)> {
        let members = self.members[jumpers.clone()].iter();
        let mut picks: Vec<_> = members.map(|&member| (outcomes.pick(self.chances(member)[0]), member)).collect();
        picks.sort_by_key(|((channel, _), _)| *channel);
        self.members[jumpers.clone()].iter_mut().zip(&picks).for_each(|(place, pick)| *place = pick.1);
        let (mut groups, mut start) = (Vec::new(), jumpers.start);
        for same in picks.chunk_by(|a, b| a.0.0 == b.0.0) {
            let (channel, state) = same[0].0;
            groups.push((start..start + same.len(), channel, state));
            start += same.len();
        }
        groups
    }

    /// Records their jumps, and draws their next thresholds.
    pub fn jump(&mut self, jumpers: Group, channel: usize, position: u64) {
        let efficiency = self.efficiencies[channel];
        for index in jumpers.clone() {
            let member = self.members[index];
            let is_detected = efficiency == 1.0 || (efficiency > 0.0 && self.chances(member)[1] < efficiency);
            self.record(member, channel as u16, position, is_detected);
        }
        self.renew(jumpers);
    }

    /// Records a check that they have failed.
    pub fn fail(&mut self, group: Group, channel: u16, position: u64) {
        group.for_each(|index| self.record(self.members[index], channel, position, true));
    }

    #[inline]
    fn record(&mut self, member: Trajectory, channel: u16, position: u64, is_detected: bool) {
        self.are_kept[member.offset as usize] &= !is_detected;
        self.jumps.push(Jump { trajectory: self.first + u64::from(member.offset), position, channel, is_detected });
    }

    /// Draws the next thresholds of those whose norm is 1 again.
    pub fn renew(&mut self, group: Group) {
        for member in &mut self.members[group.clone()] {
            let mut stream = (self.streams)(self.first + u64::from(member.offset));
            stream.set_word_pos(2 * u128::from(member.jumps));
            (member.threshold, member.jumps) = (threshold(&mut stream), member.jumps + 1);
        }
        sort(&mut self.members[group]);
    }
}
