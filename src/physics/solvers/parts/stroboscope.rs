//! Columns under a model that repeats: `X(kT + τ) = U(τ)·U(T)ᵏ·X(0)`, so one cycle's propagators serve a run of any length.
//! With checks, those propagators make that of the checks' own cycle, which then serves in the same way.

use super::columns::{Rule, as_columns, check, dimensions, log_rounding, shake};
use super::jitter::Jitter;
use super::powers::{Powers, Scaled};
use super::stepper::BUDGET;
use super::store::Key;
use crate::linalg::{Matrix, Square, ZERO, identity};
use crate::physics::solvers::integrator::{Integrator, Pass};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// A cycle is made of at least so many parts, however many threads there are.
const PARTS: usize = 4;

/// Up to so many of the checks' cycles, a state is quicker to take through each than their propagator is to make.
const FEW_CYCLES: u64 = 8;

pub struct Stroboscope<'a> {
    pass: &'a Pass<'a>,
    /// The rising steps at which a part ends, with every sample and check among them.
    ends: Vec<usize>,
    /// From the start of the cycle to each of those; or with checks, from the one before.
    propagators: Arc<Vec<Scaled>>,
    /// If other rounding needs the steps taken again.
    rule: Option<Rule>,
}

/// `grain` divides the cycle, and the step of every sample and check.
pub fn ends(pass: &Pass, grain: usize) -> Vec<usize> {
    let (schedule, cycle) = (&pass.schedule, pass.schedule.cycle);
    let mut ends: Vec<usize> = pass.stops().map(|position| schedule.step_at(position)).collect();
    ends.extend((1..=PARTS).map(|part| (cycle * part / PARTS).next_multiple_of(grain)));
    ends.retain(|&end| end > 0);
    ends.sort_unstable();
    ends.dedup();
    ends
}

/// Of all but making the parts, in nanoseconds.
pub fn cost(pass: &Pass) -> f64 {
    let ((size, columns), parts) = (dimensions(pass.problem), ends(pass, 1).len());
    if 16 * size * size * parts > BUDGET {
        return f64::INFINITY;
    }
    let mut products = parts as f64 + (pass.length() as f64 / pass.schedule.cycle as f64).max(1.0).log2();
    let mut on_states = 3.0 * pass.positions.len() as f64;
    if !pass.checks.is_empty() {
        let in_a_cycle = pass.checks.positions.len() as f64 * (parts + 1) as f64;
        products += in_a_cycle;
        on_states += (pass.positions.len() as f64 * in_a_cycle).min(pass.checks.count(pass.length()) * parts as f64);
    }
    let sampling = on_states * (300.0 + (size * size) as f64 * (0.4 + 0.1 * columns as f64));
    products * Square::product_cost(size) + sampling * pass.problem.inputs() as f64
}

fn accumulated(pass: &Pass, mut parts: Vec<Scaled>) -> Vec<Scaled> {
    if pass.checks.is_empty() {
        for index in 1..parts.len() {
            parts[index] = parts[index].times(&parts[index - 1]);
        }
    }
    parts
}

fn by_rule(pass: &Pass, rule: Rule, parts: Vec<Range<usize>>, mut jitter: Option<Jitter>) -> Vec<Scaled> {
    let jitters: Vec<Option<Jitter>> = parts.iter().map(|_| jitter.as_mut().map(Jitter::fork)).collect();
    let part = |(steps, mut jitter): (Range<usize>, Option<Jitter>)| {
        let one = Scaled::unit(identity(dimensions(pass.problem).0));
        rule.advance(pass, steps.start as u64..steps.end as u64, one, &mut jitter)
    };
    parts.into_par_iter().zip(jitters).map(part).collect()
}

/// Whether a propagator leaves so little of a level of this state, beside others, that it cannot hold both. Steps that act
/// on the state itself can.
fn underflows(propagator: &Matrix, initial: &Matrix) -> bool {
    let is_density = propagator.ncols() != initial.nrows();
    let is_occupied = |level: &usize| initial.row(*level).iter().any(|&entry| entry != ZERO);
    let column = |level: usize| propagator.column(if is_density { level * (initial.nrows() + 1) } else { level });
    (0..initial.nrows()).filter(is_occupied).any(|level| column(level).iter().all(|entry| entry.l1_norm() < 1e-280))
}

fn parts(ends: &[usize]) -> Vec<Range<usize>> {
    std::iter::once(&0).chain(ends).zip(ends).map(|(&start, &end)| start..end).collect()
}

