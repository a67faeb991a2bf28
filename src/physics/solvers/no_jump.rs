//! `ψ̇ = −(i/λ)Hψ − ½ Σ C†Cψ`. The squared norm is the probability that no jump has happened.

use super::powers::{Powers, Scaled};
use super::solver::Steps;
use super::{Solver, general};
use crate::linalg::{Columns, Matrix, dagger, identity, mul, resize};
use crate::physics::model::Model;

/// The state at each of the rising `positions`, which count steps from `t = 0`.
pub fn evolve(solver: &Solver, initial: &Matrix, positions: &[u64]) -> impl Iterator<Item = Scaled> {
    solver.prepare(positions);
    let steps = solver.model.steps as u64;
    let size = initial.nrows();
    let whole_periods = move |from: u64, to: u64| (to / steps).saturating_sub(from.div_ceil(steps));
    let periods: u64 = positions.windows(2).map(|pair| whole_periods(pair[0], pair[1])).sum();
    // The period's propagator costs as much as `size` columns, but they go several times faster together.
    let worthwhile = periods > 1 && (!solver.stores_every_step() || 4 * periods * initial.ncols() as u64 > size as u64);
    let mut path = solver.steps();
    let mut powers = worthwhile.then(|| {
        let mut period = Scaled::unit(identity(size));
        advance(&solver.model, &mut path, 0..steps, &mut period);
        Powers::new(period)
    });
    let mut state = Scaled::unit(mul(solver.frame(0), initial));
    let mut now = 0;
    positions.iter().map(move |&position| {
        if let (Some(powers), periods @ 1..) = (&mut powers, whole_periods(now, position)) {
            advance(&solver.model, &mut path, now..now.next_multiple_of(steps), &mut state);
            powers.apply(periods, &mut state);
            now = position / steps * steps;
        }
        advance(&solver.model, &mut path, now..position, &mut state);
        now = position;
        if position == 0 {
            return Scaled::unit(initial.clone());
        }
        // Rounding must not make a probability exceed 1.
        Scaled { matrix: mul(&dagger(solver.frame(position)), &state.matrix), log_norm: state.log_norm.min(0.0) }
    })
}

/// The first `levels` columns of the propagator over `steps` steps.
pub fn propagator(solver: &Solver, levels: usize, steps: u64) -> Scaled {
    let size = solver.model.system.dimension;
    let columns = resize(&identity(levels), size, levels) / (levels as f64).sqrt();
    let mut end = evolve(solver, &columns, &[0, steps]).last().expect("two positions");
    end.log_norm += (levels as f64).ln() / 2.0;
    end
}

fn advance(model: &Model, path: &mut Steps, positions: std::ops::Range<u64>, state: &mut Scaled) {
    let Steps::Eigenbasis(cursor) = path else {
        for position in positions {
            let step = general::no_jump_step(model, model.step_at(position));
            *state = Scaled::new(mul(&step, &state.matrix), state.log_norm);
        }
        return;
    };
    let dt = model.dt();
    let mut columns = Columns::new(&state.matrix);
    // The squared norm that the last step left, which the next one divides out.
    let mut weight = 1.0_f64;
    for position in positions {
        let step = cursor.step(model.step_at(position));
        // The decay that all directions share goes straight into the logarithm.
        let shared = step.strengths.iter().fold(f64::INFINITY, |least, s| least.min(s * s));
        let decay = |s: &f64| (-(s * s - shared) * dt / 2.0).exp() / weight.sqrt();
        columns.scale_rows(&step.strengths.iter().map(decay).collect::<Vec<_>>());
        state.log_norm += (weight.ln() - shared * dt) / 2.0;
        weight = columns.multiply_and_weigh(&step.transfer);
    }
    *state = Scaled::new(columns.to_matrix(), state.log_norm);
}
