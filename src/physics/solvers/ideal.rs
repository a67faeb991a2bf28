//! `ψ(t) = exp(−iHt) ψ(0)` for a constant non-Hermitian `H`, by matrix exponential since `H` may be defective.
//!
//! It takes only sums and products in the levels' own basis. Their rounding is relative to each entry, so a chain's
//! skin effect cannot amplify it.

use super::Jitter;
use super::powers::{Powers, Scaled};
use super::rounding::{Watched, watch};
use crate::linalg::{I, Matrix, expm, norm_bound};
use std::sync::Arc;

/// How well the entries of `H` are known.
#[derive(Clone, Copy, PartialEq)]
pub enum Entries {
    /// Each to its own last digit.
    Written,
    /// Those that are not zero, to the last digit of the largest.
    Computed,
}

/// The state at each of the rising `times`.
pub fn evolve(
    hamiltonian: Matrix,
    initial: &Matrix,
    times: Arc<[f64]>,
    entries: Entries,
) -> impl Iterator<Item = Watched> {
    let (speed, growth) = (norm_bound(&hamiltonian), fastest_growth(&hamiltonian));
    let instants = times.clone();
    let evolution = move |mut jitter: Option<Jitter>| {
        let (mut hamiltonian, mut initial) = (hamiltonian.clone(), initial.clone());
        if let Some(jitter) = &mut jitter {
            jitter.entrywise(&mut initial);
            if entries == Entries::Computed {
                jitter.normwise(&mut hamiltonian, 1.0);
            }
        }
        states(hamiltonian, initial, instants.clone(), jitter)
    };
    let size = initial.nrows() as f64;
    watch(evolution, move |index| {
        (4.0 * f64::EPSILON * size.sqrt() * (speed * times[index] + index as f64)).ln() + growth * times[index]
    })
}

/// Gershgorin's bound on the eigenvalues of `−H_I`: no state's norm grows faster.
fn fastest_growth(hamiltonian: &Matrix) -> f64 {
    let levels = 0..hamiltonian.nrows();
    let bound = |row: usize| {
        let others = levels.clone().filter(|&col| col != row);
        hamiltonian[[row, row]].im
            + others.map(|col| (hamiltonian[[row, col]] - hamiltonian[[col, row]].conj()).l1_norm() / 2.0).sum::<f64>()
    };
    levels.clone().map(bound).fold(f64::NEG_INFINITY, f64::max)
}

/// The exponential over one interval, as a power of that over a piece of it.
struct Ladder {
    interval: f64,
    pieces: u64,
    powers: Powers,
}

fn states(
    hamiltonian: Matrix,
    initial: Matrix,
    times: Arc<[f64]>,
    mut jitter: Option<Jitter>,
) -> impl Iterator<Item = Scaled> {
    let mut state = Scaled::unit(initial);
    let mut now = 0.0;
    let mut ladder: Option<Ladder> = None;
    (0..times.len()).map(move |index| {
        let t = times[index];
        let interval = t - std::mem::replace(&mut now, t);
        if interval > 0.0 {
            // Intervals of an even grid differ by rounding alone, and share one exponential.
            ladder.take_if(|ladder| (ladder.interval - interval).abs() > 4.0 * f64::EPSILON * t);
            let ladder = ladder.get_or_insert_with(|| {
                let pieces = ((norm_bound(&hamiltonian) * interval).min(1e18).ceil() as u64).next_power_of_two();
                let piece = expm(&(&hamiltonian * (-I * interval / pieces as f64)));
                Ladder {
                    interval,
                    pieces,
                    powers: Powers::new(Scaled::new(piece, 0.0), jitter.as_mut().map(Jitter::fork)),
                }
            });
            ladder.powers.apply(ladder.pieces, &mut state);
        }
        state.clone()
    })
}
