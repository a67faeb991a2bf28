//! How well a no-jump propagator `K` makes a gate `G`: `|Tr G†K| / √(Tr G†G · Tr K†K)`.

use crate::linalg::{C64, Matrix, eigh, hermitian_part, inner, norm, svd};
use crate::physics::solvers::Scaled;

pub struct Quality {
    pub fidelity: f64,
    /// The logarithms of the least and greatest squared singular values of `K`.
    pub log_success: [f64; 2],
}

pub fn quality(propagator: &Scaled, gate: &Matrix) -> Quality {
    let unit = |matrix: &Matrix| matrix / norm(matrix).max(f64::MIN_POSITIVE);
    let values = svd(&propagator.matrix).values;
    let log_success = |value: f64| 2.0 * (value.max(f64::MIN_POSITIVE).ln() + propagator.log_norm);
    Quality {
        fidelity: inner(&unit(gate), &unit(&propagator.matrix)).norm().clamp(0.0, 1.0),
        log_success: [values[values.len() - 1], values[0]].map(log_success),
    }
}

/// The same for a map `Φ(ρ) = Σ KρK†`: `√(Σ |Tr G†K|² / (Tr G†G · Σ Tr K†K))`, and the eigenvalues of `Σ K†K`. Only its
/// first inputs count, one for each column of the gate.
pub fn quality_of_map(map: &Scaled, gate: &Matrix) -> Quality {
    let ((size, levels), gate) = (gate.dim(), gate / norm(gate).max(f64::MIN_POSITIVE));
    let (mut overlap, mut success) = (C64::ZERO, Matrix::zeros((levels, levels)));
    for ((row, col), entry) in map.matrix.indexed_iter() {
        let (n, m, n2, m2) = (row / size, row % size, col / size, col % size);
        if n2.max(m2) < levels {
            overlap += gate[[n, n2]].conj() * entry * gate[[m, m2]];
            success[[m2, n2]] += if n == m { *entry } else { C64::ZERO };
        }
    }
    let values = eigh(&hermitian_part(&success)).values;
    Quality {
        fidelity: (overlap.re / values.iter().sum::<f64>().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0).sqrt(),
        log_success: [values[0], values[levels - 1]].map(|value| value.max(f64::MIN_POSITIVE).ln() + map.log_norm),
    }
}
