mod bias;
mod settings;
mod tables;

use crate::engine::{Estimate, Resolved};
use crate::linalg::Square;
use crate::physics::solvers::{Equation, Method};
use crate::pipeline::{Either, Expr, Named, Reference};
use crate::stages::fields::{DEFAULT_EVERY, DEFAULT_SEED, Earlier, Sign, Stepping, Timing, Values};
use crate::stages::products::states::{STATES, Whose};
use crate::stages::products::trajectories::{NO_JUMP, TRACES};
use crate::stages::products::{Drive, Input, States, Traces, Trajectories};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::Schema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use settings::Settings;
use std::sync::{Arc, OnceLock};
use tables::{JUMPS, OBSERVABLES, SUMMARY, SURVIVAL, WEIGHTS};

const DEFAULT_KEEP: u64 = 100;

/// So many take a second or more for each block of trajectories.
const MANY_CHECKS: f64 = 1e6;

/// Samples trajectories of a drive. Both unravellings average to the master equation. Its states and observables are
/// means over all trajectories, unless it is postselected.
#[derive(Deserialize, JsonSchema)]
pub struct EnsembleStage {
    /// A `drive` or `environment` stage.
    from: Reference,
    /// `kraus` trajectories are measured at every step, and may jump. `noise` trajectories are unitary, but
    /// for the jumps of an environment's channels, and its checks.
    unravelling: Unravelling,
    /// How many; with a `tolerance`, the most.
    trajectories: Expr,
    /// Ensembles with one seed share their random numbers, across stages and sweep points.
    #[schemars(extend("default" = DEFAULT_SEED))]
    seed: Option<Expr>,
    /// The state at t = 0, or `{stage: NAME}` to go on from an earlier evolution or ensemble. Each trajectory
    /// carries all of a mixed state, at a cost in proportion to its rank.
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
    /// Kraus: `weighted` gives the run without jumps its exact weight, and samples only the others, evenly over the time of
    /// their first jump. Where jumps are rare, far fewer trajectories then reach the same standard error.
    #[schemars(extend("default" = Sampling::default()))]
    sampling: Option<Sampling>,
    /// Hermitian operators by name. They may use `t`.
    #[serde(default)]
    observe: Named<Expr>,
    /// Its states and observables are then means over the runs still kept: those with no detected jump or failed check.
    #[schemars(extend("default" = false))]
    postselect: Option<bool>,
    /// How many of the first trajectories leave their traces.
    #[schemars(extend("default" = DEFAULT_KEEP))]
    keep: Option<Expr>,
    /// Stop at the first block after which every standard error of the observables and the survival is below this.
    tolerance: Option<Expr>,
    /// The [method](solvers.md). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Unravelling {
    Kraus,
    Noise,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Sampling {
    #[default]
    Plain,
    Weighted,
}

impl Stage for EnsembleStage {
    type Output = Trajectories;

    const KIND: &'static str = "ensemble";
    const VERSION: u32 = 4;
    const TABLES: &'static [&'static Schema] =
        &[&STATES, &OBSERVABLES, &TRACES, &SUMMARY, &SURVIVAL, &JUMPS, &NO_JUMP, &WEIGHTS];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        let system = drive.system;
        let is_kraus = r.choice("unravelling", self.unravelling) == Unravelling::Kraus;
        let trajectories = r.whole("trajectories", self.trajectories, 1)?;
        r.require_trajectories(&drive)?;
        if is_kraus {
            r.require_white_noise(&drive, "a Kraus ensemble")?;
        }
        let is_weighted = is_kraus && self.sampling == Some(Sampling::Weighted);
        if is_weighted {
            r.choice("sampling", Sampling::Weighted);
        } else if self.sampling == Some(Sampling::Weighted) {
            r.refuse(&["sampling"], "to noise trajectories, of which no two are alike")?;
        }
        let timing = Timing {
            periods: self.periods,
            duration: self.duration,
            every: self.every,
            samples: self.samples,
            times: self.times,
        };
        let times = r.sample_times(timing, system, Stepping::of(&drive))?;
        if let Some(target) = drive.target.as_ref().filter(|_| drive.is_ideal()) {
            let defect = target.snapshots().iter().map(Square::hermitian_defect).fold(0.0, f64::max);
            r.warn_of_asymmetry("the target", defect * times.end * system.period);
        }
        let observables = r.observables(&self.observe, system, &times, true)?;
        let keep = r.whole("keep", (self.keep, DEFAULT_KEEP), 0)?;
        let tolerance = self.tolerance.map(|expr| r.real("tolerance", expr, Sign::Positive)).transpose()?;
        let is_postselected = self.postselect == Some(true);
        if is_postselected {
            r.record("postselect", "true");
            let is_watched = drive.channels().iter().any(|channel| channel.recipe.efficiency > 0.0)
                || (is_kraus && !drive.is_ideal() && drive.imperfections().efficiency > 0.0);
            if !is_watched && drive.checks().is_none() {
                r.warn(
                    "`postselect` keeps every run, since nothing is detected: classical noise has no jumps to see. Make \
                     this `from` an environment with `checks`"
                        .to_owned(),
                );
            }
        }
        let checks = drive.checks().map_or(0.0, |checks| times.end * system.period / checks.interval);
        if checks > MANY_CHECKS {
            r.warn(format!(
                "each trajectory stops for {} checks, which may take hours. An `evolve` stage takes any number at once",
                approximately(checks, 1)
            ));
        }
        let has_survival = is_kraus || is_postselected || drive.checks().is_some();
        if tolerance.is_some() && !has_survival && observables.is_empty() {
            let problem = problem!("`tolerance` has no standard error to watch"; "add something to `observe`");
            return Err(problem.at(r.place_of("tolerance")));
        }
        let seed = r.whole("seed", (self.seed, DEFAULT_SEED), 0)?;
        let start = r.start(&self.initial, system, Some(&drive))?;
        let states = States {
            whose: if is_postselected { Whose::Run } else { Whose::Mean },
            ..States::mixed(system, times.clone())
        };
        let output = Trajectories {
            states: states.clone(),
            observed: observables.iter().map(|(name, _)| name.clone()).collect(),
            traces: Traces { kept: keep.min(trajectories), have_jumps: is_kraus, all_jump: is_weighted },
        };
        let mut tables = vec![&STATES, &OBSERVABLES, &TRACES, &SUMMARY];
        tables.extend(has_survival.then_some(&SURVIVAL));
        tables.extend((is_kraus || drive.surroundings.is_some()).then_some(&JUMPS));
        tables.extend(is_kraus.then_some(&NO_JUMP));
        tables.extend(is_weighted.then_some(&WEIGHTS));
        let equation = if is_kraus { Equation::Kraus } else { Equation::Noise };
        let solver = r.solving(self.solver, None, drive.shape(equation, times.end), Some(&drive))?.method;
        let mut protocol = r.protocol(drive, timing, times, true)?;
        let (steps, chosen) = (r.trajectory_steps(&mut protocol)?, OnceLock::new());
        let settings = Settings {
            protocol,
            steps,
            states,
            equation,
            solver,
            chosen,
            trajectories,
            seed,
            start,
            observables,
            keep,
            tolerance,
            is_postselected,
            is_weighted,
            has_survival,
        };
        let settings = Arc::new(settings);
        let split = settings.split();
        let estimate = settings.estimate(&split) + Estimate::rows(&JUMPS, settings.likely_jumps());
        let resolved = Resolved::new(&tables, estimate, move |work| tables::write(work, &settings));
        Ok((output, Resolved { split: Some(split), ..resolved }))
    }
}
