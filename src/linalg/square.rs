//! A square matrix in the form that suits it. All forms give the same entries, and products differ by rounding alone.

use super::clusters::Clusters;
use super::local::Local;
use super::sparse::{Entry, Sparse, gershgorin};
use super::{C64, Matrix, ZERO, dagger, hermitian_defect, hermitian_part, largest_entry, mul, norm_bound};
use ndarray::Zip;
use std::borrow::Cow;

/// A smaller matrix is always dense.
const LEAST_SPARSE: usize = 48;

/// A listed entry costs about as much as so many of a dense matrix.
const DEARER: usize = 12;

#[derive(Clone, Debug)]
pub enum Square {
    Dense(Matrix),
    Sparse(Sparse),
    /// Only a large system has these.
    Local(Local),
}

/// A matrix with more entries than this is not taken apart into local terms, and a sum with those lists them all.
const MOST_AS_TERMS: usize = 1 << 10;

/// The levels beyond which a dense matrix is a mistake, since it would take 70 GB.
const MOST_DENSE: usize = 1 << 16;

/// Entries in one of the `parts`.
const PART: usize = 1 << 16;

fn most_listed(size: usize) -> Option<usize> {
    (size >= LEAST_SPARSE).then_some(size * size / DEARER)
}

impl From<Matrix> for Square {
    fn from(matrix: Matrix) -> Self {
        let size = matrix.nrows();
        let is_few = |&most: &usize| matrix.iter().filter(|entry| **entry != ZERO).nth(most).is_none();
        match most_listed(size).filter(is_few) {
            Some(_) => Self::Sparse(Sparse { size, entries: Self::Dense(matrix).entries().into_owned() }),
            None => Self::Dense(matrix),
        }
    }
}

impl From<Sparse> for Square {
    fn from(sparse: Sparse) -> Self {
        let is_few = most_listed(sparse.size).is_some_and(|most| sparse.entries.len() <= most);
        if is_few { Self::Sparse(sparse) } else { Self::Dense(Self::Sparse(sparse).into_matrix()) }
    }
}

impl PartialEq for Square {
    fn eq(&self, other: &Self) -> bool {
        self.size() == other.size() && self.entries() == other.entries()
    }
}

impl Square {
    pub fn zeros(size: usize) -> Self {
        Self::from_entries(size, Vec::new())
    }

