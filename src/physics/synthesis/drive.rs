//! The drive `H(t) + √η ξ(t) H′(t)` with `H′ = √(h + c)` and `η = 2λ`.

use super::cavity::carrier;
use super::gauge::Rule;
use super::{Gauge, Modulation, Wave};
use crate::physics::model::system::System;
use crate::physics::model::{Model, Noise, Structure};
use std::sync::Arc;

/// `gauge` is what the `rule` gave for this modulation. A cavity's noise may have a `carrier` of this wave number.
pub fn synthesise(modulation: &Modulation, rule: Rule, gauge: Gauge, carrier: f64) -> Model {
    let Modulation { system, clock, .. } = *modulation;
    let (hamiltonian, gauge) = (modulation.hamiltonian.operator(system), Arc::new(rule.continued(gauge, modulation)));
    let (noise, harmonics) = match &modulation.damping {
        Wave::Potential(potential) if carrier > 0.0 => {
            (carrier::noise(potential.clone(), gauge, system, carrier), None)
        }
        wave => {
            let damping = wave.operator(system);
            let harmonics =
                hamiltonian.harmonics().zip(damping.harmonics()).map(|(plus, minus)| [plus, minus].concat());
            (Noise::Root { damping, gauge, signs: Vec::new() }, harmonics)
        }
    };
    Model {
        structure: if modulation.potentials().is_some() { Structure::Computed } else { Structure::Written },
        harmonics: harmonics.filter(|_| clock.repeats),
        repeats_in_half: clock.repeats && modulation.potentials().is_some(),
        ..Model::new(system, clock, hamiltonian, noise)
    }
}

/// What the laboratory multiplies by ξ(t), from `V₋ + c`; zero where that is negative.
pub fn noise_amplitude(raised: f64, system: System) -> f64 {
    (2.0 * system.lambda * raised.max(0.0)).sqrt()
}
