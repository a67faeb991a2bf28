//! A density matrix through a pass's steps and checks, with a Krylov basis in place of most periods.

use super::arnoldi::{Action, Arnoldi, Packed, normalised};
use crate::linalg::RealMatrix;
use crate::physics::model::Condition;
use crate::physics::solvers::integrator::Pass;
use std::ops::Range;

/// A basis takes a few applications before it gives anything, so up to so many periods are quicker to step through.
const FEW_PERIODS: u64 = 4;

/// How a method moves a density matrix in its real form.
pub struct Stepping<'a> {
    /// Through positions between which there is no check.
    pub advance: &'a mut dyn FnMut(&RealMatrix, Range<u64>) -> Packed,
    /// The check at a position.
    pub check: &'a dyn Fn(&RealMatrix, u64) -> RealMatrix,
    /// After which its steps repeat; or more than there are, to take them all.
    pub period: u64,
    /// The error that one basis may leave.
    pub precision: f64,
}

impl Stepping<'_> {
    /// At each of the pass's samples.
    pub fn samples(self, pass: &Pass, initial: RealMatrix) -> Vec<Packed> {
        let (Self { advance, check, period, precision }, keeps_trace) = (self, pass.problem.keeps_trace());
        if pass.checks.is_empty() {
            return stroboscopic(advance, (period, &pass.positions), (keeps_trace, precision), initial);
        }
        let checked = &mut |state: &RealMatrix, positions: Range<u64>| {
            let (mut state, mut log) = (state.clone(), 0.0);
            for (mut run, is_checked) in pass.checks.runs(positions) {
                if state.iter().all(|&entry| entry == 0.0) {
                    return (state, f64::NEG_INFINITY);
                }
                let (mut more, end) = (0.0, run.end);
                if (run.end - run.start) / period > FEW_PERIODS {
                    let start = run.start.next_multiple_of(period);
                    let (first, before) = advance(&state, run.start..start);
                    let whole = (end - start) / period * period;
                    (state, more) =
                        stroboscopic(advance, (period, &[whole]), (keeps_trace, precision), first).remove(0);
                    (more, run) = (more + before, start + whole..end);
                }
                let (after, last) = advance(&state, run);
                let after = if is_checked { check(&after, end) } else { after };
                (state, log) = normalised((after, log + more + last));
            }
            (state, log)
        };
        let positions = (checks_period(pass, period), &pass.positions[..]);
        stroboscopic(checked, positions, (keeps_trace, precision), initial)
    }
}

/// That of the checks, if a basis is to stand in for most of their cycles.
fn checks_period(pass: &Pass, period: u64) -> u64 {
    if period < u64::MAX && pass.length() / pass.checks.period > FEW_PERIODS { pass.checks.period } else { u64::MAX }
}

/// At each of the rising `positions`, where `advance` takes a state through any of them and repeats after a `period` of
/// them. A basis leads to the last whole period before each, and steps from there.
fn stroboscopic(
    advance: &mut dyn FnMut(&RealMatrix, Range<u64>) -> Packed,
    (period, positions): (u64, &[u64]),
    (keeps_trace, precision): (bool, f64),
    initial: RealMatrix,
) -> Vec<Packed> {
    let periods: Vec<u64> = positions.iter().map(|position| position / period).collect();
    let apply = &mut |state: &RealMatrix| Some(advance(state, 0..period));
    let whole = Arnoldi { action: Action::Map, keeps_trace, precision, apply }.evolve((initial, 0.0), &periods);
    let (mut samples, mut now) = (Vec::<Packed>::new(), 0);
    for (whole, &position) in whole.expect("a map that never gives up").into_iter().zip(positions) {
        let start = position / period * period;
        let (state, log) = if now > start { &samples[samples.len() - 1] } else { &whole };
        let (state, more) = advance(state, now.max(start)..position);
        samples.push((state, log + more));
        now = position;
    }
    samples
}

/// How many steps a pass takes in all with a basis, where its steps repeat after a `period`.
pub fn likely_steps(pass: &Pass, period: u64) -> f64 {
    let (model, size) = (&pass.problem.model, pass.problem.model.system.dimension);
    let Some(checks) = &model.checks else { return with_basis(period, &pass.positions, size) };
    let must_pass = pass.problem.equation.condition() != Some(Condition::None);
    let taken = match checks_period(pass, period) {
        u64::MAX => pass.length() as f64,
        cycle => with_basis(cycle, &pass.positions, if must_pass { checks.passed_dimension() } else { size }),
    };
    let run = pass.checks.after(0).min(pass.length() / pass.positions.len() as u64 + 1);
    taken * (with_basis(period, &[run], size) / run as f64).min(1.0)
}

/// By a guess at the size of the basis, for a state on so many levels.
fn with_basis(period: u64, positions: &[u64], levels: usize) -> f64 {
    let periods = (positions.last().unwrap_or(&0) / period) as f64;
    let rests = positions.chunk_by(|a, b| a / period == b / period).map(|same| same[same.len() - 1] % period);
    (periods + 1.0).min(10.0 + 3.0 * periods.sqrt()).min((levels * levels) as f64) * period as f64
        + rests.sum::<u64>() as f64
}
