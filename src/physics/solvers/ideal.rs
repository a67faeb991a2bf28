//! `ψ(t) = exp(−iHt) ψ(0)` for a constant non-Hermitian `H`, by a series or a matrix exponential since `H` may be defective.
//!
//! It takes only sums and products in the levels' own basis. Their rounding is relative to each entry, so a chain's
//! skin effect cannot amplify it.

use super::Jitter;
use super::powers::{Powers, Scaled};
use super::rounding::{Watched, watch};
use super::series::{Range, Series};
use crate::linalg::{C64, I, Matrix, Square, expm, norm_bound};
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
    hamiltonian: Square,
    initial: &Matrix,
    times: Arc<[f64]>,
    entries: Entries,
) -> impl Iterator<Item = Watched> {
    let (speed, rates) = (hamiltonian.norm_bound(), Rates::of(&hamiltonian));
    let (instants, growth) = (times.clone(), rates.range.real[1]);
    let is_series_cheaper = rates.is_series_cheaper(&hamiltonian, initial.ncols(), &times);
    let evolution = move |mut jitter: Option<Jitter>| -> Box<dyn Iterator<Item = Scaled>> {
        let (mut hamiltonian, mut initial) = (hamiltonian.clone(), initial.clone());
        if let Some(jitter) = &mut jitter {
            jitter.entrywise(&mut initial);
            if entries == Entries::Computed {
                let mut matrix = hamiltonian.into_matrix();
                jitter.normwise(&mut matrix, 1.0);
                hamiltonian = matrix.into();
            }
        }
        match is_series_cheaper {
            true => Box::new(by_series(hamiltonian, rates, initial, instants.clone(), jitter)),
            false => Box::new(by_powers(hamiltonian.into_matrix(), initial, instants.clone(), jitter)),
        }
    };
    let size = initial.nrows() as f64;
    watch(evolution, move |index| {
        (4.0 * f64::EPSILON * size.sqrt() * (speed * times[index] + index as f64)).ln() + growth * times[index]
    })
}

/// Gershgorin's bounds on `H_R` and `H_I`.
#[derive(Clone, Copy)]
struct Rates {
    /// The middle of `H_R`'s, which only turns the phase.
    energy: f64,
    /// Of `−i(H − energy)`.
    range: Range,
}

impl Rates {
    fn of(hamiltonian: &Square) -> Self {
        let [lowest, highest] = hamiltonian.hermitian_part().bounds();
        let real = hamiltonian.clone().map(|z| z * -I).hermitian_part().bounds();
        Self { energy: lowest.midpoint(highest), range: Range { real, imaginary: (highest - lowest) / 2.0 } }
    }

    /// The series costs in proportion to the time, and a matrix's powers to its logarithm.
    fn is_series_cheaper(&self, hamiltonian: &Square, columns: usize, times: &[f64]) -> bool {
        let (size, end) = (hamiltonian.size(), times.last().copied().unwrap_or(0.0));
        let products = Series::strict(self.range).products(end, times.len());
        let sums = 40.0 * (times.len() * size * columns) as f64;
        let squarings = (hamiltonian.norm_bound() * end / times.len() as f64).max(1.0).log2();
        let by_powers = (16.0 + squarings) * Square::product_cost(size) + (times.len() * size * size) as f64 / 2.0;
        size > 16 && products * hamiltonian.cost(columns) + sums < by_powers
    }
}

fn by_series(
    hamiltonian: Square,
    Rates { energy, range }: Rates,
    initial: Matrix,
    times: Arc<[f64]>,
    mut jitter: Option<Jitter>,
) -> impl Iterator<Item = Scaled> {
    let generator = hamiltonian.shifted((-energy).into()).map(|z| z * -I);
    let shake = move |state: &mut Matrix| jitter.iter_mut().for_each(|jitter| jitter.entrywise(state));
    let states = Series::strict(range).evolve(move |state| generator.apply(state), initial, times.clone(), shake);
    states
        .enumerate()
        .map(move |(index, (state, log_norm))| Scaled { matrix: state * C64::cis(-energy * times[index]), log_norm })
}

/// The exponential over one interval, as a power of that over a piece of it.
struct Ladder {
    interval: f64,
    pieces: u64,
    powers: Powers,
}

fn by_powers(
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
