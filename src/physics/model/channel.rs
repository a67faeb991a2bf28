//! A channel adds `CρC† − ½{C†C, ρ}` to the master equation. Its *damping* is `λC†C/2`, which enters the Hamiltonian
//! without jumps times `−i`.

use super::Periodic;
use crate::linalg::{C64, Eigh, Matrix, Square, compose, extremes};
use std::sync::Arc;

/// The term `√η ξ(t) H′(t)` of a Hamiltonian. Its jump operator `L = (√η/λ) H′` is Hermitian.
#[derive(Clone)]
pub enum Noise {
    Direct {
        operator: Arc<dyn Periodic>,
        eta: f64,
    },
    /// Of a synthesis: `L = √(2(h + c)/λ)`, with the gauge `c(t)`.
    Root {
        damping: Arc<dyn Periodic>,
        gauge: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
        /// With a carrier: the root's, for each eigenvalue in the order that `h` gives them. Otherwise empty.
        signs: Vec<f64>,
    },
}

/// The channel that a drive's own noise makes.
#[derive(Clone)]
pub struct DriveChannel {
    pub noise: Noise,
    pub lambda: f64,
    /// A factor on `L`.
    pub gain: f64,
    /// The share of its jumps that is detected.
    pub efficiency: f64,
    /// Zero if the noise is white.
    pub correlation_time: f64,
}

impl DriveChannel {
    pub fn new(noise: Noise, lambda: f64) -> Self {
        Self { noise, lambda, gain: 1.0, efficiency: 1.0, correlation_time: 0.0 }
    }

    /// The Hermitian operator of which `L` is a function.
    fn operator(&self) -> &dyn Periodic {
        let (Noise::Direct { operator, .. } | Noise::Root { damping: operator, .. }) = &self.noise;
        &**operator
    }

    pub(super) fn signs(&self) -> &[f64] {
        if let Noise::Root { signs, .. } = &self.noise { signs } else { &[] }
    }

    /// Turns eigenvalues of that operator into those of `L`, but for their `signs`.
    fn to_strengths(&self, values: &mut [f64], t: f64) {
        match &self.noise {
            Noise::Direct { eta, .. } => values.iter_mut().for_each(|s| *s = *s * eta.sqrt() / self.lambda * self.gain),
            Noise::Root { gauge, .. } => {
                // Only rounding takes `h + c` below zero.
                let gauge = gauge(t);
                values.iter_mut().for_each(|s| *s = (2.0 * (*s + gauge).max(0.0) / self.lambda).sqrt() * self.gain);
            }
        }
    }

    pub fn is_constant(&self) -> bool {
        self.operator().is_constant()
    }

    /// Whether `L` is zero at all times, as a target's is.
    pub fn is_silent(&self) -> bool {
        self.is_constant() && self.damping(0.0).largest_entry() == 0.0
    }

    /// Whether the levels are the eigenvectors of `L` at this time.
    pub fn is_diagonal(&self, t: f64) -> bool {
        self.operator().square(t).entries().iter().all(|(row, col, _)| row == col)
    }

    /// `L = Q diag(s) Q†`
    pub fn spectrum(&self, t: f64) -> Eigh<C64> {
        let mut spectrum = self.operator().eigh(t);
        self.to_strengths(&mut spectrum.values, t);
        spectrum.values.iter_mut().zip(self.signs()).for_each(|(s, sign)| *s *= sign);
        spectrum
    }

    /// No `s` lies below the first or above the second.
    pub fn strength_bounds(&self, t: f64) -> [f64; 2] {
        let mut bounds = extremes(&self.operator().square(t));
        self.to_strengths(&mut bounds, t);
        let [least, most] = [bounds[0].min(bounds[1]), bounds[0].max(bounds[1])];
        if self.signs().is_empty() { [least, most] } else { [least.min(-most), most.max(-least)] }
    }

    /// `L`
    pub fn jump(&self, t: f64) -> Matrix {
        match &self.noise {
            Noise::Direct { operator, eta } => operator.at(t) * (eta.sqrt() / self.lambda * self.gain),
            Noise::Root { .. } => {
                let Eigh { values, vectors } = self.spectrum(t);
                compose(&values, &vectors)
            }
        }
    }

    /// The multiple of the identity that a synthesis adds to the damping.
    pub fn gauge(&self, t: f64) -> f64 {
        if let Noise::Root { gauge, .. } = &self.noise { gauge(t) * self.gain.powi(2) } else { 0.0 }
    }

    /// The damping less the gauge.
    pub fn ungauged(&self, t: f64) -> Square {
        let operator = self.operator().square(t);
        match &self.noise {
            Noise::Direct { .. } if operator.largest_entry() == 0.0 => operator,
            Noise::Direct { eta, .. } => {
                operator.times(&operator).map(|z| z * (eta / (2.0 * self.lambda) * self.gain.powi(2)))
            }
            Noise::Root { .. } if self.gain == 1.0 => operator,
            Noise::Root { .. } => operator.map(|z| z * self.gain.powi(2)),
        }
    }

    pub fn damping(&self, t: f64) -> Square {
        self.ungauged(t).shifted(self.gauge(t).into())
    }

    /// For an equation with jumps, whose probabilities must add up: what to add to the `damping`, to make it that of `L`
    /// itself. The two differ under a carrier, where the cutoff changes `L` more than it does `L²`.
    pub fn correction(&self, t: f64) -> Option<Square> {
        (!self.signs().is_empty())
            .then(|| damping_of(&self.jump(t).into(), self.lambda).plus(self.damping(t).map(|z| -z)))
    }
}

/// A channel of the environment, with any operator `C`.
#[derive(Clone)]
pub struct Loss {
    jump: Jump,
    lambda: f64,
    /// The share of its jumps that is detected.
    pub efficiency: f64,
}

#[derive(Clone)]
enum Jump {
    /// With its damping.
    Constant(Arc<(Square, Square)>),
    Changing(Arc<dyn Fn(f64) -> Square + Send + Sync>),
}

fn damping_of(jump: &Square, lambda: f64) -> Square {
    jump.dagger().times(jump).map(|z| z * (lambda / 2.0))
}

impl Loss {
    pub fn constant(jump: impl Into<Square>, lambda: f64, efficiency: f64) -> Self {
        let jump = jump.into();
        Self { jump: Jump::Constant(Arc::new((jump.clone(), damping_of(&jump, lambda)))), lambda, efficiency }
    }

    pub fn changing<M: Into<Square>>(
        jump: impl Fn(f64) -> M + Send + Sync + 'static,
        lambda: f64,
        efficiency: f64,
    ) -> Self {
        Self { jump: Jump::Changing(Arc::new(move |t| jump(t).into())), lambda, efficiency }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.jump, Jump::Constant(_))
    }

    /// `C`
    pub fn jump(&self, t: f64) -> Matrix {
        match &self.jump {
            Jump::Constant(both) => both.0.matrix().into_owned(),
            Jump::Changing(jump) => jump(t).into_matrix(),
        }
    }

    pub fn damping(&self, t: f64) -> Square {
        match &self.jump {
            Jump::Constant(both) => both.1.clone(),
            Jump::Changing(jump) => damping_of(&jump(t), self.lambda),
        }
    }
}
