//! The one rule for when an operator counts as Hermitian, and for when a target has no gain.

use crate::linalg::{I, Square, least_eigenvalue};

/// The share of an operator's largest entry that may be rounding: 16 units of single precision, in which JAX and
/// PyTorch compute.
pub const ROUNDING: f64 = 2e-6;

pub fn is_hermitian(operator: &Square) -> bool {
    operator.hermitian_defect() <= ROUNDING * operator.largest_entry()
}

/// Whether it is Hermitian to the last digits, so that nothing at all is lost by taking it so.
pub fn is_exactly_hermitian(operator: &Square) -> bool {
    operator.hermitian_defect() <= 1e-14 * operator.largest_entry()
}

/// Whether the `H_I` of `H_R − iH_I` has a negative eigenvalue, so that a norm can grow.
pub fn has_gain(target: &Square) -> bool {
    let (damping, floor) = (target.clone().map(|z| z * I).hermitian_part(), -ROUNDING * target.largest_entry());
    damping.bounds()[0] < floor && least_eigenvalue(&damping) < floor
}
