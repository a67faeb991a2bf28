//! The error of the steps, measured by passes with different steps over the whole run.

use super::gauge;
use super::integrator::{Pass, Prepared};
use super::parts::powers::Scaled;
use super::pass;
use super::problem::{Problem, Steps};
use super::sample::{NOTICEABLE, Sample, difference};
use crate::physics::model::{Clock, Condition, Schedule, Structure};

/// The steps of a period, or of a whole ramp, beyond which no pass goes. A qubit then takes some seconds, or a minute.
const MOST_STEPS: usize = 1 << 18;
const MOST_IN_A_RAMP: usize = 1 << 22;

/// The part of a method that this file needs.
#[derive(Clone, Copy)]
pub(super) struct Stepped {
    pub order: i32,
    pub prepare: for<'a> fn(&'a Pass) -> Prepared<'a>,
}

pub(super) struct Measured {
    pub samples: Vec<Sample>,
    pub error: f64,
}

/// What one pass has given.
pub(super) struct Level {
    pub steps: usize,
    pub states: Vec<Scaled>,
    /// Empty unless it was asked for.
    pub rounding: Vec<f64>,
}

/// Makes a pass with these steps, and says what `Role` asks of it.
pub(super) type Run<'a> = dyn Fn(Schedule, Role) -> Option<Level> + 'a;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Its states may be the answer.
    Answer,
    /// The same, and its rounding is wanted.
    Watched,
    /// It is only compared with, and its rounding is wanted. That is cheapest where the steps are fewest.
    Rough,
}

fn most_steps(repeats: bool) -> usize {
    if repeats { MOST_STEPS } else { MOST_IN_A_RAMP }
}

/// All the passes that a problem is likely to need, in units of the first.
pub(super) fn likely_passes(problem: &Problem, order: i32) -> f64 {
    if order > 2 {
        return 15.0;
    }
    if problem.model.structure == Structure::Computed || !matches!(problem.steps, Steps::Free) {
        return 2.0;
    }
    // The drive's own steps have a limit, which a stiff model passes. A split step should turn by a tenth of a radian.
    2.0 * (10.0 * greatest_rate(problem, problem.clock()) * problem.clock().dt()).max(1.0)
}

/// The drive's own steps for a method of second order. One of higher order starts from about a radian to a step.
pub(super) fn first_schedule(problem: &Problem, order: i32) -> Schedule {
    let (model, mut clock) = (&problem.model, problem.clock());
    let ends = problem.ends(clock.span, clock.repeats);
    match &problem.steps {
        Steps::Given(schedule) => return schedule.clone(),
        Steps::Written => return Schedule::cut(clock, ends),
        Steps::Free => {}
    }
    if order > 2 && model.structure == Structure::Computed {
        // No expression shows a potential's harmonics, but its own steps hold them three times over.
        clock.steps = clock.steps.div_ceil(8);
    } else if order > 2 {
        // A large rate that changes little needs no steps of its own, so it counts only so far.
        clock.steps = problem.refinement
            * ((clock.span * greatest_rate(problem, clock)).clamp(8.0, 4096.0) as usize).next_power_of_two();
    }
    while clock.dt() > model.features.longest_for_frequency() && 4 * clock.steps <= most_steps(clock.repeats) {
        clock.steps *= 2;
    }
    Schedule::cut(clock, ends.into_iter().chain(model.features.cuts(clock.dt())))
}

/// Half the spread of `H/λ`, and the damping, at a few times.
fn greatest_rate(problem: &Problem, clock: Clock) -> f64 {
    let (model, mut greatest) = (&problem.model, 0.0_f64);
    for t in [0.113, 0.347, 0.618, 0.891].map(|share| share * clock.span) {
        let [lowest, highest] = model.hamiltonian.square(t).bounds();
        greatest = greatest.max((highest - lowest) / 2.0 + model.ungauged_damping(t).norm_bound());
    }
    greatest / model.system.lambda
}

fn runner<'a>(problem: &'a Problem, method: Stepped) -> impl Fn(Schedule, Role) -> Option<Level> + 'a {
    let condition = problem.equation.condition();
    let feels_gauge = condition.is_none_or(|kept| kept != Condition::None && gauge::changes(&problem.model));
    let logs = if feels_gauge { gauge::logs(problem) } else { Vec::new() };
    // Those of Gauss's rule of the method's order.
    let nodes = if method.order == 2 { vec![0.0] } else { vec![-(12.0_f64.sqrt().recip()), 12.0_f64.sqrt().recip()] };
    move |schedule, role| {
        let pass = Pass { is_rough: role == Role::Rough, ..Pass::new(problem, schedule) };
        let integrator = (method.prepare)(&pass)?;
        let mut states = pass::states(problem, &*integrator, None)?;
        let logs = if feels_gauge && condition.is_some() { gauge::missed(&pass, &logs, &nodes) } else { logs.clone() };
        states.iter_mut().zip(&logs).for_each(|(state, log)| state.log_norm += log);
        let rounding =
            if role == Role::Answer { Vec::new() } else { pass::rounding(problem, &*integrator, &states, &logs)? };
        Some(Level { steps: pass.schedule.steps, states, rounding })
    }
}

