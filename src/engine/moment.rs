//! Times in headlines and warnings. A run given in `duration` shares its cache entry with the same run given in `periods`,
//! so a stored text holds each time in both units, and one is chosen when it is shown.

use crate::support::text::approximately;

/// `period 2` or `t = 12.5664`, for a system with a period of this `length`.
pub fn moment(period: f64, length: f64) -> String {
    format!("⟦period {}|t = {}⟧", approximately(period, 9), approximately(period * length, 6))
}

pub(super) fn in_one_unit(stored: &str, counts_in_t: bool) -> String {
    let (mut shown, mut rest) = (String::new(), stored);
    while let Some((before, after)) = rest.split_once('⟦')
        && let Some((both, after)) = after.split_once('⟧')
        && let Some((in_periods, in_t)) = both.split_once('|')
    {
        shown += before;
        shown += if counts_in_t { in_t } else { in_periods };
        rest = after;
    }
    shown + rest
}
