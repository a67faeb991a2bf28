//! The exponential of one step's exponent, as it acts on columns: by a series, or as a matrix where that is cheaper.
//!
//! Both take only sums and products in the levels' own basis. Their rounding is relative to each entry, so a chain's skin
//! effect cannot amplify it.

use super::faber::Series;
use super::powers::{Powers, Scaled};
use crate::linalg::{C64, Square, expm};

#[derive(Clone)]
pub struct Exponential {
    /// The mean of the exponent's diagonal. It is taken out, so that a common offset costs nothing.
    shift: C64,
    rest: Rest,
}

#[derive(Clone)]
enum Rest {
    Series(Square, Series),
    /// The exponential of one of so many pieces.
    Matrix(Scaled, u64),
}

fn centred(exponent: Square) -> (C64, Square, f64) {
    let shift = exponent.mean();
    let rest = if shift == C64::ZERO { exponent } else { exponent.shifted(-shift) };
    let norm = rest.norm_bound();
    (shift, rest, norm)
}

/// By the series, and as a matrix.
fn costs(exponent: &Square, norm: f64, columns: usize) -> [f64; 2] {
    let (size, series) = (exponent.size(), Series::taylor(norm));
    let products = Series::taylor(norm.min(0.5)).terms(1.0) + norm.max(1.0).log2();
    [
        series.terms(1.0) * (exponent.cost(columns) + 6.0 * (size * columns) as f64),
        products * Square::product_cost(size) + exponent.cost(columns),
    ]
}

impl Exponential {
    pub fn new(exponent: Square, columns: usize) -> Self {
        let (shift, exponent, norm) = centred(exponent);
        let [by_series, as_matrix] = costs(&exponent, norm, columns);
        if by_series < as_matrix || matches!(exponent, Square::Local(_)) {
            return Self { shift, rest: Rest::Series(exponent, Series::taylor(norm)) };
        }
        // No piece can then damp one direction beyond the digits of another.
        let pieces = ((norm / 4.0).min(1e18).ceil() as u64).next_power_of_two();
        Self { shift, rest: Rest::Matrix(Scaled::unit(expm(&(exponent.into_matrix() / pieces as f64))), pieces) }
    }

    /// Of making and applying it, in nanoseconds.
    pub fn cost(exponent: Square, columns: usize) -> f64 {
        let (_, exponent, norm) = centred(exponent);
        let [by_series, as_matrix] = costs(&exponent, norm, columns);
        600.0 + 8.0 * exponent.stored() as f64 + by_series.min(as_matrix)
    }

    pub fn apply(&self, mut state: Scaled) -> Scaled {
        match &self.rest {
            Rest::Series(exponent, series) => {
                let (matrix, log) = series.advance(exponent, &state.matrix, 1.0);
                state = Scaled { matrix, log_norm: state.log_norm + log };
            }
            Rest::Matrix(piece, 1) => state = piece.times(&state),
            Rest::Matrix(piece, pieces) => Powers::new(piece.clone(), None).apply(*pieces, &mut state),
        }
        if self.shift.im != 0.0 {
            state.matrix *= C64::cis(self.shift.im);
        }
        Scaled { log_norm: state.log_norm + self.shift.re, ..state }
    }
}
