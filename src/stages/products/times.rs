//! The times at which an evolution is sampled: 0, every multiple of `every`, and the end; or those of a list.

use crate::physics::model::system::System;
use crate::support::text::rounded;
use std::sync::Arc;

#[derive(Clone)]
pub struct SampleTimes {
    /// In periods.
    pub end: f64,
    /// In a list, the shortest interval.
    pub every: f64,
    /// To a period, if each sample is a whole number of a drive's own steps.
    pub steps: Option<usize>,
    /// Each sample's `t` and period.
    listed: Option<Arc<[(f64, f64)]>>,
}

impl SampleTimes {
    pub fn even(end: f64, every: f64, steps: Option<usize>) -> Self {
        Self { end, every, steps, listed: None }
    }

    /// At each of these rising `t`.
    pub fn listed(times: &[f64], system: System) -> Self {
        let (end, intervals) = (times[times.len() - 1], times.windows(2).map(|pair| pair[1] - pair[0]));
        let listed = Some(times.iter().map(|&t| (t, t / system.period)).collect());
        Self { end: end / system.period, every: intervals.fold(end, f64::min) / system.period, steps: None, listed }
    }

    pub fn is_listed(&self) -> bool {
        self.listed.is_some()
    }

    pub fn len(&self) -> usize {
        if let Some(listed) = &self.listed {
            return listed.len();
        }
        (self.end / self.every * (1.0 - 1e-12)).ceil() as usize + 1
    }

    pub fn period(&self, index: usize) -> f64 {
        if let Some(listed) = &self.listed {
            return listed[index].1;
        }
        let period = index as f64 * self.every;
        match self.steps {
            _ if index + 1 >= self.len() => self.end,
            None => rounded(period, 15),
            Some(steps) => (period * steps as f64).round() / steps as f64,
        }
    }

    pub fn periods(&self) -> impl ExactSizeIterator<Item = f64> + use<> {
        let times = self.clone();
        (0..self.len()).map(move |index| times.period(index))
    }

    /// Each sample's `t` and period.
    pub fn moments(&self, system: System) -> impl Iterator<Item = (f64, f64)> + use<> {
        let listed = self.listed.clone();
        let moment = move |(index, period): (usize, f64)| {
            listed.as_ref().map_or((period * system.period, period), |own| own[index])
        };
        self.periods().enumerate().map(moment)
    }

    /// Each sample's `t`.
    pub fn instants(&self, system: System) -> Vec<f64> {
        self.moments(system).map(|(t, _)| t).collect()
    }

    pub fn nearest(&self, period: f64) -> usize {
        if let Some(listed) = &self.listed {
            return listed[1..].iter().zip(&**listed).take_while(|(next, own)| own.1.midpoint(next.1) < period).count();
        }
        let index = ((period / self.every).round() as usize).min(self.len() - 1);
        if (self.end - period).abs() < (self.period(index) - period).abs() { self.len() - 1 } else { index }
    }

    pub fn index_of(&self, period: f64) -> Option<usize> {
        Some(self.nearest(period))
            .filter(|&index| (self.period(index) - period).abs() <= 1e-9 * self.every.max(period * 1e-3))
    }

    pub fn is_stroboscopic(&self) -> bool {
        !self.is_listed() && self.every.fract() == 0.0 && self.end.fract() == 0.0
    }
}
