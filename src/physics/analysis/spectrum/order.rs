//! The order of eigenvalues. Two parts tie if they differ by no more than the errors of their own two eigenvalues, so a
//! slow rate is told from zero however large the frequencies beside it are.

use super::mode::Mode;

/// By rising real part, and among ties by rising imaginary part. For energies and quasienergies.
pub fn sort_by_energy(modes: &mut [Mode]) {
    for tied in sort_into_ties(modes, |mode| mode.value.re) {
        sort_into_ties(tied, |mode| mode.value.im);
    }
}

/// By falling real part, and among ties by rising imaginary part, but with the steady state first. For a Liouvillian.
pub fn sort_slowest_first(modes: &mut [Mode]) {
    for (index, tied) in sort_into_ties(modes, |mode| -mode.value.re).into_iter().enumerate() {
        // Where the damping is lost in rounding, the steady state is still known by not oscillating.
        let steady = tied.iter().position(|mode| index == 0 && mode.value.im.abs() <= mode.error);
        let others = if let Some(steady) = steady {
            tied[..=steady].rotate_right(1);
            &mut tied[1..]
        } else {
            tied
        };
        sort_into_ties(others, |mode| mode.value.im);
    }
}

/// The `count` with most `merit`. Among ties, those that the `usual` order has first.
pub fn keep_best(modes: &mut Vec<Mode>, count: usize, merit: impl Fn(&Mode) -> f64, usual: fn(&mut [Mode])) {
    sort_into_ties(modes, |mode| -merit(mode)).into_iter().for_each(usual);
    modes.truncate(count);
}

/// Sorts by `part`, and returns the runs that tie. The error bars of a run all share a point, so one vague eigenvalue
/// cannot join two sharp ones that differ.
fn sort_into_ties(modes: &mut [Mode], part: impl Fn(&Mode) -> f64) -> Vec<&mut [Mode]> {
    modes.sort_by(|a, b| part(a).total_cmp(&part(b)));
    let mut ceiling = f64::INFINITY;
    let ties = modes.chunk_by_mut(|last, next| {
        ceiling = ceiling.min(part(last) + last.error);
        let is_tied = part(next) - next.error <= ceiling;
        if !is_tied {
            ceiling = f64::INFINITY;
        }
        is_tied
    });
    ties.collect()
}
