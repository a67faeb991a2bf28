//! `exp(Gt)` as a matrix, by squaring, for a constant generator. Its cost goes as the logarithm of the time, and it needs
//! no eigenvectors, so `G` may be defective.

use crate::linalg::{C64, I, Matrix, Square, expm, norm_bound};
use crate::physics::solvers::integrator::{Definition, Integrator, Reason, Work, require};
use crate::physics::solvers::parts::{
    columns::{as_columns, dimensions, generator},
    constant::{self, Rates},
    jitter::Jitter,
    powers::{Powers, Scaled},
};
use crate::physics::solvers::problem::{Problem, Shape};

pub const METHOD: Definition = Definition {
    applies,
    work: Work::Exact { cost, prepare: |problem, _| Some(Box::new(ByPowers(problem, Rates::of(problem)))) },
};

/// The powers of a Liouvillian on more levels would take gigabytes.
const MOST_LEVELS: usize = 40;

fn applies(shape: Shape) -> Result<(), Reason> {
    shape.require_constant()?;
    require(
        shape.equation.condition().is_none() || shape.dimension <= MOST_LEVELS,
        "at most 40 levels for a density matrix",
    )
}

fn cost(problem: &Problem) -> f64 {
    let ((size, columns), samples) = (dimensions(problem), problem.times.len() as f64);
    let squarings = (Rates::of(problem).speed() * problem.end() / samples).max(1.0).log2();
    let is_uneven = |times: &&[f64]| (times[2] - 2.0 * times[1] + times[0]).abs() > 4.0 * f64::EPSILON * times[2];
    let ladders = 1.0 + problem.times.windows(3).filter(is_uneven).count() as f64;
    ladders * (16.0 + squarings) * Square::product_cost(size)
        + samples * (size * size) as f64 * (0.4 + 0.1 * columns as f64)
}

struct ByPowers<'a>(&'a Problem, Rates);

/// The exponential over one interval, as a power of that over a piece of it.
struct Ladder {
    interval: f64,
    pieces: u64,
    powers: Powers,
}

impl Integrator for ByPowers<'_> {
    fn states(&self, initial: &Matrix, mut jitter: Option<Jitter>) -> Option<Vec<Scaled>> {
        let Self(problem, Rates { turning, .. }) = *self;
        let generator = match problem.equation.condition() {
            Some(_) => generator(problem, 0.0, jitter.as_mut()).into_matrix(),
            None => constant::of_kets(problem, jitter.as_mut()).shifted(-I * turning).into_matrix(),
        };
        Some(as_columns(problem, initial, |mut state| {
            if let Some(jitter) = &mut jitter {
                jitter.entrywise(&mut state.matrix);
            }
            let (mut samples, mut now, mut ladder) = (Vec::new(), 0.0, None::<Ladder>);
            for &t in problem.times.iter() {
                let interval = t - std::mem::replace(&mut now, t);
                if interval > 0.0 {
                    // Intervals of an even grid differ by rounding alone, and share one exponential.
                    ladder.take_if(|ladder| (ladder.interval - interval).abs() > 4.0 * f64::EPSILON * t);
                    let ladder = ladder.get_or_insert_with(|| {
                        let pieces = ((norm_bound(&generator) * interval).min(1e18).ceil() as u64).next_power_of_two();
                        let piece = Scaled::new(expm(&(&generator * (interval / pieces as f64))), 0.0);
                        Ladder { interval, pieces, powers: Powers::new(piece, jitter.as_mut().map(Jitter::fork)) }
                    });
                    ladder.powers.apply(ladder.pieces, &mut state);
                }
                samples.push(Scaled { matrix: &state.matrix * C64::cis(turning * t), ..state });
            }
            samples
        }))
    }

    fn log_rounding(&self, sample: usize) -> f64 {
        self.1.log_rounding(self.0, sample)
    }
}
