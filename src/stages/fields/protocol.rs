//! Fitting a drive's steps to the times at which a stage samples it, and refusing what the stage cannot do with it.

use super::{Steps, Timing};
use crate::physics::model::{Clock, Schedule};
use crate::physics::synthesis::resolution::STEPS_TO_A_RADIAN;
use crate::stages::Resolver;
use crate::stages::products::{Drive, Input, Protocol, SampleTimes};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};
use std::sync::Arc;

/// The most steps that a trajectory takes in all, beyond its drive's, to follow very large rates.
const MOST_WANTED: f64 = 4e6;

/// All the steps of a static drive are alike, so any number of them repeats.
const STATIC_STEPS: usize = 256;

/// Up to so many levels, a static Liouvillian is squared in seconds, however long the run.
const QUICKLY_SQUARED: usize = 24;

/// The steps of an ensemble, which are fixed before it runs.
#[derive(Clone)]
pub struct TrajectorySteps {
    /// Before it is cut.
    pub clock: Clock,
    /// Its steps to a period, which need not be a whole number.
    pub per_period: f64,
    pub schedule: Schedule,
}

impl Resolver<'_> {
    /// For the density matrix of a static drive, which takes no steps but still has to follow its rates.
    pub fn warn_if_endless(&mut self, protocol: &Protocol) {
        let phase =
            (protocol.drive.steps as f64).max(protocol.drive.wanted_steps) * protocol.times.end / STEPS_TO_A_RADIAN;
        let consequence = if protocol.drive.system.dimension > QUICKLY_SQUARED && phase > 1e8 {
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

    /// In periods: an interval of which every sample is a multiple, and if it can be, every one of these `checks` too.
    fn common_interval(&self, times: &SampleTimes, checks: Option<f64>) -> Result<f64> {
        const MOST_PARTS: u32 = 1000;
        if times.is_listed() {
            // The steps are cut at such samples.
            return Ok(checks.unwrap_or(times.end));
        }
        let common = |lengths: &[f64]| {
            let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
            let divides =
                |interval: f64, length: f64| ((length / interval).round() * interval - length).abs() <= 1e-12 * length;
            let mut intervals = (1..=MOST_PARTS).map(|parts| shortest / f64::from(parts));
            intervals.find(|&interval| lengths.iter().all(|&length| divides(interval, length)))
        };
        let (every, end) = (times.every.min(times.end), times.end);
        let found = checks.and_then(|checks| common(&[every, end, checks])).or_else(|| common(&[every, end]));
        found.or(times.steps.map(|steps| 1.0 / steps as f64)).ok_or_else(|| {
            problem!("trajectories take equal steps, and none fits both `every` and the whole length";
                     "make the length a multiple of `every`, or give `samples` in its place")
            .at(self.place_of("every"))
        })
    }

    /// `needs_period` says that all of a period counts, however short the run.
    pub fn protocol(
        &mut self,
        drive: Input<Drive>,
        timing: Timing,
        times: SampleTimes,
        needs_period: bool,
    ) -> Result<Protocol> {
        let (system, end) = (drive.system, times.end);
        self.check_within(timing, end, drive.periods)?;
        self.check_repeats(&drive, end, timing.field())?;
        let wandering = drive.wandering();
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
        let mut clock = drive.cycle(end).unwrap_or(drive.clock());
        if !wandering.is_empty() || (clock.repeats && drive.cycle(end).is_none()) {
            let steps = self.steps_with_channels(&drive, end)?.count as f64;
            clock = Clock {
                span: end * system.period,
                steps: (end * steps - 1e-7).ceil().max(1.0) as usize,
                repeats: false,
            };
        }
        if end * system.period / clock.dt() > 1e15 {
            let problem = problem!("this is too long to count in steps"; "stay below 1e15 steps in all");
            return Err(problem.at(self.place_of(timing.field())));
        }
        if let Some(checks) = drive.checks().filter(|_| !clock.repeats) {
            self.afford(timing.field(), 200.0 * clock.span / checks.interval)?;
        }
        let cycle = drive.repeats_after as f64;
        let periods = if !clock.repeats {
            end
        } else if needs_period {
            cycle
        } else {
            end.min(cycle)
        };
        Ok(Protocol {
            features: Arc::new(self.features(drive.changing(), periods, system.period)),
            drive,
            times,
            clock,
        })
    }

    /// For what one cycle of so many periods stands for.
    pub fn one_cycle(&mut self, drive: Input<Drive>, periods: f64) -> Result<Protocol> {
        let times = SampleTimes::even(periods, periods, Some(drive.steps));
        self.protocol(drive, Timing::default(), times, true)
    }

    /// The periods after which a drive repeats together with its checks. `what` needs there to be such a time.
    pub fn periods_of_cycle(&self, drive: &Drive, what: &str) -> Result<f64> {
        self.require_period(drive, what)?;
        let (own, period) = (drive.repeats_after as f64, drive.system.period);
        let Some(checks) = drive.checks() else { return Ok(own) };
        match checks.common_cycle(own * period) {
            _ if drive.is_static => Ok(checks.interval / period),
            Some(cycle) => Ok(own * cycle.spans as f64),
            None => Err(problem!("{what} needs a drive that repeats, but its first 65,536 checks all fall on different moments of a period";
                                 "make their `every` a whole number, or a fraction such as 1/3")
            .at(self.place_of("from"))),
        }
    }

    /// With those channels that do not repeat, over so many periods.
    fn steps_with_channels(&mut self, drive: &Drive, periods: f64) -> Result<Steps> {
        self.steps_for_channels(Steps { count: drive.steps, wanted: drive.wanted_steps }, &drive.wandering(), periods)
    }

    /// Equal steps that end at every sample, and how many there are to a period. They are the drive's own if they can be.
    pub fn equal_steps(&mut self, protocol: &Protocol) -> Result<(Clock, f64)> {
        let (drive, times, system) = (&protocol.drive, &protocol.times, protocol.drive.system);
        let Steps { count: steps, wanted } = self.steps_with_channels(drive, times.end)?;
        // A constant drive's steps can be fitted to its checks, and so stay all alike.
        let fitted = drive.checks().filter(|_| drive.is_static).map(|checks| checks.interval / system.period);
        let are_own = (times.steps.is_some() || (times.is_listed() && !drive.is_static)) && fitted.is_none();
        let per_period = match are_own {
            true => steps as f64,
            false => {
                let (interval, refinement) = (self.common_interval(times, fitted)?, self.refinement().steps as f64);
                let usual = if wanted * times.end <= MOST_WANTED { wanted } else { 0.0 }.max(steps as f64 / refinement);
                refinement * (interval * usual - 1e-7).ceil().max(1.0) / interval
            }
        };
        if wanted > 5.0 * per_period {
            self.warn(format!(
                "the rates are too large for {} steps to a period, and call for {}, so the result may be far off. \
                 Give the system a `period` near its own time scale, or raise the drive's `steps`",
                approximately(per_period, 6),
                approximately(wanted, 1)
            ));
        }
        let whole = Clock {
            span: times.end * system.period,
            steps: (times.end * per_period).round().max(1.0) as usize,
            repeats: false,
        };
        let mut clock = if are_own && drive.wandering().is_empty() {
            drive.clock()
        } else if drive.is_static {
            Clock::periodic(system.period * STATIC_STEPS as f64 / per_period, STATIC_STEPS)
        } else {
            whole
        };
        if clock.repeats && drive.checks().is_some_and(|checks| !checks.repeat_with(clock, whole.span)) {
            clock = whole;
        }
        if clock != drive.clock() {
            self.record("steps", number(per_period));
        }
        Ok((clock, per_period))
    }

    /// Those steps, cut where they would pass over something.
    pub fn trajectory_steps(&mut self, protocol: &mut Protocol) -> Result<TrajectorySteps> {
        let ((clock, per_period), system) = (self.equal_steps(protocol)?, protocol.drive.system);
        protocol.features =
            Arc::new(self.features(protocol.drive.changing(), clock.span / system.period, system.period));
        let mut ends = protocol.times.instants(system);
        ends.extend(protocol.drive.checks().iter().flat_map(|checks| checks.times(clock.span, clock.repeats)));
        let schedule = self.schedule(clock, &protocol.features, protocol.drive.has_written_steps, &ends);
        Ok(TrajectorySteps { clock, per_period, schedule })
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

    /// For `what`, which takes one period to stand for all.
    pub fn require_period(&self, drive: &Drive, what: &str) -> Result<()> {
        let problem = match (drive.periods, drive.wandering().first()) {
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

    /// For `what`, which replaces a period by its mean.
    pub fn require_no_checks(&self, drive: &Drive, what: &str, instead: &str) -> Result<()> {
        if drive.checks().is_none() {
            return Ok(());
        }
        let problem = problem!("{what} cannot have `checks`: a measurement acts at one moment, and has no mean over a period";
                               "use {instead}");
        Err(problem.at(self.place_of("method")))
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
