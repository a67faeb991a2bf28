//! Solving each equation.

use super::tables::{Beginning, Norm, Writing};
use crate::engine::{Estimate, Work};
use crate::linalg::Matrix;
use crate::physics::model::state::density;
use crate::physics::model::{Condition, Features};
use crate::physics::solvers::{Equation, Problem};
use crate::stages::fields::Start;
use crate::stages::products::edge::{EdgeWatch, report_heating};
use crate::stages::products::states::write_with_jumps;
use crate::stages::products::{Drive, Input, Protocol, Solving, States, Target, cost};
use crate::support::error::Result;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The field `method`.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Dynamics {
    #[default]
    NoJump,
    Master,
    AveragedNoJump,
    AveragedMaster,
}

impl Dynamics {
    pub fn is_conditional(self) -> bool {
        matches!(self, Self::NoJump | Self::AveragedNoJump)
    }

    pub fn is_averaged(self) -> bool {
        matches!(self, Self::AveragedNoJump | Self::AveragedMaster)
    }

    pub fn equation(self, drive: &Drive) -> Equation {
        match self.is_conditional() {
            true if drive.misses_jumps() => Equation::Density(Condition::NothingDetected),
            true => Equation::Ket,
            false => Equation::Density(Condition::None),
        }
    }
}

/// `features` are a ramp's.
pub fn under_target(
    work: &mut Work,
    target: &Input<Arc<Target>>,
    features: &Arc<Features>,
    (states, start, solving): (&States, &Start, Solving),
) -> Result<()> {
    let (system, beginning) = (states.system, Beginning::read(work, start)?);
    let model = match target.ramp {
        Some(_) => target.changing_model(features.clone()),
        None => target.constant_model(&target.read(work)?, system.dimension),
    };
    let problem = Problem::new(model, Equation::Ket, beginning.factor.clone(), states.times.instants(system));
    let mut writing =
        Writing { states: states.clone(), edge: EdgeWatch::for_target(target), norm: Norm::of_target(target) };
    writing.edge.follow(&problem, states.times.end, true)?;
    let solution = solving.solve(work, problem.clone())?;
    writing.write(work, &beginning, &problem, solution)
}

pub fn under_drive(
    work: &mut Work,
    protocol: &Protocol,
    dynamics: Dynamics,
    (states, start, solving): (&States, &Start, Solving),
) -> Result<()> {
    let (drive, beginning) = (&protocol.drive, Beginning::read(work, start)?);
    start.judge(work, drive, &beginning.factor);
    let equation = dynamics.equation(drive);
    let initial = if equation == Equation::Ket { beginning.factor.clone() } else { density(&beginning.factor) };
    let problem = Problem { is_averaged: dynamics.is_averaged(), ..protocol.problem(work, equation, initial)? };
    let solution = solving.solve(work, problem.clone())?;
    if !dynamics.is_conditional() && !drive.is_ideal() {
        let densities: Vec<Matrix> =
            solution.samples.into_iter().map(|sample| sample.density(equation).0.into_matrix()).collect();
        let logs = vec![beginning.before.after(problem.times[0]); densities.len()];
        write_with_jumps(work, protocol, &beginning.factor, &logs, &densities)?;
        return report_heating(work, drive, None, &states.times, &densities);
    }
    if equation != Equation::Ket {
        let densities: Vec<Matrix> =
            solution.samples.iter().map(|sample| sample.density(equation).0.into_matrix()).collect();
        report_heating(work, drive, Some(1.0 - drive.imperfections().efficiency), &states.times, &densities)?;
    }
    let norm =
        drive.target.as_ref().filter(|_| drive.is_ideal()).map_or(Norm::Probability, |target| Norm::of_target(target));
    let mut writing = Writing { states: states.clone(), edge: EdgeWatch::for_drive(drive), norm };
    let without_jumps = Problem { equation: Equation::Ket, initial: beginning.factor.clone(), ..problem.clone() };
    writing.edge.follow(&without_jumps, states.times.end, true)?;
    writing.write(work, &beginning, &problem, solution)
}

/// The samples of a few passes are held together.
fn samples_memory(states: &States) -> f64 {
    48.0 * states.times.len() as f64 * (states.system.dimension * states.rank + 10) as f64
}

pub fn exponential_cost(states: &States) -> Estimate {
    let (system, times) = (states.system, &states.times);
    let seconds = (times.len() as f64 + 20.0) * cost::decomposition_seconds(system) / 10.0;
    Estimate::work(
        seconds,
        if system.is_large { 200.0 } else { 640.0 } * cost::entries(system) + samples_memory(states) / 3.0,
    )
}

pub fn solver_cost(protocol: &Protocol, states: &States, dynamics: Dynamics) -> Estimate {
    let (drive, times, equation) = (&protocol.drive, &protocol.times, dynamics.equation(&protocol.drive));
    let (size, entries, samples) = (drive.system.dimension as f64, cost::entries(drive.system), times.len() as f64);
    let per_period = drive.system.period / protocol.clock.dt() * cost::column_seconds(drive.system);
    let frames = 16.0 * entries * if times.is_stroboscopic() { 1.0 } else { samples.min(protocol.clock.steps as f64) };
    let stepping = drive.stepping(protocol.clock, equation);
    match equation {
        Equation::Ket if dynamics.is_averaged() || drive.system.is_large => exponential_cost(states),
        Equation::Ket if drive.is_static => stepping + exponential_cost(states),
        // The default steps are about a hundred to each product of the series.
        _ if drive.is_static => {
            stepping + Estimate::work(size * per_period * times.end / 100.0, entries * (32.0 * samples + 400.0))
        }
        Equation::Ket => {
            let seconds = 4.0 * per_period * (times.end * states.rank as f64).min(size + samples);
            stepping + Estimate::work(seconds, frames + samples_memory(states))
        }
        _ => {
            // A Krylov basis stands in for most periods of a long stroboscopic run.
            let has_basis = times.is_stroboscopic() && protocol.clock.repeats;
            let periods = if has_basis { times.end.min(10.0 * times.end.sqrt()) } else { times.end };
            stepping
                + Estimate::work(2.0 * size * per_period * periods, frames + samples_memory(states) + 800.0 * entries)
        }
    }
}
