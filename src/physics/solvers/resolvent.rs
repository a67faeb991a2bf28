//! `(z − 𝓛)⁻¹` for a constant Liouvillian, and what that gives: the state after a long time, and spectra.
//!
//! The evolution between jumps is inverted exactly. What is left is the chain of jumps, for which GMRES needs about as many
//! iterations as it takes jumps to forget the start, however fast the Hamiltonian is.

use super::parts::liouvillian::Liouvillian;
use super::parts::sectors::{Sector, Sectors};
use crate::linalg::{
    C64, Matrix, Search, Square, column, dagger, extremes, gmres, inner, length, mul, norm, norm_bound,
};
use crate::physics::model::{Condition, Model};
use rayon::prelude::*;

/// Beside the fastest decay: the σ of each application of `σ/(σ − 𝓛)`, which leaves `σ/Γ` of a mode that decays at Γ. It
/// also moves the weights of steady states by its residual over σ, so only where those count does it begin with the first two.
const SHIFTS: [f64; 9] = [1e-2, 1e-4, 1e-6, 1e-6, 1e-6, 1e-9, 1e-9, 1e-12, 1e-12];

/// The σ and the accuracy of the last corrections. Each population has its own digits in the residual, so these give it them
/// in the state, however small it is.
const POLISH: [(f64, f64); 2] = [(1e-9, 1e-7); 2];

/// How one sector is taken to its limit.
#[derive(Clone, Copy)]
struct Care {
    shifts: &'static [f64],
    /// Of each residual.
    accuracy: f64,
    /// The share of the start below which nothing counts as left.
    floor: f64,
}

const FOR_WEIGHTS: Care = Care { shifts: &SHIFTS, accuracy: ACCURACY, floor: 1e-13 };
const FOR_STATES: Care = Care { shifts: SHIFTS.split_at(2).1, ..FOR_WEIGHTS };
const FOR_SURVIVAL: Care = Care { accuracy: 1e-4, floor: 1e-6, ..FOR_STATES };

/// Beside the same: what keeps the evolution between jumps invertible where a state is dark.
const GUARD: f64 = 1e-7;

/// Of a residual. It is far below the first σ, or several steady states would not keep their weights.
const ACCURACY: f64 = 1e-13;

pub struct Resolvent {
    sectors: Sectors,
    /// Bounds on the norm of 𝓛, on any rate of decay, and on the rate at which a trace grows.
    speed: f64,
    decay: f64,
    growth: f64,
    /// The steady state, once that is known to be the only one.
    unique: Option<Matrix>,
}

impl Resolvent {
    pub fn new(model: &Model, condition: Condition) -> Self {
        let mut liouvillian = Liouvillian::new(model, 0.0, condition);
        // A common energy cancels, but would leave its rounding.
        let offset = liouvillian.drift.diag().sum().im / liouvillian.drift.nrows() as f64;
        liouvillian.drift.diag_mut().mapv_inplace(|entry| entry - C64::new(0.0, offset));
        let (damping, speed) = (&liouvillian.drift + dagger(&liouvillian.drift), liouvillian.speed().max(1e-300));
        let decay = Some(norm_bound(&damping)).filter(|&decay| decay > 1e-15 * speed).unwrap_or(speed);
        let returned = liouvillian.jumps.iter().map(|(weight, jump)| mul(&dagger(jump), jump) * *weight);
        let growth = match model.keeps_trace(condition) {
            true => 0.0,
            false => extremes(&Square::from(returned.fold(damping, |sum, more| sum + more)))[1],
        };
        Self { sectors: Sectors::new(&liouvillian), speed, decay, growth, unique: None }
    }

    /// For a model that keeps the trace, and has no other steady state.
    pub fn with_unique(self, state: Matrix) -> Self {
        Self { unique: Some(state), ..self }
    }

    fn rate(&self, sector: &Sector, vector: &Matrix) -> Matrix {
        self.sectors.drift(sector, vector) + self.sectors.jumps(sector, vector)
    }

    /// `(z − 𝓛)⁻¹·vector` to a residual that is `allowed`, and the residual that was reached.
    fn solve(&self, sector: &Sector, z: C64, vector: &Matrix, allowed: f64) -> (Matrix, f64) {
        let guard = GUARD * self.decay;
        let between = |vector: &Matrix| self.sectors.without_jumps(sector, z + guard, vector);
        // Letting the trace decay into the steady state changes nothing that has no trace, and leaves no eigenvalue at 0.
        let anchor = self.unique.as_ref().filter(|_| sector.has_populations()).map(|unique| {
            let diagonal = self.sectors.places(sector).map(|(row, col)| f64::from(row == col).into());
            (column(diagonal.collect()), self.entries(sector, unique) * self.decay)
        });
        let chain = |vector: &Matrix| {
            let state = between(vector);
            let mut image = vector - self.sectors.jumps(sector, &state) - &state * guard;
            anchor.iter().for_each(|(diagonal, unique)| image.scaled_add(inner(diagonal, &state), unique));
            image
        };
        let (solution, residual) = gmres(chain, vector, allowed);
        (between(&solution), residual)
    }

    fn entries(&self, sector: &Sector, matrix: &Matrix) -> Matrix {
        column(self.sectors.places(sector).map(|place| matrix[place]).collect())
    }

