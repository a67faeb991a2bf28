//! Periodic Hermitian `H(t)` and `h(t)` with the means `λH_R` and `λH_I`.

use super::cavity::beams::{Beams, Fit, Spacing};
use super::cavity::{Potential, Projection, Transform};
use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::Parts;
use crate::physics::model::{Clock, Periodic};
use std::sync::Arc;

/// One of the two operators.
#[derive(Clone)]
pub enum Wave {
    /// In a cavity, `V₊` or `V₋`.
    Potential(Arc<dyn Potential>),
    Operator(Arc<dyn Periodic>),
}

impl Wave {
    pub fn potential(&self) -> Option<&dyn Potential> {
        match self {
            Self::Potential(potential) => Some(&**potential),
            Self::Operator(_) => None,
        }
    }

    /// As a matrix on the system's levels.
    pub fn operator(&self, system: System) -> Arc<dyn Periodic> {
        match self {
            Self::Potential(potential) => Arc::new(Projection::new(potential.clone(), system)),
            Self::Operator(operator) => operator.clone(),
        }
    }
}

pub struct Modulation {
    pub system: System,
    pub clock: Clock,
    pub hamiltonian: Wave,
    pub damping: Wave,
}

impl Modulation {
    /// The paper's cavity drive.
    pub fn fourier(system: System, clock: Clock, parts: &Parts) -> Self {
        let wave =
            |part: &Padded| Wave::Potential(Arc::new(Transform::new(&part.map(|z| z * system.lambda), system.lambda)));
        Self { system, clock, hamiltonian: wave(&parts.real), damping: wave(&parts.imaginary) }
    }

    /// As so many cosine lattices make a cavity's.
    pub fn with_beams(self, spacing: Spacing) -> Self {
        let [hamiltonian, damping] = [self.hamiltonian, self.damping].map(|wave| match wave {
            Wave::Potential(whole) => Wave::Potential(Arc::new(Beams::new(whole, spacing))),
            operator => operator,
        });
        Self { hamiltonian, damping, ..self }
    }

    /// For choosing a cavity's beams.
    pub fn fit(&self, levels: usize) -> Option<Fit> {
        let (Wave::Potential(plus), Wave::Potential(minus)) = (&self.hamiltonian, &self.damping) else { return None };
        Some(Fit::new([plus.clone(), minus.clone()], levels, self.clock.span * self.system.omega()))
    }

    /// In a cavity, `V₊` and `V₋`.
    pub fn potentials(&self) -> Option<[&dyn Potential; 2]> {
        Some([self.hamiltonian.potential()?, self.damping.potential()?])
    }

    /// `H` and `h` on the system's levels.
    pub fn operators(&self) -> [Arc<dyn Periodic>; 2] {
        let operator = |wave: &Wave| wave.operator(self.system);
        [operator(&self.hamiltonian), operator(&self.damping)]
    }

    /// The steps after which it repeats. Half a period turns a cavity's potential into its mirror image, and the rotating
    /// frame turns that back.
    pub fn cycle(&self) -> usize {
        let is_halved = self.potentials().is_some() && self.clock.repeats && self.clock.steps.is_multiple_of(2);
        if is_halved { self.clock.steps / 2 } else { self.clock.steps }
    }

    /// The small parameter of the rotating-wave approximation: half the greatest spread of the eigenvalues of `H(t)`
    /// or `h(t)`, over `λω`.
    pub fn strength(&self) -> f64 {
        let probes = (0..if self.clock.repeats { 12 } else { 60 })
            .map(|probe| self.clock.span * (f64::from(probe) * 0.382).fract());
        let greatest = |operator: Arc<dyn Periodic>| {
            let times = probes.clone().take(if operator.is_constant() { 1 } else { usize::MAX });
            times.map(|t| operator.spread(t)).fold(0.0, f64::max)
        };
        let [turning, damping] = self.operators().map(greatest);
        turning.max(damping) / (2.0 * self.system.lambda * self.system.omega())
    }
}
