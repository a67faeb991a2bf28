//! Choosing the steps of a period.

use crate::linalg::{Matrix, dagger, largest_entry, mul, norm_bound};
use crate::physics::model::Periodic;
use crate::physics::synthesis::resolution::{self, COARSE, Meshed};
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::Timed;
use crate::stages::products::surroundings::NamedChannel;
use crate::support::error::Result;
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
        let noise = self.noise.at(t);
        if largest_entry(&noise) == 0.0 { noise } else { mul(&noise, &noise) * self.factor }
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
    let period = rates[0].1.system.period;
    resolution::for_pulses(meshed, period, periods, resolution::for_rates(rates.map(|(rate, _)| rate), period, periods))
}

impl Resolver<'_> {
    /// Steps to a period for rates that last so many periods; by default no fewer than `least`.
    pub fn steps_for(&mut self, written: Option<Expr>, rates: Rates, periods: f64, least: usize) -> Result<usize> {
        let meshed = meshed(rates, periods);
        let steps = self.steps(written, || to_follow(rates, &meshed, periods).max(least))?;
        self.afford("steps", 50.0 * periods * steps as f64)?;
        self.warn_of_missed(&meshed, rates[0].1.system.period, steps, COARSE);
        Ok(steps)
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
    pub fn steps_for_channels(&mut self, mut steps: usize, channels: &[&NamedChannel], periods: f64) -> Result<usize> {
        let mut constant: Option<Matrix> = None;
        for channel in channels {
            let (jump, period) = (channel.recipe.jump(), channel.recipe.operator.system.period);
            let decay = |t: f64| mul(&dagger(&jump.matrix(t)), &jump.matrix(t)) * 0.5;
            self.charge((jump.system.dimension as f64).powi(3) * if jump.is_constant() { 0.1 } else { 50.0 })?;
            let needed = if jump.is_constant() {
                let sum = constant.iter().fold(decay(0.0), |more, sum| more + sum);
                let sum = constant.insert(sum);
                resolution::for_damping(norm_bound(sum), period).ceil() as usize
            } else {
                // `C†C` does not show how fast `C` turns, but its Hermitian part does.
                let turning = Loss { noise: jump.clone(), factor: 0.5 };
                let rates: Rates = [(&turning, &jump), (&decay, &jump)];
                let meshed = meshed(rates, periods);
                let needed = to_follow(rates, &meshed, periods);
                self.warn_of_missed(&meshed[1..], period, needed.max(steps), f64::INFINITY);
                needed
            };
            while steps < needed * self.refinement().steps {
                steps *= 2;
            }
        }
        Ok(steps)
    }

    /// Steps to a period, refined as `sfe converge` asks.
    pub fn steps(&mut self, written: Option<Expr>, default: impl FnOnce() -> usize) -> Result<usize> {
        let steps = self.whole("steps", (written, written.map_or_else(|| default() as u64, |_| 0)), 1)? as usize
            * self.refinement().steps;
        self.record("steps", steps.to_string());
        self.afford("steps", 300.0 * steps as f64).map(|()| steps)
    }
}
