//! Which subsystems are oscillators that have been cut off. That shows in an operator's entries, however it was written:
//! they follow `⟨n + m|a†ᵐ|n⟩ = √((n + 1)…(n + m))` up to the top level, as no chain's or spin's do.

use super::hermitian::ROUNDING;
use super::system::System;
use crate::linalg::{C64, Square};
use std::collections::{BTreeMap, BTreeSet};

/// The highest power of `a†` that is looked for, which is that of `x⁴`.
const MOST_QUANTA: usize = 4;

/// Fewer levels than this are taken as meant, as a qutrit's are, unless they are declared as a subsystem.
const FEWEST_UNDECLARED: usize = 5;

/// For each such subsystem, the whole system's levels from which an operator would lead past its top. While these are
/// empty the cut changes nothing, as under a conserved number of quanta.
pub fn tops(operators: &[Square], system: System) -> BTreeMap<usize, BTreeSet<usize>> {
    let mut sizes = system.subsystems.sizes();
    if sizes.is_empty() && !system.is_cavity() && system.dimension >= FEWEST_UNDECLARED {
        sizes.push(system.dimension);
    }
    let mut tops: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
    for (subsystem, &size) in sizes.iter().enumerate().filter(|(_, size)| **size > 2) {
        let stride: usize = sizes[subsystem + 1..].iter().product();
        for operator in operators {
            for ((quanta, _, rest), factors) in raising_terms(operator, size, stride) {
                let is_even = |factor: &C64| (factor - factors[0]).norm() <= ROUNDING * factors[0].norm();
                if factors.len() == size - quanta && factors.len() > 1 && factors.iter().all(is_even) {
                    tops.entry(subsystem).or_default().extend((size - quanta..size).map(|n| rest + n * stride));
                }
            }
        }
    }
    tops
}

/// The entries that add quanta to one subsystem, each over that of `a†ᵐ`. They are grouped by `m` and by the level of
/// the other subsystems after and before.
fn raising_terms(operator: &Square, size: usize, stride: usize) -> BTreeMap<(usize, usize, usize), Vec<C64>> {
    let mut terms: BTreeMap<_, Vec<C64>> = BTreeMap::new();
    for &(row, col, entry) in operator.entries().iter() {
        let (to, from) = (row / stride % size, col / stride % size);
        if to > from && to - from <= MOST_QUANTA {
            let ladder = (from + 1..=to).map(|n| n as f64).product::<f64>().sqrt();
            terms.entry((to - from, row - to * stride, col - from * stride)).or_default().push(entry / ladder);
        }
    }
    terms
}

/// For a message.
pub fn name(subsystem: usize, system: System) -> String {
    if system.subsystems.are_several() { format!("subsystem {subsystem}") } else { "the system".to_owned() }
}
