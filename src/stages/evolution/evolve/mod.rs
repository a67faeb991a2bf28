mod equations;
mod tables;

use crate::engine::{Resolved, Work};
use crate::physics::model::system::System;
use crate::physics::solvers::{Equation, Method, Shape, TOLERANCE};
use crate::pipeline::{Either, Expr, Reference};
use crate::stages::fields::{DEFAULT_EVERY, Earlier, Stepping, Timing, Values};
use crate::stages::products::states::{KETS, STATES, Whose};
use crate::stages::products::{Drive, Generator, Input, SampleTimes, States, Target};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::Schema;
use equations::{Dynamics, exponential_cost, solver_cost};
use std::sync::Arc;
use tables::SURVIVAL;

/// Evolves a state without sampling: under a drive by one of four equations, or under a target by exp(−i H_T t).
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct EvolveStage {
    /// A `drive` or `environment` stage, or a `target` for the ideal evolution.
    from: Reference,
    /// From a drive or an environment: the equation. `no_jump` is postselected on detecting no jump and passing every check,
    /// and `master` is the mean over all runs; the `averaged` ones replace the drive by its mean over a period.
    #[schemars(extend("default" = Dynamics::default()))]
    method: Option<Dynamics>,
    /// The state at t = 0, or `{stage: NAME}` to go on from an earlier evolution or ensemble.
    initial: Either<Expr, Earlier>,
    /// How long, in periods. The end is always sampled.
    periods: Option<Expr>,
    /// Periods between samples; a whole number of steps, unless nothing depends on time.
    #[schemars(extend("default" = DEFAULT_EVERY))]
    every: Option<Expr>,
    /// In place of `periods`: how long, in the unit of `t`.
    duration: Option<Expr>,
    /// In place of `every`: so many equal intervals, which need not be whole steps.
    samples: Option<Expr>,
    /// In place of all four: the very times to sample, in the unit of `t`, as a list or a grid.
    times: Option<Values>,
    /// The table for its states. By default `states`, and in a [large system](large.md) `kets`, which need a pure state.
    store: Option<Store>,
    /// The [method](solvers.md). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that the steps may leave in any entry of a sampled state.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Store {
    States,
    Kets,
}

impl Stage for EvolveStage {
    type Output = States;

    const KIND: &'static str = "evolve";
    const VERSION: u32 = 4;
    const TABLES: &'static [&'static Schema] = &[&STATES, &KETS, &SURVIVAL];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Generator> = r.input_of_any_size("from", self.from)?;
        let timing = Timing {
            periods: self.periods,
            duration: self.duration,
            every: self.every,
            samples: self.samples,
            times: self.times,
        };
        match Generator::clone(&input) {
            Generator::Target(target) => self.under_target(r, input.with(target), timing),
            Generator::Drive(drive) => self.under_drive(r, input.with(drive), timing),
        }
    }
}

impl EvolveStage {
    fn states(&self, r: &mut Resolver, system: System, times: SampleTimes, rank: usize) -> Result<States> {
        let are_kets = self.store.map_or(system.is_large, |store| store == Store::Kets);
        if !are_kets || rank > 1 {
            r.require_small(system, if are_kets { "initial" } else { "store" }, "a table of density matrices")?;
        }
        if are_kets && rank > 1 {
            let problem = problem!("these states are mixed, and so are no kets";
                                   "leave `store` out, or evolve a ket with `no_jump` and detectors that miss nothing");
            return Err(problem.at(r.place_of("store")));
        } else if are_kets {
            r.record("store", "kets");
        }
        Ok(States { system, times, rank, are_kets, whose: Whose::Run })
    }

    fn under_target(&self, r: &mut Resolver, target: Input<Arc<Target>>, timing: Timing) -> Result<(States, Resolved)> {
        r.refuse(&["method"], "to the ideal evolution under a target")?;
        let system = target.system;
        let start = r.start(&self.initial, system, None)?;
        let times = r.sample_times(timing, system, Stepping::None)?;
        let states = self.states(r, system, times, start.rank())?;
        r.check_within(timing, states.times.end, target.periods())?;
        check_phase(r, &target, &states, timing)?;
        let features =
            Arc::new(r.features(target.ramp.iter().map(|ramp| &ramp.operator), states.times.end, system.period));
        let shape = Shape {
            equation: Equation::Ket,
            dimension: system.dimension,
            is_large: system.is_large,
            is_static: target.ramp.is_none(),
            is_averaged: false,
            is_periodic: target.ramp.is_none() && states.times.end >= 1.0,
            is_potential: false,
            has_losses: false,
            has_absorption: true,
            is_white: true,
            has_checks: false,
        };
        let solving = r.solving(self.solver, self.tolerance, shape, None)?;
        let estimate = start.reading() + states.writing() + exponential_cost(&states);
        let output = states.clone();
        let task = move |work: &mut Work| equations::under_target(work, &target, &features, (&states, &start, solving));
        Ok((output.clone(), Resolved::new(&[output.table(), &SURVIVAL], estimate, task)))
    }

    fn under_drive(&self, r: &mut Resolver, drive: Input<Drive>, timing: Timing) -> Result<(States, Resolved)> {
        let (method, system) = (r.choice("method", self.method.unwrap_or_default()), drive.system);
        r.require_white_noise(&drive, "an `evolve` stage")?;
        if method.is_averaged() {
            r.require_period(&drive, "an averaged method")?;
            r.require_no_checks(&drive, "an averaged method", "`no_jump` or `master`")?;
            if drive.is_ideal() && !drive.is_static {
                let problem = problem!("a target has no drive to average over, and its channels change";
                                       "use `no_jump` or `master`");
                return Err(problem.at(r.place_of("method")));
            }
        }
        let start = r.start(&self.initial, system, Some(&drive))?;
        let times = r.sample_times(timing, system, Stepping::unless_ideal(&drive))?;
        let stays_pure = method.equation(&drive) == Equation::Ket;
        if !stays_pure {
            let cause =
                if method.is_conditional() { "a channel with an `efficiency` below 1" } else { "a master equation" };
            r.require_small(system, "method", cause)?;
        }
        let rank = if stays_pure { start.rank() } else { system.dimension };
        let states = self.states(r, system, times.clone(), rank)?;
        if let Some(target) = &drive.target {
            check_phase(r, target, &states, timing)?;
        }
        let both = [states.table(), &SURVIVAL];
        let tables = if method.is_conditional() || drive.is_ideal() { &both[..] } else { &both[..1] };
        let shape = Shape { is_averaged: method.is_averaged(), ..drive.shape(method.equation(&drive), times.end) };
        let solving = r.solving(self.solver, self.tolerance, shape, Some(&drive))?;
        let protocol = r.protocol(drive, timing, times, method.is_averaged())?;
        if protocol.drive.is_static && !stays_pure {
            r.warn_if_endless(&protocol);
        }
        let estimate = start.reading() + states.writing() + solver_cost(&protocol, &states, method);
        let output = states.clone();
        let task = move |work: &mut Work| equations::under_drive(work, &protocol, method, (&states, &start, solving));
        Ok((output, Resolved::new(tables, estimate, task)))
    }
}

fn check_phase(r: &Resolver, target: &Target, states: &States, timing: Timing) -> Result<()> {
    let phase = target.matrix.norm_bound() * states.times.end * states.system.period;
    if phase > 1e10 {
        let problem = problem!("the target's rate times the duration is {}, and rounding would decide the result",
                               approximately(phase, 2);
                               "keep it below 1e10");
        return Err(problem.at(r.place_of(timing.field())));
    }
    Ok(())
}
