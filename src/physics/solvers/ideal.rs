//! `ψ(t) = exp(−iHt) ψ(0)` for a constant non-Hermitian `H`, by matrix exponential since `H` may be defective.

use super::powers::{Powers, Scaled};
use crate::linalg::{I, Matrix, expm, norm_bound};

/// The state at each of the rising `times`.
pub fn evolve(
    hamiltonian: &Matrix,
    initial: &Matrix,
    times: impl Iterator<Item = f64>,
) -> impl Iterator<Item = Scaled> {
    let mut state = Scaled::unit(initial.clone());
    let mut now = 0.0;
    let mut ladder: Option<(f64, u64, Powers)> = None;
    times.map(move |t| {
        let interval = t - std::mem::replace(&mut now, t);
        if interval > 0.0 {
            // Intervals of an even grid differ by rounding alone, and share one exponential.
            ladder.take_if(|(length, ..)| (*length - interval).abs() > 4.0 * f64::EPSILON * t);
            let (_, pieces, powers) = ladder.get_or_insert_with(|| {
                let pieces = ((norm_bound(hamiltonian) * interval).min(1e18).ceil() as u64).next_power_of_two();
                let piece = expm(&(hamiltonian * (-I * interval / pieces as f64)));
                (interval, pieces, Powers::new(Scaled::new(piece, 0.0)))
            });
            powers.apply(*pieces, &mut state);
        }
        state.clone()
    })
}
