//! Choosing the steps of a period.

use crate::linalg::{Matrix, Square};
use crate::physics::model::Periodic;
use crate::physics::synthesis::resolution::{self, COARSE, Meshed};
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::Timed;
use crate::stages::products::surroundings::NamedChannel;
use crate::support::error::{Result, problem};
use crate::support::text::approximately;

/// `H/λ` and `L²/2`, each with the operator that it is made from.
pub type Rates<'a> = [(&'a dyn Periodic, &'a Timed); 2];

/// `L²/2`, for the Hermitian part of an operator.
pub struct Loss {
    noise: Timed,
    factor: f64,
}

impl Loss {
    pub fn new(noise: &Timed, eta: f64) -> Self {
        Self { noise: noise.clone(), factor: eta / (2.0 * noise.system.lambda.powi(2)) }
    }
}

impl Periodic for Loss {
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

fn meshed<'a>(rates: Rates<'a>, periods: f64) -> Vec<Meshed<'a>> {
    let changing = rates.into_iter().filter(|(_, operator)| !operator.is_constant());
    changing.map(|(rate, operator)| Meshed { rate, edges: operator.mesh(periods).edges }).collect()
}

fn to_follow(rates: Rates, meshed: &[Meshed], periods: f64) -> usize {
    let (period, rates) = (rates[0].1.system.period, rates.map(|(rate, _)| rate));
    if periods < 1.0 {
        // The period means nothing to what ends within it, as a pulse in SI units may.
        let span = period * periods;
        let within = resolution::for_pulses(meshed, span, 1.0, resolution::for_rates(rates, span, 1.0));
        return ((within as f64 / periods).min(1e17).ceil() as usize).next_power_of_two();
    }
    resolution::for_pulses(meshed, period, periods, resolution::for_rates(rates, period, periods))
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
    /// Steps to a period for rates that last so many periods; by default no fewer than `least`.
    pub fn steps_for(&mut self, written: Option<Expr>, rates: Rates, periods: f64, least: usize) -> Result<Steps> {
        let meshed = meshed(rates, periods);
        let count = self.recorded_steps(written, || to_follow(rates, &meshed, periods).max(least))?;
        self.afford("steps", count as f64 * if periods == 1.0 { 300.0 } else { 50.0 * periods })?;
        if count as f64 * periods < 1.0 {
            let problem =
                problem!("it ends within the first of {count} steps to a period"; "raise `steps`, or leave it out");
            return Err(problem.at(self.place_of("steps")));
        }
        self.warn_of_missed(&meshed, rates[0].1.system.period, count, COARSE);
        Ok(Steps { count, wanted: wanted(rates, periods, count) })
    }

    /// Unless the steps themselves see more than `seen_elsewhere` of it, which a drive warns of when it runs.
    fn warn_of_missed(&mut self, meshed: &[Meshed], period: f64, steps: usize, seen_elsewhere: f64) {
        let (missed, seen) =
            meshed.iter().map(|rate| rate.missed(period, steps)).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        if missed > COARSE && seen <= seen_elsewhere {
            self.warn(format!(
                "{steps} steps do not follow this drive: a pulse or a jump between their midpoints has a phase of {} \
                 that they miss. Raise `steps`, or widen the pulse",
                approximately(missed, 2)
            ));
        }
    }

    /// `steps`, doubled until they follow these channels for so many periods.
    pub fn steps_for_channels(&mut self, mut steps: Steps, channels: &[&NamedChannel], periods: f64) -> Result<Steps> {
        let mut constant: Option<Square> = None;
        for channel in channels {
            let (jump, period) = (channel.recipe.jump(), channel.recipe.operator.system.period);
            let decay = |t: f64| jump.whole(t).dagger().times(&jump.whole(t)).map(|z| z * 0.5);
            self.charge(jump.whole(0.0).cost(jump.system.dimension) * if jump.is_constant() { 1.0 } else { 500.0 })?;
            let (needed, wanted) = if jump.is_constant() {
                let sum = constant.take().into_iter().fold(decay(0.0), Square::plus);
                let sum = constant.insert(sum);
                let wanted = resolution::for_damping(sum.norm_bound(), period);
                ((wanted.ceil() as usize).min(resolution::MOST), wanted)
            } else {
                // `C†C` does not show how fast `C` turns, but its Hermitian part does.
                let turning = Loss { noise: jump.clone(), factor: 0.5 };
                let decay = |t: f64| decay(t).into_matrix();
                let rates: Rates = [(&turning, &jump), (&decay, &jump)];
                let meshed = meshed(rates, periods);
                let needed = to_follow(rates, &meshed, periods);
                self.warn_of_missed(&meshed[1..], period, needed.max(steps.count), f64::INFINITY);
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
}
