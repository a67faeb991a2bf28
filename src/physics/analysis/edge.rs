//! Which of a cavity's top levels must stay empty for its cutoff not to matter.

use crate::linalg::Matrix;
use num_integer::gcd;

/// How many top levels an operator would lead past the cutoff, if it runs on into it as `a²` does. A symmetry may keep
/// all but one of them empty.
pub fn reach(operator: &Matrix) -> Option<usize> {
    let last = operator.nrows() - 1;
    let coupling = |offset: usize| operator[[last - offset, last]].norm().max(operator[[last, last - offset]].norm());
    let strongest = (1..=last).max_by(|&a, &b| coupling(a).total_cmp(&coupling(b)))?;
    (coupling(strongest) > 0.0).then_some(strongest)
}

/// The same for the potentials that make a target. They couple levels as far apart as their symmetry.
pub fn reach_of_symmetry(target: &Matrix, cutoff: usize) -> usize {
    let offsets =
        target.indexed_iter().filter(|(_, entry)| entry.norm_sqr() > 0.0).map(|((row, col), _)| row.abs_diff(col));
    // A potential that does not turn at all is even.
    let symmetry = Some(offsets.fold(0, gcd)).filter(|&symmetry| symmetry > 0).unwrap_or(2);
    symmetry.min(cutoff.saturating_sub(target.nrows()))
}
