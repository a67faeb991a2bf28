use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{Matrix, norm_bound};
use crate::physics::model::state::density;
use crate::physics::solvers::ideal::{self, Entries};
use crate::physics::solvers::master::Master;
use crate::physics::solvers::rounding::Watched;
use crate::physics::solvers::{averaged, no_jump};
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::DEFAULT_EVERY;
use crate::stages::products::columns::{PERIOD, T};
use crate::stages::products::edge::{EdgeWatch, glimpses};
use crate::stages::products::rounding::RoundingWatch;
use crate::stages::products::states::{self, STATES, StatesWriter, write_with_jumps};
use crate::stages::products::{Drive, Generator, Input, States, Target, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};
use crate::table::{Field, Plot, Schema, Type, cells};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Evolves a state without sampling: under a drive by one of four equations, or under a target by exp(−i H_T t).
#[derive(Deserialize, JsonSchema)]
pub struct EvolveStage {
    /// A `drive` stage, or a `target` for the ideal evolution.
    from: Reference,
    /// From a drive: the equation. `no_jump` is postselected, and `master` is the mean over all noise; the `averaged`
    /// ones replace the drive by its mean over a period.
    #[schemars(extend("default" = Method::default()))]
    method: Option<Method>,
    /// The state at t = 0.
    initial: Expr,
    /// How long, in periods. The end is always sampled.
    periods: Expr,
    /// Periods between samples; a whole number of steps.
    #[schemars(extend("default" = DEFAULT_EVERY))]
    every: Option<Expr>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Method {
    #[default]
    NoJump,
    Master,
    AveragedNoJump,
    AveragedMaster,
}

static SURVIVAL: Schema = Schema::analysis(
    "survival",
    "without jumps: the probability that none has happened; from a target, the squared norm, which may exceed 1",
    &[
        T,
        PERIOD,
        Field::note("probability", Type::Float64, "0 where it underflows, and the largest float where it overflows"),
        Field::value("log_probability", "its natural logarithm, which does neither"),
    ],
)
.plotted(Plot::in_time("probability"));

impl Stage for EvolveStage {
    type Output = States;

    const KIND: &'static str = "evolve";
    const VERSION: u32 = 2;
    const TABLES: &'static [&'static Schema] = &[&STATES, &SURVIVAL];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Generator> = r.input("from", self.from)?;
        match Generator::clone(&input) {
            Generator::Target(target) => self.under_target(r, input.with(target)),
            Generator::Drive(drive) => self.under_drive(r, input.with(drive)),
        }
    }
}

impl EvolveStage {
    fn under_target(&self, r: &mut Resolver, target: Input<Arc<Target>>) -> Result<(States, Resolved)> {
        r.refuse(&["method"], "to the ideal evolution under a target")?;
        let system = target.system;
        let initial = r.state("initial", self.initial, system)?;
        let states = States { system, times: r.sample_times(self.periods, self.every, None)? };
        check_phase(r, &target, states)?;
        let task = move |work: &mut Work| {
            let entries = if target.gate_periods.is_some() { Entries::Computed } else { Entries::Written };
            let hamiltonian = target.read(work)?.dense(system.dimension);
            write_exponential(work, states, hamiltonian, entries, &initial.factor(system), None)
        };
        Ok((states, Resolved::new(&[&STATES, &SURVIVAL], states.writing() + exponential_cost(states), task)))
    }

    fn under_drive(&self, r: &mut Resolver, drive: Input<Drive>) -> Result<(States, Resolved)> {
        let method = r.choice("method", self.method.unwrap_or_default());
        let system = drive.system;
        let initial = r.initial(self.initial, &drive)?;
        let states = States { system, times: r.sample_times(self.periods, self.every, Some(drive.steps))? };
        r.check_repeats(&drive, states.times.end)?;
        if let Some(target) = &drive.target {
            check_phase(r, target, states)?;
        }
        let tables: &[&Schema] = match method {
            Method::NoJump | Method::AveragedNoJump => &[&STATES, &SURVIVAL],
            Method::Master | Method::AveragedMaster => &[&STATES],
        };
        let estimate = states.writing() + solver_cost(&drive, states, method, initial.rank());
        let task = move |work: &mut Work| {
            let (solver, initial, positions) =
                (drive.solver(work)?, initial.factor(system), states.times.positions(drive.steps));
            match method {
                Method::NoJump => {
                    let mut edge = EdgeWatch::for_drive(&drive);
                    if edge.is_open {
                        let positions = glimpses(drive.steps, positions[positions.len() - 1]);
                        for (position, glimpse) in positions.iter().zip(no_jump::stepped(&solver, &initial, &positions))
                        {
                            edge.add(*position as f64 / drive.steps as f64, &density(&glimpse.state.matrix));
                        }
                    }
                    write_without_jumps(work, states, edge, no_jump::evolve(&solver, &initial, &positions), true)
                }
                Method::AveragedNoJump => {
                    let rate = solver.model.floquet() / system.lambda;
                    write_exponential(work, states, rate, Entries::Computed, &initial, Some(&drive))
                }
                Method::Master => {
                    let densities = Master::new(&solver).evolve(&density(&initial), &positions);
                    write_with_jumps(work, &drive, states.times, &initial, &densities)
                }
                Method::AveragedMaster => {
                    let densities = averaged::evolve(&solver.model, &density(&initial), &positions);
                    write_with_jumps(work, &drive, states.times, &initial, &densities)
                }
            }
        };
        Ok((states, Resolved::new(tables, estimate, task)))
    }
}

