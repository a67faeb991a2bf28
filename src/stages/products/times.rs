//! The times at which an evolution is sampled: 0, every multiple of `every`, and the end.

use crate::physics::model::system::System;
use crate::support::text::rounded;

#[derive(Clone, Copy)]
pub struct SampleTimes {
    /// In periods.
    pub end: f64,
    pub every: f64,
    /// To a period, if each sample is a whole number of a drive's own steps.
    pub steps: Option<usize>,
}

impl SampleTimes {
    pub fn len(&self) -> usize {
        (self.end / self.every * (1.0 - 1e-12)).ceil() as usize + 1
    }

    pub fn period(&self, index: usize) -> f64 {
        let period = index as f64 * self.every;
        match self.steps {
            _ if index + 1 >= self.len() => self.end,
            None => rounded(period, 15),
            Some(steps) => (period * steps as f64).round() / steps as f64,
        }
    }

    pub fn periods(self) -> impl ExactSizeIterator<Item = f64> {
        (0..self.len()).map(move |index| self.period(index))
    }

    /// Each sample's `t`.
    pub fn instants(self, system: System) -> Vec<f64> {
        self.periods().map(|period| period * system.period).collect()
    }

    pub fn nearest(&self, period: f64) -> usize {
        let index = ((period / self.every).round() as usize).min(self.len() - 1);
        if (self.end - period).abs() < (self.period(index) - period).abs() { self.len() - 1 } else { index }
    }

    pub fn index_of(&self, period: f64) -> Option<usize> {
        Some(self.nearest(period))
            .filter(|&index| (self.period(index) - period).abs() <= 1e-9 * self.every.max(period * 1e-3))
    }

    pub fn is_stroboscopic(&self) -> bool {
        self.every.fract() == 0.0 && self.end.fract() == 0.0
    }
}
