//! A Liouvillian on the real form of a Hermitian ρ, with each of its terms in the form that is the quickest to apply.

use super::faber::{Rate, Series};
use super::liouvillian::{Liouvillian, drift_terms, jump_terms};
use crate::linalg::{C64, Matrix, RealMatrix, Split, Square, ZERO, norm_bound, transposed};
use crate::physics::model::Model;

/// A listed term costs about as much as so many within a dense product.
const DEARER: usize = 16;

pub struct Flow {
    speed: f64,
    /// To which entry of the real form, from which, and how much.
    listed: Vec<(u32, u32, f64)>,
    /// A rate for each entry by itself.
    own: Option<RealMatrix>,
    /// Unless they are listed.
    drift: Option<Split>,
    jumps: Vec<(f64, Split)>,
}

impl Flow {
    pub fn new(liouvillian: Liouvillian) -> Self {
        let (size, speed) = (liouvillian.drift.nrows(), liouvillian.speed());
        let count = |matrix: &Matrix| matrix.iter().filter(|entry| **entry != ZERO).count();
        let mut terms = Vec::new();
        let mut add = |to: usize, from: usize, entry: C64| {
            // The real form of zρ_nm is Re z·M_nm + Im z·M_mn.
            let both = [(to, from, entry.re), (to, from % size * size + from / size, entry.im)];
            terms.extend(both.into_iter().filter(|term| term.2 != 0.0));
        };
        let mut jumps = Vec::new();
        for (weight, jump) in &liouvillian.jumps {
            match DEARER * count(jump).pow(2) <= 2 * size.pow(3) + 2000 {
                true => jump_terms(*weight, jump, &mut add),
                false => jumps.push((*weight, Split::new(Square::Dense(jump.clone())))),
            }
        }
        let is_listed = size < 48 && DEARER * size * count(&liouvillian.drift) <= size.pow(3) + 1000;
        if is_listed {
            drift_terms(&liouvillian.drift, &mut add);
        }
        let drift = (!is_listed).then(|| Split::new(liouvillian.drift.into()));
        terms.sort_by_key(|&(to, from, _)| (to, from));
        let merged = terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let (mut listed, mut own) = (Vec::new(), None);
        for same in merged {
            let ((to, from, _), factor) = (same[0], same.iter().map(|term| term.2).sum());
            match to == from {
                true => own.get_or_insert_with(|| RealMatrix::zeros((size, size)))[[to / size, to % size]] = factor,
                false => listed.push((to as u32, from as u32, factor)),
            }
        }
        Self { speed, listed, own, drift, jumps }
    }

    /// In the basis where the one jump operator is `diag(s)`.
    pub fn dephasing(drift: Matrix, s: &[f64]) -> Self {
        let own = RealMatrix::from_shape_fn(drift.dim(), |(j, k)| -(s[j] - s[k]).powi(2) / 2.0);
        let speed = 2.0 * norm_bound(&drift) - own.fold(0.0, |least, rate| rate.min(least));
        Self { speed, listed: Vec::new(), own: Some(own), drift: Some(Split::new(drift.into())), jumps: Vec::new() }
    }

    pub fn rate(&self, state: &RealMatrix) -> RealMatrix {
        let state = state.as_standard_layout();
        let mut rate = self.own.as_ref().map_or_else(|| RealMatrix::zeros(state.dim()), |own| own * &state);
        if self.drift.is_some() || !self.jumps.is_empty() {
            let turned = transposed(state.view());
            self.drift.iter().for_each(|drift| drift.add_drift(&mut rate, [state.view(), turned.view()]));
            self.jumps
                .iter()
                .for_each(|(weight, jump)| rate.scaled_add(*weight, &jump.sandwich([state.view(), turned.view()])));
        }
        let (entries, rates) = (state.as_slice().expect("the standard layout"), rate.as_slice_mut().expect("the same"));
        for &(to, from, factor) in &self.listed {
            rates[to as usize] += factor * entries[from as usize];
        }
        rate
    }

    /// Returns the logarithm of a factor that it has taken out of the state.
    pub fn advance(&self, state: &mut RealMatrix, time: f64) -> f64 {
        let log;
        (*state, log) = Series::taylor(self.speed).advance(self, state, time);
        log
    }

    /// Of one `rate` under this model, in nanoseconds.
    pub fn cost(model: &Model) -> f64 {
        let size = model.system.dimension;
        let (entries, product) = ((size * size) as f64, Square::product_cost(size));
        let of_jump = |filled: usize| (2.0 * (filled * filled) as f64).min(1.5 * product);
        let losses: f64 =
            model.losses.iter().map(|loss| of_jump(loss.jump(0.0).iter().filter(|z| **z != ZERO).count())).sum();
        let noise = if model.drive.is_silent() { 0.0 } else { 1.5 * product };
        let drift = (4.0 * (size * model.ungauged(0.0).entries().len()) as f64).min(0.75 * product);
        200.0 + 4.0 * entries + drift + noise + losses
    }
}

impl Rate<f64> for Flow {
    fn recur(&self, state: &RealMatrix, mut other: RealMatrix, [keep, weight, shift]: [f64; 3]) -> RealMatrix {
        let each = ndarray::Zip::from(&mut other).and(state);
        each.and(&self.rate(state)).for_each(|other, own, rate| *other = (rate + own * shift) * weight + *other * keep);
        other
    }
}

/// Brings a state back to unit norm if it has strayed far, and returns the logarithm of the factor that was taken out.
pub fn rescale(state: &mut RealMatrix) -> f64 {
    let norm = state.flatten().dot(&state.flatten()).sqrt();
    if norm == 0.0 || (1e-6..1e6).contains(&norm) {
        return 0.0;
    }
    *state /= norm;
    norm.ln()
}
