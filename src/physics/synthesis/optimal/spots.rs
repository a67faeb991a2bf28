//! A periodic potential made of Gaussian spots `g(u) = exp(−u²/2w²)` at `±uᵢ`, with `u = x/√λ`:
//!
//! ```text
//! V(x, θ) = offset + Σ_d Re(e^{idθ} v_d(u))        v_d(u) = Σᵢ a_id [g(u − uᵢ) + (−1)ᵈ g(u + uᵢ)]
//! ```
//!
//! As for the paper's potentials, `V(−x, θ + π) = V(x, θ)`, so in the rotating frame the drive repeats every half
//! period.

use crate::linalg::{C64, Matrix, RealMatrix, largest_entry, product};
use crate::physics::synthesis::cavity::Potential;
use std::f64::consts::{PI, TAU};

/// A Gaussian is below rounding this many widths from its centre: exp(−8.6²/2) = 9e-17.
const TAIL: f64 = 8.6;

/// Spots at `uᵢ = (i + ½)·spacing`, each with its mirror image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Comb {
    /// The standard deviation `w`, in `u`.
    pub width: f64,
    pub spacing: f64,
    pub count: usize,
}

impl Comb {
    pub(super) fn covering(farthest: f64, width: f64, spacing: f64) -> Self {
        Self { width, spacing, count: (farthest / spacing).ceil() as usize }
    }

    pub(super) fn centre(&self, spot: usize) -> f64 {
        (spot as f64 + 0.5) * self.spacing
    }

    pub(super) fn reach(&self) -> f64 {
        self.count as f64 * self.spacing + TAIL * self.width
    }

    pub(super) fn bandwidth(&self) -> f64 {
        TAIL / self.width
    }

    /// `g(u − uᵢ)`, one row to each `u`.
    pub(super) fn shapes(&self, us: &[f64]) -> RealMatrix {
        RealMatrix::from_shape_fn((us.len(), self.count), |(row, spot)| {
            let distance = (us[row] - self.centre(spot)) / self.width;
            if distance.abs() < TAIL { (-distance * distance / 2.0).exp() } else { 0.0 }
        })
    }

