//! Which of a cavity's top levels must stay empty for its cutoff not to matter.

use crate::linalg::Square;
use num_integer::gcd;

/// How many top levels an operator would lead past the cutoff, if it runs on into it as `a²` does. A symmetry may keep
/// all but one of them empty.
pub fn reach(operator: &Square) -> Option<usize> {
    let last = operator.size() - 1;
    let coupling =
        |offset: usize| operator.entry(last - offset, last).norm().max(operator.entry(last, last - offset).norm());
    let strongest = (1..=last).max_by(|&a, &b| coupling(a).total_cmp(&coupling(b)))?;
    (coupling(strongest) > 0.0).then_some(strongest)
}

/// The same for the potentials that make a target. They couple levels as far apart as their symmetry.
pub fn reach_of_symmetry(target: &Square, cutoff: usize) -> usize {
    let common = target.entries().iter().map(|&(row, col, _)| row.abs_diff(col)).fold(0, gcd);
    // A potential that does not turn at all is even.
    let symmetry = Some(common).filter(|&symmetry| symmetry > 0).unwrap_or(2);
    symmetry.min(cutoff.saturating_sub(target.size()))
}
