//! What `project(…, m)` would make of a target that has too many levels for an optimal drive.

use crate::linalg::{I, Matrix, Padded, dagger, expm, identity, mul, norm, resize};
use crate::physics::model::target::{gate, purifier};
use crate::physics::synthesis::optimal::levels::{acted_on, are_allowed};
use crate::physics::synthesis::optimal::{HIGHEST_LEVEL, MOST_LEVELS};
use crate::stages::products::Target;
use crate::support::text::approximately;
use ndarray::s;

/// The share of a state that is worth losing for fewer levels, each of which costs success.
const SPARE: f64 = 1e-3;

/// A cut that loses more than this share leaves another state altogether.
const RUINOUS: f64 = 0.5;

/// How a target was written, which decides where `project` goes and what it does.
pub enum Origin {
    Hamiltonian,
    Purified { ket: Matrix, rate: f64 },
    Gate { duration: f64 },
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
        if let Some(periods) = target.gate_periods {
            return Self::Gate { duration: periods * target.system.period };
        }
        // If H_T = −iγ(I − |ψ⟩⟨ψ|), its trace gives γ, and any column of |ψ⟩⟨ψ| gives ψ.
        let size = target.system.dimension.min(target.matrix.size() + 1);
        let matrix = target.matrix.dense(size);
        let rate = -matrix.diag().sum().im / (size - 1) as f64;
        let projector = identity(size) - matrix * (I / rate);
        let fullest = (0..size).max_by(|&a, &b| projector[[a, a]].re.total_cmp(&projector[[b, b]].re)).unwrap_or(0);
        let column = projector.slice(s![.., fullest..=fullest]).to_owned();
        let ket = &column / norm(&column);
        let is_purifier = rate > 0.0 && norm(&(mul(&ket, &dagger(&ket)) - projector)) < 1e-9;
        if is_purifier { Self::Purified { ket, rate } } else { Self::Hamiltonian }
    }

    pub fn how_to_cut(&self, size: usize) -> String {
        let what = match self {
            Self::Hamiltonian => "the `hamiltonian`",
            Self::Purified { .. } => "the purified `state`",
            Self::Gate { .. } => "the gate's `matrix`",
        };
        format!("cut {what} with project(…, {size})")
    }
}

/// A cut that an optimal drive can take, if any keeps something of the target. An operator keeps the first `wanted`
/// levels, or as many as it may.
pub fn truncate(target: &Target, wanted: usize) -> Option<Truncation> {
    let (origin, size) = (Origin::of(target), wanted.clamp(2, MOST_LEVELS));
    let matrix = match &origin {
        Origin::Purified { ket, rate } => return truncate_state(&origin, ket, *rate),
        Origin::Hamiltonian => Padded::with_zeros(target.matrix.dense(size)),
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
