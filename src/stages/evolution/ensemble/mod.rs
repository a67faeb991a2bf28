pub mod tables;

use crate::engine::{Estimate, MakeRule, Resolved, Resolver, Sampler, Split, Stage, Work};
use crate::physics::model::drive::Periodic;
use crate::physics::solvers::trajectories::{Probes, Products, kraus, noise};
use crate::pipeline::{Expr, Named, Reference};
use crate::stages::fields::schedule::{DEFAULT_EVERY, SampleTimes};
use crate::stages::fields::timed::Timed;
use crate::stages::fields::values::{Sign, State};
use crate::stages::products::recipe;
use crate::stages::products::shape::Shape;
use crate::stages::products::states::{self, STATES};
use crate::stages::products::sums::{self, Totals};
use crate::support::error::{Result, problem};
use crate::table::Schema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tables::{JUMPS, NO_JUMP, OBSERVABLES, SUMMARY, SURVIVAL, TRACES};

pub const DEFAULT_SEED: u64 = 0;
const DEFAULT_KEEP: u64 = 100;

/// Fewer trajectories than this say too little about their own spread to stop on.
const FEWEST_TO_STOP: f64 = 100.0;

/// Samples trajectories of a drive. Both unravellings average to the master equation.
#[derive(Deserialize, JsonSchema)]
pub struct Ensemble {
    /// A `drive` stage.
    from: Reference,
    /// `kraus` trajectories are measured at every step, and may jump. `noise` trajectories are unitary.
    unravelling: Unravelling,
    /// How many; with a `tolerance`, the most.
    trajectories: Expr,
    /// Ensembles with one seed share their random numbers, across stages and sweep points.
    #[schemars(extend("default" = DEFAULT_SEED))]
    seed: Option<Expr>,
    /// The state at t = 0. Each trajectory carries all of a mixed state, at a cost in proportion to its rank.
    initial: Expr,
    /// How long, in periods. The end is always sampled.
    periods: Expr,
    /// Periods between samples; a whole number of steps.
    #[schemars(extend("default" = DEFAULT_EVERY))]
    every: Option<Expr>,
    /// Hermitian operators by name. They may use `t`.
    #[serde(default)]
    observe: Named<Expr>,
    /// How many of the first trajectories leave their traces.
    #[schemars(extend("default" = DEFAULT_KEEP))]
    keep: Option<Expr>,
    /// Stop at the first block after which every standard error of the observables and the survival is below this.
    tolerance: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Unravelling {
    Kraus,
    Noise,
}

struct Settings {
    shape: Shape,
    is_kraus: bool,
    trajectories: u64,
    seed: u64,
    initial: State,
    observables: Vec<(String, Timed)>,
    keep: u64,
    tolerance: Option<f64>,
}

impl Stage for Ensemble {
    const KIND: &'static str = "ensemble";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&STATES, &OBSERVABLES, &TRACES, &SUMMARY, &SURVIVAL, &JUMPS, &NO_JUMP];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let mut shape = r.shape("from", self.from, &["drive"])?;
        let is_kraus = r.choice("unravelling", self.unravelling) == Unravelling::Kraus;
        let trajectories = r.whole("trajectories", self.trajectories, 1)?;
        let schedule = r.schedule(self.periods, self.every, &shape)?;
        let observables = r.observables(&self.observe, shape.system, schedule, true)?;
        let keep = r.whole("keep", (self.keep, DEFAULT_KEEP), 0)?;
        let tolerance = self.tolerance.map(|expr| r.real("tolerance", expr, Sign::Positive)).transpose()?;
        if tolerance.is_some() && !is_kraus && observables.is_empty() {
            let problem = problem!("`tolerance` has no standard error to watch"; "add something to `observe`");
            return Err(problem.at(r.place_of("tolerance")));
        }
        shape.schedule = Some(schedule);
        shape.traces =
            is_kraus.then(|| (observables.iter().map(|(name, _)| name.clone()).collect(), keep.min(trajectories)));
        let (seed, initial) =
            (r.whole("seed", (self.seed, DEFAULT_SEED), 0)?, r.state("initial", self.initial, shape.system)?);
        let settings = Arc::new(Settings {
            shape: shape.clone(),
            is_kraus,
            trajectories,
            seed,
            initial,
            observables,
            keep,
            tolerance,
        });
        let split = split(&settings);
        let estimate = settings.estimate(&split);
        let tables = &Self::TABLES[..if is_kraus { 7 } else { 4 }];
        Ok(Resolved {
            split: Some(split),
            ..Resolved::new(shape, tables, estimate, move |work| tables::write(work, &settings))
        })
    }
}

