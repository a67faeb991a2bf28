//! Rough costs, for the limits and for scheduling. No result depends on them.

use crate::table::Schema;

#[derive(Clone, Copy, Default)]
pub struct Estimate {
    /// On one core.
    pub seconds: f64,
    pub memory: f64,
    pub output: f64,
    /// It integrates a drive, which is what a cluster is for.
    pub is_heavy: bool,
}

impl Estimate {
    /// Of writing so many rows of a table.
    pub fn rows(table: &Schema, rows: f64) -> Self {
        let output = 1000.0 + 8.0 * table.fields.len() as f64 * rows;
        Self { seconds: 2e-4 + 3e-9 * output, output, ..Self::default() }
    }

    pub fn work(seconds: f64, memory: f64) -> Self {
        Self { seconds, memory, ..Self::default() }
    }
}

impl std::ops::Add for Estimate {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            seconds: self.seconds + other.seconds,
            memory: self.memory + other.memory,
            output: self.output + other.output,
            is_heavy: self.is_heavy || other.is_heavy,
        }
    }
}
