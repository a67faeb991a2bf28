//! One step without jumps, `U·exp(−½ Σ C†C·Δt)·U` with `U = exp(−iHΔt/2λ)`. It needs no root of the damping.

use crate::linalg::{I, Matrix, Square, expm, mul};
use crate::physics::model::Model;
use crate::physics::solvers::powers::Scaled;
use crate::physics::solvers::series::Exponent;

/// The exponents of `U` and of the decay, and the logarithm of the decay that all directions share by Gershgorin's bound.
fn exponents(model: &Model, step: usize) -> (Square, Square, f64) {
    let (at, length) = (model.midpoint(step), model.dt() / model.system.lambda);
    let decay = model.damping(at).map(|z| z * -length);
    let shared = decay.bounds()[1].min(0.0);
    (model.hamiltonian.square(at.t).map(|z| z * (-I * length / 2.0)), decay.shifted((-shared).into()), shared)
}

/// With the logarithm of a factor that is left out of it, so that it does not underflow.
pub fn matrix(model: &Model, step: usize) -> (Matrix, f64) {
    let (half, decay, shared) = exponents(model, step);
    let half = expm(&half.matrix());
    (mul(&half, &mul(&expm(&decay.matrix()), &half)), shared)
}

/// What that costs, in products.
pub const PRODUCTS: f64 = 14.0;

/// The step as it acts on a few columns.
#[derive(Clone)]
pub struct Action {
    half: Exponent,
    decay: Exponent,
    shared: f64,
}

impl Action {
    pub fn new(model: &Model, step: usize) -> Self {
        let (half, decay, shared) = exponents(model, step);
        Self { half: Exponent::new(half), decay: Exponent::new(decay), shared }
    }

    pub fn bytes(&self) -> usize {
        500 + 32 * (self.half.stored() + self.decay.stored())
    }

    /// Of making it and of applying it, in the units of `Square::cost`.
    pub fn costs(&self, columns: usize) -> [f64; 2] {
        [1000.0 + self.bytes() as f64 / 2.0, 2.0 * self.half.cost(columns) + self.decay.cost(columns)]
    }

    pub fn apply(&self, state: Scaled) -> Scaled {
        let state = state.exponentiated(&self.half).exponentiated(&self.decay).exponentiated(&self.half);
        Scaled { log_norm: state.log_norm + self.shared, ..state }
    }
}
