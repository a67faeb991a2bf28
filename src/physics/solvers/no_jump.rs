//! `ψ̇ = −(i/λ)Hψ − ½L²ψ`. The squared norm is the probability that no jump has happened.

use super::powers::{Powers, Scaled};
use super::stepper::{Cursor, Stepper};
use crate::linalg::{Columns, Matrix, dagger, identity, mul, resize};

/// The state at each of the rising `positions`, which count steps from `t = 0`.
pub fn evolve(stepper: &Stepper, initial: &Matrix, positions: &[u64]) -> impl Iterator<Item = Scaled> {
    stepper.prepare(positions);
    let steps = stepper.steps() as u64;
    let size = initial.nrows();
    let whole_periods = move |from: u64, to: u64| (to / steps).saturating_sub(from.div_ceil(steps));
    let periods: u64 = positions.windows(2).map(|pair| whole_periods(pair[0], pair[1])).sum();
    // The period's propagator costs as much as `size` columns, but they go several times faster together.
    let worthwhile =
        periods > 1 && (!stepper.stores_every_step() || 4 * periods * initial.ncols() as u64 > size as u64);
    let mut cursor = stepper.cursor();
    let mut powers = worthwhile.then(|| {
        let mut period = Scaled::unit(identity(size));
        advance(stepper, &mut cursor, 0..steps, &mut period);
        Powers::new(period)
    });
    let mut state = Scaled::unit(mul(stepper.frame(0), initial));
    let mut now = 0;
    positions.iter().map(move |&position| {
        if let (Some(powers), periods @ 1..) = (&mut powers, whole_periods(now, position)) {
            advance(stepper, &mut cursor, now..now.next_multiple_of(steps), &mut state);
            powers.apply(periods, &mut state);
            now = position / steps * steps;
        }
        advance(stepper, &mut cursor, now..position, &mut state);
        now = position;
        if position == 0 {
            return Scaled::unit(initial.clone());
        }
        // Rounding must not make a probability exceed 1.
        Scaled { matrix: mul(&dagger(stepper.frame(position)), &state.matrix), log_norm: state.log_norm.min(0.0) }
    })
}

/// The first `levels` columns of the propagator over `steps` steps.
pub fn propagator(stepper: &Stepper, levels: usize, steps: u64) -> Scaled {
    let size = stepper.drive.system.dimension;
    let columns = resize(&identity(levels), size, levels) / (levels as f64).sqrt();
    let mut end = evolve(stepper, &columns, &[0, steps]).last().expect("two positions");
    end.log_norm += (levels as f64).ln() / 2.0;
    end
}

fn advance(stepper: &Stepper, cursor: &mut Cursor, positions: std::ops::Range<u64>, state: &mut Scaled) {
    let dt = stepper.drive.dt();
    let mut columns = Columns::new(&state.matrix);
    // The squared norm that the last step left, which the next one divides out.
    let mut weight = 1.0_f64;
    for position in positions {
        let step = cursor.step(stepper.phase(position));
        // The decay that all directions share goes straight into the logarithm.
        let shared = step.strengths.iter().fold(f64::INFINITY, |least, s| least.min(s * s));
        let decay = |s: &f64| (-(s * s - shared) * dt / 2.0).exp() / weight.sqrt();
        columns.scale_rows(&step.strengths.iter().map(decay).collect::<Vec<_>>());
        state.log_norm += (weight.ln() - shared * dt) / 2.0;
        weight = 0.0;
        columns.multiply_watched(&step.transfer, 1, |_, _, column| weight += column);
    }
    *state = Scaled::new(columns.to_matrix(), state.log_norm);
}
