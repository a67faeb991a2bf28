//! A drive, and the products on the way to one.

use super::recipe::{DriveRecipe, WavesRecipe};
use super::records::{FILE, Recorded};
use super::surroundings::{NamedChannel, Surroundings};
use super::{Input, Target, Timed, Written, cost};
use crate::engine::{Estimate, Work};
use crate::linalg::{Matrix, Square, dagger, mul, norm, resize};
use crate::physics::model::system::System;
use crate::physics::model::{Checks, Clock, Imperfections, Model};
use crate::physics::solvers::{Equation, Shape, Store};
use crate::physics::synthesis::gauge::Rule;
use crate::support::error::Result;
use crate::support::text::approximately;
use std::sync::Arc;

/// `H(t)` and `h(t)`.
#[derive(Clone)]
pub struct Waves {
    pub target: Arc<Target>,
    /// To a period.
    pub steps: usize,
    pub has_written_steps: bool,
    /// What its rates call for, if that is more; otherwise 0.
    pub wanted_steps: f64,
    /// In a cavity, the positions in its tables.
    pub x_points: Option<usize>,
    /// By the rule of `blocks`.
    pub jumps_per_period: f64,
    /// The operators that the user wrote.
    pub written: Vec<Written>,
    /// The levels on which an optimal drive makes its target.
    pub chosen: Option<Vec<usize>>,
    /// The wave number of the carrier that an optimal drive is corrected for, or 0.
    pub carrier: f64,
    /// Neither depends on time.
    pub is_static: bool,
}

/// Those with their gauge `c(t)`.
#[derive(Clone)]
pub struct Gauged(pub Waves, pub Rule);

#[derive(Clone)]
pub struct Drive {
    pub system: System,
    /// To a period.
    pub steps: usize,
    pub has_written_steps: bool,
    /// What its rates call for, if that is more; otherwise 0.
    pub wanted_steps: f64,
    /// Absent if it was given directly.
    pub target: Option<Arc<Target>>,
    /// By the rule of `blocks`.
    pub jumps_per_period: f64,
    /// The operators that the user wrote.
    pub written: Vec<Written>,
    /// The levels on which an optimal drive makes its target, or which a design's subspace fills.
    pub chosen: Option<Vec<usize>>,
    /// The orthonormal columns on which a design makes its target.
    pub subspace: Option<Arc<Matrix>>,
    /// How long it lasts, unless it is periodic.
    pub periods: Option<f64>,
    /// The periods after which it repeats, if it does. Only the design of a gate has more than one.
    pub repeats_after: usize,
    /// Nothing in it depends on time.
    pub is_static: bool,
    /// Of a synthesis.
    pub gauge: Option<Rule>,
    /// The wave number of the carrier on its noise, or 0.
    pub carrier: f64,
    pub surroundings: Option<Arc<Surroundings>>,
}

/// What a state can evolve under.
#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a stage has one, and only while it is planned")]
pub enum Generator {
    Target(Arc<Target>),
    Drive(Drive),
}

impl Drive {
    /// A periodic one with these steps, and nothing more to say of it.
    pub fn new(system: System, steps: usize) -> Self {
        Self {
            system,
            steps,
            has_written_steps: false,
            wanted_steps: 0.0,
            target: None,
            jumps_per_period: 0.0,
            written: Vec::new(),
            chosen: None,
            subspace: None,
            periods: None,
            repeats_after: 1,
            is_static: false,
            gauge: None,
            carrier: 0.0,
            surroundings: None,
        }
    }

    /// How many of the first levels it is about.
    pub fn levels(&self) -> usize {
        match (&self.chosen, &self.target) {
            (Some(chosen), _) => chosen[chosen.len() - 1] + 1,
            (None, Some(target)) => target.levels,
            (None, None) => self.system.dimension,
        }
    }

    /// The levels themselves.
    pub fn own_levels(&self) -> Vec<usize> {
        self.chosen.clone().unwrap_or_else(|| (0..self.levels()).collect())
    }

    /// A warning, if a state with this factor lies outside the levels that the drive was designed for.
    pub fn warning_about(&self, what: &str, factor: &Matrix) -> Option<String> {
        if let Some(subspace) = &self.subspace {
            let inside = mul(&dagger(subspace), &resize(factor, subspace.nrows(), factor.ncols()));
            let share = 1.0 - (norm(&inside) / norm(factor)).powi(2);
            return (share > 1e-6).then(|| {
                format!(
                    "a share of {} of {what} lies outside the design's `subspace`, and only there does this drive make \
                     its target. Add the state to that `subspace`",
                    approximately(share, 2)
                )
            });
        }
        let chosen = self.chosen.as_ref()?;
        let outside = factor.indexed_iter().filter(|((level, _), _)| !chosen.contains(level));
        let share = outside.map(|(_, entry)| entry.norm_sqr()).sum::<f64>() / norm(factor).powi(2);
        (share > 1e-6).then(|| {
            format!(
                "a share of {} of {what} lies outside the levels {chosen:?}, and only on those does this optimal drive \
                 make its target. Add the others to `levels` in the modulate stage",
                approximately(share, 2)
            )
        })
    }

    pub fn clock(&self) -> Clock {
        let count = self.repeats_after;
        Clock::lasting(self.system.period * count as f64, self.steps * count, self.periods)
    }

