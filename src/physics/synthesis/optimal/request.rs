//! What is asked of a design, and what comes back.

use super::spots::Spots;
use crate::linalg::Matrix;
use crate::physics::synthesis::cavity::special::turning_point;

/// In units of √λ. Spots of this width resolve the nodes of the first five levels.
pub const DEFAULT_RESOLUTION: f64 = 0.3;
/// In units of √λ. Spots of this width already leak beyond the highest harmonic that a drive may have.
pub const FINEST_RESOLUTION: f64 = 0.05;
/// An error of 1e-6 in a period leaves an infidelity below 1e-8 after a hundred periods.
pub const DEFAULT_TOLERANCE: f64 = 1e-6;
/// A carrier's damping leaks some 1e-5 into levels beyond any harmonic that a drive may have. That does not add up over the
/// periods, and a check removes it.
pub const TOLERANCE_WITH_CARRIER: f64 = 1e-4;
/// The programme has a constraint for each entry of `H_I`, and takes seconds at this size.
pub const MOST_LEVELS: usize = 10;
/// The waves of this level need spots of width 0.11·√λ, near the finest with which a design converges.
pub const HIGHEST_LEVEL: usize = 30;
/// The greatest norm of `H_T/ω`, less its multiple of the identity. Designs stall well before it, so beyond it none
/// is tried.
pub const GREATEST_STRENGTH: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct Request {
    /// `H_T` on the chosen levels, as a rate.
    pub target: Matrix,
    /// Fock levels, rising.
    pub levels: Vec<usize>,
    pub lambda: f64,
    pub period: f64,
    /// The greatest `V₋ + c`, in the units in which the mean of `V₋` is `λH_I`.
    pub height: f64,
    /// The standard deviation in `x` of the narrowest feature of `V₋`.
    pub resolution: f64,
    /// The error that is good enough.
    pub tolerance: f64,
    /// A rate to keep the design's `growth` under, at some cost in success.
    pub growth: Option<f64>,
    /// The wave number `K` of a carrier, which makes the damping `W·2 sin²(Kx)`; or 0.
    pub carrier: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    /// `V₊`
    pub hamiltonian: Spots,
    /// `W = V₋ + c`, between zero and the request's height at every place and time.
    pub damping: Spots,
    pub figures: Figures,
    /// `−λ·min eig H_I`, the least `c̄` that any drive could have.
    pub least_gauge: f64,
    /// How many times a trial drive was played.
    pub rounds: usize,
    /// The highest harmonic of either potential.
    pub harmonic: usize,
}

/// What a drive achieves, and what it asks of a laboratory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figures {
    /// The Frobenius norm of `K·exp(iH_T T + c̄T/λ) − P` on the chosen levels, leakage included. It is measured on a
    /// finer grid than any that shaped the drive, and is above the tolerance if the correction stalled.
    pub error: f64,
    /// The greatest `W`.
    pub height: f64,
    /// The greatest difference of `V₊` between two places at one time.
    pub span: f64,
    /// The rate at which the amplitude of the slowest outside mode gains on that of the slowest wanted one. It is above
    /// the request's if that could not be met.
    pub growth: f64,
    /// `c̄`
    pub mean_gauge: f64,
}

/// Why there is no design, and the nearby requests that have one.
#[derive(Debug)]
pub struct Refusal {
    pub cause: Cause,
    pub remedies: Vec<Remedy>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The height is too low.
    TooLow,
    /// The spots are too wide for any sensible height.
    TooCoarse,
    /// The resolution is finer than the finest allowed, which is given in the units of the request.
    TooFine { finest: f64 },
    /// The target is too strong for this period.
    TooStrong,
    /// No height, resolution or weaker target that was tried has a design.
    Infeasible,
    /// There are more levels than `MOST_LEVELS`, or one is above `HIGHEST_LEVEL`.
    TooManyLevels,
    /// The levels do not rise or do not match the target, or a number is out of its range.
    Malformed,
}

/// A request that has been tried out, in place of one that fails.
#[derive(Clone, Debug)]
pub struct Remedy {
    /// The whole number by which the target was divided.
    pub slowdown: f64,
    pub request: Request,
}

impl From<Request> for Remedy {
    fn from(request: Request) -> Self {
        Self { slowdown: 1.0, request }
    }
}

/// `0.3·√λ` up to level 4, and finer above it as the levels' own waves are. At this resolution the paper's height is
/// usually enough.
pub fn ample_resolution(levels: &[usize], lambda: f64) -> f64 {
    let top = levels.iter().copied().max().unwrap_or(0);
    DEFAULT_RESOLUTION.min(0.9 / turning_point(top)) * lambda.sqrt()
}

impl Design {
    /// `V₋ = W − c̄`, whose gauge is then `c̄` at all times.
    pub fn lowered_damping(&self) -> Spots {
        let gauge = self.figures.mean_gauge;
        Spots { offset: self.damping.offset - gauge, floor: Some(-gauge), ..self.damping.clone() }
    }
}