fn split(settings: &Arc<Settings>) -> Split {
    let shape = &settings.shape;
    let (schedule, rank) = (shape.samples(), settings.initial.rank() as f64);
    let (column, steps) = (shape.column_seconds() * rank, shape.steps as f64);
    let sampling = schedule.len() as f64 * (1.0 + settings.observables.len() as f64) * column;
    let state_bytes = 16.0 * shape.system.dimension as f64 * rank;
    let (seconds_each, largest) = if settings.is_kraus {
        let jumps = settings.jumps_each();
        // Only a trajectory with two jumps or more is likely to have a state to itself.
        let distinct = (jumps * jumps).min(1.0);
        let walk = 1.5 * (sampling + column * (schedule.end.max(schedule.len() as f64) + 2.0 * jumps * steps.log2()));
        (2e-7 + distinct * walk, 3e7 / (32.0 + 16.0 * jumps + distinct * state_bytes))
    } else {
        (schedule.end * steps * column + sampling, if shape.stores_every_step() { f64::MAX } else { 1e8 / state_bytes })
    };
    // However few its trajectories, a block fetches the step matrices, or computes them, in every period.
    let fetching = if settings.is_kraus { 8.0 * steps * shape.column_seconds() } else { 0.0 };
    let restepping = schedule.end * if shape.stores_every_step() { fetching } else { shape.stepping().seconds };
    let for_blocks = settings.clone();
    Split {
        total: settings.trajectories,
        keep: if settings.observables.is_empty() { 0 } else { settings.keep },
        seconds_each,
        seconds_per_block: restepping + schedule.len() as f64 * shape.decomposition_seconds() / 4.0,
        largest,
        prepare: Box::new(move |work| for_blocks.sampler(work)),
        enough: settings.tolerance.map(|tolerance| stopping_rule(schedule, tolerance, settings.is_kraus)),
    }
}

fn stopping_rule(schedule: SampleTimes, tolerance: f64, is_kraus: bool) -> MakeRule {
    // Jumps too rare to have been seen leave an error of about 1/count that no spread shows.
    let fewest = if is_kraus { FEWEST_TO_STOP.max(1.0 / tolerance) } else { FEWEST_TO_STOP };
    Box::new(move || {
        let mut totals = Totals::new(schedule.positions());
        Box::new(move |block| {
            totals.add(sums::decode(block));
            totals.count as f64 >= fewest && totals.greatest_stderr() < tolerance
        })
    })
}

impl Settings {
    fn jumps_each(&self) -> f64 {
        self.shape.samples().end * self.shape.jumps_per_period.min(self.shape.steps as f64)
    }

    fn estimate(&self, split: &Split) -> Estimate {
        let shape = &self.shape;
        let likely =
            (self.trajectories as f64).min(self.tolerance.map_or(f64::MAX, |tolerance| 1e3 + tolerance.powi(-2)));
        let (samples, names) = (shape.samples().len() as f64, self.observables.len() as f64);
        let (sums, traces) =
            (8.0 * samples * shape.entries(), samples * names * self.keep.min(self.trajectories) as f64);
        let jumps = if self.is_kraus { likely * self.jumps_each() } else { 0.0 };
        let products = if self.is_kraus { shape.step_bytes().min(Products::BUDGET as f64) } else { 0.0 };
        let blocks = Estimate {
            seconds: likely * split.seconds_each,
            memory: sums * (8.0 + names) + products + 32.0 * samples * names * (self.keep as f64).min(1000.0),
            output: split.count(likely) * (sums + 1000.0) + 16.0 * jumps + 8.0 * traces,
            is_heavy: true,
        };
        shape.stepping()
            + states::writing(shape)
            + Estimate::rows(&TRACES, traces)
            + Estimate::rows(&JUMPS, jumps)
            + blocks
    }

    fn sampler(&self, work: &Work) -> Result<Sampler> {
        let stepper = recipe::stepper(work, &self.shape)?;
        let dt = stepper.drive.dt();
        let observe =
            |position: u64| self.observables.iter().map(|(_, operator)| operator.at(position as f64 * dt)).collect();
        let probes = Probes::new(&stepper, self.shape.samples().positions(), self.keep, observe);
        let products = self.is_kraus.then(|| Products::new(&stepper, Products::BUDGET));
        let (initial, seed) = (self.initial.factor(self.shape.system), self.seed);
        Ok(Box::new(move |block| {
            sums::encode(&match &products {
                Some(products) => kraus::run(&stepper, products, &probes, &initial, seed, block),
                None => noise::run(&stepper, &probes, &initial, seed, block),
            })
        }))
    }
}
