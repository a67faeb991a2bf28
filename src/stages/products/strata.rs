//! The totals of a weighted ensemble. With `q = 1 − p₀`, a mean is `p₀·f₀ + q·f̄`. Under postselection it is the ratio of
//! two such sums over the runs that are kept, whose standard error follows from that of `f` less the ratio.

use crate::physics::solvers::{Moments, STRATA, Weighting};

pub struct Strata {
    weighting: Weighting,
    /// For each sample and stratum, the trajectories whose first detected jump came since the sample before.
    lost: Vec<[u64; STRATA]>,
}

/// Of the mean of `count` trajectories. Only the spread within each stratum counts, but for a last round that is cut short.
fn stderr(strata: impl Iterator<Item = Moments>, count: u64) -> f64 {
    let (mut all, mut within, mut means) = (Moments::default(), 0.0, Vec::new());
    for stratum in strata {
        all.merge(stratum);
        within += stratum.deviations;
        means.push(stratum.mean);
    }
    if count < 3 * STRATA as u64 {
        return all.stderr();
    }
    let (between, rest) = ((all.deviations - within).max(0.0) / all.count, (count % STRATA as u64) as f64);
    // Where a jump comes before the sample or after it, one stratum holds all the spread, and may happen to show none.
    means.sort_by(f64::total_cmp);
    let least = means.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max) / all.count;
    (within / (all.count - STRATA as f64) / all.count + between * rest / all.count.powi(2)).sqrt().max(least)
}

/// Those of all the trajectories in one stratum, where the ones that are not kept count as 0.
fn with_dropped(mut kept: Moments, stratum: usize, count: u64) -> Moments {
    kept.add(0.0, (count + (STRATA - 1 - stratum) as u64).div_euclid(STRATA as u64) as f64 - kept.count);
    kept
}

impl Strata {
    pub fn new(first: Weighting, samples: usize) -> Self {
        Self { weighting: first, lost: vec![[0; STRATA]; samples] }
    }

    pub fn merge(&mut self, more: Weighting) {
        self.weighting.strata.iter_mut().zip(more.strata).for_each(|(total, moments)| total.merge(moments));
    }

    pub fn lose(&mut self, sample: usize, trajectory: u64) {
        self.lost[sample][trajectory as usize % STRATA] += 1;
    }

    pub fn no_jump(&self) -> f64 {
        self.weighting.no_jump
    }

    /// By sample and then observable, each with its standard error.
    pub fn means(&self, count: u64) -> Vec<(f64, f64)> {
        let (no_jump, jump) = (self.no_jump(), 1.0 - self.no_jump());
        let mean = |(strata, without_jump): (&[Moments], &f64)| {
            let mut kept = Moments::default();
            strata.iter().for_each(|&stratum| kept.merge(stratum));
            let share = jump * kept.count / count as f64;
            if no_jump + share == 0.0 {
                return (0.0, 0.0);
            }
            let mean = (no_jump * without_jump + share * kept.mean) / (no_jump + share);
            let centred = strata
                .iter()
                .enumerate()
                .map(|(index, own)| with_dropped(Moments { mean: own.mean - mean, ..*own }, index, count));
            (mean, stderr(centred, count) * jump / (no_jump + share))
        };
        self.weighting.strata.chunks(STRATA).zip(&self.weighting.values).map(mean).collect()
    }

    /// At each sample, the chance that nothing has been detected, and its standard error. Unless a sample `is_certain`,
    /// trajectories that all agree may yet have missed what happens to one in `count`.
    pub fn survival(&self, count: u64, is_certain: impl Fn(usize) -> bool) -> Vec<(f64, f64)> {
        let (jump, mut lost, mut survival) = (1.0 - self.no_jump(), [0; STRATA], Vec::new());
        for (sample, more) in self.lost.iter().enumerate() {
            lost.iter_mut().zip(more).for_each(|(lost, more)| *lost += more);
            let all: u64 = lost.iter().sum();
            let ones = |(index, &lost): (usize, &u64)| {
                with_dropped(Moments { count: lost as f64, mean: 1.0, deviations: 0.0 }, index, count)
            };
            let is_unseen = (all == 0 || all == count) && !is_certain(sample);
            let stderr = if is_unseen { 1.0 / count as f64 } else { stderr(lost.iter().enumerate().map(ones), count) };
            survival.push((self.no_jump() + jump * (count - all) as f64 / count as f64, jump * stderr));
        }
        survival
    }
}
