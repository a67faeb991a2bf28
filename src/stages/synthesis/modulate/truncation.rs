//! What `project(…, m)` would make of a target that has too many levels for an optimal drive.

use crate::linalg::{I, Matrix, Padded, expm, norm, resize};
use crate::physics::model::target::{gate, purifier};
use crate::physics::synthesis::optimal::levels::{acted_on, are_allowed};
use crate::physics::synthesis::optimal::{HIGHEST_LEVEL, MOST_LEVELS};
use crate::stages::products::Target;
use crate::support::text::approximately;

/// The share of a state that is worth losing for fewer levels, each of which costs success.
const SPARE: f64 = 1e-3;

/// A cut that loses more than this share leaves another state altogether.
const RUINOUS: f64 = 0.5;

/// How a target was written, which decides where `project` goes and what it does.
pub enum Origin {
    Hamiltonian,
    Purified {
        ket: Matrix,
        rate: f64,
    },
    Gate {
        duration: f64,
    },
    /// A gate with a `basis`, or a rotation.
    Code,
}

/// A target cut to its first levels.
pub struct Truncation {
    pub matrix: Padded,
    pub levels: Vec<usize>,
    /// How a user makes it.
    pub advice: String,
}

impl Origin {
    pub fn of(target: &Target) -> Self {
        match (target.gate_periods, &target.kets) {
            (Some(periods), None) => Self::Gate { duration: periods * target.system.period },
            (Some(_), Some(_)) => Self::Code,
            // The trace of H_T = −iγ(I − |ψ⟩⟨ψ|) gives γ.
            (None, Some(ket)) => {
                let size = target.system.dimension.max(2);
                Self::Purified {
                    ket: ket.clone(),
                    rate: -target.matrix.dense(size).diag().sum().im / (size - 1) as f64,
                }
            }
            (None, None) => Self::Hamiltonian,
        }
    }

    pub fn how_to_cut(&self, size: usize) -> String {
        let what = match self {
            Self::Hamiltonian => "the `hamiltonian`",
            Self::Purified { .. } => "the purified `state`",
            Self::Code => "each of its kets",
            Self::Gate { .. } => "the gate's `matrix`",
        };
        format!("cut {what} with project(…, {size})")
    }
}

/// The fewest levels that hold all but a `SPARE` share of each of these kets, or else as many as are allowed; and the
/// greatest share that a ket then loses. Nothing, if that is ruinous.
pub fn fullest(kets: &Matrix) -> Option<(Vec<usize>, f64)> {
    let (mut levels, mut left) = (Vec::new(), vec![1.0_f64; kets.ncols()]);
    let share = |level: usize, ket: usize| kets[[level, ket]].norm_sqr();
    loop {
        let worst = (0..left.len()).max_by(|&a, &b| left[a].total_cmp(&left[b]))?;
        let free = (0..kets.nrows().min(HIGHEST_LEVEL + 1)).filter(|level| !levels.contains(level));
        let next = free.max_by(|&a, &b| share(a, worst).total_cmp(&share(b, worst)).then(b.cmp(&a)));
        match next.filter(|_| (left[worst] > SPARE || levels.len() < 2) && levels.len() < MOST_LEVELS) {
            Some(level) => {
                left.iter_mut().enumerate().for_each(|(ket, left)| *left -= share(level, ket));
                levels.push(level);
            }
            None => {
                levels.sort_unstable();
                return (left[worst] <= RUINOUS).then_some((levels, left[worst].max(0.0)));
            }
        }
    }
}

/// A cut that an optimal drive can take, if any keeps something of the target. An operator keeps the first `wanted`
/// levels, or as many as it may.
pub fn truncate(target: &Target, wanted: usize) -> Option<Truncation> {
    let (origin, size) = (Origin::of(target), wanted.clamp(2, MOST_LEVELS));
    let matrix = match &origin {
        Origin::Purified { ket, rate } => return truncate_state(&origin, ket, *rate),
        Origin::Hamiltonian | Origin::Code => Padded::with_zeros(target.matrix.dense(size)),
        Origin::Gate { duration } => {
            let whole = expm(&(target.matrix.dense(target.levels.max(size)) * (-I * duration)));
            gate(&resize(&whole, size, size), *duration, 0.0).ok()?
        }
    };
    let is_empty = acted_on(&matrix).is_empty();
    (!is_empty).then(|| Truncation { matrix, levels: (0..size).collect(), advice: origin.how_to_cut(size) })
}

/// The least cut that loses next to nothing, or else the widest that is allowed. Empty levels, as a cat has, are free.
fn truncate_state(origin: &Origin, ket: &Matrix, rate: f64) -> Option<Truncation> {
    let mut best = None;
    for size in 2..=ket.nrows().min(HIGHEST_LEVEL + 1) {
        let kept = resize(ket, size, 1);
        let lost = (1.0 - norm(&kept).powi(2)).max(0.0);
        if lost > RUINOUS {
            continue;
        }
        let matrix = purifier(&(&kept / norm(&kept)), rate);
        let levels = acted_on(&matrix);
        if !are_allowed(&levels) {
            break;
        }
        let advice = format!("{}, which loses a share of {} of it", origin.how_to_cut(size), approximately(lost, 2));
        best = Some(Truncation { matrix, levels, advice });
        if lost <= SPARE {
            break;
        }
    }
    best
}
