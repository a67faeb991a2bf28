//! A constant Liouvillian in a Krylov basis. That is far quicker than a series where the state explores few directions, as
//! under a stiff decay, and slower where it explores many. So it is tried, and given up in time.

use crate::linalg::{Matrix, RealMatrix, Square, pack, unpack};
use crate::physics::solvers::integrator::{Definition, Integrator, Reason, Work, require};
use crate::physics::solvers::parts::{
    arnoldi::{Action, Arnoldi, LARGEST_BASIS},
    constant::Rates,
    flow::Flow,
    jitter::Jitter,
    liouvillian::Liouvillian,
    powers::Scaled,
};
use crate::physics::solvers::problem::{Problem, Shape};

pub const METHOD: Definition = Definition {
    applies,
    work: Work::Exact { cost, prepare: |problem, allowance| Some(Box::new(Krylov { problem, allowance })) },
};

fn applies(shape: Shape) -> Result<(), Reason> {
    shape.require_constant().and(require(shape.equation.condition().is_some(), "a density matrix"))
}

/// Of one more vector in a basis that is half full.
fn vector_cost(problem: &Problem) -> f64 {
    let (entries, basis) = (problem.model.system.dimension.pow(2) as f64, LARGEST_BASIS as f64);
    Flow::cost(&problem.model) + basis * entries + Square::product_cost(LARGEST_BASIS / 2) * 8.0
}

/// Its allowance is a quarter of the next best, so it is tried where that would pay for one basis.
fn cost(problem: &Problem) -> f64 {
    let turns = Rates::of(problem).speed() * problem.end();
    4.0 * (LARGEST_BASIS as f64).min(10.0 + turns / 2.0) * vector_cost(problem)
}

struct Krylov<'a> {
    problem: &'a Problem,
    allowance: f64,
}

impl Integrator for Krylov<'_> {
    fn states(&self, initial: &Matrix, mut jitter: Option<Jitter>) -> Option<Vec<Scaled>> {
        let (problem, times) = (self.problem, &self.problem.times[..]);
        let flow = Flow::new(Liouvillian::shaken(&problem.model, 0.0, problem.equation.condition()?, jitter.as_mut()));
        let precision = problem.precision() * if jitter.is_some() { 0.01 } else { 0.1 };
        let (speed, mut left) = (Rates::of(problem).speed(), self.allowance / vector_cost(problem));
        let apply = &mut |state: &RealMatrix| {
            left -= 1.0;
            (left >= 0.0).then(|| (flow.rate(state), 0.0))
        };
        let (mut samples, mut state, mut now) = (Vec::new(), (pack(initial), 0.0), 0.0);
        // Each run of equal intervals has a tick of its own.
        while let Some(&next) = times.get(samples.len()) {
            let interval = next - now;
            let is_on_grid = |&(index, t): &(usize, &f64)| (t - now - (index + 1) as f64 * interval).abs() <= 1e-14 * t;
            let count = times[samples.len()..].iter().enumerate().take_while(is_on_grid).count().max(1);
            let pieces = (interval * speed).ceil();
            let ticks: Vec<u64> = (1..=count as u64).map(|sample| sample * pieces as u64).collect();
            let action = Action::Generator { tick: interval / pieces };
            samples.extend(
                Arnoldi { action, keeps_trace: problem.keeps_trace(), precision, apply }.evolve(state, &ticks)?,
            );
            (state, now) = (samples[samples.len() - 1].clone(), times[samples.len() - 1]);
        }
        Some(samples.into_iter().map(|(state, log)| Scaled::new(unpack(&state), log)).collect())
    }

    fn log_rounding(&self, sample: usize) -> f64 {
        Rates::of(self.problem).log_rounding(self.problem, sample).max(self.problem.precision().ln())
    }
}
