//! What every cavity drive is made of. With `u = x/√λ` and `κ = k√λ`:
//!
//! ```text
//! V(x, θ) = offset + Σ_d Re(e^{idθ} v_d(u))        v_d(u) = ∫₀^∞ S_d(κ) cos(κu − dπ/2) dκ
//! ```
//!
//! For a target that changes, other factors stand in place of `e^{idθ}`.

use super::special::quadrature;
use crate::linalg::{C64, I, Matrix};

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
        let turns = quarter_turns(self.orders());
        let mut profiles = Matrix::zeros((us.len(), turns.len()));
        for (mut profile, u) in profiles.rows_mut().into_iter().zip(us) {
            for (kappa, weights) in waves.nodes.iter().zip(waves.weights.rows()) {
                let wave = C64::cis(kappa * u);
                for ((sum, weight), turn) in profile.iter_mut().zip(weights).zip(&turns) {
                    *sum += weight * (wave * turn).re;
                }
            }
        }
        profiles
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

/// `(−i)^d` for each harmonic.
fn quarter_turns(orders: &[usize]) -> Vec<C64> {
    orders.iter().map(|&order| (-I).powu(order as u32 % 4)).collect()
}

/// `Σ_d Re(e^{idθ} row_d)` for each row.
pub(super) fn real_sums(rows: &Matrix, phases: &[C64]) -> impl Iterator<Item = f64> {
    rows.rows().into_iter().map(move |row| row.iter().zip(phases).map(|(v, phase)| (v * phase).re).sum())
}

/// `Σ_d (−i)^d Re(e^{idθ} row_d)` for each row: the complex amplitude of its cosine.
pub(super) fn amplitudes(rows: &Matrix, potential: &(impl Potential + ?Sized), theta: f64) -> Vec<C64> {
    let (phases, turns) = (potential.factors(theta), quarter_turns(potential.orders()));
    (rows.rows().into_iter())
        .map(|row| row.iter().zip(&phases).zip(&turns).map(|((f, phase), turn)| turn * (f * phase).re).sum())
        .collect()
}

/// Those amplitudes, each times its factor.
pub(super) fn lattice_of(potential: &(impl Potential + ?Sized), rows: Matrix, factors: Vec<f64>) -> OnGrid<'_, C64> {
    Box::new(move |theta| amplitudes(&rows, potential, theta).iter().zip(&factors).map(|(sum, by)| sum * by).collect())
}
