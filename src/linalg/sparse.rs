//! A square matrix that lists its entries.

use super::{C64, Matrix, ONE, ZERO};

/// A row, a column, and what stands there.
pub type Entry = (usize, usize, C64);

#[derive(Clone, Debug, PartialEq)]
pub struct Sparse {
    pub(super) size: usize,
    /// By row and then by column, each place once, and none of them zero.
    pub(super) entries: Vec<Entry>,
}

impl Sparse {
    /// Entries of one place are added, in the order in which they come.
    pub(super) fn new(size: usize, mut entries: Vec<Entry>) -> Self {
        entries.sort_by_key(|&(row, col, _)| (row, col));
        entries.dedup_by(|later, earlier| {
            let is_same = (later.0, later.1) == (earlier.0, earlier.1);
            if is_same {
                earlier.2 += later.2;
            }
            is_same
        });
        entries.retain(|entry| entry.2 != ZERO);
        Self { size, entries }
    }

    /// On the rising `sites` among subsystems of these `sizes`: a multiple of the tensor product of some `factors`, with the
    /// identity where there is none.
    pub(super) fn tensor(sizes: &[usize], sites: &[usize], coefficient: C64, factors: &[(usize, Self)]) -> Self {
        let (mut size, mut entries) = (1, vec![(0, 0, coefficient)]);
        for &site in sites {
            let own = sizes[site];
            let inner = match factors.iter().find(|factor| factor.0 == site) {
                Some((_, factor)) => factor.entries.clone(),
                None => (0..own).map(|level| (level, level, ONE)).collect(),
            };
            let mut joined = Vec::with_capacity(entries.len() * inner.len());
            for (row, col, outer) in entries {
                joined.extend(inner.iter().map(|entry| (row * own + entry.0, col * own + entry.1, outer * entry.2)));
            }
            (size, entries) = (size * own, joined);
        }
        Self::new(size, entries)
    }

    pub(super) fn entry(&self, row: usize, col: usize) -> C64 {
        let place = self.entries.binary_search_by_key(&(row, col), |entry| (entry.0, entry.1));
        place.map_or(ZERO, |place| self.entries[place].2)
    }

    /// What it has on every level, if it is a multiple of the identity.
    pub(super) fn as_multiple(&self) -> Option<C64> {
        let Some(&(.., first)) = self.entries.first() else { return Some(ZERO) };
        let is_same = |&(row, col, entry): &Entry| row == col && entry == first;
        (self.entries.len() == self.size && self.entries.iter().all(is_same)).then_some(first)
    }

    pub(super) fn largest_entry(&self) -> f64 {
        self.entries.iter().fold(0.0, |most, (.., z)| most.max(z.re.abs()).max(z.im.abs()))
    }

    /// The greatest absolute row or column sum.
    pub(super) fn norm_bound(&self) -> f64 {
        let mut sums = vec![[0.0; 2]; self.size];
        for &(row, col, entry) in &self.entries {
            sums[row][0] += entry.l1_norm();
            sums[col][1] += entry.l1_norm();
        }
        sums.into_iter().flatten().fold(0.0, f64::max)
    }

    pub(super) fn row(&self, row: usize) -> &[Entry] {
        let rest = &self.entries[self.entries.partition_point(|entry| entry.0 < row)..];
        &rest[..rest.iter().take_while(|entry| entry.0 == row).count()]
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut terms = Vec::new();
        for &(row, inner, left) in &self.entries {
            terms.extend(other.row(inner).iter().map(|&(_, col, right)| (row, col, left * right)));
        }
        Self::new(self.size, terms)
    }

    /// `self·columns`
    pub(super) fn apply(&self, columns: &Matrix) -> Matrix {
        let (width, columns) = (columns.ncols(), columns.as_standard_layout());
        let (from, mut to) = (columns.as_slice().expect("the standard layout"), vec![ZERO; columns.len()]);
        if width == 1 {
            self.entries.iter().for_each(|&(row, col, entry)| to[row] += entry * from[col]);
        } else {
            for &(row, col, entry) in &self.entries {
                let pairs = to[row * width..][..width].iter_mut().zip(&from[col * width..]);
                pairs.for_each(|(sum, amplitude)| *sum += entry * amplitude);
            }
        }
        Matrix::from_shape_vec(columns.dim(), to).expect("the same shape")
    }
}

/// Gershgorin's bounds on the eigenvalues of a Hermitian matrix.
pub(super) fn gershgorin(size: usize, entries: impl Iterator<Item = Entry>) -> [f64; 2] {
    let mut discs = vec![(0.0, 0.0); size];
    entries.for_each(|(row, col, entry)| match row == col {
        true => discs[row].0 = entry.re,
        false => discs[row].1 += if entry.l1_norm() < 1e150 { entry.norm_sqr().sqrt() } else { entry.norm() },
    });
    discs.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], (centre, radius)| {
        [low.min(centre - radius), high.max(centre + radius)]
    })
}
