//! The gauge `c(t)`, which makes `h(t) + c(t) ≥ 0`. Postselection costs a factor `exp(−2c̄t/λ)`.

use super::cavity::Minimiser;
use super::{Modulation, Wave};
use crate::linalg::{Padded, least_eigenvalue};
use crate::physics::model::system::System;
use rayon::prelude::*;
use std::sync::OnceLock;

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

/// `c` as a function of `t`.
type Function = Box<dyn Fn(f64) -> f64 + Send + Sync>;

impl Rule {
    /// The least `c`: `−min V₋(x, t)`, or `−min eig h(t)`.
    fn least(self, damping: &Wave, system: System) -> Function {
        match damping {
            Wave::Potential(potential) if self.is_playable => {
                if let Some(floor) = potential.floor() {
                    return Box::new(move |_| 0.0 - floor);
                }
                let (minimiser, potential) = (Minimiser::new(&**potential), potential.clone());
                Box::new(move |t| -minimiser.minimum(&*potential, system.omega() * t))
            }
            _ => {
                let damping = damping.operator(system);
                let constant = damping.is_constant().then(|| damping.least_eigenvalue(0.0));
                Box::new(move |t| -constant.unwrap_or_else(|| damping.least_eigenvalue(t)))
            }
        }
    }

    pub fn apply(self, modulation: &Modulation) -> Gauge {
        let (clock, cycle, least) =
            (modulation.clock, modulation.cycle(), self.least(&modulation.damping, modulation.system));
        let indices = (0..2 * cycle + usize::from(!clock.repeats)).into_par_iter();
        let mut values: Vec<f64> =
            indices.map(|index| least(clock.span * index as f64 / (2 * clock.steps) as f64)).collect();
        if self.is_constant {
            let greatest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            values.fill(greatest);
        }
        Gauge(values.repeat(clock.steps / cycle).into_iter().map(|c| self.margin + c).collect())
    }

    /// `c` at any time: from what `apply` gave where that has it, and otherwise anew.
    pub fn continued(self, known: Gauge, modulation: &Modulation) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let (clock, system, damping, least) =
            (modulation.clock, modulation.system, modulation.damping.clone(), OnceLock::new());
        let is_constant = self.is_constant || matches!(&damping, Wave::Operator(operator) if operator.is_constant());
        move |t: f64| {
            let place = 2.0 * t / clock.dt();
            let index = if clock.repeats { place.round() as usize % known.0.len() } else { place.round() as usize };
            match known.0.get(index) {
                _ if is_constant => known.0[0],
                Some(&c) if (place - place.round()).abs() <= 1e-14 * place => c,
                _ => self.margin + least.get_or_init(|| self.least(&damping, system))(t),
            }
        }
    }
}

impl Gauge {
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
