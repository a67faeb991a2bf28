//! The drive `H(t) + √η ξ(t) H′(t)` with `H′ = √(h + c)` and `η = 2λ`.

use super::gauge::Rule;
use super::{Gauge, Modulation};
use crate::physics::model::system::System;
use crate::physics::model::{Model, Noise, Structure};
use std::sync::Arc;

/// `gauge` is what the `rule` gave for this modulation.
pub fn synthesise(modulation: &Modulation, rule: Rule, gauge: Gauge) -> Model {
    let Modulation { system, clock, .. } = *modulation;
    let [hamiltonian, damping] = modulation.operators();
    let harmonics = hamiltonian.harmonics().zip(damping.harmonics()).map(|(plus, minus)| [plus, minus].concat());
    let noise = Noise::Root { damping, gauge: Arc::new(rule.continued(gauge, modulation)) };
    Model {
        structure: if modulation.potentials().is_some() { Structure::Computed } else { Structure::Written },
        harmonics: harmonics.filter(|_| clock.repeats),
        ..Model::new(system, clock, hamiltonian, noise)
    }
}

/// What the laboratory multiplies by ξ(t), from `V₋ + c`; zero where that is negative.
pub fn noise_amplitude(raised: f64, system: System) -> f64 {
    (2.0 * system.lambda * raised.max(0.0)).sqrt()
}
