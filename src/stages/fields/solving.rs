//! The fields `solver` and `tolerance`.

use super::Sign;
use crate::physics::solvers::{Method, Shape, TOLERANCE};
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::{Drive, Solving};
use crate::support::error::{Result, problem};
use crate::support::text::number;

/// Rounding leaves more than this in any run.
const LEAST: f64 = 1e-13;

impl Resolver<'_> {
    /// For a problem of this shape, under a `drive` or else under a target. At their defaults they leave the key alone.
    pub fn solving(
        &mut self,
        solver: Option<Method>,
        tolerance: Option<Expr>,
        shape: Shape,
        drive: Option<&Drive>,
    ) -> Result<Solving> {
        let method = solver.unwrap_or_default();
        method.check(shape).map_err(|problem| problem.at(self.place_of("solver")))?;
        if method != Method::Auto {
            self.choice("solver", method);
        }
        let tolerance = self.unrecorded("tolerance", (tolerance, TOLERANCE), Sign::Positive)?;
        if !(LEAST..1.0).contains(&tolerance) {
            let problem =
                problem!("`tolerance` is {}", number(tolerance); "write an error from {LEAST:e} up to 1, such as 1e-8");
            return Err(problem.at(self.place_of("tolerance")));
        } else if tolerance != TOLERANCE {
            self.record("tolerance", number(tolerance));
        }
        // The drive's key does not tell written steps from as many by default.
        let takes_steps = !shape.is_static || shape.has_checks || method != Method::Auto;
        if takes_steps && !shape.equation.is_sampled() && drive.is_some_and(|drive| drive.has_written_steps) {
            self.record("steps", "as written");
        }
        let solving = Solving { method, tolerance, aim: tolerance, refinement: self.refinement().steps };
        Ok(if drive.is_none_or(Drive::is_ideal) && tolerance == TOLERANCE {
            Solving { method, ..solving.for_target() }
        } else {
            solving
        })
    }
}
