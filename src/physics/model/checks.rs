//! A projective measurement at fixed intervals: is the state still in the space of `P`, or in that of `Q = 1 − P`?
//!
//! ```text
//! ρ → PρP + QρQ                            whatever it says
//! ρ → (1 − false_alarm)·PρP + miss·QρQ     if it is passed
//! ```

use super::Clock;
use crate::linalg::{Matrix, ONE, Square, dagger, eigh, resize};
use std::sync::Arc;

/// The most checks in a common cycle with a drive. It is the most steps that a period has by default.
const MOST_IN_A_CYCLE: u64 = 1 << 16;

#[derive(Clone)]
pub struct Checks {
    /// `P`
    pub keep: Arc<Square>,
    /// The time between two, and up to the first.
    pub interval: f64,
    /// The chance of passing from `Q`.
    pub miss: f64,
    /// The chance of failing from `P`.
    pub false_alarm: f64,
}

/// The shortest time that holds a whole number of both.
#[derive(Clone, Copy)]
pub struct CommonCycle {
    pub spans: u64,
    pub checks: u64,
}

impl Checks {
    /// `P` and `Q`.
    pub fn projectors(&self) -> [Square; 2] {
        [Square::clone(&self.keep), Square::clone(&self.keep).map(|z| -z).shifted(ONE)]
    }

    /// Of `PρP` and of `QρQ`.
    pub fn weights(&self, must_pass: bool) -> [f64; 2] {
        if must_pass { [1.0 - self.false_alarm, self.miss] } else { [1.0, 1.0] }
    }

    /// For a Hermitian matrix.
    pub fn on_density(&self, density: &Matrix, must_pass: bool) -> Matrix {
        let mut after = Matrix::zeros(density.dim());
        for (projector, weight) in self.projectors().iter().zip(self.weights(must_pass)) {
            if weight > 0.0 {
                after += &(projector.apply(&dagger(&projector.apply(density))) * weight);
            }
        }
        after
    }

    /// What becomes of a ket that passes without a miss.
    pub fn passing(&self) -> Square {
        Square::clone(&self.keep).map(|z| z * (1.0 - self.false_alarm).sqrt())
    }

    /// Whether it drops both of the top levels, as a check of a cavity's parity does not.
    pub fn drops_top(&self) -> bool {
        (self.keep.size().max(2) - 2..self.keep.size()).all(|level| self.keep.entry(level, level).re < 0.5)
    }

    /// The dimension of the kept space.
    pub fn rank(&self) -> usize {
        (0..self.keep.size()).map(|level| self.keep.entry(level, level).re).sum::<f64>().round() as usize
    }

    /// The dimension of the space in which a state can be that has passed.
    pub fn passed_dimension(&self) -> usize {
        if self.miss > 0.0 { self.keep.size() } else { self.rank() }
    }

    /// Orthonormal columns that span that space, with those of `P` first. They are levels in their order, if they can be.
    pub fn passed_basis(&self) -> Matrix {
        let (size, count) = (self.keep.size(), self.passed_dimension());
        if !self.is_diagonal() {
            return resize(&eigh(&self.projectors()[1].matrix()).vectors, size, count);
        }
        let mut levels: Vec<usize> = (0..size).collect();
        levels.sort_by_key(|&level| self.keep.entry(level, level).re < 0.5);
        Matrix::from_shape_fn((size, count), |(row, col)| f64::from(row == levels[col]).into())
    }

    /// Whether it keeps some of the levels, which it then does without rounding.
    pub fn is_diagonal(&self) -> bool {
        self.keep.entries().iter().all(|(row, col, _)| row == col)
    }

    /// With something that repeats after a `span` of time.
    pub fn common_cycle(&self, span: f64) -> Option<CommonCycle> {
        let spans = |checks: u64| checks as f64 * self.interval / span;
        let checks = (1..=MOST_IN_A_CYCLE).find(|&n| (spans(n) - spans(n).round()).abs() <= 1e-14 * spans(n))?;
        Some(CommonCycle { spans: spans(checks).round() as u64, checks })
    }

    /// Whether a run up to the time `end` is best taken in this clock's cycles. Each place in the cycle at which a check
    /// ever falls then ends a step, so there must be few such places, or no more than the run has checks.
    pub fn repeat_with(&self, clock: Clock, end: f64) -> bool {
        let affordable = (clock.steps as f64).max(end / self.interval + 1e-9);
        clock.repeats && self.common_cycle(clock.span).is_some_and(|cycle| cycle.checks as f64 <= affordable)
    }

    /// Those within a span of time; or if it `repeats`, within their common cycle, which they must have.
    pub fn times(&self, span: f64, repeats: bool) -> Vec<f64> {
        if !repeats {
            let count = (span / self.interval * (1.0 + 1e-13)).floor() as u64;
            return (1..=count).map(|check| (check as f64 * self.interval).min(span)).collect();
        }
        let CommonCycle { spans, checks } = self.common_cycle(span).expect("a clock that was fitted to the checks");
        (1..=checks).map(|check| check as f64 / checks as f64 * spans as f64 * span).collect()
    }
}
