//! What the channels do to a trajectory within one step, in the basis where `Σ C†C` is diagonal.
//!
//! The chance of no jump is exact. A jump stands in the middle of its stretch of time, and more may follow in the second
//! half, so the mean is right to second order. A stretch in which a jump is likely is halved first.

use std::borrow::Cow;

/// The greatest rate times a stretch that is not halved. The mean then errs by 3e-5 of what the jumps do, or less.
const WEAK: f64 = 0.02;

/// Any more would take memory without bound where the steps are far too long. The stage warns of it.
pub const MOST_JUMPS_IN_A_STEP: u32 = 64;

#[derive(Clone)]
pub struct Decay {
    /// The eigenvalues `γ` of `Σ C†C`, times the stretch.
    exponents: Vec<f64>,
    /// `exp(−γΔt/2)`
    pub no_jump: Vec<f64>,
    /// `√((1 − exp(−γΔt))/γΔt)`: the decay up to a jump, such that the chances of all outcomes add up to 1.
    pub before_jump: Vec<f64>,
    pub is_weak: bool,
    half: Option<Box<Self>>,
}

impl Decay {
    pub fn new(rates: impl Iterator<Item = f64>, dt: f64) -> Self {
        let mut decay = Self::of(rates.map(|rate| rate.max(0.0) * dt).collect());
        decay.half = Some(Box::new(decay.halved().into_owned()));
        decay
    }

    fn of(exponents: Vec<f64>) -> Self {
        let before = |&x: &f64| if x > 0.0 { (-(-x).exp_m1() / x).sqrt() } else { 1.0 };
        Self {
            no_jump: exponents.iter().map(|x| (-x / 2.0).exp()).collect(),
            before_jump: exponents.iter().map(before).collect(),
            is_weak: !exponents.iter().any(|&x| x > WEAK && x.is_finite()),
            exponents,
            half: None,
        }
    }

    /// Over half the stretch.
    pub fn halved(&self) -> Cow<'_, Self> {
        match &self.half {
            Some(half) => Cow::Borrowed(half),
            None => Cow::Owned(Self::of(self.exponents.iter().map(|x| x / 2.0).collect())),
        }
    }
}
