//! `ψ̇ = −(i/λ)Hψ − ½ Σ C†Cψ`. The squared norm is the probability that no jump has happened.

use super::ideal::{self, Entries};
use super::powers::{Powers, Scaled};
use super::quiet::{Route, whole_cycles};
use super::rounding::{Watched, watch};
use super::{Jitter, Solver};
use crate::linalg::{Matrix, identity, resize};
use crate::physics::model::{Model, Structure};
use std::ops::Range;
use std::sync::Arc;

/// The state at each of the rising `positions`, which count steps from `t = 0`. For a static model it is exact.
pub fn evolve<'a>(
    solver: &'a Solver,
    initial: &'a Matrix,
    positions: &'a [u64],
) -> Box<dyn Iterator<Item = Watched> + 'a> {
    let model = &solver.model;
    if model.structure != Structure::Static {
        return Box::new(stepped(solver, initial, positions));
    }
    let times = positions.iter().map(|&position| position as f64 * model.dt()).collect();
    let states = ideal::evolve(
        model.effective(model.midpoint(0)).map(|z| z / model.system.lambda),
        initial,
        times,
        Entries::Written,
    );
    Box::new(states.map(|mut watched| {
        watched.state.log_norm = watched.state.log_norm.min(0.0);
        watched
    }))
}

/// The same by the steps that trajectories take.
pub fn stepped<'a>(
    solver: &'a Solver,
    initial: &'a Matrix,
    positions: &'a [u64],
) -> impl Iterator<Item = Watched> + 'a {
    // No step lengthens an error.
    let size = initial.nrows() as f64;
    let log_bound = move |index: usize| (f64::EPSILON * size.sqrt() * positions[index] as f64).ln();
    let route = Arc::new(solver.quiet.route(positions, initial.ncols()));
    watch(move |jitter| states(&solver.model, route.clone(), initial, positions, jitter), log_bound)
}

/// The first `levels` columns of the propagator over `steps` steps.
pub fn propagator(solver: &Solver, levels: usize, steps: u64) -> Watched {
    let size = solver.model.system.dimension;
    let columns = resize(&identity(levels), size, levels) / (levels as f64).sqrt();
    let mut end = evolve(solver, &columns, &[0, steps]).last().expect("two positions");
    end.state.log_norm += (levels as f64).ln() / 2.0;
    end
}

fn states<'a>(
    model: &'a Model,
    route: Arc<Route>,
    initial: &'a Matrix,
    positions: &'a [u64],
    mut jitter: Option<Jitter>,
) -> impl Iterator<Item = Scaled> + 'a {
    let shake = |jitter: &mut Option<Jitter>, mut state: Scaled, steps: u64| {
        match (jitter, model.structure) {
            (None, _) => {}
            (Some(jitter), Structure::Dense) => {
                jitter.normwise(&mut state.matrix, steps.min(model.clock.steps as u64) as f64)
            }
            (Some(jitter), _) => jitter.entrywise(&mut state.matrix),
        }
        state
    };
    let cycle = model.cycle as u64;
    let mut powers = route
        .cycle
        .clone()
        .map(|propagator| Powers::new(shake(&mut jitter, propagator, cycle), jitter.as_mut().map(Jitter::fork)));
    let mut advance = move |steps: Range<u64>, state: Scaled| {
        let count = steps.end - steps.start;
        let end = route.advance(steps, shake(&mut jitter, state, count));
        shake(&mut jitter, end, count)
    };
    positions.iter().scan((Scaled::unit(initial.clone()), 0), move |(last, now), &position| {
        let (mut state, mut now) = (last.clone(), std::mem::replace(now, position));
        if let (Some(powers), cycles @ 1..) = (&mut powers, whole_cycles(now..position, cycle)) {
            state = advance(now..now.next_multiple_of(cycle), state);
            powers.apply(cycles, &mut state);
            now = position / cycle * cycle;
        }
        *last = advance(now..position, state);
        // Rounding must not make a probability exceed 1.
        Some(Scaled { matrix: last.matrix.clone(), log_norm: last.log_norm.min(0.0) })
    })
}
