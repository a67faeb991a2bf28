//! `ρ̇ = Dρ + ρD† + Σ w·CρC†`, on the real form of a Hermitian ρ and in the levels' own basis.

use crate::linalg::{C64, I, Matrix, RealMatrix, ZERO, dagger, mul, norm_bound, pack, sandwich, unpack};
use crate::physics::model::{Condition, Midpoint, Model};

#[derive(Clone)]
pub struct Liouvillian {
    /// `D`
    pub drift: Matrix,
    /// `w` and `C`.
    pub jumps: Vec<(f64, Matrix)>,
}

impl Liouvillian {
    pub fn new(model: &Model, at: Midpoint, condition: Condition) -> Self {
        Self { drift: model.effective(at) * (-I / model.system.lambda), jumps: jumps_from(0, model, at, condition) }
    }

    /// Of the channels beside the drive's own.
    pub fn of_environment(model: &Model, at: Midpoint, condition: Condition) -> Self {
        let mut drift = model.system.matrix(|_, _| ZERO);
        for channel in &model.channels[1..] {
            drift.scaled_add((-1.0 / model.system.lambda).into(), &channel.damping(at));
        }
        Self { drift, jumps: jumps_from(1, model, at, condition) }
    }

    /// `a·self + b·other`
    pub fn combined(&self, a: f64, other: &Self, b: f64) -> Self {
        let weighed =
            |jumps: &[(f64, Matrix)], by: f64| jumps.iter().map(|(w, jump)| (w * by, jump.clone())).collect::<Vec<_>>();
        Self {
            drift: &self.drift * a + &other.drift * b,
            jumps: [weighed(&self.jumps, a), weighed(&other.jumps, b)].concat(),
        }
    }

    /// A bound on its norm.
    pub fn speed(&self) -> f64 {
        let jumps = self.jumps.iter().map(|(w, jump)| w.abs() * norm_bound(jump).powi(2));
        2.0 * norm_bound(&self.drift) + jumps.sum::<f64>()
    }

    /// Calls `add(n·size + m, n′·size + m′, z)` for each term `z·ρ_n′m′` of `ρ̇_nm`.
    fn for_each_term(&self, mut add: impl FnMut(usize, usize, C64)) {
        let size = self.drift.nrows();
        for (row, col, entry) in entries(&self.drift) {
            for other in 0..size {
                add(row * size + other, col * size + other, entry);
                add(other * size + row, other * size + col, entry.conj());
            }
        }
        for (weight, jump) in &self.jumps {
            let entries = entries(jump);
            for &(n, n2, left) in &entries {
                for &(m, m2, right) in &entries {
                    add(n * size + m, n2 * size + m2, left * right.conj() * weight);
                }
            }
        }
    }

    /// As a matrix that acts on the entries of ρ, row by row.
    pub fn matrix(&self) -> Matrix {
        let mut matrix = Matrix::zeros((self.drift.len(), self.drift.len()));
        self.for_each_term(|to, from, entry| matrix[[to, from]] += entry);
        matrix
    }

    pub fn prepared(self) -> Flow {
        let (size, speed) = (self.drift.nrows(), self.speed());
        let count = |matrix: &Matrix| matrix.iter().filter(|entry| **entry != ZERO).count();
        let terms =
            2 * size * count(&self.drift) + self.jumps.iter().map(|(_, jump)| count(jump).pow(2)).sum::<usize>();
        // A listed term costs about as much as eight within a dense product.
        if 8 * terms > (1 + 2 * self.jumps.len()) * (size.pow(3) + 1000) {
            return Flow { speed, form: Form::Dense(self) };
        }
        let mut terms = Vec::new();
        self.for_each_term(|to, from, entry| {
            // The real form of zρ_nm is Re z·M_nm + Im z·M_mn.
            terms.extend([(to, from, entry.re), (to, from % size * size + from / size, entry.im)]);
        });
        terms.retain(|term| term.2 != 0.0);
        terms.sort_by_key(|&(to, from, _)| (to, from));
        let merged = terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let merged = merged.map(|same| (same[0].0 as u32, same[0].1 as u32, same.iter().map(|term| term.2).sum()));
        Flow { speed, form: Form::Listed(merged.collect()) }
    }
}

fn jumps_from(first: usize, model: &Model, at: Midpoint, condition: Condition) -> Vec<(f64, Matrix)> {
    let weights = (first..model.channels.len()).map(|channel| (model.unseen(channel, condition), channel));
    weights
        .filter(|(weight, _)| *weight > 0.0)
        .map(|(weight, channel)| (weight, model.channels[channel].jump(at)))
        .collect()
}

fn entries(matrix: &Matrix) -> Vec<(usize, usize, C64)> {
    matrix.indexed_iter().filter(|(_, entry)| **entry != ZERO).map(|((row, col), entry)| (row, col, *entry)).collect()
}

/// A Liouvillian in the form that is the quickest to apply.
pub struct Flow {
    speed: f64,
    form: Form,
}

enum Form {
    Dense(Liouvillian),
    /// To which entry of the real form, from which, and how much.
    Listed(Vec<(u32, u32, f64)>),
}

impl Flow {
    fn rate(&self, state: &RealMatrix) -> RealMatrix {
        match &self.form {
            Form::Dense(Liouvillian { drift, jumps }) => {
                let density = unpack(state);
                let drifted = mul(drift, &density);
                let mut rate = dagger(&drifted) + drifted;
                for (weight, jump) in jumps {
                    rate.scaled_add(weight.into(), &sandwich(jump, &density));
                }
                pack(&rate)
            }
            Form::Listed(terms) => {
                let (state, mut rate) = (state.as_standard_layout(), vec![0.0; state.len()]);
                let entries = state.as_slice().expect("the standard layout");
                for &(to, from, factor) in terms {
                    rate[to as usize] += factor * entries[from as usize];
                }
                RealMatrix::from_shape_vec(state.dim(), rate).expect("the same shape")
            }
        }
    }

    /// By a Taylor series, over pieces of the time that are short enough for it. Returns the logarithm of a factor that
    /// it has taken out of the state.
    pub fn advance(&self, state: &mut RealMatrix, time: f64) -> f64 {
        let (pieces, mut log) = ((self.speed * time / 2.0).ceil().max(1.0), 0.0);
        for _ in 0..pieces as u64 {
            log += rescale(state);
            let (mut term, negligible) = (state.clone(), 1e-30 * squared_norm(state));
            for order in 1..30 {
                term = self.rate(&term) * (time / pieces / f64::from(order));
                *state += &term;
                // The next term is smaller by this factor at least.
                let next = (self.speed * time / pieces / f64::from(order + 1)).min(1.0);
                if squared_norm(&term) * next * next <= negligible {
                    break;
                }
            }
        }
        log
    }
}

fn squared_norm(state: &RealMatrix) -> f64 {
    state.flatten().dot(&state.flatten())
}

/// Brings a state back to unit norm if it has strayed far, and returns the logarithm of the factor that was taken out.
pub fn rescale(state: &mut RealMatrix) -> f64 {
    let norm = squared_norm(state).sqrt();
    if norm == 0.0 || (1e-6..1e6).contains(&norm) {
        return 0.0;
    }
    *state /= norm;
    norm.ln()
}
