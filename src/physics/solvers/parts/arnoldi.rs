//! Long evolutions of a density matrix from few applications of its map Φ.
//!
//! Arnoldi's method gives `ΦV = VH + h·v·eₘᵀ`, so `Φᵏρ ≈ VHᵏe₁`. A map that does not raise the norm makes
//! `h·Σ_{j<k} |eₘᵀHʲe₁|` a bound on the error. One that loses trace has each term measured against the state of its time.
//! The basis grows until that bound is met, and is begun anew if it gets too large. For a generator, `exp(τH)` takes the
//! place of `H`, and the sum that of an integral.

use super::flow::rescale;
use crate::linalg::{C64, RealMatrix, expm, product};
use ndarray::{Array1, s};

/// Beyond this, keeping a basis orthogonal costs more than beginning another.
pub const LARGEST_BASIS: usize = 96;

/// A tick that is a sum of terms so much larger than itself has lost too many digits.
const MOST_CANCELLING: f64 = 1e4;

#[derive(Clone, Copy)]
pub enum Action {
    /// One application is one tick.
    Map,
    /// The application gives the rate of change; a tick must be short against it.
    Generator { tick: f64 },
}

/// A state in its real form, and the logarithm of a factor that is left out of it.
pub type Packed = (RealMatrix, f64);

pub struct Arnoldi<'a> {
    pub action: Action,
    pub keeps_trace: bool,
    /// The error that one basis may leave.
    pub precision: f64,
    /// Nothing, to give up.
    pub apply: &'a mut dyn FnMut(&RealMatrix) -> Option<Packed>,
}

struct Subspace {
    basis: Vec<RealMatrix>,
    /// One tick in that basis, and the logarithm of a factor that is left out of it.
    tick: RealMatrix,
    log_growth: f64,
    /// How many ticks stay within the error bound.
    reach: u64,
}

fn first_unit(size: usize) -> Array1<f64> {
    Array1::from_shape_fn(size, |index| if index == 0 { 1.0 } else { 0.0 })
}

fn dot(a: &RealMatrix, b: &RealMatrix) -> f64 {
    a.flatten().dot(&b.flatten())
}

pub fn normalised((state, log): Packed) -> Packed {
    let norm = dot(&state, &state).sqrt();
    (if norm == 0.0 { state } else { state / norm }, log + norm.ln())
}

impl Arnoldi<'_> {
    /// After each of the rising `ticks`.
    pub fn evolve(&mut self, mut state: Packed, ticks: &[u64]) -> Option<Vec<Packed>> {
        let (mut states, mut now) = (Vec::with_capacity(ticks.len()), 0);
        while let Some(&next) = ticks.get(states.len()) {
            // A check may have left nothing of the state.
            if next == now || state.1 == f64::NEG_INFINITY {
                states.push(state.clone());
                continue;
            }
            let ((first, log), start) = (normalised(state), now);
            let space = self.span(first, ticks[ticks.len() - 1] - now)?;
            let at = |weights: &Array1<f64>, tick: u64| {
                let mut sum = space.combine(weights);
                let log = log + (tick - start) as f64 * space.log_growth + rescale(&mut sum);
                (sum, log)
            };
            let (stop, mut weights) = (now + space.reach, first_unit(space.basis.len()));
            for &tick in ticks[states.len()..].iter().take_while(|&&tick| tick <= stop) {
                weights = space.advance(weights, tick - std::mem::replace(&mut now, tick));
                states.push(at(&weights, tick));
            }
            (state, now) = (at(&space.advance(weights, stop - now), stop), stop);
        }
        Some(states)
    }

    /// From a state of norm 1, for up to so many ticks.
    fn span(&mut self, first: RealMatrix, ticks: u64) -> Option<Subspace> {
        let image = (self.apply)(&first)?;
        // A map is measured against what it leaves of the state itself, however little that is.
        let (image, log_growth) = if let Action::Map = self.action { normalised(image) } else { image };
        let (mut next, mut basis) = (image.clone(), vec![first.clone()]);
        let mut projected = RealMatrix::zeros((LARGEST_BASIS, LARGEST_BASIS));
        loop {
            let (size, length) = (basis.len(), dot(&next, &next).sqrt());
            if !length.is_finite() {
                break;
            }
            // Twice, to stay orthogonal to rounding.
            for (row, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
                let overlap = dot(vector, &next);
                projected[[row, size - 1]] += overlap;
                next.scaled_add(-overlap, vector);
            }
            let remainder = dot(&next, &next).sqrt();
            let is_closed = remainder <= 4.0 * f64::EPSILON * length || size == first.len();
            if is_closed || size % 2 == 0 || size as u64 == ticks + 1 {
                let block = projected.slice(s![..size, ..size]);
                let (tick, leak, lead) = match self.action {
                    Action::Map => (block.to_owned(), remainder, 0),
                    Action::Generator { tick } => {
                        (expm(&block.mapv(|entry| C64::from(entry * tick))).mapv(|z| z.re), remainder * tick, 1)
                    }
                };
                let (reach, would_grow) = self.reach(&tick, if is_closed { 0.0 } else { leak }, ticks + lead);
                let reach = reach.saturating_sub(lead).max(lead);
                if !would_grow || size == LARGEST_BASIS {
                    if reach == 0 {
                        break;
                    }
                    return Some(Subspace { basis, tick, log_growth, reach });
                }
            }
            projected[[size, size - 1]] = remainder;
            basis.push(next / remainder);
            let (image, log) = (self.apply)(&basis[size])?;
            next = image * (log - log_growth).exp();
        }
        // The map differs too much between directions for any basis, so this is the one tick that has been taken.
        let tick = ndarray::array![[0.0, 0.0], [1.0, 0.0]];
        matches!(self.action, Action::Map).then(|| Subspace { basis: vec![first, image], tick, log_growth, reach: 1 })
    }

    /// The number of ticks, up to `most`, before the error bound passes the precision and the rounding of that many ticks,
    /// or digits are lost in another way; and whether a larger basis would go further.
    fn reach(&self, tick: &RealMatrix, leak: f64, most: u64) -> (u64, bool) {
        if leak == 0.0 && self.keeps_trace {
            return (most, false);
        }
        let (mut weights, mut power) = (first_unit(tick.nrows()), tick.clone());
        let lengths = tick.map_axis(ndarray::Axis(0), |column| column.dot(&column).sqrt());
        let (mut done, mut stride, mut error) = (0, 1, 0.0);
        while done < most {
            let next = power.dot(&weights);
            let size = if self.keeps_trace { 1.0 } else { next.dot(&next).sqrt() };
            error += stride as f64 * leak * weights[weights.len() - 1].abs() / size;
            if error > self.precision + 1e-15 * done as f64 {
                return (done, true);
            }
            let cancels = stride == 1 && lengths.dot(&weights.abs()) > MOST_CANCELLING * size;
            if cancels || !(1e-100..1e100).contains(&size) {
                return (done, false);
            }
            (weights, done) = (next, done + stride);
            // Late in a long run the sum is sampled, some hundred times for each doubling of its length.
            if done >= 512 * stride {
                (power, stride) = (product(power.view(), power.view()), 2 * stride);
            }
        }
        (most, false)
    }
}

impl Subspace {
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
        self.basis.iter().zip(weights).for_each(|(vector, &weight)| sum.scaled_add(weight, vector));
        sum
    }
}
