//! The drive `H(t) + √η ξ(t) H′(t)` with `H′ = √(h + c)` and `η = 2λ`.

use super::{Gauge, Modulation, Wave};
use crate::linalg::{C64, Eigh, Matrix, identity};
use crate::physics::model::system::System;
use crate::physics::model::{HermitianChannel, Midpoint, Model, Periodic, Structure};
use std::sync::Arc;

/// `L = √(2(h + c)/λ)`
struct Root {
    system: System,
    damping: Arc<dyn Periodic>,
    gauge: Gauge,
}

impl HermitianChannel for Root {
    fn spectrum(&self, at: Midpoint) -> Eigh<C64> {
        let mut spectrum = self.damping.eigh(at.t);
        for value in &mut spectrum.values {
            // Only rounding takes h + c below zero.
            *value = (2.0 * (*value + self.gauge.at_midpoint(at.step)).max(0.0) / self.system.lambda).sqrt();
        }
        spectrum
    }

    fn damping(&self, at: Midpoint) -> Matrix {
        self.damping.at(at.t) + identity(self.system.dimension) * self.gauge.at_midpoint(at.step)
    }
}

pub fn synthesise(modulation: &Modulation, gauge: Gauge) -> Model {
    let Modulation { system, clock, .. } = *modulation;
    let structure = match (&modulation.hamiltonian, &modulation.damping) {
        (Wave::Operator(hamiltonian), Wave::Operator(damping))
            if hamiltonian.is_constant() && damping.is_constant() =>
        {
            Structure::Static
        }
        (Wave::Operator(_), Wave::Operator(_)) => Structure::Written,
        _ => Structure::Dense,
    };
    let mean_gauge = gauge.mean();
    let noise = Arc::new(Root { system, damping: modulation.damping.operator(system), gauge });
    Model { mean_gauge, ..Model::new(system, clock, modulation.hamiltonian.operator(system), noise, structure) }
}

/// What the laboratory multiplies by ξ(t), from `V₋ + c`; zero where that is negative.
pub fn noise_amplitude(raised: f64, system: System) -> f64 {
    (2.0 * system.lambda * raised.max(0.0)).sqrt()
}
