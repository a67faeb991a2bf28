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
            let generator = of_kets(problem, None);
            let (real, [lowest, highest]) =
                (generator.hermitian_part().bounds(), generator.map(|z| z * -I).hermitian_part().bounds());
            Self { turning: lowest.midpoint(highest), range: Range { real, imaginary: (highest - lowest) / 2.0 } }
        })
    }

    /// A bound on the norm.
    pub fn speed(self) -> f64 {
        self.range.real[0].abs().max(self.range.real[1].abs()) + self.range.imaginary
    }

    pub fn series(self, problem: &Problem) -> Series {
        if problem.keeps_trace() { Series::steady(self.range) } else { Series::strict(self.range) }
    }

    pub fn log_rounding(self, problem: &Problem, sample: usize) -> f64 {
        let (size, t) = (problem.model.system.dimension as f64, problem.times[sample]);
        // Only a target can grow.
        let growth = if problem.model.absorption.is_some() { self.range.real[1] } else { 0.0 };
        (4.0 * f64::EPSILON * size.sqrt() * ((self.speed() + self.turning.abs()) * t + sample as f64)).ln() + growth * t
    }
}
