//! The random numbers that decide jumps.

use crate::linalg::{Matrix, norm};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// The squared norm, in (0, 1], at which a trajectory will jump next.
pub fn threshold(stream: &mut ChaCha8Rng) -> f64 {
    1.0 - stream.random::<f64>()
}

/// The states that a jump may lead to.
pub struct Outcomes {
    /// Normalised, each with the number of its channel and the sum of the weights so far.
    states: Vec<(usize, f64, Matrix)>,
}

impl Outcomes {
    /// From a state for each channel from the number `first` on. Nothing, if no channel can act.
    pub fn new(first: usize, states: Vec<Matrix>) -> Option<Self> {
        let (mut sum, mut possible) = (0.0, Vec::new());
        for (index, state) in states.into_iter().enumerate() {
            let length = norm(&state);
            if length * length > 0.0 {
                sum += length * length;
                possible.push((first + index, sum, state / length));
            }
        }
        (sum > 0.0).then_some(Self { states: possible })
    }

    /// The channel, by a uniform random number, and its state.
    pub fn pick(&self, uniform: f64) -> (usize, &Matrix) {
        let (last, total) = (self.states.len() - 1, self.states[self.states.len() - 1].1);
        let (channel, _, state) =
            &self.states[self.states.partition_point(|state| state.1 <= uniform * total).min(last)];
        (*channel, state)
    }
}
