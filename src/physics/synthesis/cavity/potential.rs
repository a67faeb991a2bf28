//! What every cavity drive is made of. With `u = x/√λ` and `κ = k√λ`:
//!
//! ```text
//! V(x, θ) = offset + Σ_d Re(e^{idθ} v_d(u))        v_d(u) = ∫₀^∞ S_d(κ) cos(κu − dπ/2) dκ
//! ```
//!
//! For a target that changes, other factors stand in place of `e^{idθ}`.

use super::special::quadrature;
use crate::linalg::{C64, I, Matrix, RealMatrix, product};

/// Values on a grid, as a function of θ.
pub type OnGrid<'a, T> = Box<dyn Fn(f64) -> Vec<T> + Sync + 'a>;

/// `v_d` as a sum of cosines: their wave numbers, and their amplitudes with one row to each.
pub struct Waves {
    pub nodes: Vec<f64>,
    pub weights: Matrix,
}

pub trait Potential: Send + Sync {
    fn lambda(&self) -> f64;

    fn offset(&self, theta: f64) -> f64;

    /// The harmonic `d` of each profile.
    fn orders(&self) -> &[usize];

    /// The `κ` beyond which it is below rounding.
    fn bandwidth(&self) -> f64;

    /// The `|u|` beyond which it only relaxes to its offset.
    fn turning_point(&self) -> f64;

    /// `S_d(κ)`, one row to each `κ`.
    fn spectra(&self, kappas: &[f64]) -> Matrix;

    /// The factor on each profile.
    fn factors(&self, theta: f64) -> Vec<C64> {
        self.orders().iter().map(|&order| C64::cis(order as f64 * theta)).collect()
    }

    /// Whether the factors are `e^{idθ}`, and the offset a constant.
    fn repeats(&self) -> bool {
        true
    }

    /// Its least value, where that is known beforehand and the same at all times.
    fn floor(&self) -> Option<f64> {
        None
    }

    /// A quadrature that holds for `|u|` up to `farthest`.
    fn waves(&self, farthest: f64) -> Waves {
        let (nodes, widths) = nodes_for(self.bandwidth(), farthest, self.turning_point());
        let mut weights = self.spectra(&nodes);
        weights.indexed_iter_mut().for_each(|((row, _), weight)| *weight *= widths[row]);
        Waves { nodes, weights }
    }

    /// `v_d(u)`, one row to each `u`.
    fn profiles(&self, us: &[f64]) -> Matrix {
        let waves = self.waves(us.iter().fold(0.0, |far, u| u.abs().max(far)));
        let (count, turns) = (waves.nodes.len(), quarter_turns(self.orders()));
        // From each wave's cosine and sine to each profile's real and imaginary part.
        let weights = RealMatrix::from_shape_fn((2 * count, 2 * turns.len()), |(row, col)| {
            let (weight, turn) = (waves.weights[[row / 2, col / 2]], turns[col / 2]);
            [weight.re, weight.im][col % 2] * [turn.re, -turn.im][row % 2]
        });
        let mut profiles = Vec::new();
        for_each_band(us, &waves.nodes, |band| {
            let parts = product(band.view(), weights.view()).into_raw_vec_and_offset().0;
            profiles.extend(parts.as_chunks().0.iter().map(|&[re, im]| C64 { re, im }));
        });
        Matrix::from_shape_vec((us.len(), turns.len()), profiles).expect("one row to each point")
    }

    /// `V(x, θ)`
    fn values(&self, xs: &[f64]) -> OnGrid<'_, f64> {
        let profiles = self.profiles(&xs.iter().map(|x| x / self.lambda().sqrt()).collect::<Vec<_>>());
        Box::new(move |theta| {
            let offset = self.offset(theta);
            real_sums(&profiles, &self.factors(theta)).map(|value| value + offset).collect()
        })
    }

    /// The lattices `amplitude·e^{i·phase}` of `V = offset + ∫₀^∞ amplitude·cos(kx + phase) dk`.
    fn lattice(&self, ks: &[f64]) -> OnGrid<'_, C64> {
        let length = self.lambda().sqrt();
        let spectra = self.spectra(&ks.iter().map(|k| k * length).collect::<Vec<_>>());
        lattice_of(self, spectra, vec![length; ks.len()])
    }
}

pub(super) fn nodes_for(bandwidth: f64, farthest: f64, turning_point: f64) -> (Vec<f64>, Vec<f64>) {
    quadrature(bandwidth, farthest + turning_point + 4.0).into_iter().unzip()
}

/// Shows `visit` the cosine and the sine of each `κu`, for a few `u` at a time and one row to each. On an even grid most
/// follow from others by adding angles.
fn for_each_band(us: &[f64], kappas: &[f64], mut visit: impl FnMut(RealMatrix)) {
    const BAND: usize = 16;
    let waves = |u: f64| kappas.iter().map(|kappa| C64::cis(kappa * u)).collect::<Vec<_>>();
    let (Some(first), Some(last)) = (us.first(), us.last()) else { return };
    let (spacing, rounding) =
        ((last - first) / (us.len() - 1) as f64, 4.0 * f64::EPSILON * first.abs().max(last.abs()));
    let is_even = us.iter().enumerate().all(|(index, u)| (first + index as f64 * spacing - u).abs() <= rounding);
    let shifts: Vec<Vec<C64>> = (0..if is_even { BAND } else { 1 })
        .map(|index| waves(if index == 0 { 0.0 } else { index as f64 * spacing }))
        .collect();
    for band in us.chunks(shifts.len()) {
        let (start, mut parts) = (waves(band[0]), Vec::with_capacity(2 * kappas.len() * band.len()));
        for shift in &shifts[..band.len()] {
            parts.extend(start.iter().zip(shift).map(|(wave, shift)| wave * shift).flat_map(|wave| [wave.re, wave.im]));
        }
        visit(RealMatrix::from_shape_vec((band.len(), 2 * kappas.len()), parts).expect("one row to each point"));
    }
}

/// `(−i)^d` for each harmonic.
fn quarter_turns(orders: &[usize]) -> Vec<C64> {
    orders.iter().map(|&order| (-I).powu(order as u32 % 4)).collect()
}

fn each_row(rows: &Matrix) -> impl Iterator<Item = &[C64]> {
    let (entries, width) = (rows.as_slice().expect("the standard layout"), rows.ncols());
    (0..rows.nrows()).map(move |row| &entries[row * width..][..width])
}

/// `Σ_d Re(e^{idθ} row_d)` for each row.
pub(super) fn real_sums(rows: &Matrix, phases: &[C64]) -> impl Iterator<Item = f64> {
    each_row(rows).map(move |row| row.iter().zip(phases).map(|(v, phase)| (v * phase).re).sum())
}

/// `Σ_d (−i)^d Re(e^{idθ} row_d)` for each row: the complex amplitude of its cosine.
pub(super) fn amplitudes(rows: &Matrix, potential: &(impl Potential + ?Sized), theta: f64) -> Vec<C64> {
    let (phases, turns) = (potential.factors(theta), quarter_turns(potential.orders()));
    each_row(rows)
        .map(|row| row.iter().zip(&phases).zip(&turns).map(|((f, phase), turn)| turn * (f * phase).re).sum())
        .collect()
}

/// Those amplitudes, each times its factor.
pub(super) fn lattice_of(potential: &(impl Potential + ?Sized), rows: Matrix, factors: Vec<f64>) -> OnGrid<'_, C64> {
    Box::new(move |theta| amplitudes(&rows, potential, theta).iter().zip(&factors).map(|(sum, by)| sum * by).collect())
}
