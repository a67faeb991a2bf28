//! The Kraus step of a static drive in the levels' own basis. For a chain or a strip, `K₀` and its powers are banded
//! there, so only the jumps need a full matrix.

use crate::linalg::{Columns, dagger, sandwich};
use crate::physics::model::Structure;
use crate::physics::solvers::quiet;
use crate::physics::solvers::stepper::Stepper;

/// The greatest share of `K₀` that its band may fill.
const FILL: f64 = 0.5;

pub(super) struct Banded {
    /// `K₀`
    pub no_jump: Columns,
    /// `K₁`
    pub jump: Columns,
}

impl Banded {
    /// Nothing, if the drive changes, has other channels, or has no such band.
    pub fn new(stepper: &Stepper) -> Option<Self> {
        let model = &stepper.model;
        if model.structure != Structure::Static
            || model.channels.len() > 1
            || Columns::new(&model.effective(model.midpoint(0)).matrix()).trim() > FILL
        {
            return None;
        }
        // From the damping and not from its eigenvectors, whose rounding would fill the matrix.
        let (matrix, log_factor) = quiet::step::matrix(model, 0);
        let mut no_jump = Columns::new(&(matrix * log_factor.exp()));
        if no_jump.trim() > FILL {
            return None;
        }
        let (frame, mut cursor) = (stepper.frame(0), stepper.cursor());
        let step = cursor.step(0);
        let mut in_step = step.transfer.clone();
        in_step.scale_columns(&step.jump);
        Some(Self { no_jump, jump: Columns::new(&sandwich(&dagger(&frame), &in_step.to_matrix())) })
    }
}
