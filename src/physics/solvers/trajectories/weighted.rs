//! Weighted sampling. The run without a jump has an exactly known weight `p₀`, so only the others are sampled. Their first
//! thresholds lie in `(p₀, 1]`, which is cut into equal *strata* that the trajectories take in turn.

use super::moments::Moments;

/// More would leave so little but rare second jumps within each that the standard errors could not be trusted.
pub const STRATA: usize = 20;

/// Strata that follow one another lie this far apart, so that a round that is cut short is still spread out.
const STRIDE: u64 = 7;

/// A chance of a jump below this is the rounding of a norm.
const ROUNDING: f64 = 1e-12;

/// No norm falls below this threshold that counts for anything.
const NEVER: f64 = 1e-100;

/// How the first thresholds are drawn.
#[derive(Clone, Copy)]
pub enum Sampling {
    Plain,
    /// The one run that never jumps.
    WithoutJumps,
    /// With this `p₀`.
    Weighted(f64),
}

impl Sampling {
    /// From a uniform number in `(0, 1]`. A random `turn` of all strata leaves each trajectory by itself uniform.
    pub fn threshold(self, uniform: f64, trajectory: u64, turn: u64) -> f64 {
        match self {
            Self::Plain => uniform,
            Self::WithoutJumps | Self::Weighted(1.0) => NEVER,
            Self::Weighted(no_jump) => {
                let stratum = (trajectory % STRATA as u64 * STRIDE + turn) % STRATA as u64;
                no_jump + (1.0 - no_jump) * (stratum as f64 + uniform) / STRATA as f64
            }
        }
    }
}

/// `p₀`, from the squared norm at the end of the run without jumps.
pub fn chance_of_no_jump(weight: f64) -> f64 {
    if weight > 1.0 - ROUNDING { 1.0 } else { weight }
}

/// What a weighted block leaves beside its sums.
#[derive(Clone)]
pub struct Weighting {
    /// `p₀`
    pub no_jump: f64,
    /// On the run without jumps, by sample and then observable.
    pub values: Vec<f64>,
    /// On the others, by the same and then by the trajectory's number modulo `STRATA`.
    pub strata: Vec<Moments>,
}
