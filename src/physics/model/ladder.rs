//! Which subsystems are oscillators that have been cut off. That shows in an operator's entries, however it was written:
//! they follow `⟨n + m|a†ᵐ|n⟩ = √((n + 1)…(n + m))` up to the top level, as no chain's or spin's do.

use super::hermitian::ROUNDING;
use super::system::System;
use crate::linalg::{C64, Local, Square};
use std::collections::{BTreeMap, BTreeSet};

/// The highest power of `a†` that is looked for, which is that of `x⁴`.
const MOST_QUANTA: usize = 4;

/// Fewer levels than this are taken as meant, as a qutrit's are, unless they are declared as a subsystem.
const FEWEST_UNDECLARED: usize = 5;

/// For each such subsystem, the whole system's levels from which an operator would lead past its top. While these are
/// empty the cut changes nothing, as under a conserved number of quanta.
pub fn tops(operators: &[Square], system: System) -> BTreeMap<usize, Vec<usize>> {
    let mut sizes = system.subsystems.sizes();
    if sizes.is_empty() && !system.is_cavity() && system.dimension >= FEWEST_UNDECLARED {
        sizes.push(system.dimension);
    }
    let mut tops = BTreeMap::new();
    for (subsystem, &size) in sizes.iter().enumerate().filter(|(_, size)| **size > 2) {
        let (stride, mut are_tops) = (sizes[subsystem + 1..].iter().product(), vec![false; system.dimension]);
        for operator in operators {
            match operator {
                Square::Local(local) => mark_local(local, subsystem, &mut are_tops),
                listed => tops_of(listed, size, stride).for_each(|level| are_tops[level] = true),
            }
        }
        let levels: Vec<usize> = (0..system.dimension).filter(|&level| are_tops[level]).collect();
        if !levels.is_empty() {
            tops.insert(subsystem, levels);
        }
    }
    tops
}

/// Those of one operator, for a subsystem of this size.
fn tops_of(operator: &Square, size: usize, stride: usize) -> impl Iterator<Item = usize> + use<> {
    let ladders = raising_terms(operator, size, stride).into_iter().filter(move |((quanta, ..), factors)| {
        let is_even = |factor: &C64| (factor - factors[0]).norm() <= ROUNDING * factors[0].norm();
        factors.len() == size - quanta && factors.len() > 1 && factors.iter().all(is_even)
    });
    ladders.flat_map(move |((quanta, _, rest), _)| (size - quanta..size).map(move |n| rest + n * stride))
}

/// A term leads past the top wherever its factor on this subsystem does, and none of its others gives zero.
fn mark_local(local: &Local, subsystem: usize, are_tops: &mut [bool]) {
    'terms: for (factors, _) in local.terms().filter(|(factors, _)| factors.iter().any(|own| own.0 == subsystem)) {
        let mut levels = vec![0];
        for (site, &size) in local.sizes().iter().enumerate() {
            let own: BTreeSet<usize> = match factors.iter().find(|own| own.0 == site) {
                Some((_, factor)) if site == subsystem => {
                    let entries = factor.entries().map(|(row, col, value)| (row, col, value.into()));
                    tops_of(&Square::from_entries(size, entries.collect()), size, 1).collect()
                }
                Some((_, factor)) => factor.entries().map(|(_, col, _)| col).collect(),
                None => (0..size).collect(),
            };
            if own.is_empty() {
                continue 'terms;
            }
            levels = levels.iter().flat_map(|before| own.iter().map(move |level| before * size + level)).collect();
        }
        levels.into_iter().for_each(|level| are_tops[level] = true);
    }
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