    /// `g′(u − uᵢ)`, one row to each `u`.
    pub(super) fn slopes(&self, us: &[f64]) -> RealMatrix {
        let mut slopes = self.shapes(us);
        for ((row, spot), slope) in slopes.indexed_iter_mut() {
            *slope *= (self.centre(spot) - us[row]) / self.width.powi(2);
        }
        slopes
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Spots {
    pub lambda: f64,
    /// The value far from the origin.
    pub offset: f64,
    /// What it never falls below, if that is known.
    pub floor: Option<f64>,
    pub comb: Comb,
    /// The harmonics `d`, rising.
    pub harmonics: Vec<usize>,
    /// `a_id`: one row to a spot, and one column to each of `harmonics`.
    pub amplitudes: Matrix,
}

impl Spots {
    /// Spots with λ = 1, which take column `d` of `amplitudes` for harmonic `d`.
    pub(super) fn new(comb: Comb, amplitudes: Matrix, offset: f64) -> Self {
        Self { lambda: 1.0, offset, floor: None, comb, harmonics: (0..amplitudes.ncols()).collect(), amplitudes }
    }

    pub(super) fn flat(offset: f64) -> Self {
        Self::new(Comb { width: 1.0, spacing: 1.0, count: 0 }, Matrix::zeros((0, 0)), offset)
    }

    /// Drops the harmonics that hold only rounding, which would hide the drive's symmetry.
    pub(super) fn pruned(self) -> Self {
        let rounding = 1e-14 * largest_entry(&self.amplitudes);
        let matters = |&col: &usize| self.amplitudes.column(col).iter().any(|a| a.norm() > rounding);
        let kept: Vec<usize> = (0..self.harmonics.len()).filter(matters).collect();
        let amplitudes = Matrix::from_shape_fn((self.comb.count, kept.len()), |(i, k)| self.amplitudes[[i, kept[k]]]);
        Self { harmonics: kept.iter().map(|&col| self.harmonics[col]).collect(), amplitudes, ..self }
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self { offset: self.offset * factor, amplitudes: self.amplitudes * factor, ..self }
    }

    /// The `|u|` beyond which the potential is its offset.
    pub fn reach(&self) -> f64 {
        self.comb.reach()
    }

    /// The greatest value, and the greatest difference between two places at one time.
    pub(super) fn height_and_span(&self) -> (f64, f64) {
        let highest = self.harmonics.iter().copied().max().unwrap_or(0);
        let angles = (4 * highest).max(256);
        let spacing = self.comb.width.min(0.25) / 4.0;
        let half = (self.reach() / spacing).ceil() as i64;
        let us: Vec<f64> = (-half..=half).map(|index| index as f64 * spacing).collect();
        // One angle beyond each end, so that a peak at θ = 0 has neighbours.
        let thetas: Vec<f64> = (0..angles + 3).map(|index| (index as f64 - 1.0) * PI / angles as f64).collect();
        let values = Sampler::new(self.comb, &self.harmonics, &us, &thetas).values(&self.amplitudes);
        let (mut tops, mut spans) = (Vec::new(), Vec::new());
        for row in values.rows() {
            let top = peak(&row.to_vec());
            tops.push(top);
            spans.push(top + peak(&row.iter().map(|value| -value).collect::<Vec<_>>()));
        }
        (self.offset + peak(&tops), peak(&spans))
    }

    /// `Σᵢ weights_ri a_id`
    fn weigh(&self, weights: &RealMatrix) -> Matrix {
        product(weights.mapv(C64::from).view(), self.amplitudes.view())
    }
}

impl Potential for Spots {
    fn lambda(&self) -> f64 {
        self.lambda
    }

    fn offset(&self, _: f64) -> f64 {
        self.offset
    }

    fn orders(&self) -> &[usize] {
        &self.harmonics
    }

    fn bandwidth(&self) -> f64 {
        self.comb.bandwidth()
    }

    fn turning_point(&self) -> f64 {
        self.comb.centre(self.comb.count)
    }

    fn floor(&self) -> Option<f64> {
        self.floor
    }

    fn profiles(&self, us: &[f64]) -> Matrix {
        let mirrored: Vec<f64> = us.iter().map(|u| -u).collect();
        let [mut right, left] = [us, &mirrored].map(|us| self.weigh(&self.comb.shapes(us)));
        for ((row, col), profile) in right.indexed_iter_mut() {
            *profile += if self.harmonics[col].is_multiple_of(2) { left[[row, col]] } else { -left[[row, col]] };
        }
        right
    }

    fn spectra(&self, kappas: &[f64]) -> Matrix {
        let Comb { width, count, .. } = self.comb;
        let [cosines, sines] = [f64::cos, f64::sin].map(|wave| {
            self.weigh(&RealMatrix::from_shape_fn((kappas.len(), count), |(row, spot)| {
                let envelope = 4.0 * width / TAU.sqrt() * (-(kappas[row] * width).powi(2) / 2.0).exp();
                if envelope > 0.0 { envelope * wave(kappas[row] * self.comb.centre(spot)) } else { 0.0 }
            }))
        });
        Matrix::from_shape_fn(cosines.dim(), |(row, col)| match self.harmonics[col] % 4 {
            0 => cosines[[row, col]],
            1 => sines[[row, col]],
            2 => -cosines[[row, col]],
            _ => -sines[[row, col]],
        })
    }
}

/// The greatest value of a smooth function, from a parabola through each summit of its samples.
pub(super) fn peak(samples: &[f64]) -> f64 {
    let mut greatest = samples.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for &[before, middle, after] in samples.array_windows() {
        if middle > before && middle >= after {
            greatest = greatest.max(middle + (after - before).powi(2) / (8.0 * ((middle - before) + (middle - after))));
        }
    }
    greatest
}

/// Takes amplitudes to values on a fixed grid, less the offset: one row to each θ, and one column to each `u`.
pub(super) struct Sampler {
    /// `cos dθ` and `−sin dθ` side by side for each harmonic, one row to each θ.
    waves: RealMatrix,
    is_odd: Vec<bool>,
    /// One column to each `u`, and one row to each spot and then to each mirror image.
    shapes: RealMatrix,
    slopes: RealMatrix,
}

impl Sampler {
    pub fn new(comb: Comb, harmonics: &[usize], us: &[f64], thetas: &[f64]) -> Self {
        let waves = RealMatrix::from_shape_fn((thetas.len(), 2 * harmonics.len()), |(row, col)| {
            let angle = harmonics[col / 2] as f64 * thetas[row];
            if col % 2 == 0 { angle.cos() } else { -angle.sin() }
        });
        let mirrored: Vec<f64> = us.iter().map(|u| -u).collect();
        let stack = |right: RealMatrix, left: RealMatrix| {
            RealMatrix::from_shape_fn((2 * comb.count, us.len()), |(spot, node)| {
                if spot < comb.count { right[[node, spot]] } else { left[[node, spot - comb.count]] }
            })
        };
        Self {
            waves,
            is_odd: harmonics.iter().map(|order| order % 2 == 1).collect(),
            shapes: stack(comb.shapes(us), comb.shapes(&mirrored)),
            slopes: stack(comb.slopes(us), -comb.slopes(&mirrored)),
        }
    }

    pub fn values(&self, amplitudes: &Matrix) -> RealMatrix {
        product(self.heights(amplitudes).view(), self.shapes.view())
    }

    /// `V` and `∂V/∂u`
    pub fn values_and_slopes(&self, amplitudes: &Matrix) -> [RealMatrix; 2] {
        let heights = self.heights(amplitudes);
        [&self.shapes, &self.slopes].map(|basis| product(heights.view(), basis.view()))
    }

    /// The transpose of `values`, which takes a gradient on the grid to one in the amplitudes.
    pub fn pull_back(&self, gradient: &RealMatrix) -> Matrix {
        let parts = product(self.waves.t(), product(gradient.view(), self.shapes.t()).view());
        let count = self.shapes.nrows() / 2;
        Matrix::from_shape_fn((count, self.is_odd.len()), |(spot, col)| {
            let at = |spot| C64::new(parts[[2 * col, spot]], parts[[2 * col + 1, spot]]);
            if self.is_odd[col] { at(spot) - at(spot + count) } else { at(spot) + at(spot + count) }
        })
    }

    /// The height of each spot and mirror image, one row to each θ.
    fn heights(&self, amplitudes: &Matrix) -> RealMatrix {
        let count = amplitudes.nrows();
        let parts = RealMatrix::from_shape_fn((self.waves.ncols(), 2 * count), |(row, spot)| {
            let is_mirror = spot >= count;
            let a = amplitudes[[if is_mirror { spot - count } else { spot }, row / 2]];
            let part = if row % 2 == 0 { a.re } else { a.im };
            if is_mirror && self.is_odd[row / 2] { -part } else { part }
        });
        product(self.waves.view(), parts.view())
    }
}
