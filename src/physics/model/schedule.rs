//! The steps that a solver takes: a clock's, cut where an operator jumps or a sample falls between two of them.

use super::Clock;
use crate::linalg::Square;
use std::sync::Arc;

/// Times that differ by less than this share of the run are one time with two roundings.
const ROUNDING: f64 = 1e-13;

/// One step.
#[derive(Clone, Copy)]
pub struct Interval {
    pub middle: f64,
    pub length: f64,
}

/// Equal steps, from the one of the number `first` on.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Piece {
    first: usize,
    start: f64,
    dt: f64,
}

/// A *step* is counted within the span, and a *position* is a count of steps from `t = 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    pub span: f64,
    pub steps: usize,
    pub repeats: bool,
    /// The steps after which the model repeats. They divide `steps`.
    pub cycle: usize,
    pieces: Arc<[Piece]>,
}

impl From<Clock> for Schedule {
    fn from(clock: Clock) -> Self {
        let Clock { span, steps, repeats } = clock;
        Self { span, steps, repeats, cycle: steps, pieces: [Piece { first: 0, start: 0.0, dt: clock.dt() }].into() }
    }
}

impl Schedule {
    /// With a step's end at each of these times. They are the clock's own steps if those end there, and else no longer.
    pub fn cut(clock: Clock, times: impl IntoIterator<Item = f64>) -> Self {
        let mut cuts: Vec<f64> = times.into_iter().filter(|&t| clock.repeats || t < clock.span).collect();
        let (dt, slack) = (clock.dt(), ROUNDING * cuts.iter().copied().fold(clock.span, f64::max));
        if cuts.iter().all(|t| (t - (t / dt).round() * dt).abs() <= slack) {
            return clock.into();
        }
        cuts.iter_mut().for_each(|t| *t %= clock.span);
        cuts.retain(|t| *t < clock.span - slack);
        cuts.sort_by(f64::total_cmp);
        let (mut pieces, mut first, mut start) = (Vec::new(), 0, 0.0);
        for end in cuts.into_iter().chain([clock.span]) {
            if end - start > slack {
                let count = ((end - start) / dt - 1e-7).ceil().max(1.0);
                pieces.push(Piece { first, start, dt: (end - start) / count });
                (first, start) = (first + count as usize, end);
            }
        }
        Self { span: clock.span, steps: first, repeats: clock.repeats, cycle: first, pieces: pieces.into() }
    }

    /// Absent unless all its steps are equal.
    pub fn clock(&self) -> Option<Clock> {
        (self.pieces.len() == 1).then_some(Clock { span: self.span, steps: self.steps, repeats: self.repeats })
    }

    fn piece(&self, step: usize) -> Piece {
        self.pieces[self.pieces.partition_point(|piece| piece.first <= step) - 1]
    }

    pub fn interval(&self, step: usize) -> Interval {
        let Piece { first, start, dt } = self.piece(step);
        Interval { middle: start + ((step - first) as f64 + 0.5) * dt, length: dt }
    }

    /// The place of a position in the cycle.
    pub fn step_at(&self, position: u64) -> usize {
        (position % self.cycle as u64) as usize
    }

    /// Of a time at which a step ends.
    pub fn position(&self, t: f64) -> u64 {
        let spans = if self.repeats { (t / self.span).floor() } else { 0.0 };
        let phase = (t - spans * self.span).max(0.0);
        let Piece { first, start, dt } = self.pieces[self.pieces.partition_point(|piece| piece.start <= phase) - 1];
        spans as u64 * self.steps as u64 + first as u64 + ((phase - start) / dt).round() as u64
    }

    pub fn positions(&self, times: &[f64]) -> Vec<u64> {
        times.iter().map(|&t| self.position(t)).collect()
    }

    pub fn time(&self, position: u64) -> f64 {
        let (spans, step) = (position / self.steps as u64, (position % self.steps as u64) as usize);
        let Piece { first, start, dt } = self.piece(step);
        spans as f64 * self.span + start + (step - first) as f64 * dt
    }

    /// With `more` steps for every `fewer` of its own.
    fn scaled(&self, more: usize, fewer: usize) -> Self {
        let scaled = |piece: &Piece| Piece {
            first: piece.first * more / fewer,
            dt: piece.dt * fewer as f64 / more as f64,
            ..*piece
        };
        let steps = self.steps * more / fewer;
        Self { steps, cycle: steps, pieces: self.pieces.iter().map(scaled).collect(), ..*self }
    }

    /// With every step halved.
    pub fn halved(&self) -> Self {
        self.scaled(2, 1)
    }

    /// With twice the steps and one more between any two cuts or `times`, so that no other step ends where one did before.
    pub fn staggered(&self, times: &[f64]) -> Self {
        let samples = self.positions(times).into_iter().map(|position| (position % self.steps as u64) as usize);
        let mut edges: Vec<usize> =
            self.pieces.iter().map(|piece| piece.first).chain(samples).chain([self.steps]).collect();
        edges.sort_unstable();
        edges.dedup();
        let (mut pieces, mut first) = (Vec::new(), 0);
        for edges in edges.windows(2) {
            let (count, dt) = (edges[1] - edges[0], self.piece(edges[0]).dt);
            pieces.push(Piece {
                first,
                start: self.time(edges[0] as u64),
                dt: dt * count as f64 / (2 * count + 1) as f64,
            });
            first += 2 * count + 1;
        }
        Self { steps: first, cycle: first, pieces: pieces.into(), ..*self }
    }

    /// With so many steps joined into one, unless that would pass over a cut or one of these times.
    pub fn joined(&self, count: usize, times: &[f64]) -> Option<Self> {
        let firsts = self.pieces.iter().map(|piece| piece.first as u64).chain([self.steps as u64]);
        let fits = firsts.chain(self.positions(times)).all(|position| position.is_multiple_of(count as u64));
        fits.then(|| self.scaled(1, count))
    }

    pub fn longest_step(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.dt).fold(0.0, f64::max)
    }

    /// By the midpoint rule.
    pub fn mean(&self, operator: impl Fn(f64) -> Square) -> Square {
        let share = |step: Interval| operator(step.middle).map(|z| z * (step.length / self.span));
        (0..self.steps).map(|step| share(self.interval(step))).reduce(Square::plus).expect("a step")
    }
}
