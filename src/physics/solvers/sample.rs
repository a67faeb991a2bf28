//! A state at one time, and how far two differ.

use super::parts::powers::Scaled;
use super::problem::Equation;
use crate::linalg::{C64, Matrix, inner, norm};
use crate::physics::model::state::{Density, unit_trace};

/// Rounding above this is reported.
pub const NOTICEABLE: f64 = 1e-6;

/// Kets of more levels are compared in their norm, which is quicker than by each entry of ρ, and stricter.
const MOST_COMPARED: usize = 2048;

#[derive(Clone)]
pub struct Sample {
    pub state: Scaled,
    /// The most that rounding has moved the state, or the logarithm of its norm, so far. It is given as zero for as long as
    /// it is certain to be far below `NOTICEABLE`.
    pub rounding: f64,
}

impl Sample {
    /// With unit trace, and the logarithm of the trace that it had.
    pub fn density(&self, equation: Equation) -> (Density, f64) {
        density(&self.state, equation)
    }
}

fn density(state: &Scaled, equation: Equation) -> (Density, f64) {
    match equation {
        Equation::Ket => (Density::of_factor(&state.matrix), 2.0 * state.log_norm),
        _ => (Density::Mixed(unit_trace(&state.matrix)), state.log_norm + state.matrix.diag().sum().re.abs().ln()),
    }
}

fn greatest(entries: impl Iterator<Item = C64>) -> f64 {
    entries.map(|entry| entry.norm_sqr()).fold(0.0, f64::max).sqrt()
}

/// What a tolerance is about: the greatest difference in an entry of the normalised state, or else the relative difference
/// in its rate of decay. A propagator or a map is normalised by its largest entry. It is at most 1.
pub(super) fn difference(a: &Scaled, b: &Scaled, equation: Equation) -> f64 {
    if a.is_zero() && b.is_zero() {
        return 0.0;
    }
    let (entries, logs) = if equation == Equation::Ket && a.matrix.nrows() > MOST_COMPARED {
        (
            distance(&Scaled::unit(a.matrix.clone()), &Scaled::unit(b.matrix.clone())),
            [a, b].map(|own| 2.0 * own.log_norm),
        )
    } else if let Equation::Ket | Equation::Density(_) = equation {
        let ((first, first_log), (second, second_log)) = (density(a, equation), density(b, equation));
        let (mut rows, mut most) = ([0, 1].map(|_| vec![C64::ZERO; a.matrix.nrows()]), 0.0_f64);
        for row in 0..a.matrix.nrows() {
            first.read_row(row, &mut rows[0]);
            second.read_row(row, &mut rows[1]);
            most = most.max(greatest(rows[0].iter().zip(&rows[1]).map(|(a, b)| a - b)));
        }
        (most, [first_log, second_log])
    } else {
        let most = greatest(a.matrix.iter().zip(&b.matrix).map(|(a, b)| a - b));
        (most / greatest(a.matrix.iter().copied()), [a.log_norm, b.log_norm])
    };
    let decay = (logs[0] - logs[1]).abs() / logs[0].abs().max(1.0);
    if entries + decay < 1.0 { entries.max(decay) } else { 1.0 }
}

/// For rounding: in the norm and in the logarithm of the norm. It is at most 1, and blind to a common phase.
pub(super) fn distance(a: &Scaled, b: &Scaled) -> f64 {
    let overlap = inner(&b.matrix, &a.matrix);
    let turned: Matrix = &b.matrix * (overlap / overlap.norm());
    let distance = norm(&(turned - &a.matrix)) + (a.log_norm - b.log_norm).abs();
    if distance < 1.0 { distance } else { 1.0 }
}
