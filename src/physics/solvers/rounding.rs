//! How much of a postselected evolution is rounding. Renormalising amplifies it without limit where the state has
//! little or no share in the modes that decay most slowly, so the evolution is done again with other rounding.

use super::Jitter;
use super::powers::Scaled;
use crate::linalg::{inner, norm};

/// An error above this is reported.
pub const NOTICEABLE: f64 = 1e-6;

/// A state, and the most that rounding has moved it, or the logarithm of its norm, so far. That is given as zero for as
/// long as it is certain to be far below `NOTICEABLE`.
pub struct Watched {
    pub state: Scaled,
    pub error: f64,
}

pub type Evolution<'a> = Box<dyn Iterator<Item = Watched> + 'a>;

/// `evolution` gives the states, with jitter if it is passed some. `log_bound` bounds the logarithm of the absolute
/// error of the state of that number, and saves the second pass where that is small enough.
pub fn watch<States: Iterator<Item = Scaled>>(
    evolution: impl Fn(Option<Jitter>) -> States,
    log_bound: impl Fn(usize) -> f64,
) -> impl Iterator<Item = Watched> {
    let (mut second, mut error) = (None, 0.0_f64);
    evolution(None).enumerate().map(move |(index, state)| {
        if second.is_none() && log_bound(index) - state.log_norm > (NOTICEABLE / 10.0).ln() {
            second = Some(evolution(Some(Jitter::default())).skip(index));
        }
        if let Some(other) = second.as_mut().and_then(Iterator::next) {
            error = error.max(distance(&state, &other));
        }
        Watched { state, error }
    })
}

/// At most 1, and blind to a common phase.
fn distance(a: &Scaled, b: &Scaled) -> f64 {
    let overlap = inner(&b.matrix, &a.matrix);
    let turned = &b.matrix * (overlap / overlap.norm());
    let distance = norm(&(turned - &a.matrix)) + (a.log_norm - b.log_norm).abs();
    if distance < 1.0 { distance } else { 1.0 }
}