/// The greatest difference between two passes, times `share`. Samples that rounding has spoilt as much do not count,
/// since no steps would mend them.
fn gap(problem: &Problem, a: &[Scaled], b: &[Scaled], share: f64, rounding: &[f64]) -> f64 {
    let differences = a.iter().zip(b).map(|(a, b)| difference(a, b, problem.equation) * share);
    differences.zip(rounding).filter(|(gap, rounding)| *gap > 10.0 * **rounding).map(|(gap, _)| gap).fold(0.0, f64::max)
}

/// `1/(r² − 1)`: the error of the finer of two passes of second order, as a share of their difference.
fn share(coarse: &Level, fine: &Level) -> f64 {
    1.0 / ((fine.steps as f64 / coarse.steps as f64).powi(2) - 1.0)
}

/// Richardson's limit of two passes of second order. Their steps are symmetric, so it is of fourth.
fn extrapolated(coarse: &Level, fine: &Level) -> Vec<Scaled> {
    let share = share(coarse, fine);
    let limit = |(coarse, fine): (&Scaled, &Scaled)| Scaled {
        matrix: Scaled::new(&fine.matrix + (&fine.matrix - &coarse.matrix) * share, 0.0).matrix,
        log_norm: match coarse.is_zero() || fine.is_zero() {
            true => fine.log_norm,
            false => fine.log_norm + (fine.log_norm - coarse.log_norm) * share,
        },
    };
    coarse.states.iter().zip(&fine.states).map(limit).collect()
}

fn measured(states: Vec<Scaled>, rounding: &[f64], error: f64) -> Measured {
    let samples = states.into_iter().zip(rounding).map(|(state, &rounding)| Sample { state, rounding }).collect();
    Measured { samples, error }
}

/// With four or two steps joined into one, if those still see every feature.
fn coarser(problem: &Problem, schedule: &Schedule) -> Option<Schedule> {
    let longest = problem.model.features.longest_step() * (1.0 + 1e-9);
    let fits = |&count: &usize| count as f64 * schedule.longest_step() <= longest && schedule.steps >= 8 * count;
    // A cavity's losses may act only once in eight steps, and four times that would alias.
    let counts = if problem.equation.condition().is_some()
        && !problem.model.losses.is_empty()
        && problem.model.harmonics.is_some()
    {
        &[2][..]
    } else {
        &[4, 2]
    };
    counts.iter().copied().filter(fits).find_map(|count| joined(problem, schedule, count))
}

/// With so many steps joined into one, unless that would pass over something.
pub(super) fn joined(problem: &Problem, schedule: &Schedule, count: usize) -> Option<Schedule> {
    schedule.joined(count, &problem.ends(schedule.span, schedule.repeats))
}

/// Gauss's nodes do not see a corner near a step's end, such as that of `sqrt(1 - cos(t))`, which no feature shows. Halving
/// would keep it there, so that two passes agreed on one error. Potentials have none, and keep their symmetry if halved.
fn finer(problem: &Problem, schedule: &Schedule, order: i32) -> Schedule {
    let is_smooth = problem.model.harmonics.is_some() && problem.equation.condition().is_none();
    if order == 2 || is_smooth {
        return schedule.halved();
    }
    schedule.staggered(&problem.ends(schedule.span, schedule.repeats))
}

pub(super) fn refined(problem: &Problem, method: Stepped) -> Option<Measured> {
    refine(problem, first_schedule(problem, method.order), method.order, &runner(problem, method))
}

