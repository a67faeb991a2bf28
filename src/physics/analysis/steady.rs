//! The state that is left after a long time. Two different starts are followed, and how far apart they end measures both
//! the error and whether that state is unique.

use super::spectrum::{Room, Wanted, Which, few};
use crate::linalg::{Matrix, dagger, identity, mul, norm, random_column, shared_product};
use crate::physics::model::state::{Density, density, unit_trace};
use crate::physics::model::{Condition, Model};
use crate::physics::solvers::{Resolvent, Scaled};
use crate::support::error::{Problem, Result, problem};

/// After 2^36 periods, rounding would decide among states that last equally long.
const MOST_SQUARINGS: i32 = 36;

/// A gap between the two starts that is as good as none, and the lifetimes that it takes to get there.
const SETTLED: f64 = 1e-12;
const LIFETIMES: f64 = 14.0;

pub struct Steady {
    pub state: Density,
    /// Between the ends of two starts, beside the norm of the first.
    pub spread: f64,
}

pub fn not_converged() -> Problem {
    problem!("the iteration for this Liouvillian did not converge: it takes too many jumps to relax, or has an undamped mode";
             "use fewer levels or rates that differ less, or follow it in time with an `evolve` stage")
}

/// The fully mixed state, and a pure one with a share in everything.
fn starts(size: usize) -> [Matrix; 2] {
    [identity(size) / size as f64, density(&random_column(size, 1))]
}

fn compared(first: &Matrix, second: &Matrix) -> Steady {
    let [first, second] = [first, second].map(unit_trace);
    // A start of which nothing is left gives NaN, and says that they differ.
    Steady { spread: (norm(&(&second - &first)) / norm(&first)).min(1.0), state: Density::Mixed(first) }
}

/// Of a constant model's density matrix, from its resolvent under that condition.
pub fn of_liouvillian(model: &Model, condition: Condition, resolvent: &Resolvent) -> Result<Steady> {
    let [mixed, pure] = starts(model.system.dimension);
    let rate = if model.keeps_trace(condition) { 0.0 } else { resolvent.slowest_rate().ok_or_else(not_converged)? };
    let (first, second) = rayon::join(|| resolvent.limit(&mixed, rate), || resolvent.rough_limit(&pure, rate));
    Ok(compared(&first.ok_or_else(not_converged)?, &second.ok_or_else(not_converged)?))
}

/// Of a constant model's kets without jumps: the mode that decays most slowly. With the name of the method.
pub fn of_kets(model: &Model, room: Room) -> Result<(Steady, &'static str)> {
    let wanted = Wanted { count: model.system.dimension.min(2), which: Which::Slowest, is_liouvillian: false };
    let (modes, method) = few(&model.ungauged(0.0), wanted, room)?;
    let mut spread = modes[0].vector_error;
    if let [first, second] = &modes[..] {
        // At an exceptional point the two decay alike, but are the same state.
        let apart = norm(&(&second.vector - mul(&first.vector, &mul(&dagger(&first.vector), &second.vector))));
        let (error, gap) = (first.error + second.error, first.value.im - second.value.im);
        spread += apart * if gap > error { error / (first.value - second.value).norm() } else { 1.0 };
    }
    Ok((Steady { state: Density::of_factor(&modes[0].vector), spread }, method))
}

/// From what one cycle does: the propagator of kets, or else the map of density matrices. Also gives the cycles in which
/// the slowest transient falls by a factor of e.
pub fn of_cycle(cycle: &Matrix, is_for_kets: bool) -> (Steady, f64) {
    let size = if is_for_kets { cycle.nrows() } else { cycle.nrows().isqrt() };
    let (starts, mut power, mut squarings) = (starts(size), cycle.clone(), 0);
    loop {
        let later = |start: &Matrix| match is_for_kets {
            true => mul(&mul(&power, start), &dagger(&power)),
            false => {
                let entries =
                    mul(&power, &Matrix::from_shape_fn((size * size, 1), |(row, _)| start[[row / size, row % size]]));
                Matrix::from_shape_fn((size, size), |(row, col)| entries[[row * size + col, 0]])
            }
        };
        let steady = compared(&later(&starts[0]), &later(&starts[1]));
        if steady.spread <= SETTLED || squarings == MOST_SQUARINGS {
            return (steady, (2.0_f64.powi(squarings) / LIFETIMES).max(1.0));
        }
        (power, squarings) = (Scaled::new(shared_product(power.view(), power.view()), 0.0).matrix, squarings + 1);
    }
}
