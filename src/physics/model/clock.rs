//! The steps that a model is cut into.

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
}
