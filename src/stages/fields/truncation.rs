//! Warnings of what an expression lost to the number of levels.

use crate::linalg::Square;
use crate::physics::model::ladder;
use crate::physics::model::system::System;
use crate::pipeline::expr::Notes;
use crate::stages::Resolver;
use crate::support::text::approximately;

/// The share of a state that may be cut off in silence.
const NEGLIGIBLE: f64 = 1e-5;

impl Resolver<'_> {
    pub(super) fn warn_if_cut(&mut self, field: &str, lost: f64, system: System) {
        if lost > NEGLIGIBLE {
            let place = match system.is_cavity() {
                true => format!("the cutoff of {}", system.dimension),
                false => "the levels of its mode".to_owned(),
            };
            let remedy = system.size_field();
            self.warn(format!(
                "`{field}`: a share of {} of a state lies beyond {place}, and is cut off. Raise `{remedy}`, or write \
                 project(…, levels) if the cut state is meant",
                approximately(lost, 2)
            ));
        }
    }

    /// Where `sfe converge` doubles the cutoffs, says which oscillators it leaves as they are. Their sizes stand in the
    /// user's own matrices and sums, which would not follow.
    pub fn note_ladders(&mut self, system: System, operators: impl FnOnce() -> Vec<Square>) {
        if self.refinement().cutoff == 1 {
            return;
        }
        let field = system.size_field();
        for subsystem in ladder::tops(&operators(), system).into_keys() {
            self.left_alone.push(format!(
                "`sfe converge` left the size of {} alone, though that is an oscillator which is cut off. To see its \
                 error, write a swept name for it in `{field}`",
                ladder::name(subsystem, system)
            ));
        }
    }

    pub(super) fn warn_if_unsettled(&mut self, field: &str, notes: &Notes) {
        if let Some(moved) = notes.unsettled.filter(|&moved| moved > NEGLIGIBLE) {
            self.warn(format!(
                "`{field}` depends on the levels beyond the cutoff, and may be wrong by {} of its size: it did not \
                 settle in the largest space that was tried. Use project(…, levels) on its factors, or raise --limit work",
                approximately(moved, 2)
            ));
        }
    }
}
