//! An ensemble with its fields evaluated: its blocks, and what they cost.

use crate::engine::{Estimate, MakeRule, Sampler, Split, Work};
use crate::physics::model::Periodic;
use crate::physics::solvers::trajectories::{Basis, Probes, Products, coarsened, kraus, noise};
use crate::stages::fields::Start;
use crate::stages::products::blocks::{self, Course, Size};
use crate::stages::products::sums::{self, Totals};
use crate::stages::products::trajectories::TRACES;
use crate::stages::products::{Played, Running, States, Timed, cost};
use crate::support::error::Result;
use std::sync::Arc;

/// Fewer trajectories than this say too little about their own spread to stop on.
const FEWEST_TO_STOP: f64 = 100.0;

pub struct Settings {
    pub played: Played,
    pub states: States,
    pub is_kraus: bool,
    pub trajectories: u64,
    pub seed: u64,
    pub start: Start,
    pub observables: Vec<(String, Timed)>,
    pub keep: u64,
    pub tolerance: Option<f64>,
}

impl Settings {
    pub fn has_jumps(&self) -> bool {
        self.is_kraus || self.played.drive.surroundings.is_some()
    }

    /// Whether its steps are set by their error.
    fn is_coarse(&self) -> bool {
        let drive = &self.played.drive;
        !self.is_kraus
            && drive.is_static
            && drive.channels().is_empty()
            && drive.imperfections().correlation_time == 0.0
    }

    pub fn split(self: &Arc<Self>) -> Split {
        let (system, steps, times) = (self.states.system, self.played.steps(), self.states.times);
        let size = Size { dimension: system.dimension, steps };
        let course = Course {
            periods: times.end,
            samples: times.len(),
            rank: self.start.rank(),
            observables: self.observables.len(),
        };
        // However few its trajectories, a block fetches the step matrices, or computes them, in every period.
        let fetching = if self.is_kraus && !self.played.drive.is_static {
            steps as f64 * cost::column_seconds(system)
        } else {
            0.0
        };
        let settings = self.clone();
        let layout = match self.is_kraus {
            true => size.kraus(&course, self.played.drive.jumps_per_period),
            false if self.is_coarse() => size.coarse_noise(&course),
            false => size.noise(&course),
        };
        Split {
            version: if self.is_coarse() { blocks::COARSE_VERSION } else { blocks::VERSION },
            extent_fields: &["trajectories", "tolerance", "keep"],
            total: self.trajectories,
            kept: if self.observables.is_empty() { 0 } else { self.keep },
            layout: if self.played.clock.repeats { layout } else { size.on_ramp(layout, &course) },
            seconds_each: self.seconds_each(),
            seconds_per_block: times.end
                * cost::restepping_seconds(system, self.played.drive.distinct_steps(self.played.clock)).max(fetching)
                + times.len() as f64 * cost::decomposition_seconds(system) / 4.0,
            prepare: Box::new(move |work| settings.sampler(work)),
            enough: self.tolerance.map(|tolerance| self.clone().stopping_rule(tolerance)),
        }
    }

    fn stopping_rule(self: Arc<Self>, tolerance: f64) -> MakeRule {
        // Jumps too rare to have been seen leave an error of about 1/count that no spread shows.
        let fewest = if self.is_kraus { FEWEST_TO_STOP.max(1.0 / tolerance) } else { FEWEST_TO_STOP };
        Box::new(move || {
            let (mut totals, is_kraus) = (Totals::new(self.played.positions()), self.is_kraus);
            Box::new(move |block| {
                totals.add(sums::decode(block));
                totals.count as f64 >= fewest && totals.greatest_stderr(is_kraus) < tolerance
            })
        })
    }

    fn sampler(&self, work: &Work) -> Result<Sampler> {
        let Running { mut solver, mut positions, .. } = self.played.start(work)?;
        let (initial, seed) = (self.start.read(work)?.0, self.seed);
        if self.is_coarse()
            && let Some((coarse, counted)) = coarsened(&solver.model, &initial, &positions)
        {
            (solver, positions) = (coarse.into(), counted);
        }
        let (stepper, dt) = (solver.stepper()?, solver.model.dt());
        let observe =
            |position: u64| self.observables.iter().map(|(_, operator)| operator.at(position as f64 * dt)).collect();
        let products = self.is_kraus.then(|| Products::new(stepper, &positions, Products::BUDGET));
        let basis = products.as_ref().map_or(Basis::Steps, Products::basis);
        let probes = Probes::new(stepper, basis, positions, self.keep, observe);
        Ok(Box::new(move |block| {
            let stepper = solver.stepper().expect("it had one above");
            sums::encode(&match &products {
                Some(products) => kraus::run(stepper, products, &probes, &initial, seed, block),
                None => noise::run(stepper, &probes, &initial, seed, block),
            })
        }))
    }

    fn jumps_each(&self) -> f64 {
        self.states.times.end * self.played.drive.jumps_per_period.min(self.played.steps() as f64)
    }

    fn seconds_each(&self) -> f64 {
        let (periods, samples, steps) =
            (self.states.times.end, self.states.times.len() as f64, self.played.steps() as f64);
        let column = cost::column_seconds(self.states.system) * self.start.rank() as f64;
        let sampling = samples * (1.0 + self.observables.len() as f64);
        if !self.is_kraus {
            return column * (periods * steps / if self.is_coarse() { 16.0 } else { 1.0 } + sampling);
        }
        let jumps = self.jumps_each();
        2e-7 + 1.5 * (jumps * jumps).min(1.0) * column * (sampling + periods.max(samples) + 2.0 * jumps * steps.log2())
    }

    fn likely_trajectories(&self) -> f64 {
        (self.trajectories as f64).min(self.tolerance.map_or(f64::MAX, |tolerance| 1e3 + tolerance.powi(-2)))
    }

    pub fn likely_jumps(&self) -> f64 {
        if self.has_jumps() { self.likely_trajectories() * self.jumps_each() } else { 0.0 }
    }

    pub fn estimate(&self, split: &Split) -> Estimate {
        let (system, likely) = (self.states.system, self.likely_trajectories());
        let (samples, names) = (self.states.times.len() as f64, self.observables.len() as f64);
        let (sums, traces) =
            (8.0 * samples * cost::entries(system), samples * names * self.keep.min(self.trajectories) as f64);
        let products = if self.is_kraus {
            cost::step_bytes(system, self.played.clock.steps).min(Products::BUDGET as f64)
        } else {
            0.0
        };
        let blocks = Estimate {
            seconds: likely * split.seconds_each,
            memory: sums * (8.0 + names) + products + 32.0 * samples * names * (self.keep as f64).min(1000.0),
            output: split.layout.count(likely) * (sums + 1000.0) + 16.0 * self.likely_jumps() + 8.0 * traces,
            is_heavy: true,
        };
        self.start.reading() + self.played.stepping() + self.states.writing() + Estimate::rows(&TRACES, traces) + blocks
    }
}
