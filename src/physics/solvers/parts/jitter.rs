//! Random changes of the size that rounding makes.

use crate::linalg::{C64, Matrix, ZERO, largest_entry};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Entries below this share of the largest are raised to it, which shows whether underflow could matter.
const NEAR_UNDERFLOW: f64 = 1e-290;

pub struct Jitter(ChaCha8Rng);

impl Default for Jitter {
    fn default() -> Self {
        Self(ChaCha8Rng::seed_from_u64(0))
    }
}

impl Jitter {
    /// Another, with numbers of its own.
    pub fn fork(&mut self) -> Self {
        Self(ChaCha8Rng::seed_from_u64(self.0.random()))
    }

    fn draw(&mut self) -> C64 {
        C64::new(self.0.random_range(-2.0..2.0), self.0.random_range(-2.0..2.0)) * f64::EPSILON
    }

    /// Moves each entry in its own last digits, as sums and products do that keep a matrix's zeros.
    pub fn entrywise(&mut self, matrix: &mut Matrix) {
        let least = NEAR_UNDERFLOW * largest_entry(matrix);
        let is_tiny = |entry: C64| entry != ZERO && entry.l1_norm() < least;
        matrix.mapv_inplace(|entry| if is_tiny(entry) { least.into() } else { entry + entry * self.draw() });
    }

    /// Moves each entry that is not zero in the last digits of the largest, as so many dense operations do.
    pub fn normwise(&mut self, matrix: &mut Matrix, operations: f64) {
        let size = largest_entry(matrix) * operations.sqrt();
        matrix.mapv_inplace(|entry| if entry == ZERO { ZERO } else { entry + self.draw() * size });
    }

    /// Moves every entry by about so many units of rounding.
    pub fn everywhere(&mut self, matrix: &mut Matrix, units: f64) {
        matrix.mapv_inplace(|entry| entry + self.draw() * units);
    }
}
