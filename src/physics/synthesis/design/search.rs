//! The search among local optima. Many starts go a little way at a high price of loss, and ever fewer of the best go on at
//! ever lower prices. Work is counted and not timed, so the result depends on neither the machine nor its threads.

use super::descent::{Descent, Limits};
use super::objective::{Objective, Vector};
use super::request::{Progress, Request};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use std::ops::Range;

/// Of one search.
pub const MOST_STARTS: usize = 64;

/// A loss below this share of the one that matters is at the limit. It costs under 2% where the limit itself is 1e-3.
const AT_THE_LIMIT: f64 = 3e-3;

/// The first price, in shares of the loss that matters. Near 1 it would pay to give up the target's damping.
pub const PRICE: f64 = 0.1;

/// Of the limits. It is soft, so that waveforms can slide along them.
const STIFFNESS: f64 = 10.0;

/// The root mean squares of the starting waveforms, in their units, by turns.
const SIZES: [f64; 4] = [0.3, 0.1, 0.6, 0.03];

/// The rounds after which a start shows roughly where it will end.
const SHORT: usize = 30;

pub struct Search<'a> {
    request: &'a Request,
    objective: Objective,
    limits: Limits,
    progress: Progress<'a>,
}

impl<'a> Search<'a> {
    pub fn new(request: &'a Request, steps: usize, progress: Progress<'a>) -> Self {
        let objective = Objective::new(request, steps);
        let limits = Limits::new(request, &objective.propagator.units, 16, STIFFNESS);
        Self { request, objective, limits, progress }
    }

    /// Of one round, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let unknowns = (self.request.hardware.lines.len() * (2 * self.request.harmonics + 1)) as f64;
        1.3 * self.objective.cases.len() as f64 * self.objective.propagator.cost()
            + unknowns * unknowns * (0.06 * self.objective.residuals() as f64 + 0.08 * unknowns + 20.0)
    }

    fn start(&self, number: usize) -> Descent {
        let (request, mut stream) = (self.request, ChaCha8Rng::seed_from_u64(self.request.seed));
        stream.set_stream(number as u64);
        let (waves, size) = (2 * request.harmonics + 1, SIZES[number % SIZES.len()]);
        // Noise that starts at zero stays there, which is best unless a Hermitian target needs it against leaks or losses.
        let noise = if request.damping() < 1e-12 && number % 4 < 3 { 0.0 } else { SIZES[0] };
        let mut x = Vec::new();
        for line in &request.hardware.lines {
            let size = if line.is_noise { noise } else { size } * (2.0 / waves as f64).sqrt();
            x.extend((0..waves).map(|_| size * stream.sample::<f64, _>(StandardNormal)));
        }
        Descent::new(Vector::from(x), request.loss_scale())
    }

    /// Takes each down at this price, in shares of the loss that matters. The best come first.
    pub fn advance(&self, descents: &mut [Descent], price: f64, rounds: usize) {
        descents.par_iter_mut().with_max_len(1).for_each(|descent| {
            let rounds = descent.run((&self.objective, &self.limits), price * self.request.loss_scale(), 0.0, rounds);
            (self.progress)(rounds, descent.error);
        });
        descents.sort_by(|a, b| a.merit.total_cmp(&b.merit));
    }

    /// The two best that so many rounds can find, from the start of the number `first` on.
    pub fn best(&self, rounds: usize, first: usize) -> Vec<Descent> {
        let starts = |numbers: Range<usize>| numbers.map(|number| self.start(first + number)).collect::<Vec<_>>();
        let mut pair = starts(0..2);
        self.advance(&mut pair, PRICE, 2 * SHORT);
        // A robust drive can always be more so.
        if self.request.deviations.is_empty()
            && pair[0].merit < AT_THE_LIMIT * PRICE * self.request.loss_scale().powi(2)
        {
            return pair;
        }
        // Two fifths of the rounds go to all the starts, a third to the best quarter, and a fifth to the last two.
        let count = 2 * (rounds / 5 / SHORT).clamp(1, MOST_STARTS / 2 - 1);
        let mut all = starts(2..2 + count);
        self.advance(&mut all, PRICE, SHORT);
        all.truncate(2 * (count / 8).max(1));
        all.extend(pair);
        let each = rounds / 3 / all.len();
        // Its deviations' errors weigh more as the price falls, and should do so while there is still a choice.
        let price = if self.request.deviations.is_empty() { PRICE } else { PRICE / 300.0 };
        self.advance(&mut all, price, each);
        all.truncate(2);
        self.advance(&mut all, price / 3.0, rounds / 10);
        all
    }
}
