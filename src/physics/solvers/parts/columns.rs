//! Equations `Ẋ = G(t)·X` for columns: those of kets, and that of a small density matrix as one long column.

use super::exponential::Exponential;
use super::jitter::Jitter;
use super::liouvillian::Liouvillian;
use super::map::by_indices;
use super::powers::Scaled;
use crate::linalg::{C64, I, Matrix, Square};
use crate::physics::model::{Condition, Interval, Structure};
use crate::physics::solvers::integrator::{Integrator, Pass};
use crate::physics::solvers::problem::Problem;
use std::ops::Range;

/// Up to this many levels, a product with a Liouvillian as a matrix costs less than the bookkeeping of any other form.
pub const FEW_LEVELS: usize = 6;

/// `G`, without the gauge if it is for kets. With `jitter`, as other rounding might have left it.
pub fn generator(problem: &Problem, t: f64, jitter: Option<&mut Jitter>) -> Square {
    match problem.equation.condition() {
        Some(condition) => Liouvillian::shaken(&problem.model, t, condition, jitter).matrix().into(),
        None => problem.model.ungauged(t).map(|z| z * (-I / problem.model.system.lambda)),
    }
}

/// What a check does to `X`, if the model has any.
pub fn check(problem: &Problem) -> Option<Square> {
    let checks = problem.model.checks.as_ref()?;
    let Some(condition) = problem.equation.condition() else { return Some(checks.passing()) };
    let (projectors, weights) = (checks.projectors(), checks.weights(condition != Condition::None));
    let entry = |n, m, n2, m2| -> C64 {
        projectors.iter().zip(weights).map(|(p, weight)| p.entry(n, n2) * p.entry(m2, m) * weight).sum()
    };
    Some(by_indices(problem.model.system.dimension, entry).into())
}

/// The rows and columns of `X`.
pub fn dimensions(problem: &Problem) -> (usize, usize) {
    let size = problem.model.system.dimension;
    if problem.equation.condition().is_some() { (size * size, 1) } else { (size, problem.initial.ncols()) }
}

/// Runs an `evolution` of columns, from and to a density matrix if the problem is for that.
pub fn as_columns(problem: &Problem, initial: &Matrix, evolution: impl FnOnce(Scaled) -> Vec<Scaled>) -> Vec<Scaled> {
    if problem.equation.condition().is_none() {
        return evolution(Scaled::unit(initial.clone()));
    }
    let size = initial.nrows();
    let column = Matrix::from_shape_fn((size * size, 1), |(row, _)| initial[[row / size, row % size]]);
    let square = |state: Scaled| Scaled {
        matrix: Matrix::from_shape_fn((size, size), |(row, col)| state.matrix[[row * size + col, 0]]),
        ..state
    };
    evolution(Scaled::new(column, 0.0)).into_iter().map(square).collect()
}

/// How a method takes one step.
#[derive(Clone, Copy)]
pub struct Rule {
    /// The exponents of the step's factors.
    pub exponents: fn(&Problem, Interval, Option<&mut Jitter>) -> [Square; 2],
    /// Which of them act, one after another.
    pub order: &'static [usize],
}

impl Rule {
    /// Through these positions.
    pub fn advance(self, pass: &Pass, positions: Range<u64>, mut state: Scaled, jitter: &mut Option<Jitter>) -> Scaled {
        for position in positions {
            let step = pass.schedule.interval(pass.schedule.step_at(position));
            let exponents = (self.exponents)(pass.problem, step, jitter.as_mut());
            let factors = exponents.map(|exponent| Exponential::new(exponent, state.matrix.ncols()));
            for &factor in self.order {
                state = factors[factor].apply(state);
            }
            shake(pass.problem, jitter, &mut state, 1);
        }
        state
    }

    /// Of one step on so many columns, in nanoseconds.
    pub fn cost(self, pass: &Pass, columns: usize) -> f64 {
        let exponents = (self.exponents)(pass.problem, pass.schedule.interval(pass.schedule.cycle * 5 / 13), None);
        // An expression takes some microseconds.
        let making = 4000.0 + 30.0 * exponents[0].stored() as f64;
        making + self.order.iter().map(|&factor| Exponential::cost(exponents[factor].clone(), columns)).sum::<f64>()
    }
}

/// Moves a state as the rounding of so many steps would.
pub fn shake(problem: &Problem, jitter: &mut Option<Jitter>, state: &mut Scaled, steps: usize) {
    match (jitter, problem.model.structure) {
        (None, _) => {}
        (Some(jitter), Structure::Computed) => jitter.normwise(&mut state.matrix, steps as f64),
        (Some(jitter), Structure::Written) => jitter.entrywise(&mut state.matrix),
    }
}

/// No step lengthens an error, unless a target has gain.
pub fn log_rounding(pass: &Pass, sample: usize) -> f64 {
    let size = dimensions(pass.problem).0 as f64;
    if pass.problem.model.absorption.is_some() {
        f64::INFINITY
    } else {
        (f64::EPSILON * size.sqrt() * pass.positions[sample] as f64).ln()
    }
}

/// Takes every step in its turn.
pub struct StepByStep<'a>(pub &'a Pass<'a>, pub Rule);

impl StepByStep<'_> {
    pub fn cost(&self) -> f64 {
        (self.0.length() * self.0.problem.inputs() as u64) as f64 * self.1.cost(self.0, dimensions(self.0.problem).1)
    }
}

impl Integrator for StepByStep<'_> {
    fn states(&self, initial: &Matrix, mut jitter: Option<Jitter>) -> Option<Vec<Scaled>> {
        let Self(pass, rule) = self;
        Some(as_columns(pass.problem, initial, |mut state| {
            let (mut samples, mut now, check) = (Vec::new(), 0, check(pass.problem));
            for &position in &pass.positions {
                for (run, is_checked) in pass.checks.runs(now..position) {
                    if state.is_zero() {
                        break;
                    }
                    state = rule.advance(pass, run, state, &mut jitter);
                    if let Some(check) = check.as_ref().filter(|_| is_checked) {
                        state = Scaled::new(check.apply(&state.matrix), state.log_norm);
                    }
                }
                samples.push(state.clone());
                now = position;
            }
            samples
        }))
    }

    fn log_rounding(&self, sample: usize) -> f64 {
        log_rounding(self.0, sample)
    }
}
