//! What a design makes small. With `g` the wanted `G P` at unit norm, and `v` the input that `G` damps least:
//!
//! ```text
//! residual = (K P − g⟨g, K P⟩)·‖G P‖/‖K P‖        loss = −ln ‖K P v‖
//! ```
//!
//! Where the residual vanishes, the loss is `−ln(|s|/limit)`. Elsewhere `|s|` itself would reward switching the noise off.

use super::propagator::{Path, Propagator, Setting};
use super::request::{Deviation, Request};
use crate::linalg::{C64, Matrix, RealMatrix, dagger, inner, mul, norm, svd};
use ndarray::{Array1, s};

pub type Vector = Array1<f64>;

/// The price of the waveforms' mean square in their units, as a share of the loss that matters. It picks the gentlest of
/// drives that are otherwise alike.
const GENTLENESS: f64 = 1e-3;

pub struct Objective {
    pub propagator: Propagator,
    /// The nominal drive first.
    pub cases: Vec<Case>,
    /// `g` in the propagator's outcomes, and `‖G P‖`.
    wanted: Matrix,
    size: f64,
    darkest: Matrix,
    gentleness: f64,
}

pub struct Case {
    setting: Setting,
    /// On its residual.
    pub weight: f64,
    /// What to add to the propagator's `K P`, to make it that of the solvers.
    pub offset: Option<Matrix>,
}

pub struct Value {
    /// The real and imaginary parts, case by case.
    pub residual: Vector,
    pub loss: f64,
    pub paths: Vec<Path>,
}

/// By each coefficient, one row to each.
pub struct Slopes {
    pub residual: RealMatrix,
    pub loss: Vector,
}

impl Objective {
    pub fn new(request: &Request, steps: usize) -> Self {
        let (propagator, size) = (Propagator::new(request, steps), norm(&request.wanted));
        let case = |deviation: &Deviation| Case { setting: propagator.setting(deviation), weight: 1.0, offset: None };
        Self {
            cases: request.cases().iter().map(case).collect(),
            wanted: mul(&request.outcomes(), &request.wanted) / size,
            size,
            darkest: svd(&request.wanted).right.slice(s![.., ..1]).to_owned(),
            gentleness: GENTLENESS * request.loss_scale() / propagator.units.len() as f64,
            propagator,
        }
    }

    /// The length of a residual.
    pub fn residuals(&self) -> usize {
        2 * self.wanted.len() * self.cases.len()
    }

    /// The residual without its factor, and that factor.
    fn apart(&self, case: &Case, path: &Path) -> (Matrix, Matrix, f64) {
        let made = case.offset.iter().fold(path.end.clone(), |made, offset| made + offset);
        let factor = case.weight * self.size / norm(&made).max(1e-150);
        (&made - &self.wanted * inner(&self.wanted, &made), made, factor)
    }

    pub fn value(&self, x: &Vector) -> Value {
        let lines = self.propagator.units.len();
        let coefficients = x.view().into_shape_with_order((lines, x.len() / lines)).expect("a row to each line");
        let paths: Vec<Path> =
            self.cases.iter().map(|case| self.propagator.forwards(coefficients, &case.setting)).collect();
        let mut residual = Vec::with_capacity(self.residuals());
        for (case, path) in self.cases.iter().zip(&paths) {
            let (apart, _, factor) = self.apart(case, path);
            residual.extend(apart.iter().flat_map(|z| [z.re * factor, z.im * factor]));
        }
        let loss = -norm(&mul(&paths[0].end, &self.darkest)).max(1e-150).ln() + self.gentleness * x.dot(x);
        Value { residual: residual.into(), loss, paths }
    }

    pub fn slopes(&self, x: &Vector, value: &Value) -> Slopes {
        let (mut residual, mut loss) = (RealMatrix::zeros((x.len(), self.residuals())), x * (2.0 * self.gentleness));
        let along = |direction: &Matrix, change: ndarray::ArrayView1<C64>| -> C64 {
            direction.iter().zip(change).map(|(direction, change)| direction.conj() * change).sum()
        };
        for (index, (case, path)) in self.cases.iter().zip(&value.paths).enumerate() {
            let (changes, (apart, made, factor)) =
                (self.propagator.backwards(path, &case.setting), self.apart(case, path));
            let (squared, dark) = (norm(&made).powi(2).max(1e-300), mul(&path.end, &self.darkest));
            let brightening = mul(&dark, &dagger(&self.darkest)) / norm(&dark).powi(2).max(1e-300);
            for (coefficient, change) in changes.rows().into_iter().enumerate() {
                let (harmless, growth) = (along(&self.wanted, change), along(&made, change).re / squared);
                let mut row = residual.slice_mut(s![coefficient, 2 * index * change.len()..]);
                for (entry, ((change, wanted), apart)) in change.iter().zip(&self.wanted).zip(&apart).enumerate() {
                    let slope = (change - wanted * harmless - apart * growth) * factor;
                    (row[2 * entry], row[2 * entry + 1]) = (slope.re, slope.im);
                }
                if index == 0 {
                    loss[coefficient] -= along(&brightening, change).re;
                }
            }
        }
        Slopes { residual, loss }
    }
}
