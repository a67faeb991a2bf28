//! What the methods for a model that does not change have in common.

use super::faber::{Range, Series};
use super::jitter::Jitter;
use super::liouvillian;
use super::store::Key;
use crate::linalg::{I, Square};
use crate::physics::model::Structure;
use crate::physics::solvers::problem::Problem;

/// The generator `−iH/λ` of kets, with the gauge. With `jitter`, as other rounding might have left it.
pub fn of_kets(problem: &Problem, jitter: Option<&mut Jitter>) -> Square {
    let generator = problem.model.effective(0.0).map(|z| z * (-I / problem.model.system.lambda));
    let Some(jitter) = jitter.filter(|_| problem.model.structure == Structure::Computed) else { return generator };
    let mut matrix = generator.into_matrix();
    jitter.normwise(&mut matrix, 1.0);
    matrix.into()
}

/// Where the generator's numbers `⟨v|G|v⟩` lie.
#[derive(Clone, Copy)]
pub struct Rates {
    /// The middle of their imaginary parts, which only turns the phase.
    pub turning: f64,
    /// Without that.
    pub range: Range,
}

impl Rates {
    pub fn of(problem: &Problem) -> Self {
        let key = Key(
            "rates",
            problem.model.clock.into(),
            vec![problem.equation.condition().map_or(2, |condition| condition as usize)],
        );
        *problem.store.get(key, problem.model.clock.steps, || {
            if let Some(condition) = problem.equation.condition() {
                return Self { turning: 0.0, range: liouvillian::range(&problem.model, condition) };
            }
            let (range, turning) = Range::of(&of_kets(problem, None));
            Self { turning, range }
        })
    }

    /// A bound on the norm.
    pub fn speed(self) -> f64 {
        self.range.real[0].abs().max(self.range.real[1].abs()) + self.range.imaginary
    }

    pub fn series(self, problem: &Problem) -> Series {
        // The strict series would double the products, which in a large system are all the cost.
        if problem.keeps_trace() || problem.model.system.is_large {
            Series::steady(self.range)
        } else {
            Series::strict(self.range)
        }
    }

    pub fn log_rounding(self, problem: &Problem, sample: usize) -> f64 {
        // A row of a large system's operator has some tens of entries.
        let system = problem.model.system;
        let (size, t) = (if system.is_large { 100.0 } else { system.dimension as f64 }, problem.times[sample]);
        // Only a target can grow.
        let growth = if problem.model.absorption.is_some() { self.range.real[1] } else { 0.0 };
        (4.0 * f64::EPSILON * size.sqrt() * ((self.speed() + self.turning.abs()) * t + sample as f64)).ln() + growth * t
    }
}
