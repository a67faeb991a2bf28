//! Running each method.

use super::tables::{Begun, Conditional, Norm, Writing};
use crate::engine::{Estimate, Work};
use crate::linalg::Matrix;
use crate::physics::model::state::{Density, density, unit_trace};
use crate::physics::model::{Clock, Condition};
use crate::physics::solvers::averaged;
use crate::physics::solvers::continuous;
use crate::physics::solvers::ideal::{self, Entries};
use crate::physics::solvers::master::Master;
use crate::physics::solvers::rounding::Evolution;
use crate::stages::fields::Start;
use crate::stages::products::edge::{EdgeWatch, report_heating};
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

    pub fn condition(self) -> Condition {
        if self.is_conditional() { Condition::NothingDetected } else { Condition::None }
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
    let (system, begun) = (states.system, Begun::read(work, start)?);
    let matrix =
        if target.ramp.is_some() { target.matrix.clone() } else { target.read(work)? }.square(system.dimension);
    let writing = Writing { states, edge: EdgeWatch::for_target(target), norm: Norm::of_target(target) };
    if target.ramp.is_some() {
        let recipe = DriveRecipe::Ideal { target: target.operator(), is_hermitian: false };
        let model = recipe.model_on(Clock::periodic(system.period, 1), None);
        return write_continuous(work, writing, &begun, |initial, times| {
            continuous::kets(&model, initial, times, edges)
        });
    }
    let entries = if target.gate_periods.is_some() { Entries::Computed } else { Entries::Written };
    write_continuous(work, writing, &begun, |initial, times| {
        Box::new(ideal::evolve(matrix.clone(), initial, times, entries))
    })
}

/// For kets that can be had at any times.
fn write_continuous<'a>(
    work: &mut Work,
    mut writing: Writing,
    begun: &'a Begun,
    evolve: impl Fn(&'a Matrix, Arc<[f64]>) -> Evolution<'a>,
) -> Result<()> {
    const GLIMPSES: u32 = 61;
    let States { system, times, .. } = writing.states;
    if writing.edge.is_open {
        let periods = (0..GLIMPSES).map(|index| times.end * f64::from(index) / f64::from(GLIMPSES));
        let glimpses = evolve(&begun.factor, periods.clone().map(|period| period * system.period).collect());
        periods
            .zip(glimpses)
            .for_each(|(period, glimpse)| writing.edge.add(period, &Density::of_factor(&glimpse.state.matrix)));
    }
    writing.write(work, begun, |initial| {
        Box::new(evolve(initial, times.instants(system).collect()).map(Conditional::of_ket))
    })
}

pub fn under_drive(work: &mut Work, played: &Played, method: Method, states: States, start: &Start) -> Result<()> {
    let (drive, begun, condition) = (&played.drive, Begun::read(work, start)?, method.condition());
    start.judge(work, drive, &begun.factor);
    // The mean of a drive is that over its own period, whenever it is sampled.
    let own = Played { clock: drive.clock(), ..played.clone() };
    let running = if method.is_averaged() { &own } else { played }.start(work)?;
    let (solver, positions, dt) = (&running.solver, &running.positions, drive.system.period / played.per_period);
    let norm =
        drive.target.as_ref().filter(|_| drive.is_ideal()).map_or(Norm::Probability, |target| Norm::of_target(target));
    let mut writing = Writing { states, edge: EdgeWatch::for_drive(drive), norm };
    let (is_averaged, is_continuous) = (method.is_averaged() && !drive.is_ideal(), played.is_continuous());

    if !method.is_conditional() && !drive.is_ideal() {
        let initial = density(&begun.factor);
        let densities = if is_continuous {
            running.densities(&initial, condition).map(|sample| unit_trace(&sample.state.matrix)).collect()
        } else if is_averaged {
            averaged::evolve(&solver.model, &initial, positions, dt)
        } else {
            Master::new(solver, condition).evolve(&initial, positions)
        };
        return write_with_jumps(work, played, &begun.factor, begun.before, &densities);
    }
    let stays_pure = method.is_conditional() && !drive.misses_jumps();
    if is_averaged && stays_pure {
        let rate = solver.model.floquet().map(|z| z / drive.system.lambda);
        return write_continuous(work, writing, &begun, |initial, times| {
            Box::new(ideal::evolve(rate.clone(), initial, times, Entries::Computed))
        });
    }
    if !is_averaged {
        writing.edge.follow(played, solver, &begun.factor, Condition::NothingDetected);
    }
    if stays_pure {
        return writing.write(work, &begun, |initial| Box::new(running.kets(initial).map(Conditional::of_ket)));
    }
    let evolve = |initial: &Matrix| -> Vec<Conditional> {
        match is_averaged && !is_continuous {
            true => averaged::conditional(&solver.model, &density(initial), positions, dt)
                .map(Conditional::of_density)
                .collect(),
            false => running.densities(&density(initial), condition).map(Conditional::of_density).collect(),
        }
    };
    let samples = evolve(&begun.factor);
    let densities: Vec<Matrix> = samples.iter().map(|sample| sample.density.clone().into_matrix()).collect();
    let periods: Vec<f64> = states.times.periods().collect();
    report_heating(work, drive, 1.0 - drive.imperfections().efficiency, &periods, &densities)?;
    writing.write(work, &begun, |initial| {
        Box::new(if *initial == begun.factor { samples.clone() } else { evolve(initial) }.into_iter())
    })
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
        Method::NoJump if drive.is_static && !drive.misses_jumps() => played.stepping() + exponential_cost(states),
        _ if drive.is_static => {
            // The default steps are about a hundred to each product of the series.
            played.stepping()
                + Estimate::work(size * per_period * times.end / 100.0, entries * (24.0 * samples + 400.0))
        }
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
