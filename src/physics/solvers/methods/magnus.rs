//! The commutator-free Magnus method of fourth order, one step after another. With the generator `G₁` and `G₂` at a step's
//! two Gauss nodes, the step is `exp(Δt·(aG₂ + bG₁))·exp(Δt·(aG₁ + bG₂))`, where `a, b = ¼ ± 1/√12`.
//!
//! It stays in the levels' own basis, and a large constant term costs it no accuracy.

use crate::linalg::{Matrix, RealMatrix, Square, hermitian_part, pack, unpack};
use crate::physics::model::{Condition, Interval};
use crate::physics::solvers::integrator::{Definition, Integrator, Pass, Prepared, Work};
use crate::physics::solvers::parts::{
    arnoldi::Packed,
    columns::{self, FEW_LEVELS, Rule, StepByStep, generator},
    densities::Stepping,
    faber::Series,
    flow::Flow,
    jitter::Jitter,
    liouvillian::Liouvillian,
    powers::Scaled,
};
use crate::physics::solvers::problem::{Problem, Shape};
use std::ops::Range;

pub const METHOD: Definition =
    Definition { applies: Shape::require_steps, work: Work::Stepped { order: 4, cost, prepare } };

/// `1/√12`, the distance of a node from the middle.
const OFFSET: f64 = 0.288_675_134_594_812_9;

/// Of the two nodes, in each factor.
const WEIGHTS: [[f64; 2]; 2] = [[0.25 + OFFSET, 0.25 - OFFSET], [0.25 - OFFSET, 0.25 + OFFSET]];

fn nodes(step: Interval) -> [f64; 2] {
    [-OFFSET, OFFSET].map(|offset| step.middle + offset * step.length)
}

fn exponents(problem: &Problem, step: Interval, mut jitter: Option<&mut Jitter>) -> [Square; 2] {
    let [early, late] = nodes(step).map(|t| generator(problem, t, jitter.as_deref_mut()));
    WEIGHTS.map(|[a, b]| early.clone().map(|z| z * (a * step.length)).plus(late.clone().map(|z| z * (b * step.length))))
}

pub const RULE: Rule = Rule { exponents, order: &[0, 1] };

/// Whether the state is taken as columns.
pub fn has_columns(pass: &Pass) -> bool {
    pass.problem.equation.condition().is_none() || pass.problem.model.system.dimension <= FEW_LEVELS
}

fn cost(pass: &Pass) -> f64 {
    if has_columns(pass) { StepByStep(pass, RULE).cost() } else { pass.length() as f64 * Densities::cost(pass) }
}

fn prepare<'a>(pass: &'a Pass) -> Prepared<'a> {
    Some(if has_columns(pass) {
        Box::new(StepByStep(pass, RULE))
    } else {
        Box::new(Densities { pass, period: u64::MAX })
    })
}

/// For a density matrix of more levels.
pub struct Densities<'a> {
    pub pass: &'a Pass<'a>,
    /// The steps of one application for a Krylov basis; or more than there are, to take them all.
    pub period: u64,
}

impl Densities<'_> {
    /// Of one step, in nanoseconds.
    pub fn cost(pass: &Pass) -> f64 {
        let (model, step) = (&pass.problem.model, pass.schedule.interval(pass.schedule.cycle * 5 / 13));
        let [lowest, highest] = model.hamiltonian.square(step.middle).bounds();
        let speed = (highest - lowest + 4.0 * model.ungauged_damping(step.middle).norm_bound()) / model.system.lambda;
        // Each factor has the jumps of both nodes, and making it costs as much as some twenty of its terms.
        let terms = 2.0 * (20.0 + 2.0 * Series::taylor(speed).terms(step.length / 4.0));
        pass.problem.inputs() as f64 * terms * Flow::cost(model)
    }

    fn advance(&self, state: &RealMatrix, positions: Range<u64>, jitter: &mut Option<Jitter>) -> Packed {
        let (problem, schedule) = (self.pass.problem, &self.pass.schedule);
        let (condition, mut state, mut log) =
            (problem.equation.condition().expect("a density matrix"), state.clone(), 0.0);
        for position in positions {
            let step = schedule.interval(schedule.step_at(position));
            let [early, late] = nodes(step).map(|t| Liouvillian::shaken(&problem.model, t, condition, jitter.as_mut()));
            for [a, b] in WEIGHTS {
                log += Flow::new(early.combined(a, &late, b)).advance(&mut state, step.length);
            }
            if let Some(jitter) = jitter {
                let mut density = unpack(&state);
                jitter.entrywise(&mut density);
                state = pack(&hermitian_part(&density));
            }
        }
        (state, log)
    }
}

impl Integrator for Densities<'_> {
    fn states(&self, initial: &Matrix, mut jitter: Option<Jitter>) -> Option<Vec<Scaled>> {
        let (problem, precision) = (self.pass.problem, self.pass.precision(jitter.is_some()));
        let advance = &mut |state: &RealMatrix, positions: Range<u64>| self.advance(state, positions, &mut jitter);
        let check = &|state: &RealMatrix, _| {
            let checks = problem.model.checks.as_ref().expect("a model with checks");
            pack(&checks.on_density(&unpack(state), problem.equation.condition() != Some(Condition::None)))
        };
        let samples = Stepping { advance, check, period: self.period, precision }.samples(self.pass, pack(initial));
        Some(samples.into_iter().map(|(state, log)| Scaled::new(unpack(&state), log)).collect())
    }

    fn log_rounding(&self, sample: usize) -> f64 {
        let basis = if self.period == u64::MAX { f64::NEG_INFINITY } else { self.pass.precision(false).ln() };
        columns::log_rounding(self.pass, sample).max(basis)
    }
}
