//! The rotating-frame mean of a potential made of spots. Harmonic `d` alone joins levels that lie `d` apart:
//!
//! ```text
//! ⟨n|V̄|n + d⟩ = ½ Σᵢ a_id oᵢ(n, n + d)        ⟨n|V̄|n⟩ = Σᵢ a_i0 oᵢ(n, n)        oᵢ(n, m) = 2∫ ψₙ ψₘ g(u − uᵢ) du
//! ```

use super::spots::Comb;
use crate::linalg::{C64, Matrix, RealMatrix, ZERO, product};
use crate::physics::synthesis::cavity::special::{fock_states, turning_point};
use ndarray::ArrayView1;

/// `oᵢ(n, m)` for every `n < rows`, and each `m` of some levels.
pub struct Overlaps {
    levels: Vec<usize>,
    rows: usize,
    /// For each level: one row to each `n`, and one column to a spot.
    tables: Vec<RealMatrix>,
}

impl Overlaps {
    pub fn new(comb: Comb, levels: &[usize], rows: usize) -> Self {
        // The integrand is band-limited, so the trapezoidal rule is exact once nothing aliases onto zero.
        let spacing = std::f64::consts::TAU / (comb.bandwidth() + 2.0 * turning_point(rows) + 12.0);
        let (first, last) =
            ((-comb.bandwidth() * comb.width.powi(2) / spacing) as i64, (comb.reach() / spacing) as i64);
        let us: Vec<f64> = (first..=last).map(|index| index as f64 * spacing).collect();
        let (states, shapes) = (fock_states(&us, rows), comb.shapes(&us));
        let table = |&level: &usize| {
            let weighted = RealMatrix::from_shape_fn(shapes.dim(), |(node, spot)| {
                2.0 * spacing * shapes[[node, spot]] * states[[node, level]]
            });
            product(states.t(), weighted.view())
        };
        Self { levels: levels.to_vec(), rows, tables: levels.iter().map(table).collect() }
    }

    /// `oᵢ(row, levels[col])` for each spot.
    pub fn of(&self, row: usize, col: usize) -> ArrayView1<'_, f64> {
        self.tables[col].row(row)
    }

    /// `⟨n|V̄|m⟩` less the offset, with one column to each level. Column `d` of `amplitudes` is harmonic `d`.
    pub fn mean(&self, amplitudes: &Matrix) -> Matrix {
        Matrix::from_shape_fn((self.rows, self.levels.len()), |(row, col)| {
            let order = row.abs_diff(self.levels[col]);
            if order >= amplitudes.ncols() {
                return ZERO;
            }
            let sum: C64 = amplitudes.column(order).iter().zip(self.of(row, col)).map(|(a, o)| a * o).sum();
            match row.cmp(&self.levels[col]) {
                std::cmp::Ordering::Less => sum / 2.0,
                std::cmp::Ordering::Equal => sum.re.into(),
                std::cmp::Ordering::Greater => sum.conj() / 2.0,
            }
        })
    }
}