fn check_phase(r: &Resolver, target: &Target, states: States) -> Result<()> {
    let phase =
        norm_bound(&target.matrix.block).max(target.matrix.rest.norm()) * states.times.end * states.system.period;
    if phase > 1e10 {
        let problem = problem!("the target's rate times the duration is {}, and rounding would decide the result",
                               approximately(phase, 2);
                               "keep it below 1e10");
        return Err(problem.at(r.place_of("periods")));
    }
    Ok(())
}

fn exponential_cost(States { system, times }: States) -> Estimate {
    Estimate::work(
        (times.len() as f64 + 20.0) * cost::decomposition_seconds(system) / 10.0,
        640.0 * cost::entries(system),
    )
}

fn solver_cost(drive: &Drive, states: States, method: Method, rank: usize) -> Estimate {
    let (times, size, entries) = (states.times, drive.system.dimension as f64, cost::entries(drive.system));
    let (samples, steps) = (times.len() as f64, drive.steps as f64);
    let per_period = steps * cost::column_seconds(drive.system);
    let frames = 16.0 * entries * if times.is_stroboscopic() { 1.0 } else { samples.min(steps) };
    match method {
        Method::AveragedNoJump => exponential_cost(states),
        Method::NoJump => {
            drive.stepping() + Estimate::work(4.0 * per_period * (times.end * rank as f64).min(size + samples), frames)
        }
        Method::Master | Method::AveragedMaster => {
            // A Krylov basis stands in for most periods of a long stroboscopic run.
            let periods = if times.is_stroboscopic() { times.end.min(10.0 * times.end.sqrt()) } else { times.end };
            drive.stepping()
                + Estimate::work(2.0 * size * per_period * periods, frames + entries * (24.0 * samples + 800.0))
        }
    }
}

/// Under a constant Hamiltonian, which is the mean of a drive or else a target.
fn write_exponential(
    work: &mut Work,
    states: States,
    hamiltonian: Matrix,
    entries: Entries,
    initial: &Matrix,
    drive: Option<&Drive>,
) -> Result<()> {
    const GLIMPSES: u32 = 61;
    let States { system, times } = states;
    let mut edge = drive.map_or_else(|| EdgeWatch::for_target(system, &hamiltonian), EdgeWatch::for_drive);
    if edge.is_open {
        let periods = (0..GLIMPSES).map(|index| times.end * f64::from(index) / f64::from(GLIMPSES));
        let instants = periods.clone().map(|period| period * system.period).collect();
        for (period, glimpse) in periods.zip(ideal::evolve(hamiltonian.clone(), initial, instants, entries)) {
            edge.add(period, &density(&glimpse.state.matrix));
        }
    }
    write_without_jumps(
        work,
        states,
        edge,
        ideal::evolve(hamiltonian, initial, states.instants().collect(), entries),
        drive.is_some(),
    )
}

fn write_without_jumps(
    work: &mut Work,
    States { system, times }: States,
    edge: EdgeWatch,
    evolution: impl Iterator<Item = Watched>,
    is_postselected: bool,
) -> Result<()> {
    let (mut states, mut survival) = (StatesWriter::new(work, system, edge)?, work.table(&SURVIVAL)?);
    let (mut logs, mut rounding) = (Vec::new(), RoundingWatch::default());
    for (period, Watched { state, error }) in times.periods().zip(evolution) {
        let log = 2.0 * if is_postselected { state.log_norm.min(0.0) } else { state.log_norm };
        states.add(period, &density(&state.matrix))?;
        survival.row(cells![period * system.period, period, log.exp().min(f64::MAX), log])?;
        rounding.add(period, error);
        logs.push(log);
    }
    rounding.report(work, "the states");
    if is_postselected {
        let last = states::probability(logs[logs.len() - 1]);
        work.headline(format!("no-jump probability {last} at period {}", number(times.end)));
        work.store_record(states::LOG_SUCCESS, &logs)?;
    }
    survival.finish().and(states.finish(work))
}
