//! The drive `H(t) + √η ξ(t) H′(t)` with `H′ = √(h + c)` and `η = 2λ`.

use super::{Gauge, Modulation, Wave};
use crate::linalg::{C64, Eigh, Matrix, Square, compose, extremes};
use crate::physics::model::system::System;
use crate::physics::model::{Channel, Clock, HermitianChannel, Midpoint, Model, Periodic, Structure};
use std::sync::Arc;

/// `L = √(2(h + c)/λ)`
struct Root {
    system: System,
    damping: Arc<dyn Periodic>,
    gauge: Gauge,
}

impl Root {
    /// Of `L`, from an eigenvalue of `h`. Only rounding takes `h + c` below zero.
    fn strength(&self, damping: f64, step: usize) -> f64 {
        (2.0 * (damping + self.gauge(step)).max(0.0) / self.system.lambda).sqrt()
    }
}

impl HermitianChannel for Root {
    fn strength_bounds(&self, at: Midpoint) -> [f64; 2] {
        extremes(&self.damping.square(at.t)).map(|value| self.strength(value, at.step))
    }

    fn spectrum(&self, at: Midpoint) -> Eigh<C64> {
        let mut spectrum = self.damping.eigh(at.t);
        spectrum.values.iter_mut().for_each(|value| *value = self.strength(*value, at.step));
        spectrum
    }
}

impl Channel for Root {
    fn jump(&self, at: Midpoint) -> Matrix {
        let Eigh { values, vectors } = self.spectrum(at);
        compose(&values, &vectors)
    }

    fn damping(&self, at: Midpoint) -> Square {
        self.damping.square(at.t).shifted(self.gauge(at.step).into())
    }

    fn mean_damping(&self, clock: Clock) -> Square {
        let gauge = if self.is_constant() { self.gauge(0) } else { self.gauge.mean() };
        self.damping.mean(clock).shifted(gauge.into())
    }

    fn gauge(&self, step: usize) -> f64 {
        self.gauge.at_midpoint(step)
    }

    fn is_constant(&self) -> bool {
        self.damping.is_constant()
    }

    fn hermitian(&self) -> Option<&dyn HermitianChannel> {
        Some(self)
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
    let ([hamiltonian, damping], mean_gauge) = (modulation.operators(), gauge.mean());
    let harmonics = hamiltonian.harmonics().zip(damping.harmonics()).map(|(plus, minus)| [plus, minus].concat());
    let model = Model::new(system, clock, hamiltonian, Arc::new(Root { system, damping, gauge }), structure);
    Model {
        mean_gauge,
        cycle: modulation.cycle().min(model.cycle),
        harmonics: harmonics.filter(|_| clock.repeats),
        ..model
    }
}

/// What the laboratory multiplies by ξ(t), from `V₋ + c`; zero where that is negative.
pub fn noise_amplitude(raised: f64, system: System) -> f64 {
    (2.0 * system.lambda * raised.max(0.0)).sqrt()
}