    /// Applies `work` to each sector in which a matrix is not zero.
    fn by_sector(&self, matrix: &Matrix, work: impl Fn(&Sector, Matrix) -> Option<Matrix> + Sync) -> Option<Matrix> {
        let of_sector = |sector: &Sector| {
            let vector = self.entries(sector, matrix);
            if length(&vector) == 0.0 { Some(vector) } else { work(sector, vector) }
        };
        let results: Vec<Matrix> = self.sectors.all.par_iter().with_max_len(1).map(of_sector).collect::<Option<_>>()?;
        let mut whole = Matrix::zeros(matrix.dim());
        for (sector, vector) in self.sectors.all.iter().zip(results) {
            self.sectors.places(sector).zip(vector).for_each(|(place, entry)| whole[place] = entry);
        }
        Some(whole)
    }

    /// The greatest real part of an eigenvalue. That eigenvalue is real, with a positive eigenvector, and so the nearest to
    /// any rate above it.
    pub fn slowest_rate(&self) -> Option<f64> {
        let z = C64::from(self.growth + 1e-5 * self.decay);
        let of_sector = |sector: &Sector| {
            let apply = &|vector: &Matrix| self.solve(sector, z, vector, ACCURACY).0;
            let basis = Search { size: sector.size, apply, merit: C64::norm, allowance: 500 }.leading(1)?;
            Some(inner(&basis.0[0], &self.rate(sector, &basis.0[0])).re)
        };
        let with_populations = self.sectors.all.par_iter().filter(|sector| sector.has_populations());
        Some(with_populations.map(of_sector).collect::<Option<Vec<f64>>>()?.into_iter().fold(f64::MIN, f64::max))
    }

    /// What is left of a start in one sector.
    fn settle(&self, sector: &Sector, mut vector: Matrix, rate: f64, care: Care) -> Option<Matrix> {
        let (first, mut before) = (length(&vector), f64::INFINITY);
        for shift in care.shifts {
            if length(&vector) <= care.floor * first {
                return Some(vector * 0.0);
            }
            let (residual, unit) = (self.rate(sector, &vector) - &vector * rate, f64::EPSILON * length(&vector));
            // Large frequencies may leave their rounding, but often cancel exactly.
            let (left, rounding) = (length(&residual), unit * self.speed.min(100.0 * self.decay));
            if left <= 2.0 * rounding || (left > before / 2.0 && left <= 1e3 * unit * self.speed) {
                return Some(vector);
            }
            // This is σ/(σ − 𝓛) as a correction, which needs fewer digits.
            let z = C64::from(rate + shift * self.decay);
            vector += &self.solve(sector, z, &residual, rounding.max(care.accuracy * left)).0;
            before = left;
        }
        (before <= 1e-9 * self.speed * first).then_some(vector)
    }

    /// The mean of `exp((𝓛 − rate)t)·start` over a long time, where `rate` is the slowest. Nothing, if it does not converge.
    pub fn limit(&self, start: &Matrix, rate: f64) -> Option<Matrix> {
        self.by_sector(start, |sector, vector| {
            let mut vector = self.settle(sector, vector, rate, FOR_STATES)?;
            for (shift, accuracy) in POLISH {
                let residual = self.rate(sector, &vector) - &vector * rate;
                vector +=
                    &self.solve(sector, (rate + shift * self.decay).into(), &residual, accuracy * length(&residual)).0;
            }
            Some(vector)
        })
    }

    /// The same for a Hermitian start, if it only matters whether its coherences between sectors last.
    pub fn rough_limit(&self, start: &Matrix, rate: f64) -> Option<Matrix> {
        self.by_sector(start, |sector, vector| match sector.has_populations() {
            true => self.settle(sector, vector, rate, FOR_STATES),
            false if sector.is_mirror() => Some(vector * 0.0),
            false => self.settle(sector, vector, rate, FOR_SURVIVAL),
        })
    }

    /// The part of a start that does not last. A second pass takes out what the first has left of a large limit.
    pub fn transient(&self, start: &Matrix) -> Option<Matrix> {
        if let Some(unique) = &self.unique {
            return Some(start - unique * start.diag().sum());
        }
        self.by_sector(start, |sector, vector| {
            let once = &vector - self.settle(sector, vector.clone(), 0.0, FOR_WEIGHTS)?;
            Some(&once - self.settle(sector, once.clone(), 0.0, FOR_WEIGHTS)?)
        })
    }

    /// `∫₀^∞ e^{−iωt}·exp(𝓛t)·start dt` for a start that is all `transient`, and the residual beside that start.
    pub fn transform(&self, start: &Matrix, omega: f64) -> Option<(Matrix, f64)> {
        let offset = if self.unique.is_some() { 0.0 } else { SHIFTS[SHIFTS.len() - 1] * self.decay };
        let (z, size) = (C64::new(offset, omega), norm(start).max(f64::MIN_POSITIVE));
        let solution =
            self.by_sector(start, |sector, vector| Some(self.solve(sector, z, &vector, ACCURACY * size).0))?;
        // Near ω = 0 the rounding in the share of the steady states is magnified.
        let solution = if omega.abs() < 1e-3 * self.decay { self.transient(&solution)? } else { solution };
        let image = self.by_sector(&solution, |sector, vector| Some(&vector * z - self.rate(sector, &vector)))?;
        let residual = norm(&(image - start)) / size;
        (residual < 0.1).then_some((solution, residual))
    }
}
