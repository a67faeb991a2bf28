//! A sum of local terms, laid out for products with a ket.
//!
//! The last subsystems make up a *tile* of levels that fits the nearest cache, and the others number the tiles. The operator
//! is then `Σ outer ⊗ inner` with a few small matrices `inner`.

use super::kernel::vectorised;
use super::lines::{ENTRIES, Line, Sums, add_scaled, line, scale_and_add};
use super::sparse::{Entry, Sparse};
use super::{C64, I, ONE, ZERO};
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::BTreeMap;

/// The most levels of a tile, unless the last subsystem alone has more.
const TILE: usize = 1024;

/// A matrix on one tile.
#[derive(Debug)]
struct Inner {
    whole: Sparse,
    /// For each line of the product, where its real pieces begin and where its imaginary ones do; and then the end.
    starts: Vec<u32>,
    /// The first entry of a line of the ket within its window, and the number of a pattern to multiply that by.
    pieces: Vec<(u32, u32)>,
    patterns: Vec<Line>,
}

/// One of the products that make a tile of the result.
#[derive(Clone, Debug)]
struct Link {
    from: usize,
    inner: usize,
    weight: C64,
}

#[derive(Debug)]
pub struct Tiles {
    tile: usize,
    /// The first is the identity.
    inners: Vec<Inner>,
    /// For each tile, by the tile that they come from.
    links: Vec<Vec<Link>>,
}

impl Inner {
    /// The entries of each line's rows are taken along their diagonals.
    fn new(whole: Sparse) -> Self {
        let (mut starts, mut pieces, mut numbers) = (vec![0], Vec::new(), BTreeMap::new());
        let mut rest = &whole.entries[..];
        for first in (0..whole.size).step_by(ENTRIES) {
            let own = rest.split_off(..rest.partition_point(|entry| entry.0 < first + ENTRIES)).expect("some entries");
            for unit in [ONE, I] {
                let mut diagonals = BTreeMap::<usize, [u64; ENTRIES]>::new();
                for &(row, col, entry) in own.iter().filter(|entry| (entry.2 * unit.conj()).re != 0.0) {
                    diagonals.entry(ENTRIES + col - (row - first)).or_default()[row - first] =
                        (entry * unit.conj()).re.to_bits();
                }
                for (place, pattern) in diagonals {
                    let next = numbers.len() as u32;
                    pieces.push((place as u32, *numbers.entry(pattern).or_insert(next)));
                }
                starts.push(pieces.len() as u32);
            }
        }
        let mut patterns = vec![Line::default(); numbers.len()];
        for (pattern, number) in numbers {
            patterns[number as usize] = std::array::from_fn(|lane| f64::from_bits(pattern[lane / 2]));
        }
        Self { whole, starts, pieces, patterns }
    }

    /// `to += weight·self·from`, where `from` is the middle of a `window`.
    #[inline(always)]
    fn add_product(&self, to: &mut [C64], window: &[C64], weight: f64) {
        for (to, starts) in to.chunks_mut(ENTRIES).zip(self.starts.windows(3).step_by(2)) {
            let mut sums = [Line::default(); 2];
            for part in 0..2 {
                for &(place, pattern) in &self.pieces[starts[part] as usize..starts[part + 1] as usize] {
                    let (from, pattern) = (line(window, place as usize), &self.patterns[pattern as usize]);
                    for lane in 0..from.len() {
                        sums[part][lane] += from[lane] * pattern[lane];
                    }
                }
            }
            let total = Sums { real: sums[0], imaginary: sums[1] }.total();
            match to.as_mut_array::<ENTRIES>() {
                Some(to) => add_scaled(bytemuck::cast_mut(to), bytemuck::cast_ref(&total), weight),
                None => to.iter_mut().zip(total).for_each(|(to, entry)| *to += entry * weight),
            }
        }
    }
}

/// These entries of a ket with a line more on either side, which only zeros multiply.
fn window(ket: &[C64], first: usize, count: usize) -> Cow<'_, [C64]> {
    match first.checked_sub(ENTRIES).and_then(|start| ket.get(start..first + count + ENTRIES)) {
        Some(window) => window.into(),
        None => [&[ZERO; ENTRIES], &ket[first..][..count], &[ZERO; ENTRIES]].concat().into(),
    }
}

