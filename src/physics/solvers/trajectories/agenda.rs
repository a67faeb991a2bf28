//! The order in which the states of a Kraus ensemble move.
//!
//! Fetching a matrix takes longer than multiplying a few states by it. So states do not keep abreast: each goes on until
//! it must search for a jump, and then all that need one matrix take it together, whichever period they are in.

use super::products::Leap;
use crate::physics::solvers::parts::checks::CheckSteps;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

/// Steps that no sample, no check and no end of a period interrupts.
pub struct Stretch {
    /// The position from which they count.
    pub origin: u64,
    pub steps: Range<usize>,
    /// The sample at their end.
    pub sample: Option<usize>,
    /// Whether a check comes there, before any sample.
    pub is_checked: bool,
}

/// Those that lead through the rising `positions`.
pub fn stretches(positions: &[u64], period: Option<usize>, checks: CheckSteps) -> impl Iterator<Item = Stretch> {
    let (mut now, mut sample) = (0, 0);
    std::iter::from_fn(move || {
        let position = *positions.get(sample)?;
        let (origin, stop) = match period.map(|period| period as u64) {
            Some(period) => (now / period * period, position.min((now / period + 1) * period)),
            None => (now, position),
        };
        let check = checks.after(now);
        let stop = stop.min(check);
        let (steps, reached) =
            ((now - origin) as usize..(stop - origin) as usize, (stop == position).then_some(sample));
        (now, sample) = (stop, sample + usize::from(stop == position));
        Some(Stretch { origin, steps, sample: reached, is_checked: stop == check })
    })
}

/// The step at which a leap begins, unless all steps are alike, and its length.
type Key = (usize, Reverse<usize>);

/// The slots that wait for each leap. Early and long ones go first, since the others follow from them.
#[derive(Default)]
pub struct Agenda {
    waiting: BTreeMap<Key, (Leap, Vec<usize>)>,
}

impl Agenda {
    #[inline]
    pub fn add(&mut self, slot: usize, leap: Leap) {
        self.waiting.entry((leap.first, Reverse(leap.steps))).or_insert_with(|| (leap, Vec::new())).1.push(slot);
    }

    /// The next after the `last`, in a round that begins again at the start.
    pub fn take(&mut self, last: Option<Leap>) -> Option<(Leap, Vec<usize>)> {
        let from = last.map_or((0, Reverse(usize::MAX)), |leap| (leap.first, Reverse(leap.steps)));
        let key = *self.waiting.range(from..).next().or(self.waiting.first_key_value())?.0;
        self.waiting.remove(&key)
    }
}
