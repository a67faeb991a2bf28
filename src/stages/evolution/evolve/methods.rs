//! Running each method.

use super::tables::{Conditional, Writing};
use crate::engine::{Estimate, Work};
use crate::linalg::Matrix;
use crate::physics::model::state::{density, unit_trace};
use crate::physics::model::{Clock, Condition};
use crate::physics::solvers::continuous::{self, Evolution};
use crate::physics::solvers::ideal::{self, Entries};
use crate::physics::solvers::master::Master;
use crate::physics::solvers::{averaged, no_jump};
use crate::stages::fields::Start;
use crate::stages::products::edge::{EdgeWatch, glimpses, report_heating};
use crate::stages::products::recipe::DriveRecipe;
use crate::stages::products::states::write_with_jumps;
use crate::stages::products::{Input, Played, States, Target, cost};
use crate::support::error::Result;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    #[default]
    NoJump,
    Master,
    AveragedNoJump,
    AveragedMaster,
}

impl Method {
    pub fn is_conditional(self) -> bool {
        matches!(self, Self::NoJump | Self::AveragedNoJump)
    }

    pub fn is_averaged(self) -> bool {
        matches!(self, Self::AveragedNoJump | Self::AveragedMaster)
    }
}

pub fn under_target(
    work: &mut Work,
    target: &Input<Arc<Target>>,
    states: States,
    start: &Start,
    edges: &[f64],
) -> Result<()> {
    let (system, (initial, before)) = (states.system, start.read(work)?);
    let matrix = if target.ramp.is_some() { target.matrix.clone() } else { target.read(work)? }.dense(system.dimension);
    let writing = Writing { states, edge: EdgeWatch::for_target(system, &matrix), before, is_postselected: false };
    if target.ramp.is_some() {
        let recipe = DriveRecipe::Ideal { target: target.operator(), is_hermitian: false };
        let model = recipe.model_on(Clock::periodic(system.period, 1), None);
        return write_continuous(work, writing, |times| continuous::kets(&model, &initial, times, edges));
    }
    let entries = if target.gate_periods.is_some() { Entries::Computed } else { Entries::Written };
    write_continuous(work, writing, |times| Box::new(ideal::evolve(matrix.clone(), &initial, times, entries)))
}

/// For kets that can be had at any times.
fn write_continuous<'a>(
    work: &mut Work,
    mut writing: Writing,
    evolve: impl Fn(Arc<[f64]>) -> Evolution<'a>,
) -> Result<()> {
    const GLIMPSES: u32 = 61;
    let States { system, times, .. } = writing.states;
    if writing.edge.is_open {
        let periods = (0..GLIMPSES).map(|index| times.end * f64::from(index) / f64::from(GLIMPSES));
        for (period, glimpse) in periods.clone().zip(evolve(periods.map(|period| period * system.period).collect())) {
            writing.edge.add(period, &density(&glimpse.state.matrix));
        }
    }
    writing.write(work, evolve(times.instants(system).collect()).map(Conditional::of_ket))
}

pub fn under_drive(work: &mut Work, played: &Played, method: Method, states: States, start: &Start) -> Result<()> {
    let (drive, (initial, before)) = (&played.drive, start.read(work)?);
    start.judge(work, drive, &initial);
    // The mean of a drive is that over its own period, whenever it is sampled.
    let own = Played { clock: drive.clock(), ..played.clone() };
    let running = if method.is_averaged() { &own } else { played }.start(work)?;
    let (solver, positions, rho) = (&running.solver, &running.positions, density(&initial));
    let dt = drive.system.period / played.per_period;
    let mut writing = Writing { states, edge: EdgeWatch::for_drive(drive), before, is_postselected: !drive.is_ideal() };
    let is_averaged = method.is_averaged() && !drive.is_ideal();

    if !method.is_conditional() {
        let densities = if drive.is_ideal() {
            return writing.write(work, running.densities(&rho, Condition::None).map(Conditional::of_density));
        } else if running.is_continuous() {
            running.densities(&rho, Condition::None).map(|sample| unit_trace(&sample.state.matrix)).collect()
        } else if is_averaged {
            averaged::evolve(&solver.model, &rho, positions, dt)
        } else {
            Master::new(solver, Condition::None).evolve(&rho, positions)
        };
        return write_with_jumps(work, played, &initial, before, &densities);
    }
    if is_averaged && !drive.misses_jumps() {
        let rate = solver.model.floquet() / drive.system.lambda;
        return write_continuous(work, writing, |times| {
            Box::new(ideal::evolve(rate.clone(), &initial, times, Entries::Computed))
        });
    }
    if writing.edge.is_open && !is_averaged {
        let positions = glimpses(played.steps(), positions[positions.len() - 1]);
        for (position, glimpse) in positions.iter().zip(no_jump::stepped(solver, &initial, &positions)) {
            writing.edge.add(played.period_at(*position), &density(&glimpse.state.matrix));
        }
    }
    if !drive.misses_jumps() {
        return writing.write(work, running.kets(&initial).map(Conditional::of_ket));
    }
    let samples: Vec<Conditional> = match is_averaged && !running.is_continuous() {
        true => averaged::conditional(&solver.model, &rho, positions, dt).map(Conditional::of_density).collect(),
        false => running.densities(&rho, Condition::NothingDetected).map(Conditional::of_density).collect(),
    };
    let (periods, densities): (Vec<f64>, Vec<Matrix>) =
        states.times.periods().zip(samples.iter().map(|sample| sample.density.clone())).unzip();
    report_heating(work, drive, 1.0 - drive.imperfections().efficiency, &periods, &densities)?;
    writing.write(work, samples.into_iter())
}

pub fn exponential_cost(States { system, times, .. }: States) -> Estimate {
    Estimate::work(
        (times.len() as f64 + 20.0) * cost::decomposition_seconds(system) / 10.0,
        640.0 * cost::entries(system),
    )
}

pub fn solver_cost(played: &Played, states: States, method: Method, rank: usize) -> Estimate {
    let (drive, times) = (&played.drive, played.times);
    let (size, entries, samples) = (drive.system.dimension as f64, cost::entries(drive.system), times.len() as f64);
    let per_period = played.per_period * cost::column_seconds(drive.system);
    let frames = 16.0 * entries * if times.is_stroboscopic() { 1.0 } else { samples.min(played.clock.steps as f64) };
    match method {
        Method::AveragedNoJump if !drive.misses_jumps() => exponential_cost(states),
        Method::NoJump if !drive.misses_jumps() => {
            played.stepping() + Estimate::work(4.0 * per_period * (times.end * rank as f64).min(size + samples), frames)
        }
        _ => {
            // A Krylov basis stands in for most periods of a long stroboscopic run.
            let has_basis = times.is_stroboscopic() && played.clock.repeats;
            let periods = if has_basis { times.end.min(10.0 * times.end.sqrt()) } else { times.end };
            played.stepping()
                + Estimate::work(2.0 * size * per_period * periods, frames + entries * (24.0 * samples + 800.0))
        }
    }
}
