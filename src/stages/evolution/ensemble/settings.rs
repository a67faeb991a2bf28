//! An ensemble with its fields evaluated: its blocks, and what they cost.

use crate::engine::{Estimate, MakeRule, Sampler, Split, Work};
use crate::linalg::Matrix;
use crate::physics::model::Periodic;
use crate::physics::solvers::{Ensemble, Equation, Method, PRODUCTS_BUDGET, Problem};
use crate::stages::fields::{Start, TrajectorySteps};
use crate::stages::products::blocks::{self, Course, Size};
use crate::stages::products::sums::{self, Totals};
use crate::stages::products::trajectories::TRACES;
use crate::stages::products::{Protocol, States, Timed, cost};
use crate::support::error::Result;
use std::sync::{Arc, OnceLock};

/// Fewer trajectories than this say too little about their own spread to stop on.
pub const FEWEST_TO_STOP: f64 = 100.0;

pub struct Settings {
    pub protocol: Protocol,
    pub states: States,
    pub steps: TrajectorySteps,
    pub equation: Equation,
    pub solver: Method,
    /// What came of that, which the blocks and the tables share.
    pub chosen: OnceLock<Ensemble>,
    pub trajectories: u64,
    pub seed: u64,
    pub start: Start,
    pub observables: Vec<(String, Timed)>,
    pub keep: u64,
    pub tolerance: Option<f64>,
    pub is_postselected: bool,
    pub is_weighted: bool,
    /// Whether it has that table.
    pub has_survival: bool,
}

impl Settings {
    pub fn is_kraus(&self) -> bool {
        self.equation == Equation::Kraus
    }

    /// Whether it has a table of jumps.
    pub fn has_jumps(&self) -> bool {
        self.is_kraus() || self.protocol.drive.surroundings.is_some()
    }

    fn can_jump(&self) -> bool {
        self.is_kraus() || !self.protocol.drive.channels().is_empty() || self.protocol.drive.checks().is_some()
    }

    /// Whether its steps may be set by their error.
    fn is_coarse(&self) -> bool {
        self.solver != Method::Split && Method::LongSteps.applies(self.protocol.drive.shape(self.equation, 1.0)).is_ok()
    }

    fn steps_to_a_period(&self) -> usize {
        self.steps.per_period.ceil() as usize
    }

    /// Of no trajectories yet.
    pub fn totals(&self) -> Totals {
        Totals::new(
            self.steps.schedule.positions(&self.states.times.instants(self.states.system)),
            self.is_postselected,
            self.protocol.drive.misses_jumps(),
        )
    }

    /// The time in periods at the end of so many steps.
    pub fn period_at(&self, position: u64) -> f64 {
        match self.steps.schedule.clock() {
            Some(_) => position as f64 / self.steps.per_period,
            None => self.steps.schedule.time(position) / self.states.system.period,
        }
    }

    /// From the factor `initial`.
    pub fn problem(&self, work: &Work, initial: Matrix) -> Result<(Problem, &Ensemble)> {
        let problem = self.protocol.trajectories(work, self.equation, initial, self.steps.schedule.clone())?;
        if self.chosen.get().is_none() {
            let mut ensemble = Ensemble::new(&problem, self.solver)?;
            ensemble.is_postselected = self.is_postselected;
            ensemble.is_weighted = self.is_weighted;
            _ = self.chosen.set(ensemble);
        }
        Ok((problem, self.chosen.get().expect("it was set above")))
    }

