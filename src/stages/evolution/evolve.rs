use crate::engine::{Estimate, Resolved, Resolver, Stage, Work};
use crate::linalg::{Matrix, norm_bound};
use crate::physics::model::state::density;
use crate::physics::solvers::master::Master;
use crate::physics::solvers::powers::Scaled;
use crate::physics::solvers::{averaged, ideal, no_jump};
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::schedule::DEFAULT_EVERY;
use crate::stages::products::columns::{PERIOD, T, analysis};
use crate::stages::products::recipe;
use crate::stages::products::shape::Shape;
use crate::stages::products::states::{self, STATES, StatesWriter};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};
use crate::table::{Field, Schema, Type, cells};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Evolves a state without sampling: under a drive by one of four equations, or under a target by exp(−i H_T t).
#[derive(Deserialize, JsonSchema)]
pub struct Evolve {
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

static SURVIVAL: Schema = analysis(
    "survival",
    "without jumps: the probability that none has happened; from a target, the squared norm, which may exceed 1",
    &[
        T,
        PERIOD,
        Field::note("probability", Type::Float64, "0 where it underflows, and the largest float where it overflows"),
        Field::value("log_probability", "its natural logarithm, which does neither"),
    ],
);

impl Stage for Evolve {
    const KIND: &'static str = "evolve";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&STATES, &SURVIVAL];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let mut shape = r.shape("from", self.from, &["drive", "target"])?;
        let method = match shape.steps {
            0 => r.refuse(&["method"], "to the ideal evolution under a target").map(|()| None)?,
            _ => Some(r.choice("method", self.method.unwrap_or_default())),
        };
        let (system, initial) = (shape.system, r.state("initial", self.initial, shape.system)?);
        let schedule = r.schedule(self.periods, self.every, &shape)?;
        shape.schedule = Some(schedule);
        if let Some(target) = &shape.target {
            let phase = norm_bound(&target.matrix.block).max(target.matrix.rest.norm()) * schedule.end * system.period;
            if phase > 1e10 {
                let problem = problem!("the target's rate times the duration is {}, and rounding would decide the \
                                        result", approximately(phase, 2);
                                       "keep it below 1e10");
                return Err(problem.at(r.place_of("periods")));
            }
        }
        let has_jumps = matches!(method, Some(Method::Master | Method::AveragedMaster));
        let estimate = states::writing(&shape) + cost(&shape, method, initial.rank());
        Ok(Resolved::new(shape.clone(), &Self::TABLES[..if has_jumps { 1 } else { 2 }], estimate, move |work| {
            let initial = initial.factor(system);
            let times = schedule.periods().map(|period| period * system.period);
            let Some(method) = method else {
                let target = recipe::target(work)?.1.dense(system.dimension);
                return write_without_jumps(work, &shape, ideal::evolve(&target, &initial, times), false);
            };
            let (stepper, positions) = (recipe::stepper(work, &shape)?, schedule.positions());
            let densities: Vec<Matrix> = match method {
                Method::NoJump => {
                    return write_without_jumps(work, &shape, no_jump::evolve(&stepper, &initial, &positions), true);
                }
                Method::AveragedNoJump => {
                    let rate = stepper.drive.floquet() / system.lambda;
                    return write_without_jumps(work, &shape, ideal::evolve(&rate, &initial, times), true);
                }
                Method::Master => Master::new(&stepper).evolve(&density(&initial), &positions),
                Method::AveragedMaster => averaged::evolve(&stepper.drive, &density(&initial), &positions),
            };
            let mut states = StatesWriter::new(work, system)?;
            schedule.periods().zip(&densities).try_for_each(|(period, density)| states.add(period, density))?;
            states.finish(work)
        }))
    }
}

fn cost(shape: &Shape, method: Option<Method>, rank: usize) -> Estimate {
    let (schedule, size) = (shape.samples(), shape.system.dimension as f64);
    let samples = schedule.len() as f64;
    let per_period = shape.steps as f64 * shape.column_seconds();
    let frames =
        16.0 * shape.entries() * if schedule.is_stroboscopic() { 1.0 } else { samples.min(shape.steps as f64) };
    match method {
        None | Some(Method::AveragedNoJump) => {
            Estimate::work((samples + 20.0) * shape.decomposition_seconds() / 10.0, 640.0 * shape.entries())
        }
        Some(Method::NoJump) => {
            shape.stepping()
                + Estimate::work(4.0 * per_period * (schedule.end * rank as f64).min(size + samples), frames)
        }
        Some(_) => {
            // A Krylov basis stands in for most periods of a long stroboscopic run.
            let periods =
                if schedule.is_stroboscopic() { schedule.end.min(10.0 * schedule.end.sqrt()) } else { schedule.end };
            shape.stepping()
                + Estimate::work(2.0 * size * per_period * periods, frames + shape.entries() * (24.0 * samples + 800.0))
        }
    }
}

fn write_without_jumps(
    work: &mut Work,
    shape: &Shape,
    evolution: impl Iterator<Item = Scaled>,
    is_postselected: bool,
) -> Result<()> {
    let (mut states, mut survival) = (StatesWriter::new(work, shape.system)?, work.table(&SURVIVAL)?);
    let mut logs = Vec::new();
    for (period, state) in shape.samples().periods().zip(evolution) {
        let log = 2.0 * if is_postselected { state.log_norm.min(0.0) } else { state.log_norm };
        states.add(period, &density(&state.matrix))?;
        survival.row(cells![period * shape.system.period, period, log.exp().min(f64::MAX), log])?;
        logs.push(log);
    }
    if is_postselected {
        let last = states::probability(logs[logs.len() - 1]);
        work.headline(format!("no-jump probability {last} at period {}", number(shape.samples().end)));
        work.hand_on(states::LOG_SUCCESS, &logs)?;
    }
    survival.finish().and(states.finish(work))
}
