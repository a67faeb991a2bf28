//! The equal steps of a drive, on which its tables stand.

use crate::linalg::Square;

/// A periodic drive's clock covers one period, and then starts again. A ramp's covers all of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub span: f64,
    pub steps: usize,
    pub repeats: bool,
}

impl Clock {
    pub fn periodic(period: f64, steps: usize) -> Self {
        Self { span: period, steps, repeats: true }
    }

    /// With so many steps to a period: for ever, or for the whole steps within so many `periods`.
    pub fn lasting(period: f64, steps: usize, periods: Option<f64>) -> Self {
        let Some(periods) = periods else { return Self::periodic(period, steps) };
        let count = (periods * steps as f64 + 1e-7).floor().max(1.0);
        Self { span: period * (count / steps as f64), steps: count as usize, repeats: false }
    }

    pub fn dt(&self) -> f64 {
        self.span / self.steps as f64
    }

    /// The time in the middle of a step.
    pub fn midpoint(&self, step: usize) -> f64 {
        (step as f64 + 0.5) * self.dt()
    }

    /// Over the midpoints of its steps.
    pub fn mean(&self, operator: impl Fn(f64) -> Square) -> Square {
        let sum = (0..self.steps).map(|step| operator(self.midpoint(step))).reduce(Square::plus);
        sum.expect("a step").map(|z| z / self.steps as f64)
    }
}
