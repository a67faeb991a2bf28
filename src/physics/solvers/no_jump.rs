//! `ψ̇ = −(i/λ)Hψ − ½ Σ C†Cψ`. The squared norm is the probability that no jump has happened.

use super::ideal::{self, Entries};
use super::in_levels::InLevels;
use super::powers::{Powers, Scaled};
use super::rounding::{Watched, watch};
use super::stepper::{Cursor, Stepper};
use super::{Jitter, Solver};
use crate::linalg::{Columns, Matrix, dagger, identity, mul, resize};
use crate::physics::model::{Model, Structure};
use std::borrow::Cow;
use std::ops::Range;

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
    let states =
        ideal::evolve(model.effective(model.midpoint(0)) / model.system.lambda, initial, times, Entries::Written);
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
    watch(move |jitter| states(solver, initial, positions, jitter), log_bound)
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
    solver: &'a Solver,
    initial: &'a Matrix,
    positions: &'a [u64],
    jitter: Option<Jitter>,
) -> impl Iterator<Item = Scaled> + 'a {
    let mut walker = Walker::new(solver, positions, jitter);
    let (steps, size) = (solver.model.clock.steps as u64, initial.nrows());
    let whole_periods = move |from: u64, to: u64| (to / steps).saturating_sub(from.div_ceil(steps));
    let periods: u64 = positions.windows(2).map(|pair| whole_periods(pair[0], pair[1])).sum();
    // The period's propagator costs as much as `size` columns, but they go several times faster together.
    let worthwhile = periods > 1 && (!walker.stores_every_step() || 4 * periods * initial.ncols() as u64 > size as u64);
    let mut powers = worthwhile.then(|| {
        let mut period = Scaled::unit(identity(size));
        walker.advance(0..steps, &mut period);
        Powers::new(period, walker.jitter.as_mut().map(Jitter::fork))
    });
    let mut state = Scaled::unit(walker.frame(0).map_or_else(|| initial.clone(), |frame| mul(&frame, initial)));
    let mut now = 0;
    positions.iter().map(move |&position| {
        if let (Some(powers), periods @ 1..) = (&mut powers, whole_periods(now, position)) {
            walker.advance(now..now.next_multiple_of(steps), &mut state);
            powers.apply(periods, &mut state);
            now = position / steps * steps;
        }
        walker.advance(now..position, &mut state);
        now = position;
        if position == 0 {
            return Scaled::unit(initial.clone());
        }
        let matrix =
            walker.frame(position).map_or_else(|| state.matrix.clone(), |frame| mul(&dagger(&frame), &state.matrix));
        // Rounding must not make a probability exceed 1.
        Scaled { matrix, log_norm: state.log_norm.min(0.0) }
    })
}

enum Path<'a> {
    Eigenbasis(&'a Stepper, Cursor<'a>),
    InLevels(&'a InLevels),
}

struct Walker<'a> {
    model: &'a Model,
    path: Path<'a>,
    jitter: Option<Jitter>,
}

impl<'a> Walker<'a> {
    fn new(solver: &'a Solver, positions: &[u64], jitter: Option<Jitter>) -> Self {
        let path = match solver.unitary_stepper() {
            Some(stepper) if solver.model.structure == Structure::Dense && solver.model.channels.len() == 1 => {
                stepper.prepare(positions);
                Path::Eigenbasis(stepper, stepper.cursor())
            }
            _ => {
                solver.in_levels.prepare();
                Path::InLevels(&solver.in_levels)
            }
        };
        Self { model: &solver.model, path, jitter }
    }

    fn stores_every_step(&self) -> bool {
        match &self.path {
            Path::Eigenbasis(stepper, _) => stepper.stores_every_step(),
            Path::InLevels(steps) => steps.stores_every_step(),
        }
    }

    /// What takes a state from the levels' basis into that of a step, if they differ.
    fn frame(&self, position: u64) -> Option<Cow<'a, Matrix>> {
        match self.path {
            Path::Eigenbasis(stepper, _) => Some(stepper.frame(position)),
            Path::InLevels(_) => None,
        }
    }

    fn shake(&mut self, matrix: &mut Matrix, steps: u64) {
        match (&mut self.jitter, self.model.structure) {
            (None, _) => {}
            (Some(jitter), Structure::Dense) => {
                jitter.normwise(matrix, steps.min(self.model.clock.steps as u64) as f64)
            }
            (Some(jitter), _) => jitter.entrywise(matrix),
        }
    }

    fn advance(&mut self, positions: Range<u64>, state: &mut Scaled) {
        let (dt, count) = (self.model.dt(), positions.end - positions.start);
        self.shake(&mut state.matrix, count);
        let mut columns = Columns::new(&state.matrix);
        // The squared norm that the last step left, which the next one divides out.
        let mut weight = 1.0_f64;
        for index in positions.map(|position| self.model.step_at(position)) {
            match &mut self.path {
                Path::Eigenbasis(_, cursor) => {
                    let step = cursor.step(index);
                    // The decay that all directions share goes straight into the logarithm.
                    let shared = step.strengths.iter().fold(f64::INFINITY, |least, s| least.min(s * s));
                    let decay = |s: &f64| (-(s * s - shared) * dt / 2.0).exp() / weight.sqrt();
                    columns.scale_rows(&step.strengths.iter().map(decay).collect::<Vec<_>>());
                    state.log_norm += (weight.ln() - shared * dt) / 2.0;
                    weight = columns.multiply_and_weigh(&step.transfer);
                }
                Path::InLevels(steps) => {
                    let step = steps.step(index);
                    columns.scale(1.0 / weight.sqrt());
                    state.log_norm += weight.ln() / 2.0 + step.log_factor;
                    weight = columns.multiply_and_weigh(&step.matrix);
                }
            }
        }
        *state = Scaled::new(columns.to_matrix(), state.log_norm);
        self.shake(&mut state.matrix, count);
    }
}
