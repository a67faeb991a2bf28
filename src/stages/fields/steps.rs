//! The steps of a period, as the user wrote them or by default.

use crate::linalg::{Matrix, Square};
use crate::physics::model::{Clock, Features, Periodic, Schedule};
use crate::physics::synthesis::resolution;
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::Timed;
use crate::stages::products::surroundings::NamedChannel;
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};

/// `H/λ` and `L²/2`, each with the operator that it is made from.
pub type Rates<'a> = [(&'a dyn Periodic, &'a Timed); 2];

/// `L²/2`, for the Hermitian part of an operator.
pub struct Damping {
    noise: Timed,
    factor: f64,
}

impl Damping {
    pub fn new(noise: &Timed, eta: f64) -> Self {
        Self { noise: noise.clone(), factor: eta / (2.0 * noise.system.lambda.powi(2)) }
    }
}

impl Periodic for Damping {
    fn at(&self, t: f64) -> Matrix {
        self.square(t).into_matrix()
    }

    fn square(&self, t: f64) -> Square {
        let noise = self.noise.square(t);
        if noise.largest_entry() == 0.0 { noise } else { noise.times(&noise).map(|z| z * self.factor) }
    }

    fn is_constant(&self) -> bool {
        self.noise.is_constant()
    }
}

/// `C†C/2`
struct Decay(Timed);

impl Periodic for Decay {
    fn at(&self, t: f64) -> Matrix {
        self.square(t).into_matrix()
    }

    fn square(&self, t: f64) -> Square {
        let jump = self.0.whole(t);
        jump.dagger().times(&jump).map(|z| z * 0.5)
    }
}

/// Of them all up to the time `end`, and whether that is all.
pub fn features_of<'a>(operators: impl IntoIterator<Item = &'a Timed>, end: f64) -> (Features, bool) {
    let (mut features, mut is_complete) = (Features::default(), true);
    for operator in operators.into_iter().filter(|operator| !operator.is_constant()) {
        let (own, are_all) = operator.features(end);
        features.add(own);
        is_complete &= are_all;
    }
    (features, is_complete)
}

fn by_default(rates: Rates, features: &Features, periods: f64) -> usize {
    let (period, rates) = (rates[0].1.system.period, rates.map(|(rate, _)| rate));
    if periods < 1.0 {
        // The period means nothing to what ends within it, as a pulse in SI units may.
        let within = resolution::for_rates(rates, features, period * periods, 1.0);
        return ((within as f64 / periods).min(1e17).ceil() as usize).next_power_of_two();
    }
    resolution::for_rates(rates, features, period, periods)
}

/// To a period.
#[derive(Clone, Copy)]
pub struct Steps {
    pub count: usize,
    /// What the rates call for, if the default stopped short of that; otherwise 0.
    pub wanted: f64,
}

fn wanted(rates: Rates, periods: f64, steps: usize) -> f64 {
    if steps < resolution::MOST {
        return 0.0;
    }
    let wanted = resolution::by_size(rates.map(|(rate, _)| rate), rates[0].1.system.period, periods);
    if wanted > steps as f64 { wanted } else { 0.0 }
}

impl Resolver<'_> {
    /// The same, with a warning if they are not all.
    pub fn features<'a>(
        &mut self,
        operators: impl IntoIterator<Item = &'a Timed>,
        periods: f64,
        period: f64,
    ) -> Features {
        let (features, is_complete) = features_of(operators, periods * period);
        if !is_complete {
            self.warn(format!(
                "there are too many features within {} periods to be sure that no narrow pulse is missed. Split the \
                 evolution into shorter stages",
                number(periods)
            ));
        }
        features
    }

    /// Steps to a period for rates that last so many periods; by default no fewer than `least`.
    pub fn steps_for(&mut self, written: Option<Expr>, rates: Rates, periods: f64, least: usize) -> Result<Steps> {
        let period = rates[0].1.system.period;
        let (features, _) = features_of(rates.map(|(_, operator)| operator), periods * period);
        let count = self.recorded_steps(written, || by_default(rates, &features, periods).max(least))?;
        self.afford("steps", count as f64 * if periods == 1.0 { 300.0 } else { 50.0 * periods })?;
        if count as f64 * periods < 1.0 {
            let problem =
                problem!("it ends within the first of {count} steps to a period"; "raise `steps`, or leave it out");
            return Err(problem.at(self.place_of("steps")));
        }
        // Cells are about a tenth of a pulse. Only a cavity's tables are made to be played.
        let needed = period / features.longest_step();
        if (written.is_some() || least > 0) && needed > 4.0 * count as f64 {
            self.warn(format!(
                "{count} steps do not follow this drive: it has a pulse or a frequency that needs about {}. Raise \
                 `steps`, or widen the pulse",
                approximately(needed, 1)
            ));
        }
        Ok(Steps { count, wanted: wanted(rates, periods, count) })
    }

    /// `steps`, doubled until they follow these channels for so many periods.
    pub fn steps_for_channels(&mut self, mut steps: Steps, channels: &[&NamedChannel], periods: f64) -> Result<Steps> {
        let mut constant: Option<Square> = None;
        for channel in channels {
            let (jump, period) = (channel.recipe.jump(), channel.recipe.operator.system.period);
            let decay = |t: f64| Decay(jump.clone()).square(t);
            let columns = if jump.system.is_large { 0 } else { jump.system.dimension };
            self.charge(jump.whole(0.0).cost(columns) * if jump.is_constant() { 1.0 } else { 500.0 })?;
            let (needed, wanted) = if jump.is_constant() {
                let sum = if let Some(sum) = constant.take() { decay(0.0).plus(sum) } else { decay(0.0) };
                let wanted = resolution::for_damping(constant.insert(sum).norm_bound(), period);
                ((wanted.ceil() as usize).min(resolution::MOST), wanted)
            } else {
                // `C†C` does not show how fast `C` turns, but its Hermitian part does.
                let turning = Damping { noise: jump.clone(), factor: 0.5 };
                let decay = Decay(jump.clone());
                let rates: Rates = [(&turning, &jump), (&decay, &jump)];
                let needed = by_default(rates, &jump.features(periods * period).0, periods);
                (needed, wanted(rates, periods, needed))
            };
            while steps.count < needed * self.refinement().steps {
                steps.count *= 2;
            }
            if wanted > steps.count as f64 {
                steps.wanted = steps.wanted.max(wanted);
            }
        }
        Ok(steps)
    }

    /// Steps to a period, refined as `sfe converge` asks.
    pub fn steps(&mut self, written: Option<Expr>, default: usize) -> Result<usize> {
        let count = self.recorded_steps(written, || default)?;
        self.afford("steps", 300.0 * count as f64).map(|()| count)
    }

    fn recorded_steps(&mut self, written: Option<Expr>, default: impl FnOnce() -> usize) -> Result<usize> {
        let steps = self.whole("steps", (written, written.map_or_else(|| default() as u64, |_| 0)), 1)? as usize
            * self.refinement().steps;
        self.record("steps", steps.to_string());
        Ok(steps)
    }

    /// The steps of a clock, cut at the samples and wherever an operator jumps; and at each pulse too, unless they are
    /// `written`. Only where that changes them is it part of the key.
    pub fn schedule(&mut self, clock: Clock, features: &Features, written: bool, samples: &[f64]) -> Schedule {
        let cuts = if written { features.breaks.clone() } else { features.cuts(clock.dt()) };
        let schedule = Schedule::cut(clock, cuts.into_iter().chain(samples.iter().copied()));
        if schedule != clock.into() {
            self.record("steps.cut", schedule.steps.to_string());
        }
        schedule
    }
}
