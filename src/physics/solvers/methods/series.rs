//! `exp(Gt)` on the state by a Faber series, for a constant generator. Its cost goes as the time.

use crate::linalg::{C64, I, Matrix, RealMatrix, hermitian_part, pack, unpack};
use crate::physics::solvers::integrator::{Definition, Integrator, Work};
use crate::physics::solvers::parts::{
    constant::{self, Rates},
    flow::Flow,
    jitter::Jitter,
    liouvillian::Liouvillian,
    powers::Scaled,
};
use crate::physics::solvers::problem::{Problem, Shape};

pub const METHOD: Definition = Definition {
    applies: Shape::require_constant,
    work: Work::Exact { cost, prepare: |problem, _| Some(Box::new(BySeries(problem, Rates::of(problem)))) },
};

fn cost(problem: &Problem) -> f64 {
    let (samples, (size, columns)) = (problem.times.len(), problem.initial.dim());
    let products = Rates::of(problem).series(problem).products(problem.end(), samples);
    match problem.equation.condition() {
        Some(_) => products * Flow::cost(&problem.model) + 40.0 * (samples * size * size) as f64,
        None => products * constant::of_kets(problem, None).cost(columns) + 40.0 * (samples * size * columns) as f64,
    }
}

struct BySeries<'a>(&'a Problem, Rates);

impl Integrator for BySeries<'_> {
    fn states(&self, initial: &Matrix, mut jitter: Option<Jitter>) -> Option<Vec<Scaled>> {
        let Self(problem, rates) = *self;
        let (series, times) = (rates.series(problem), &problem.times[..]);
        let Some(condition) = problem.equation.condition() else {
            let generator = constant::of_kets(problem, jitter.as_mut()).shifted(-I * rates.turning);
            let shake = |state: &mut Matrix| {
                if let Some(jitter) = &mut jitter {
                    jitter.entrywise(state);
                }
            };
            let states = series.evolve(&generator, initial.clone(), times, shake);
            let turned = |((state, log_norm), t): ((Matrix, f64), &f64)| Scaled {
                matrix: state * C64::cis(rates.turning * t),
                log_norm,
            };
            return Some(states.into_iter().zip(times).map(turned).collect());
        };
        let flow = Flow::new(Liouvillian::shaken(&problem.model, 0.0, condition, jitter.as_mut()));
        let shake = |state: &mut RealMatrix| {
            if let Some(jitter) = &mut jitter {
                let mut density = unpack(state);
                jitter.entrywise(&mut density);
                *state = pack(&hermitian_part(&density));
            }
        };
        let states = series.evolve(&flow, pack(initial), times, shake);
        Some(states.into_iter().map(|(state, log)| Scaled::new(unpack(&state), log)).collect())
    }

    fn log_rounding(&self, sample: usize) -> f64 {
        self.1.log_rounding(self.0, sample)
    }
}
