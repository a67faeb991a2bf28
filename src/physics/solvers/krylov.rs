//! Long evolutions of a density matrix from few applications of its map Φ.
//!
//! Arnoldi's method gives `ΦV = VH + h·v·eₘᵀ`, so `Φᵏρ ≈ VHᵏe₁`. Dephasing never raises the Frobenius norm, which
//! makes `h·Σ_{j<k} |eₘᵀHʲe₁|` a bound on the error. A map that loses trace has each term measured against the state of
//! its time. The basis grows until that bound is met, and is begun
//! anew if it gets too large. For a generator, `exp(τH)` takes the place of `H`, and the sum that of an integral.

use super::flow::rescale;
use crate::linalg::{C64, RealMatrix, expm, product};
use ndarray::{Array1, s};

const LARGEST_BASIS: usize = 96;

#[derive(Clone, Copy)]
pub enum Action {
    /// One application is one tick.
    Map,
    /// The application gives the rate of change; a tick must be short against it.
    Generator { tick: f64 },
}

/// The (packed) density matrix after each of the rising `ticks`, with the logarithm of a factor that is left out.
pub fn evolve(
    action: Action,
    keeps_trace: bool,
    mut apply: impl FnMut(&RealMatrix) -> RealMatrix,
    initial: RealMatrix,
    ticks: &[u64],
) -> Vec<(RealMatrix, f64)> {
    let end = ticks.last().copied().unwrap_or(0);
    let (mut state, mut now, mut log) = (initial, 0, 0.0);
    let mut states = Vec::with_capacity(ticks.len());
    while states.len() < ticks.len() {
        log += rescale(&mut state);
        let space = Subspace::span(action, keeps_trace, &mut apply, &state, end - now);
        let stop = now + space.reach;
        let mut weights = first_unit(space.basis.len());
        for &tick in ticks[states.len()..].iter().take_while(|&&tick| tick <= stop) {
            weights = space.advance(weights, tick - std::mem::replace(&mut now, tick));
            states.push((space.combine(&weights), log));
        }
        state = space.combine(&space.advance(weights, stop - now));
        now = stop;
    }
    states
}

struct Subspace {
    norm: f64,
    basis: Vec<RealMatrix>,
    /// One tick, in that basis.
    tick: RealMatrix,
    /// How many ticks stay within the error bound.
    reach: u64,
}

fn first_unit(size: usize) -> Array1<f64> {
    Array1::from_shape_fn(size, |index| if index == 0 { 1.0 } else { 0.0 })
}

fn dot(a: &RealMatrix, b: &RealMatrix) -> f64 {
    a.flatten().dot(&b.flatten())
}

impl Subspace {
    fn span(
        action: Action,
        keeps_trace: bool,
        apply: &mut impl FnMut(&RealMatrix) -> RealMatrix,
        state: &RealMatrix,
        ticks: u64,
    ) -> Self {
        let norm = dot(state, state).sqrt();
        let mut basis = vec![state / norm];
        let mut projected = RealMatrix::zeros((LARGEST_BASIS, LARGEST_BASIS));
        loop {
            let size = basis.len();
            let mut next = apply(&basis[size - 1]);
            // Twice, to stay orthogonal to rounding.
            for (row, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
                let overlap = dot(vector, &next);
                projected[[row, size - 1]] += overlap;
                next.scaled_add(-overlap, vector);
            }
            let remainder = dot(&next, &next).sqrt();
            let (leak, lead) = match action {
                Action::Map => (remainder, 0),
                Action::Generator { tick } => (remainder * tick, 1),
            };
            let closed = leak < 1e-15 || !leak.is_finite() || size == state.len();
            if closed || size % 4 == 0 || size as u64 == ticks + 1 {
                let block = projected.slice(s![..size, ..size]);
                let tick = match action {
                    Action::Map => block.to_owned(),
                    Action::Generator { tick } => expm(&block.mapv(|entry| C64::from(entry * tick))).mapv(|z| z.re),
                };
                let reach = match closed {
                    true if keeps_trace || !leak.is_finite() => ticks,
                    true => reach(&tick, 0.0, ticks, false),
                    false => reach(&tick, leak, ticks + lead, keeps_trace).saturating_sub(lead),
                };
                if closed || reach == ticks || size == LARGEST_BASIS {
                    let reach = reach.max(ticks.min(1));
                    return Self { norm, basis, tick, reach };
                }
            }
            projected[[size, size - 1]] = remainder;
            basis.push(next / remainder);
        }
    }

    fn advance(&self, mut weights: Array1<f64>, mut ticks: u64) -> Array1<f64> {
        let mut power = std::borrow::Cow::Borrowed(&self.tick);
        while ticks > 2 * weights.len() as u64 {
            if ticks % 2 == 1 {
                weights = power.dot(&weights);
            }
            power = std::borrow::Cow::Owned(product(power.view(), power.view()));
            ticks /= 2;
        }
        (0..ticks).fold(weights, |weights, _| power.dot(&weights))
    }

    fn combine(&self, weights: &Array1<f64>) -> RealMatrix {
        let mut sum = RealMatrix::zeros(self.basis[0].dim());
        self.basis.iter().zip(weights).for_each(|(vector, weight)| sum.scaled_add(weight * self.norm, vector));
        sum
    }
}

/// The number of ticks, up to `most`, before the error bound passes 1e-12 and the rounding of that many ticks,
/// or the state nears the end of the range of floats.
fn reach(tick: &RealMatrix, leak: f64, most: u64, keeps_trace: bool) -> u64 {
    let (mut weights, mut power) = (first_unit(tick.nrows()), tick.clone());
    let (mut done, mut stride, mut error) = (0, 1, 0.0);
    while done < most {
        let next = power.dot(&weights);
        let size = if keeps_trace { 1.0 } else { next.dot(&next).sqrt() };
        error += stride as f64 * leak * weights[weights.len() - 1].abs() / size;
        if !(1e-100..1e100).contains(&size) || error > 1e-12 + 1e-15 * done as f64 {
            return done;
        }
        (weights, done) = (next, done + stride);
        // Late in a long run the sum is sampled, a thousand times for each doubling of its length.
        if done >= 2048 * stride {
            (power, stride) = (product(power.view(), power.view()), 2 * stride);
        }
    }
    most
}
