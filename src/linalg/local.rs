//! An operator of many subsystems as a sum of terms that each act on a few. Its entries are never held together.

use super::sparse::{Entry, Sparse};
use super::tiles::Tiles;
use super::{C64, I, ONE, ZERO};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// A real matrix on one subsystem: the rows, columns and bits of its entries, in order. The first entry is positive.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Factor(Arc<[(usize, usize, u64)]>);

impl Factor {
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        self.0.iter().map(|&(row, col, bits)| (row, col, f64::from_bits(bits)))
    }

    fn sparse(&self, size: usize) -> Sparse {
        Sparse { size, entries: self.entries().map(|(row, col, value)| (row, col, value.into())).collect() }
    }
}

/// The factors of a tensor product, by their subsystems. The others have the identity.
pub type Factors = Vec<(usize, Factor)>;

/// Only the coefficients are complex, so `conj`, `re` and `im` act on those alone, as a multiple does.
#[derive(Clone, Debug)]
pub struct Local {
    sizes: Arc<[usize]>,
    terms: BTreeMap<Factors, C64>,
    tiles: Arc<OnceLock<Tiles>>,
}

impl Local {
    pub fn zeros(sizes: &[usize]) -> Self {
        Self { sizes: sizes.into(), terms: BTreeMap::new(), tiles: Arc::default() }
    }

    /// A matrix of so many `levels` on the subsystems from the number `first` on, which have that many together.
    pub fn on(sizes: &[usize], first: usize, levels: usize, entries: &[Entry]) -> Self {
        let fills = |&last: &usize| sizes[first..=last].iter().product::<usize>() >= levels;
        let last = (first..sizes.len()).find(fills).expect("a matrix that fits");
        // One term for each entry on the subsystems before the last.
        let mut blocks: BTreeMap<(usize, usize), Vec<Entry>> = BTreeMap::new();
        for &(row, col, entry) in entries {
            let size = sizes[last];
            blocks.entry((row / size, col / size)).or_default().push((row % size, col % size, entry));
        }
        let mut local = Self::zeros(sizes);
        for ((mut row, mut col), block) in blocks {
            let mut units = Vec::new();
            for site in (first..last).rev() {
                units.insert(0, (site, vec![(row % sizes[site], col % sizes[site], 1.0)]));
                (row, col) = (row / sizes[site], col / sizes[site]);
            }
            for unit in [ONE, I] {
                let part = block.iter().map(|&(row, col, entry)| (row, col, (entry * unit.conj()).re)).collect();
                local.add(unit, units.iter().cloned().chain([(last, part)]));
            }
        }
        local
    }

    /// Adds a term with real matrices on rising subsystems.
    pub fn add(&mut self, mut coefficient: C64, matrices: impl IntoIterator<Item = (usize, Vec<(usize, usize, f64)>)>) {
        let mut factors = Factors::new();
        for (site, mut entries) in matrices {
            entries.retain(|entry| entry.2 != 0.0);
            entries.sort_by_key(|&(row, col, _)| (row, col));
            let Some(&(.., first)) = entries.first() else { return };
            let is_uniform = entries.iter().all(|entry| entry.2.abs() == first.abs());
            let scale = if is_uniform { first } else { first.signum() };
            coefficient *= scale;
            let is_identity = entries.iter().all(|&(row, col, value)| row == col && value == scale);
            if !is_identity || entries.len() < self.sizes[site] {
                let bits = entries.iter().map(|&(row, col, value)| (row, col, (value / scale).to_bits()));
                factors.push((site, Factor(bits.collect())));
            }
        }
        self.add_term(factors, coefficient);
    }

    fn add_term(&mut self, factors: Factors, coefficient: C64) {
        let sum = self.terms.remove(&factors).unwrap_or(ZERO) + coefficient;
        if sum != ZERO {
            self.terms.insert(factors, sum);
        }
        self.tiles = Arc::default();
    }

    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    pub fn size(&self) -> usize {
        self.sizes.iter().product()
    }

    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&Factors, C64)> + Clone {
        self.terms.iter().map(|(factors, coefficient)| (factors, *coefficient))
    }

    /// How many numbers it holds.
    pub(super) fn stored(&self) -> usize {
        self.terms.len() + self.terms.keys().flatten().map(|(_, factor)| factor.0.len()).sum::<usize>()
    }

    /// No fewer than its entries that are not zero.
    pub(super) fn filled(&self) -> f64 {
        let (mut diagonal, mut others) = (0.0, 0.0);
        for factors in self.terms.keys() {
            let share: f64 = factors.iter().map(|(site, own)| own.0.len() as f64 / self.sizes[*site] as f64).product();
            let is_diagonal = factors.iter().all(|(_, factor)| factor.entries().all(|(row, col, _)| row == col));
            *(if is_diagonal { &mut diagonal } else { &mut others }) += share;
        }
        (diagonal.min(1.0) + others) * self.size() as f64
    }

    pub(super) fn tiles(&self) -> &Tiles {
        self.tiles.get_or_init(|| {
            let terms = self.terms().map(|(factors, coefficient)| (coefficient, self.matrices(factors)));
            Tiles::new(&self.sizes, terms)
        })
    }

    pub(super) fn matrices(&self, factors: &Factors) -> Vec<(usize, Sparse)> {
        factors.iter().map(|(site, factor)| (*site, factor.sparse(self.sizes[*site]))).collect()
    }

    /// The function must be linear over the real numbers.
    pub(super) fn map(&mut self, function: impl Fn(C64) -> C64) {
        self.terms.retain(|_, coefficient| {
            *coefficient = function(*coefficient);
            *coefficient != ZERO
        });
        self.tiles = Arc::default();
    }

    pub(super) fn plus(mut self, other: Self) -> Self {
        other.terms.into_iter().for_each(|(factors, coefficient)| self.add_term(factors, coefficient));
        self
    }

    pub(super) fn shifted(mut self, by: C64) -> Self {
        self.add_term(Factors::new(), by);
        self
    }

    pub(super) fn dagger(&self) -> Self {
        let mut dagger = Self::zeros(&self.sizes);
        for (factors, coefficient) in self.terms() {
            let transposed = |factor: &Factor| factor.entries().map(|(row, col, value)| (col, row, value)).collect();
            dagger.add(coefficient.conj(), factors.iter().map(|(site, factor)| (*site, transposed(factor))));
        }
        dagger
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut product = Self::zeros(&self.sizes);
        for (left, first) in self.terms() {
            for (right, second) in other.terms() {
                let mut matrices: BTreeMap<usize, Sparse> = self.matrices(left).into_iter().collect();
                for (site, matrix) in self.matrices(right) {
                    let both = matrices.get(&site).map(|before| before.times(&matrix));
                    matrices.insert(site, both.unwrap_or(matrix));
                }
                let real = |matrix: Sparse| matrix.entries.iter().map(|&(row, col, z)| (row, col, z.re)).collect();
                product.add(first * second, matrices.into_iter().map(|(site, matrix)| (site, real(matrix))));
            }
        }
        product
    }

    /// Of its diagonal.
    pub(super) fn mean(&self) -> C64 {
        let mean = |(site, factor): &(usize, Factor)| {
            let diagonal = factor.entries().filter(|(row, col, _)| row == col);
            diagonal.map(|entry| entry.2).sum::<f64>() / self.sizes[*site] as f64
        };
        self.terms().map(|(factors, coefficient)| coefficient * factors.iter().map(mean).product::<f64>()).sum()
    }
}