    pub fn split(self: &Arc<Self>) -> Split {
        let (system, steps, times) = (self.states.system, self.steps_to_a_period(), &self.states.times);
        let size = Size { dimension: system.dimension, steps };
        let course = Course {
            periods: times.end,
            samples: times.len(),
            rank: self.start.rank(),
            observables: self.observables.len(),
        };
        // However few its trajectories, a block fetches the step matrices, or computes them, in every period.
        let fetching = if self.is_kraus() && !self.protocol.drive.is_static {
            steps as f64 * cost::column_seconds(system)
        } else {
            0.0
        };
        let settings = self.clone();
        let layout = match self.is_kraus() {
            true => size.kraus(&course, self.protocol.drive.jumps_per_period, self.is_weighted),
            false if self.is_coarse() => size.coarse_noise(&course),
            false => size.noise(&course),
        };
        Split {
            version: match self.can_jump() {
                true => blocks::JUMPING_VERSION,
                false if self.is_coarse() => blocks::COARSE_VERSION,
                false => blocks::VERSION,
            },
            extent_fields: &["trajectories", "tolerance", "keep"],
            total: self.trajectories,
            kept: if self.observables.is_empty() { 0 } else { self.keep },
            layout: if self.steps.clock.repeats { layout } else { size.on_ramp(layout, &course) },
            seconds_each: self.seconds_each(),
            seconds_per_block: times.end
                * cost::restepping_seconds(system, self.protocol.drive.distinct_steps(self.steps.clock)).max(fetching)
                + times.len() as f64 * cost::decomposition_seconds(system) / 4.0,
            prepare: Box::new(move |work| settings.sampler(work)),
            enough: self.tolerance.map(|tolerance| self.clone().stopping_rule(tolerance)),
        }
    }

    fn stopping_rule(self: Arc<Self>, tolerance: f64) -> MakeRule {
        // Jumps too rare to have been seen leave an error that no spread shows: what one can change, over the count.
        let reach = |(_, operator): &(String, Timed)| {
            let [lowest, highest] = operator.square(self.states.times.end * self.states.system.period).bounds();
            highest - lowest
        };
        let reach = self.observables.iter().map(reach).fold(f64::from(self.has_survival), f64::max);
        let fewest = if self.can_jump() { FEWEST_TO_STOP.max(reach / tolerance) } else { FEWEST_TO_STOP };
        Box::new(move || {
            let (mut totals, has_survival) = (self.totals(), self.has_survival);
            Box::new(move |block| {
                totals.add(sums::decode(block));
                totals.count as f64 >= FEWEST_TO_STOP
                    && totals.counts().iter().all(|&count| count as f64 >= fewest)
                    && totals.greatest_stderr(has_survival) < tolerance
            })
        })
    }

    fn sampler(&self, work: &Work) -> Result<Sampler> {
        let (problem, ensemble) = self.problem(work, self.start.read(work)?.0)?;
        let observe = |t: f64| self.observables.iter().map(|(_, operator)| operator.at(t)).collect();
        let sampler = ensemble.sampler(problem, self.seed, self.keep, observe);
        Ok(Box::new(move |block| sums::encode(&sampler.run(block))))
    }

    fn jumps_each(&self) -> f64 {
        f64::from(self.is_weighted)
            + self.states.times.end * self.protocol.drive.jumps_per_period.min(self.steps_to_a_period() as f64)
    }

    fn seconds_each(&self) -> f64 {
        let (periods, samples, steps) =
            (self.states.times.end, self.states.times.len() as f64, self.steps_to_a_period() as f64);
        let column = cost::column_seconds(self.states.system) * self.start.rank() as f64;
        let sampling = samples * (1.0 + self.observables.len() as f64);
        if !self.is_kraus() {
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
        let products = if self.is_kraus() {
            cost::step_bytes(system, self.steps.clock.steps).min(PRODUCTS_BUDGET as f64)
        } else {
            0.0
        };
        let blocks = Estimate {
            seconds: likely * split.seconds_each,
            memory: sums * (8.0 + names) + products + 32.0 * samples * names * (self.keep as f64).min(1000.0),
            output: split.layout.count(likely) * (sums + 1000.0) + 16.0 * self.likely_jumps() + 8.0 * traces,
            is_heavy: true,
        };
        self.start.reading()
            + self.protocol.drive.stepping(self.steps.clock, self.equation)
            + self.states.writing()
            + Estimate::rows(&TRACES, traces)
            + blocks
    }
}