/// Halves the steps until the passes agree within the tolerance, or no more would help.
pub(super) fn refine(problem: &Problem, mut schedule: Schedule, order: i32, run: &Run) -> Option<Measured> {
    if problem.tolerance.is_infinite() {
        // Its first steps are too few for a method of higher order to be even roughly right.
        let only = run(if order > 2 { schedule.halved().halved() } else { schedule }, Role::Rough)?;
        return Some(measured(only.states, &only.rounding, 0.0));
    }
    let tolerance = problem.tolerance / (problem.refinement as f64).powi(order);
    let (mut levels, most) = (Vec::new(), most_steps(schedule.repeats).max(2 * schedule.steps));
    if let Some(coarse) = coarser(problem, &schedule).filter(|_| order == 2) {
        let (coarse, own) = (run(coarse, Role::Rough)?, run(schedule.clone(), Role::Answer)?);
        let error = gap(problem, &coarse.states, &own.states, share(&coarse, &own), &coarse.rounding);
        // One estimate from so far off may fall short by some tens of per cent.
        if error <= tolerance / 2.0 {
            return Some(measured(own.states, &coarse.rounding, error));
        }
        let between = joined(problem, &schedule, 2).filter(|between| between.steps > coarse.steps);
        levels.push(coarse);
        if let Some(between) = between {
            levels.push(run(between, Role::Answer)?);
        }
        levels.push(own);
    } else {
        levels.push(run(schedule.clone(), Role::Watched)?);
    }
    let (mut rounding, mut last, mut stalls) = (levels[0].rounding.clone(), f64::INFINITY, 0);
    loop {
        if levels.len() > 1 {
            let (states, error) = judged(problem, &levels, order, &rounding);
            stalls = if error < last / 1.5 { 0 } else { stalls + 1 };
            last = error;
            // What is small and does not shrink is the rounding of very many steps.
            let taken = schedule.steps as f64 * (problem.end() / schedule.span).max(1.0);
            let is_rounding = error < 100.0 * f64::EPSILON * taken;
            let is_stuck =
                (stalls > 0 && is_rounding) || (stalls > 2 && error < NOTICEABLE) || (stalls > 4 && error < 1e-3);
            if error <= tolerance || is_stuck || 2 * schedule.steps > most {
                return Some(measured(states, &rounding, error));
            }
        }
        // While the steps are far too long, their rounding says little about that of the answer.
        let role = if last > 1e-2 && order > 2 { Role::Watched } else { Role::Answer };
        schedule = finer(problem, &schedule, order);
        levels.drain(..levels.len().saturating_sub(2));
        levels.push(run(schedule.clone(), role)?);
        if role == Role::Watched {
            rounding.clone_from(&levels[levels.len() - 1].rounding);
        }
    }
}

/// The best states that the last passes give, and their error.
fn judged(problem: &Problem, levels: &[Level], order: i32, rounding: &[f64]) -> (Vec<Scaled>, f64) {
    let [.., coarse, fine] = levels else { unreachable!("two passes") };
    if order > 2 {
        // The finer is some ten times better than this, which leaves room for an operator that is not smooth.
        let mut error = gap(problem, &coarse.states, &fine.states, 1.0, rounding);
        if let [.., coarsest, _, _] = levels {
            // With a corner the last two may agree by luck, and the finer then errs by a twelfth of the gap before.
            error = error.max(gap(problem, &coarsest.states, &coarse.states, 1.0 / 8.0, rounding));
        }
        return (fine.states.clone(), error);
    }
    let limit = extrapolated(coarse, fine);
    let mut error = gap(problem, &coarse.states, &fine.states, share(coarse, fine), rounding);
    // A gauge's corners within `L` leave an error of second order that no extrapolation removes.
    let is_smooth = problem.equation.condition().is_none() || !gauge::changes(&problem.model);
    if is_smooth && let [.., coarsest, _, _] = levels {
        error = error.min(gap(problem, &extrapolated(coarsest, coarse), &limit, 1.0, rounding));
    }
    (limit, error)
}

/// With steps that must stay as they are, and beside that the best estimate of the true states. A coarser pass shows
/// cheaply that they are enough. Where it does not, they are compared with a solution that has `converged` to a tolerance.
pub(super) fn fixed(
    problem: &Problem,
    method: Stepped,
    converged: fn(&Problem, f64) -> Option<Measured>,
) -> Option<(Measured, Vec<Scaled>)> {
    if problem.tolerance.is_infinite() {
        return Some((Measured { samples: unmeasured(problem, method)?, error: 0.0 }, Vec::new()));
    }
    let (schedule, run) = (first_schedule(problem, method.order), runner(problem, method));
    let coarse = coarser(problem, &schedule).filter(|_| method.order == 2).and_then(|coarse| run(coarse, Role::Rough));
    let own = run(schedule, if coarse.is_some() { Role::Answer } else { Role::Watched })?;
    let (rounding, mut estimate) = (coarse.as_ref().unwrap_or(&own).rounding.clone(), 0.0);
    if let Some(coarse) = &coarse {
        estimate = gap(problem, &coarse.states, &own.states, share(coarse, &own), &rounding);
        if estimate <= problem.tolerance {
            let limit = extrapolated(coarse, &own);
            return Some((measured(own.states, &rounding, estimate), limit));
        }
    }
    // Two digits of the error are enough.
    let truth = converged(problem, problem.tolerance.max(estimate / 10.0) / 3.0)?;
    let states: Vec<Scaled> = truth.samples.into_iter().map(|sample| sample.state).collect();
    let error = gap(problem, &states, &own.states, 1.0, &rounding);
    let error = if truth.error > problem.tolerance { error.max(truth.error) } else { error };
    Some((measured(own.states, &rounding, error), states))
}

/// With steps that must stay as they are, and whose error is of no interest.
pub(super) fn unmeasured(problem: &Problem, method: Stepped) -> Option<Vec<Sample>> {
    let own = runner(problem, method)(first_schedule(problem, method.order), Role::Watched)?;
    Some(measured(own.states, &own.rounding, 0.0).samples)
}
