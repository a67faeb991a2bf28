//! Fitting a drive's steps to the times at which a stage samples it, and refusing what the stage cannot do with it.

use super::{Steps, Timing};
use crate::physics::model::Clock;
use crate::physics::solvers::constant::ALWAYS_SQUARED;
use crate::physics::synthesis::resolution::STEPS_TO_A_RADIAN;
use crate::stages::Resolver;
use crate::stages::products::{Drive, Input, Played, SampleTimes, Timed};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};
use std::sync::Arc;

/// The most steps that an evolution takes in all, beyond its drive's, to follow very large rates.
const MOST_WANTED: f64 = 4e6;

/// All the steps of a static drive are alike, so any number of them repeats.
const STATIC_STEPS: usize = 256;

impl Resolver<'_> {
    /// For a method that takes so many steps to a period, where the rates call for `wanted`.
    pub fn warn_if_coarse(&mut self, per_period: f64, wanted: f64) {
        if wanted > 5.0 * per_period {
            self.warn(format!(
                "the rates are too large for {} steps to a period, and call for {}, so the result may be far off. \
                 Give the system a `period` near its own time scale, or raise the drive's `steps`",
                approximately(per_period, 6),
                approximately(wanted, 1)
            ));
        }
    }

    /// For the density matrix of a static drive, which takes no steps but still has to follow its rates.
    pub fn warn_if_endless(&mut self, played: &Played) {
        let phase = played.per_period.max(played.wanted) * played.times.end / STEPS_TO_A_RADIAN;
        let consequence = if played.drive.system.dimension > ALWAYS_SQUARED && phase > 1e8 {
            "which can take hours with so many levels"
        } else if phase > 1e10 {
            "so rounding may show in whatever has not decayed"
        } else {
            return;
        };
        self.warn(format!(
            "the rates times the duration are up to {}, {consequence}. Check the units: `periods` counts the system's \
             `period`, and `duration` is in the unit of `t`",
            approximately(phase, 1)
        ));
    }

    /// In periods: an interval of which every sample is a multiple.
    pub fn common_interval(&self, times: SampleTimes) -> Result<f64> {
        const MOST_PARTS: u32 = 1000;
        let (every, end) = (times.every.min(times.end), times.end);
        let divides = |interval: &f64| ((end / interval).round() * interval - end).abs() <= 1e-12 * end;
        let common = (1..=MOST_PARTS).map(|parts| every / f64::from(parts)).find(divides);
        common.or(times.steps.map(|steps| 1.0 / steps as f64)).ok_or_else(|| {
            problem!("trajectories take equal steps, and none fits both `every` and the whole length";
                     "make the length a multiple of `every`, or give `samples` in its place")
            .at(self.place_of("every"))
        })
    }

    /// Unless the samples fall on the drive's own steps, a whole number of steps fits an `interval` of so many periods.
    pub fn played(&mut self, drive: Input<Drive>, timing: Timing, times: SampleTimes, interval: f64) -> Result<Played> {
        let (system, end) = (drive.system, times.end);
        self.check_within(timing, end, drive.periods)?;
        self.check_repeats(&drive, end, timing.field())?;
        let wandering: Vec<_> =
            drive.channels().iter().filter(|channel| !channel.recipe.operator.surely_repeats()).collect();
        for channel in &wandering {
            let context = format!("the environment's `{}`", channel.written.field);
            let place = self.place_of(timing.field());
            self.check_finite(&channel.written, end).map_err(|problem| problem.within(context).at(place))?;
            if let Some(rate) = &channel.changing_rate {
                let context = format!("the environment's channel `{}`", channel.name);
                self.check_rate(rate, system, end).map_err(|problem| problem.within(context).at(place))?;
            }
        }
        for written in &drive.written {
            self.warn_of_asymmetry(&format!("the drive's `{}`", written.field), written.asymmetry * end);
        }
        let Steps { count: steps, wanted } =
            self.steps_for_channels(Steps { count: drive.steps, wanted: drive.wanted_steps }, &wandering, end)?;
        let per_period = match times.steps {
            Some(_) => steps as f64,
            None => {
                let refinement = self.refinement().steps as f64;
                let usual = if wanted * end <= MOST_WANTED { wanted } else { 0.0 }.max(steps as f64 / refinement);
                refinement * (interval * usual - 1e-7).ceil().max(1.0) / interval
            }
        };
        let clock = if times.steps.is_some() && wandering.is_empty() {
            drive.clock()
        } else if drive.is_static {
            Clock::periodic(system.period * STATIC_STEPS as f64 / per_period, STATIC_STEPS)
        } else {
            Clock { span: end * system.period, steps: (end * per_period).round() as usize, repeats: false }
        };
        if end * per_period > 1e15 {
            let problem = problem!("this is too long to count in steps"; "stay below 1e15 steps in all");
            return Err(problem.at(self.place_of(timing.field())));
        } else if clock != drive.clock() {
            self.record("steps", number(per_period));
        }
        let mut operators: Vec<Timed> = Vec::new();
        if let Some(target) = drive.target.as_ref().filter(|_| drive.is_ideal()) {
            operators.extend(drive.channels().iter().map(|channel| channel.recipe.operator.clone()));
            operators.extend(target.ramp.iter().map(|ramp| ramp.operator.clone()));
        }
        Ok(Played { edges: self.edges(&operators, end), drive, times, clock, per_period, wanted })
    }

    /// For an operator that counts as Hermitian, if what was left out of it would have this `effect`.
    pub fn warn_of_asymmetry(&mut self, what: &str, effect: f64) {
        // Single precision stays below this for some hundred turns of a phase, and a loss that was meant does not.
        if effect > 1e-4 {
            self.warn(format!(
                "{what} is Hermitian but for a part as small as rounding, which is left out. Over this run that part \
                 would change the state by up to {}. If it is a loss, make it a channel of an `environment`; otherwise \
                 write (A + dag(A))/2",
                approximately(effect.min(1.0), 1)
            ));
        }
    }

    /// The times that an integration of these operators must not pass over.
    pub fn edges(&mut self, operators: &[Timed], periods: f64) -> Arc<[f64]> {
        let meshes: Vec<_> = operators.iter().map(|operator| operator.mesh(periods)).collect();
        if meshes.iter().any(|mesh| !mesh.is_complete) {
            self.warn(format!(
                "there are too many features within {} periods to be sure that no narrow pulse is missed. Split the \
                 evolution into shorter stages",
                number(periods)
            ));
        }
        let mut edges: Vec<f64> = meshes.into_iter().flat_map(|mesh| mesh.edges).collect();
        edges.sort_by(f64::total_cmp);
        edges.into()
    }

    /// For `what`, which takes one period to stand for all.
    pub fn require_period(&self, drive: &Drive, what: &str) -> Result<()> {
        let wandering = drive.channels().iter().find(|channel| !channel.recipe.operator.surely_repeats());
        let problem = match (drive.periods, wandering) {
            (Some(periods), _) => {
                problem!("{what} needs a drive that repeats, but this one ends after {} periods", number(periods);
                                           "to study one moment of a ramp, write a swept name in place of `t`")
            }
            (None, Some(channel)) => {
                problem!("{what} needs a drive that repeats, but the channel `{}` may not", channel.name;
                                              "write it with sines and cosines of whole multiples of 2*pi/T")
            }
            (None, None) => return Ok(()),
        };
        Err(problem.at(self.place_of("from")))
    }

    /// For `what`, which averages over the noise.
    pub fn require_white_noise(&self, drive: &Drive, what: &str) -> Result<()> {
        if drive.imperfections().correlation_time == 0.0 {
            return Ok(());
        }
        let problem = problem!("{what} cannot have a `correlation_time`: noise with a memory has no jumps, and its mean obeys no \
                                master equation";
                               "use an ensemble with `unravelling: noise`, or leave `correlation_time` out");
        Err(problem.at(self.place_of("from")))
    }

    pub fn require_trajectories(&self, drive: &Drive) -> Result<()> {
        if drive.is_hermitian() {
            return Ok(());
        }
        let problem = problem!("a target that is not Hermitian has no trajectories: only a drive has the jumps that make its damping";
                               "make the environment `from` a drive of this target, or use an `evolve` stage");
        Err(problem.at(self.place_of("from")))
    }
}