impl Tiles {
    /// Each term is a coefficient, and matrices on rising subsystems.
    pub fn new(sizes: &[usize], terms: impl Iterator<Item = (C64, Vec<(usize, Sparse)>)>) -> Self {
        let levels = |first: usize| sizes[first..].iter().product::<usize>();
        let first = (0..sizes.len()).find(|&first| levels(first) <= TILE).unwrap_or(sizes.len() - 1);
        let (tile, count) = (levels(first), levels(0) / levels(first));
        let (outer_sites, inner_sites): (Vec<usize>, Vec<usize>) =
            ((0..first).collect(), (first..sizes.len()).collect());
        // Terms with the same outer factors share one inner matrix.
        let (mut outside, mut groups) = (Vec::new(), Vec::<(Vec<(usize, Sparse)>, Vec<Entry>)>::new());
        for (coefficient, mut outer) in terms {
            let inner = outer.split_off(outer.partition_point(|(site, _)| *site < first));
            if inner.is_empty() {
                outside.extend(Sparse::tensor(sizes, &outer_sites, coefficient, &outer).entries);
                continue;
            }
            let entries = Sparse::tensor(sizes, &inner_sites, coefficient, &inner).entries;
            match groups.iter_mut().find(|group| group.0 == outer) {
                Some(group) => group.1.extend(entries),
                None => groups.push((outer, entries)),
            }
        }
        let (mut inners, mut links) = (Vec::new(), vec![Vec::new(); count]);
        let mut add = |outer: Sparse, inner: Sparse| {
            for (to, from, weight) in outer.entries {
                links[to].push(Link { from, inner: inners.len(), weight });
            }
            inners.push(Inner::new(inner));
        };
        add(Sparse::new(count, outside), Sparse::tensor(sizes, &inner_sites, ONE, &[]));
        for (outer, inner) in groups {
            add(Sparse::tensor(sizes, &outer_sites, ONE, &outer), Sparse::new(tile, inner));
        }
        links.iter_mut().for_each(|links| links.sort_by_key(|link| link.from));
        Self { tile, inners, links }
    }

    /// `to ← keep·to + weight·(self + shift)·ket` in one pass through memory, with the same bits on any number of threads.
    pub fn apply(&self, ket: &[C64], to: &mut [C64], [keep, weight, shift]: [f64; 3]) {
        to.par_chunks_mut(self.tile).zip(&self.links).enumerate().with_min_len(16).for_each(|(own, (to, links))| {
            let whole = links.iter().filter(|link| link.inner == 0).map(|link| (link.from, link.weight));
            let terms = whole.chain([(own, shift.into())]).map(|(from, by)| (&ket[from * self.tile..], by * weight));
            scale_and_add(to, keep, &terms.collect::<Vec<_>>());
            // Only the identity has a weight that is not real.
            for link in links.iter().filter(|link| link.inner > 0) {
                let window = window(ket, link.from * self.tile, self.tile);
                vectorised(
                    #[inline(always)]
                    || self.inners[link.inner].add_product(to, &window, link.weight.re * weight),
                );
            }
        });
    }

    pub fn count(&self) -> usize {
        self.links.len()
    }

    pub fn entry(&self, row: usize, col: usize) -> C64 {
        let links = self.links[row / self.tile].iter().filter(|link| link.from == col / self.tile);
        links.map(|link| self.inners[link.inner].whole.entry(row % self.tile, col % self.tile) * link.weight).sum()
    }

    /// Those in the rows of one tile that are not zero, in order.
    pub fn entries(&self, tile: usize) -> Vec<Entry> {
        let sum = |links: &[Link]| {
            let mut entries = Vec::new();
            for &Link { from, inner, weight } in links {
                let own = self.inners[inner].whole.entries.iter();
                entries.extend(own.map(|&(row, col, entry)| (row, from * self.tile + col, entry * weight)));
            }
            if links.len() > 1 { Sparse::new(self.tile, entries).entries } else { entries }
        };
        let sums: Vec<Vec<Entry>> = self.links[tile].chunk_by(|a, b| a.from == b.from).map(sum).collect();
        let mut entries = Vec::with_capacity(sums.iter().map(Vec::len).sum());
        let mut rests: Vec<&[Entry]> = sums.iter().map(Vec::as_slice).collect();
        for row in 0..self.tile {
            for rest in &mut rests {
                while let Some((&(_, col, entry), others)) = rest.split_first().filter(|(next, _)| next.0 == row) {
                    entries.push((tile * self.tile + row, col, entry));
                    *rest = others;
                }
            }
        }
        entries
    }
}
