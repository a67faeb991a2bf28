//! A stage's way through the door of the solvers: what the user has asked of them, and what is said of their answer.

use crate::engine::Work;
use crate::physics::solvers::{self, Method, Problem, Solution, Steps};
use crate::support::error::{Result, bail};
use crate::support::text::{approximately, number};

#[derive(Clone, Copy)]
pub struct Solving {
    pub method: Method,
    /// A greater error is warned of.
    pub tolerance: f64,
    /// What the steps are refined to, which may be less.
    pub aim: f64,
    /// Of the steps, by `sfe converge`.
    pub refinement: usize,
}

/// A target's own evolution is what drives are compared with, down to infidelities of 1e-8, so it is taken further.
const FOR_TARGETS: f64 = 1e-9;

impl Solving {
    /// For the evolution under a target, with the cheapest method.
    pub fn for_target(self) -> Self {
        Self { method: Method::Auto, aim: self.aim.min(FOR_TARGETS), ..self }
    }

    /// The method serves where it applies. The stage has checked that it does to its main problem.
    pub fn solve(&self, work: &mut Work, problem: Problem) -> Result<Solution> {
        let problem = Problem { tolerance: self.aim, refinement: self.refinement, ..problem };
        let solution = solvers::solve(
            &problem,
            if self.method.applies(problem.shape()).is_ok() { self.method } else { Method::Auto },
        )?;
        if let Some(sample) = solution.samples.iter().position(|sample| sample.state.is_zero()) {
            let period = problem.model.system.period;
            bail!("no run passes the checks: by period {} they have left nothing of the state", approximately(problem.times[sample] / period, 6);
                  "start within the space that they `keep`, and keep their `false_alarm` below 1");
        }
        work.solved_by(solution.method.name());
        work.measured_error(solution.last().rounding);
        let written = matches!(problem.steps, Steps::Written) && !problem.is_averaged;
        self.report(work, solution.error, written.then(|| problem.model.system.period / problem.model.clock.dt()));
        Ok(solution)
    }

    /// For an error of so many `written` steps to a period, or of as many as can be afforded.
    pub fn report(&self, work: &mut Work, error: f64, written: Option<f64>) {
        work.measured_error(error);
        if error <= self.tolerance {
            return;
        }
        let (shown, tolerance) = (approximately(error, 2), number(self.tolerance));
        work.warn(match written {
            Some(steps) => format!(
                "{} steps do not follow this drive: they leave an error of {shown} in the result, where the tolerance is \
                 {tolerance}. Raise `steps` to {} {}, or leave it out",
                number(steps.round()),
                // So large an error has stopped growing with the step.
                if error > 0.05 { "more than" } else { "about" },
                approximately(1.2 * steps * (error / self.tolerance).sqrt(), 2)
            ),
            None => format!(
                "the finest steps that sfe takes leave an error of {shown} in the result, where the tolerance is \
                 {tolerance}. Give the system a `period` near its own time scale, or use a shorter run"
            ),
        });
    }
}
