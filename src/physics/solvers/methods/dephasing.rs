//! The series for a master equation whose one channel is the drive's constant noise. In the basis of `L` that only damps
//! each entry, so a term of the series takes one product and not three.

use crate::linalg::{Eigh, I, Matrix, RealMatrix, Split, Square, dagger, mul, pack, transposed, unpack};
use crate::physics::model::Condition;
use crate::physics::solvers::integrator::{Definition, Integrator, Prepared, Reason, Work, require};
use crate::physics::solvers::parts::{constant::Rates, flow::Flow, jitter::Jitter, powers::Scaled};
use crate::physics::solvers::problem::{Problem, Shape};

pub const METHOD: Definition = Definition { applies, work: Work::Exact { cost, prepare } };

fn applies(shape: Shape) -> Result<(), Reason> {
    shape.require_constant()?;
    let is_plain = shape.is_static && !shape.has_losses && !shape.has_absorption;
    require(
        is_plain && shape.equation.condition() == Some(Condition::None),
        "the master equation of a constant drive without losses",
    )
}

fn cost(problem: &Problem) -> f64 {
    let (samples, size) = (problem.times.len(), problem.model.system.dimension);
    let (terms, product) =
        (Rates::of(problem).series(problem).products(problem.end(), samples), Square::product_cost(size));
    // The basis takes a decomposition, and each sample must be turned back.
    terms * (200.0 + 0.75 * product) + (20.0 + 2.0 * samples as f64) * product
}

struct Dephasing<'a> {
    problem: &'a Problem,
    flow: Flow,
    into: Split,
    back: Split,
}

fn prepare(problem: &Problem, _: f64) -> Prepared<'_> {
    let (model, Eigh { values, vectors }) = (&problem.model, problem.model.drive.spectrum(0.0));
    let drift = mul(&dagger(&vectors), &model.hamiltonian.square(0.0).apply(&vectors)) * (-I / model.system.lambda);
    let (flow, into) = (Flow::dephasing(drift, &values), Split::new(dagger(&vectors).into()));
    Some(Box::new(Dephasing { problem, flow, into, back: Split::new(vectors.into()) }))
}

impl Integrator for Dephasing<'_> {
    fn states(&self, initial: &Matrix, _: Option<Jitter>) -> Option<Vec<Scaled>> {
        let turned = |by: &Split, state: &RealMatrix| by.sandwich([state.view(), transposed(state.view()).view()]);
        let (series, times) = (Rates::of(self.problem).series(self.problem), &self.problem.times[..]);
        let states = series.evolve(&self.flow, turned(&self.into, &pack(initial)), times, |_| {});
        let sample = |((state, log), &t): ((RealMatrix, f64), &f64)| match t {
            0.0 => Scaled::new(initial.clone(), 0.0),
            _ => Scaled::new(unpack(&turned(&self.back, &state)), log),
        };
        Some(states.into_iter().zip(times).map(sample).collect())
    }

    fn log_rounding(&self, sample: usize) -> f64 {
        Rates::of(self.problem).log_rounding(self.problem, sample)
    }
}
