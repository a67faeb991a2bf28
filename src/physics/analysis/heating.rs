//! The heating by jumps that a cavity's cutoff misses.
//!
//! With `u = x/√λ`, jumps by `L(u)` raise `⟨n⟩` at the rate `½⟨(dL/du)²⟩`. Where `L = √(2(V₋ + c)/λ)` touches zero it has
//! a corner, whose kicks reach levels far beyond any cutoff, though each of those stays nearly empty.

use crate::linalg::{C64, Matrix, RealMatrix, mul, product};
use crate::physics::model::Model;
use crate::physics::model::state::expectation;
use crate::physics::synthesis::cavity::Potential;
use crate::physics::synthesis::cavity::special::{fock_states, turning_point};

/// The steps of a period that stand for all.
const PROBES: usize = 13;

/// Rates of change of `⟨n⟩`.
#[derive(Default)]
pub struct Heating {
    pub exact: f64,
    pub truncated: f64,
}

/// The means over the first `steps` of a period, for a state in the rotating frame.
pub fn heating(model: &Model, damping: &dyn Potential, density: &Matrix, steps: usize) -> Heating {
    let (system, size) = (model.system, model.system.dimension);
    let spacing = 0.6 / damping.bandwidth();
    let reach = ((turning_point(size).min(damping.turning_point() + 4.0) + 1.0) / spacing).ceil() as i64;
    let xs: Vec<f64> = (-reach..=reach).map(|index| index as f64 * spacing * system.lambda.sqrt()).collect();
    let basis = fock_states(&(-reach..reach).map(|index| (index as f64 + 0.5) * spacing).collect::<Vec<_>>(), size);
    let (potential, number) = (damping.values(&xs), system.number().into_matrix());

    let mut heating = Heating::default();
    for probe in 0..PROBES {
        let t = model.clock.midpoint(((probe as f64 + 0.5) / PROBES as f64 * steps as f64) as usize);
        let (theta, values) = (system.omega() * t, potential(system.omega() * t));
        // The spectrum gauge leaves the potential a little negative, so take the least gauge that does not.
        let raise = values.iter().map(|value| -value).fold(model.drive.gauge(t), f64::max);
        let amplitudes: Vec<f64> = values.iter().map(|value| (2.0 * (value + raise) / system.lambda).sqrt()).collect();
        let laboratory = RealMatrix::from_shape_fn((size, size), |(row, col)| {
            (density[[row, col]] * C64::cis((col as f64 - row as f64) * theta)).re
        });
        let populations = (product(basis.view(), laboratory.view()) * &basis).sum_axis(ndarray::Axis(1));
        for (pair, population) in amplitudes.windows(2).zip(populations) {
            heating.exact += population * (pair[1] - pair[0]).powi(2) / (2.0 * spacing * PROBES as f64);
        }
        // LnL − ½{L², n} = −½[L, [L, n]]
        let jump = &model.drive.jump(t);
        let commutator = |operator: &Matrix| mul(jump, operator) - mul(operator, jump);
        heating.truncated -= expectation(density, &commutator(&commutator(&number)).into()).re / (2.0 * PROBES as f64);
    }
    heating
}