    /// Whether it is a target in an environment.
    pub fn is_ideal(&self) -> bool {
        self.surroundings.as_ref().is_some_and(|surroundings| surroundings.is_ideal)
    }

    /// Whether only jumps change the norm.
    pub fn is_hermitian(&self) -> bool {
        self.surroundings.as_ref().is_none_or(|surroundings| surroundings.is_hermitian)
    }

    /// All its operators, at enough times to show which levels they couple.
    pub fn patterns(&self) -> Vec<Square> {
        let mut patterns = self.target.as_ref().map_or(Vec::new(), |target| target.patterns());
        if !self.is_ideal() {
            // The parts of a target go both ways.
            patterns.extend(patterns.clone().iter().map(Square::dagger));
        }
        for written in self.written.iter().chain(self.channels().iter().map(|channel| &channel.written)) {
            patterns.extend(written.operator.patterns(self.periods.unwrap_or(1.0)));
        }
        patterns
    }

    pub fn misses_jumps(&self) -> bool {
        self.surroundings.as_ref().is_some_and(|surroundings| surroundings.misses_jumps())
    }

    pub fn imperfections(&self) -> Imperfections {
        self.surroundings.as_ref().map_or(Imperfections::NONE, |surroundings| surroundings.imperfections)
    }

    /// Beside its own.
    pub fn channels(&self) -> &[NamedChannel] {
        self.surroundings.as_ref().map_or(&[], |surroundings| &surroundings.channels)
    }

    pub fn checks(&self) -> Option<&Checks> {
        self.surroundings.as_ref()?.checks.as_ref()
    }

    /// The clock in whose cycles a run of so many periods can be taken, if there is one. Where nothing but the checks
    /// depends on time, it is theirs.
    pub fn cycle(&self, periods: f64) -> Option<Clock> {
        let (clock, end) = (self.clock(), periods * self.system.period);
        match self.checks() {
            Some(&Checks { interval, .. }) if self.is_static => {
                Some(Clock::periodic(interval, (interval / clock.dt() - 1e-7).ceil().max(1.0) as usize))
            }
            Some(checks) if !checks.repeat_with(clock, end) => None,
            _ => (clock.repeats && self.wandering().is_empty()).then_some(clock),
        }
    }

    /// The channels that may not have its period.
    pub fn wandering(&self) -> Vec<&NamedChannel> {
        self.channels().iter().filter(|channel| !channel.recipe.operator.surely_repeats()).collect()
    }

    /// Every expression in it that uses `t`.
    pub fn changing(&self) -> Vec<&Timed> {
        let written = self.written.iter().chain(self.channels().iter().map(|channel| &channel.written));
        let ramp = self.target.as_ref().and_then(|target| target.ramp.as_ref()).map(|ramp| &ramp.operator);
        written.map(|written| &written.operator).chain(ramp).filter(|operator| !operator.is_constant()).collect()
    }

    /// Whether it is a cavity's potentials, with no channel that changes.
    fn is_potential(&self) -> bool {
        let are_constant = self.channels().iter().all(|channel| channel.recipe.operator.is_constant());
        self.system.is_cavity() && self.gauge.is_some() && are_constant
    }

    /// For an equation over so many periods.
    pub fn shape(&self, equation: Equation, periods: f64) -> Shape {
        let cycle = self.cycle(periods);
        Shape {
            equation,
            dimension: self.system.dimension,
            is_large: self.system.is_large,
            is_static: self.is_static,
            is_averaged: false,
            is_periodic: cycle.is_some_and(|cycle| periods * self.system.period >= cycle.span),
            is_potential: cycle.is_some() && self.is_potential() && self.carrier == 0.0,
            has_losses: !self.channels().is_empty(),
            has_absorption: !self.is_hermitian(),
            is_white: self.imperfections().correlation_time == 0.0,
            has_checks: self.checks().is_some(),
        }
    }

    /// Of computing and holding the step matrices of this clock, and those of the passes that check them.
    pub fn stepping(&self, clock: Clock, equation: Equation) -> Estimate {
        cost::stepping(self.system, self.distinct_steps(clock), equation.is_sampled() && !self.channels().is_empty())
    }

    /// The part of a clock after which its steps repeat, as far as that is known before it runs.
    pub fn distinct_steps(&self, clock: Clock) -> Clock {
        match self.is_static {
            true => Clock::periodic(clock.dt(), 1),
            false if self.is_potential() && clock.repeats => Clock::periodic(clock.span / 2.0, clock.steps.div_ceil(2)),
            false => clock,
        }
    }
}

impl Input<Waves> {
    pub fn read(&self, work: &Work) -> Result<WavesRecipe> {
        self.read_recipe(work)
    }
}

impl Input<Gauged> {
    pub fn read(&self, work: &Work) -> Result<DriveRecipe> {
        self.read_recipe(work)
    }
}

impl Input<Drive> {
    /// It is shared, with its step matrices, among all the stages that read this drive.
    pub fn model(&self, work: &Work) -> Result<Arc<(Model, Arc<Store>)>> {
        work.derived(self.role, self.stepping(self.clock(), Equation::Kraus).memory, |stored| {
            Ok((DriveRecipe::from_record(stored.json(FILE)?).model(self.clock(), self.gauge), Arc::default()))
        })
    }

    pub fn read(&self, work: &Work) -> Result<DriveRecipe> {
        self.read_recipe(work)
    }
}
