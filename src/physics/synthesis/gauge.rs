//! The gauge `c(t)`, which makes `h(t) + c(t) ≥ 0`. Postselection costs a factor `exp(−2c̄t/λ)`.

use super::Modulation;
use super::cavity::{Minimiser, Potential};
use crate::linalg::{Padded, least_eigenvalue};
use crate::physics::model::system::System;
use rayon::prelude::*;

/// `c` at the start and the middle of each step of a clock, and at its end if it does not repeat.
#[derive(Clone)]
pub struct Gauge(pub Vec<f64>);

/// How a gauge is chosen.
#[derive(Clone, Copy)]
pub struct Rule {
    /// By the potential's minimum, and not by the least eigenvalue.
    pub is_playable: bool,
    pub is_constant: bool,
    pub margin: f64,
}

impl Rule {
    pub fn apply(self, modulation: &Modulation) -> Gauge {
        let least = match modulation.damping.potential() {
            Some(potential) if self.is_playable => Gauge::from_potential(modulation, potential),
            _ => Gauge::from_spectrum(modulation),
        };
        if self.is_constant { least.flattened() } else { least }.raised(self.margin)
    }

    /// For the same waves on another clock. A constant stays what it was.
    pub fn repeat(self, known: &Gauge, modulation: &Modulation) -> Gauge {
        if self.is_constant { Gauge::from_fn(modulation, |_| known.0[0]) } else { self.apply(modulation) }
    }
}

impl Gauge {
    fn from_fn(modulation: &Modulation, value: impl Fn(f64) -> f64 + Sync) -> Self {
        let (clock, cycle) = (modulation.clock, modulation.cycle());
        let indices = (0..2 * cycle + usize::from(!clock.repeats)).into_par_iter();
        let values: Vec<f64> =
            indices.map(|index| value(clock.span * index as f64 / (2 * clock.steps) as f64)).collect();
        Self(values.repeat(clock.steps / cycle))
    }

    /// `c = −min V₋(x, t)`
    pub fn from_potential(modulation: &Modulation, damping: &dyn Potential) -> Self {
        if let Some(floor) = damping.floor() {
            return Self::from_fn(modulation, |_| 0.0 - floor);
        }
        let minimiser = Minimiser::new(damping);
        Self::from_fn(modulation, |t| -minimiser.minimum(modulation.system.omega() * t))
    }

    /// `c = −min eig h(t)`
    pub fn from_spectrum(modulation: &Modulation) -> Self {
        let damping = modulation.damping.operator(modulation.system);
        let constant = damping.is_constant().then(|| damping.least_eigenvalue(0.0));
        Self::from_fn(modulation, |t| -constant.unwrap_or_else(|| damping.least_eigenvalue(t)))
    }

    /// Its maximum, at all times.
    pub fn flattened(self) -> Self {
        Self(vec![self.0.iter().copied().fold(f64::NEG_INFINITY, f64::max); self.0.len()])
    }

    pub fn raised(self, margin: f64) -> Self {
        Self(self.0.into_iter().map(|c| margin + c).collect())
    }

    pub fn at_start(&self, step: usize) -> f64 {
        self.0[2 * step]
    }

    pub fn at_midpoint(&self, step: usize) -> f64 {
        self.0[2 * step + 1]
    }

    pub fn mean(&self) -> f64 {
        let steps = self.0.len() / 2;
        (0..steps).map(|step| self.at_midpoint(step)).sum::<f64>() / steps as f64
    }
}

/// `−λ·min eig H_I`, below which no drive's `c̄` can lie.
pub fn limit(imaginary_part: &Padded, system: System) -> f64 {
    let distinct_levels = system.dimension.min(imaginary_part.size() + 1);
    -system.lambda * least_eigenvalue(&imaginary_part.square(distinct_levels))
}