impl<'a> Stroboscope<'a> {
    /// `make` gives the propagator of each of these runs of steps. The name and its numbers tell them from any others.
    pub fn new(
        pass: &'a Pass,
        (name, variant): (&'static str, Vec<usize>),
        ends: Vec<usize>,
        make: impl FnOnce(Vec<Range<usize>>) -> Vec<Scaled>,
    ) -> Self {
        let (problem, key) = (pass.problem, Key(name, pass.schedule.clone(), [variant, ends.clone()].concat()));
        let make = || accumulated(pass, make(parts(&ends)));
        let propagators = match problem.equation.condition() {
            None => problem.store.get(key, problem.model.clock.steps, make),
            Some(_) => Arc::new(make()),
        };
        Self { pass, ends, propagators, rule: None }
    }

    pub fn of_rule(pass: &'a Pass, name: &'static str, rule: Rule) -> Self {
        let made = Self::new(pass, (name, Vec::new()), ends(pass, 1), |parts| by_rule(pass, rule, parts, None));
        // A Liouvillian's jump operators have rounding of their own.
        Self { rule: pass.problem.equation.condition().map(|_| rule), ..made }
    }

    fn with_checks(
        &self,
        parts: &[Scaled],
        check: &Square,
        initial: &Matrix,
        mut jitter: Option<Jitter>,
    ) -> Vec<Scaled> {
        let (pass, cycle, period) = (self.pass, self.pass.schedule.cycle as u64, self.pass.checks.period);
        let mut whole = parts[1..].iter().fold(parts[0].clone(), |earlier, later| later.times(&earlier));
        shake(pass.problem, &mut jitter, &mut whole, cycle as usize);
        let mut cycles = Powers::new(whole, jitter.as_mut().map(Jitter::fork));
        let mut advance = |mut state: Scaled, positions: Range<u64>, jitter: &mut Option<Jitter>| {
            for (mut run, is_checked) in pass.checks.runs(positions) {
                while !run.is_empty() {
                    let (step, count) = (pass.schedule.step_at(run.start), (run.end - run.start) / cycle);
                    if step == 0 && count > 0 {
                        cycles.apply(count, &mut state);
                        run.start += count * cycle;
                    } else {
                        let part = self.ends.partition_point(|&end| end <= step);
                        state = parts[part].times(&state);
                        run.start += (self.ends[part] - step) as u64;
                    }
                }
                shake(pass.problem, jitter, &mut state, cycle as usize);
                if is_checked {
                    state = Scaled::new(check.apply(&state.matrix), state.log_norm);
                }
            }
            state
        };
        let has_powers = pass.length() / period > FEW_CYCLES;
        let mut powers = has_powers.then(|| {
            let whole = advance(Scaled::unit(identity(check.size())), 0..period, &mut jitter);
            Powers::new(whole, jitter.as_mut().map(Jitter::fork))
        });
        as_columns(pass.problem, initial, |mut state| {
            let (mut samples, mut now) = (Vec::new(), 0_u64);
            for &position in &pass.positions {
                let (first, last) = (now.div_ceil(period), position / period);
                if let Some(powers) = powers.as_mut().filter(|_| last > first) {
                    state = advance(state, now..first * period, &mut jitter);
                    powers.apply(last - first, &mut state);
                    now = last * period;
                }
                (state, now) = (advance(state, now..position, &mut jitter), position);
                samples.push(state.clone());
            }
            samples
        })
    }
}

impl Integrator for Stroboscope<'_> {
    fn states(&self, initial: &Matrix, mut jitter: Option<Jitter>) -> Option<Vec<Scaled>> {
        let (pass, cycle, mut propagators) = (self.pass, self.pass.schedule.cycle, self.propagators.clone());
        if let (Some(rule), Some(jitter)) = (self.rule, &mut jitter) {
            propagators = Arc::new(accumulated(pass, by_rule(pass, rule, parts(&self.ends), Some(jitter.fork()))));
        }
        if !pass.problem.keeps_trace() && propagators.iter().any(|propagator| underflows(&propagator.matrix, initial)) {
            return None;
        }
        if let Some(check) = check(pass.problem) {
            return Some(self.with_checks(&propagators, &check, initial, jitter));
        }
        let mut whole = propagators[self.ends.len() - 1].clone();
        shake(pass.problem, &mut jitter, &mut whole, cycle);
        let mut powers = Powers::new(whole, jitter.as_mut().map(Jitter::fork));
        Some(as_columns(pass.problem, initial, |mut state| {
            let (mut samples, mut cycles) = (Vec::new(), 0);
            shake(pass.problem, &mut jitter, &mut state, cycle);
            for &position in &pass.positions {
                powers.apply(position / cycle as u64 - cycles, &mut state);
                cycles = position / cycle as u64;
                samples.push(match self.ends.binary_search(&pass.schedule.step_at(position)) {
                    Ok(part) => propagators[part].times(&state),
                    Err(_) => state.clone(),
                });
            }
            samples
        }))
    }

    fn log_rounding(&self, sample: usize) -> f64 {
        log_rounding(self.pass, sample)
    }
}
