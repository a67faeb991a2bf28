//! How well a no-jump propagator `K` makes a gate `G`: `|Tr G†K| / √(Tr G†G · Tr K†K)`.

use crate::linalg::{Matrix, inner, norm, svd};
use crate::physics::solvers::powers::Scaled;

pub struct Quality {
    pub fidelity: f64,
    /// The logarithms of the least and greatest squared singular values of `K`.
    pub log_success: [f64; 2],
}

pub fn quality(propagator: &Scaled, gate: &Matrix) -> Quality {
    let unit = |matrix: &Matrix| matrix / norm(matrix).max(f64::MIN_POSITIVE);
    let values = svd(&propagator.matrix).values;
    let log_success = |value: f64| (2.0 * (value.max(f64::MIN_POSITIVE).ln() + propagator.log_norm)).min(0.0);
    Quality {
        fidelity: inner(&unit(gate), &unit(&propagator.matrix)).norm().clamp(0.0, 1.0),
        log_success: [values[values.len() - 1], values[0]].map(log_success),
    }
}