    /// In any order. Those of one place are added.
    pub fn from_entries(size: usize, entries: Vec<Entry>) -> Self {
        Sparse::new(size, entries).into()
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.nrows(),
            Self::Sparse(sparse) => sparse.size,
            Self::Local(local) => local.size(),
        }
    }

    /// How many entries it holds.
    pub fn stored(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.len(),
            Self::Sparse(sparse) => sparse.entries.len(),
            Self::Local(local) => local.stored(),
        }
    }

    /// No fewer than its entries that are not zero.
    pub fn filled(&self) -> f64 {
        if let Self::Local(local) = self { local.filled() } else { self.stored() as f64 }
    }

    /// Of its diagonal.
    pub fn mean(&self) -> C64 {
        let Self::Local(local) = self else {
            return (0..self.size()).map(|level| self.entry(level, level)).sum::<C64>() / self.size() as f64;
        };
        local.mean()
    }

    /// In the same form as `other`, if that has local terms and this has few entries.
    fn beside(self, other: &Self) -> Self {
        match (&self, other) {
            (Self::Local(_), _) | (_, Self::Dense(_) | Self::Sparse(_)) => self,
            (Self::Sparse(sparse), Self::Local(local)) if let Some(multiple) = sparse.as_multiple() => {
                Self::Local(Local::zeros(local.sizes()).shifted(multiple))
            }
            (_, Self::Local(local)) if self.stored() <= MOST_AS_TERMS => {
                Self::Local(Local::on(local.sizes(), 0, local.size(), &self.entries()))
            }
            _ => self,
        }
    }

    /// Sparse, if it has few entries.
    pub fn compacted(self) -> Self {
        if let Self::Dense(matrix) = self { matrix.into() } else { self }
    }

    fn listed(self) -> Self {
        let Self::Local(local) = &self else { return self };
        Self::from_entries(local.size(), self.entries().into_owned())
    }

    pub fn entry(&self, row: usize, col: usize) -> C64 {
        match self {
            Self::Dense(matrix) => matrix[[row, col]],
            Self::Sparse(sparse) => sparse.entry(row, col),
            Self::Local(local) => local.tiles().entry(row, col),
        }
    }

    /// Those that are not zero, row by row.
    pub fn entries(&self) -> Cow<'_, [Entry]> {
        match self {
            Self::Dense(matrix) => {
                matrix.indexed_iter().filter(|(_, z)| **z != ZERO).map(|((row, col), z)| (row, col, *z)).collect()
            }
            Self::Sparse(sparse) => (&sparse.entries).into(),
            Self::Local(_) => (0..self.parts()).flat_map(|part| self.part(part).into_owned()).collect(),
        }
    }

    /// In how many parts its `entries` can be had, without holding them all.
    pub fn parts(&self) -> usize {
        match self {
            Self::Dense(_) => 1,
            Self::Sparse(sparse) => sparse.entries.len().div_ceil(PART),
            Self::Local(local) => local.tiles().count(),
        }
    }

    pub fn part(&self, part: usize) -> Cow<'_, [Entry]> {
        match self {
            Self::Dense(_) => self.entries(),
            Self::Sparse(sparse) => sparse.entries.chunks(PART).nth(part).unwrap_or(&[]).into(),
            Self::Local(local) => local.tiles().entries(part).into(),
        }
    }

    /// Fills `whole` with one row.
    pub fn read_row(&self, row: usize, whole: &mut [C64]) {
        match self {
            Self::Dense(matrix) => whole.iter_mut().zip(matrix.row(row)).for_each(|(place, entry)| *place = *entry),
            Self::Sparse(sparse) => {
                whole.fill(ZERO);
                sparse.row(row).iter().for_each(|&(_, col, entry)| whole[col] = entry);
            }
            Self::Local(_) => whole.iter_mut().enumerate().for_each(|(col, place)| *place = self.entry(row, col)),
        }
    }

    pub fn matrix(&self) -> Cow<'_, Matrix> {
        match self {
            Self::Dense(matrix) => Cow::Borrowed(matrix),
            _ => {
                assert!(self.size() <= MOST_DENSE, "a dense matrix of {} levels", self.size());
                let mut matrix = Matrix::zeros((self.size(), self.size()));
                self.entries().iter().for_each(|&(row, col, entry)| matrix[[row, col]] = entry);
                Cow::Owned(matrix)
            }
        }
    }

    pub fn into_matrix(self) -> Matrix {
        if let Self::Dense(matrix) = self { matrix } else { self.matrix().into_owned() }
    }

    /// Cut to so many levels, or continued to them with `rest` on the diagonal.
    pub fn resized(&self, size: usize, rest: C64) -> Self {
        match self {
            _ if size == self.size() => self.clone(),
            Self::Dense(matrix) if most_listed(size).is_none_or(|most| matrix.len() > most) => {
                let beyond = |row: usize, col: usize| if row == col { rest } else { ZERO };
                Self::Dense(Matrix::from_shape_fn((size, size), |(row, col)| {
                    matrix.get((row, col)).copied().unwrap_or(beyond(row, col))
                }))
            }
            _ => {
                let mut entries = self.entries().into_owned();
                entries.retain(|&(row, col, _)| row.max(col) < size);
                entries.extend((self.size()..size).take_while(|_| rest != ZERO).map(|level| (level, level, rest)));
                Self::from_entries(size, entries)
            }
        }
    }

    /// Applies a function that maps zero to zero to every entry. For local terms it must be linear over the reals.
    pub fn map(mut self, function: impl Fn(C64) -> C64) -> Self {
        match &mut self {
            Self::Dense(matrix) => matrix.mapv_inplace(function),
            Self::Sparse(sparse) => sparse.entries.retain_mut(|(.., entry)| {
                *entry = function(*entry);
                *entry != ZERO
            }),
            Self::Local(local) => local.map(function),
        }
        self
    }

    pub fn dagger(&self) -> Self {
        match self {
            Self::Dense(matrix) => Self::Dense(dagger(matrix)),
            Self::Sparse(Sparse { size, entries }) => {
                Self::from_entries(*size, entries.iter().map(|&(row, col, z)| (col, row, z.conj())).collect())
            }
            Self::Local(local) => Self::Local(local.dagger()),
        }
    }

    pub fn plus(self, other: Self) -> Self {
        let first = self.beside(&other);
        let second = other.beside(&first);
        match (first, second) {
            (Self::Local(a), Self::Local(b)) => Self::Local(a.plus(b)),
            (a @ Self::Local(_), b) | (a, b @ Self::Local(_)) => a.listed().plus(b.listed()),
            (Self::Dense(a), Self::Dense(b)) => Self::Dense(a + b),
            (Self::Sparse(a), Self::Sparse(b)) => Self::from_entries(a.size, [a.entries, b.entries].concat()),
            (Self::Dense(mut sum), Self::Sparse(sparse)) | (Self::Sparse(sparse), Self::Dense(mut sum)) => {
                sparse.entries.iter().for_each(|&(row, col, entry)| sum[[row, col]] += entry);
                Self::Dense(sum)
            }
        }
    }

    /// Plus so many times the identity.
    pub fn shifted(self, by: C64) -> Self {
        let size = self.size();
        if let Self::Local(local) = self {
            return Self::Local(local.shifted(by));
        }
        self.plus(Self::Sparse(Sparse::new(size, (0..size).map(|level| (level, level, by)).collect())))
    }

    pub fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Local(_), _) | (_, Self::Local(_)) => match (self.clone().beside(other), other.clone().beside(self))
            {
                (Self::Local(a), Self::Local(b)) => Self::Local(a.times(&b)),
                (a, b) => a.listed().times(&b.listed()),
            },
            (Self::Sparse(a), Self::Sparse(b)) if (a.entries.len() * b.entries.len()) / a.size < a.size.pow(2) => {
                a.times(b).into()
            }
            _ => Self::Dense(self.apply(&other.matrix())),
        }
    }

    /// `self·columns`
    pub fn apply(&self, columns: &Matrix) -> Matrix {
        match self {
            Self::Dense(matrix) => mul(matrix, columns),
            Self::Sparse(sparse) => sparse.apply(columns),
            Self::Local(local) => {
                let mut products = Matrix::zeros((columns.ncols(), columns.nrows()));
                for (ket, mut product) in columns.columns().into_iter().zip(products.rows_mut()) {
                    let ket = ket.as_standard_layout();
                    local.tiles().apply(
                        ket.as_slice().expect("the standard layout"),
                        product.as_slice_mut().expect("a row"),
                        [0.0, 1.0, 0.0],
                    );
                }
                products.reversed_axes()
            }
        }
    }

    /// `keep·other + weight·(self + shift)·columns`, as a recurrence needs it. A large system's costs no more than the product.
    pub fn recur(&self, columns: &Matrix, mut other: Matrix, [keep, weight, shift]: [f64; 3]) -> Matrix {
        match (self, columns.as_slice(), other.as_slice_mut()) {
            (Self::Local(local), Some(ket), Some(to)) if columns.ncols() == 1 => {
                local.tiles().apply(ket, to, [keep, weight, shift])
            }
            _ => Zip::from(&mut other).and(&self.apply(columns)).and(columns).for_each(|other, product, own| {
                *other = (product + own * shift) * weight + *other * keep;
            }),
        }
        other
    }

    pub fn hermitian_part(&self) -> Self {
        match self {
            Self::Dense(matrix) => Self::Dense(hermitian_part(matrix)),
            _ => self.clone().plus(self.dagger()).map(|z| z * 0.5),
        }
    }

    /// The greatest difference between an entry and the conjugate of its mirror image.
    pub fn hermitian_defect(&self) -> f64 {
        match self {
            Self::Dense(matrix) => hermitian_defect(matrix).0,
            Self::Sparse(_) => {
                let difference = self.clone().plus(self.dagger().map(|z| -z));
                difference.entries().iter().fold(0.0, |most, entry| entry.2.l1_norm().max(most))
            }
            Self::Local(_) => self.clone().plus(self.dagger().map(|z| -z)).largest_entry(),
        }
    }

    pub fn largest_entry(&self) -> f64 {
        match self {
            Self::Dense(matrix) => largest_entry(matrix),
            Self::Sparse(sparse) => sparse.largest_entry(),
            Self::Local(local) => Clusters::of(local).largest_entry(),
        }
    }

    /// The greatest absolute row or column sum, which bounds the spectral norm.
    pub fn norm_bound(&self) -> f64 {
        match self {
            Self::Dense(matrix) => norm_bound(matrix),
            Self::Sparse(sparse) => sparse.norm_bound(),
            Self::Local(local) => Clusters::of(local).norm_bound(),
        }
    }

    /// On the eigenvalues of a Hermitian matrix.
    pub fn bounds(&self) -> [f64; 2] {
        match self {
            Self::Dense(matrix) => {
                gershgorin(matrix.nrows(), matrix.indexed_iter().map(|((row, col), z)| (row, col, *z)))
            }
            Self::Sparse(sparse) => gershgorin(sparse.size, sparse.entries.iter().copied()),
            Self::Local(local) => Clusters::of(local).bounds(),
        }
    }

    /// Roughly how long `apply` takes, in nanoseconds. Methods are chosen by it, so it decides results' last bits.
    pub fn cost(&self, columns: usize) -> f64 {
        let each = match self {
            Self::Dense(_) => 0.4 + 0.1 * columns as f64,
            Self::Sparse(_) => 0.5 + columns as f64,
            Self::Local(_) => 0.5 * columns as f64,
        };
        150.0 + each * self.filled() + 2.0 * (self.size() * columns) as f64
    }

    /// The same for the product of two dense matrices.
    pub fn product_cost(size: usize) -> f64 {
        150.0 + (size as f64).powi(2) * (4.0 + 0.1 * size as f64)
    }
}
