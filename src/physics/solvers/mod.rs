//! The one door to the solvers. A stage states a `Problem`, and gets a `Solution` that names its method and its error.
//! Trajectories pass through the same door, as an `Ensemble`.

mod average;
mod choose;
mod ensemble;
mod gauge;
mod integrator;
mod measure;
mod method;
mod methods;
mod parts;
mod pass;
mod problem;
mod resolvent;
mod sample;
#[cfg(test)]
pub mod tests;
mod trajectories;

pub use average::averaged_liouvillian;
pub use ensemble::{Bias, Ensemble};
pub use gauge::mean_gauge;
pub use method::Method;
pub use parts::faber::{Range, Series};
pub use parts::jitter::Jitter;
pub use parts::liouvillian::Liouvillian;
pub use parts::map::by_indices;
pub use parts::powers::{RESOLVED, Scaled};
pub use parts::stepper::{BUDGET, RAMP_BUDGET};
pub use parts::store::Store;
pub use problem::{Equation, Problem, Shape, Steps, TOLERANCE};
pub use resolvent::Resolvent;
pub use sample::{NOTICEABLE, Sample};
pub use trajectories::{Jump, MOST_JUMPS_IN_A_STEP, Moments, PRODUCTS_BUDGET, STRATA, Tally, Weighting, lost_by_steps};

use crate::support::error::{Result, problem};

pub struct Solution {
    /// One for each of the problem's times.
    pub samples: Vec<Sample>,
    pub method: Method,
    /// The greatest error that the steps leave in any sample, as it was measured; zero if there are no steps.
    pub error: f64,
}

impl Solution {
    pub fn last(&self) -> &Sample {
        self.samples.last().expect("a problem has a time")
    }
}

/// By this method, or with `Method::Auto` by the cheapest that applies.
pub fn solve(problem: &Problem, method: Method) -> Result<Solution> {
    let found = match problem.is_averaged && !problem.model.is_static() {
        true => average::solve(problem, |constant| choose::solve(constant, method))?,
        false => choose::solve(problem, method)?,
    };
    let (method, measure::Measured { samples, error }) = found.ok_or_else(|| {
        problem!("the solver `{}` cannot follow this model: it is too strong, or its samples fall between the steps", method.name();
                 "leave `solver` out")
    })?;
    Ok(Solution { samples, method, error })
}
