//! Says where rounding has decided an evolution without jumps.

use crate::engine::{Work, moment};
use crate::physics::model::system::System;
use crate::physics::solvers::NOTICEABLE;
use crate::support::text::counted;

/// Of a number of order 1. One comparison may happen to fall short, which the factor allows for.
pub fn digits_that_hold(error: f64) -> String {
    match (-(3.0 * error).log10()).clamp(0.0, 16.0) as usize {
        0 => "no digit holds".to_owned(),
        digits => format!("only about {} {}", counted(digits, "digit"), if digits == 1 { "holds" } else { "hold" }),
    }
}

#[derive(Default)]
pub struct RoundingWatch {
    /// The first period at which it was noticeable.
    since: Option<f64>,
    error: f64,
}

impl RoundingWatch {
    pub fn add(&mut self, period: f64, error: f64) {
        self.error = self.error.max(error);
        if error > NOTICEABLE {
            self.since.get_or_insert(period);
        }
    }

    /// `what` names the result.
    pub fn report(self, work: &mut Work, what: &str, system: System) {
        if let Some(since) = self.since {
            work.warn(format!(
                "rounding shows in {what} by {}, and at the end {}. The state has next to no share in the modes \
                 that decay most slowly, or that pass any checks, and postselection amplifies the share that rounding gives it. Use fewer \
                 `periods`, or start with a small share in those modes on purpose",
                moment(since, system.period),
                digits_that_hold(self.error)
            ));
        }
    }
}
