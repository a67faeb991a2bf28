//! A constant Liouvillian taken apart. The levels fall into *parts* that the drift does not couple, and ρ into blocks between
//! two parts. The blocks that jumps link form a *sector*, which evolves by itself.

use super::liouvillian::Liouvillian;
use crate::linalg::{C64, Entry, Matrix, Schur, ZERO, add_multiples, column, dagger, mul, norm_bound};
use petgraph::unionfind::UnionFind;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The part of an operator that leads from one part `to` another.
struct Coupling {
    to: usize,
    matrix: Matrix,
    /// Present if they are few.
    entries: Option<Vec<Entry>>,
}

impl Coupling {
    fn new(to: usize, matrix: Matrix) -> Self {
        let filled = matrix.indexed_iter().filter(|(_, entry)| **entry != ZERO);
        let entries: Vec<Entry> = filled.map(|((row, col), entry)| (row, col, *entry)).collect();
        Self { to, entries: (8 * entries.len() <= matrix.len() + 64).then_some(entries), matrix }
    }

    fn times(&self, block: &Matrix) -> Matrix {
        let Some(entries) = &self.entries else { return mul(&self.matrix, block) };
        let mut product = Matrix::zeros((self.matrix.nrows(), block.ncols()));
        entries.iter().for_each(|&(row, col, entry)| product.row_mut(row).scaled_add(entry, &block.row(col)));
        product
    }

    /// `block·self†`
    fn after(&self, block: &Matrix) -> Matrix {
        dagger(&self.times(&dagger(block)))
    }
}

struct Part {
    levels: Vec<usize>,
    drift: Coupling,
    /// The drift is `basis·triangle·back`.
    triangle: Matrix,
    basis: Matrix,
    back: Matrix,
    /// For each channel, with the root of its weight.
    jumps: Vec<Vec<Coupling>>,
}

/// Its blocks by their two parts, each with its place in the column that holds them all.
#[derive(Default)]
pub struct Sector {
    blocks: BTreeMap<(usize, usize), usize>,
    pub size: usize,
}

impl Sector {
    pub fn has_populations(&self) -> bool {
        self.blocks.keys().any(|(left, right)| left == right)
    }

    /// Whether it is the later of two whose blocks are each other's adjoints.
    pub fn is_mirror(&self) -> bool {
        self.blocks.keys().map(|&(left, right)| (right, left)).min() < self.blocks.keys().copied().min()
    }
}

pub struct Sectors {
    parts: Vec<Part>,
    pub all: Vec<Sector>,
}

/// The sets of levels that the drift links.
fn linked(liouvillian: &Liouvillian) -> Vec<Vec<usize>> {
    let size = liouvillian.drift.nrows();
    let mut sets = UnionFind::new(size);
    liouvillian
        .drift
        .indexed_iter()
        .filter(|(_, entry)| **entry != ZERO)
        .for_each(|((row, col), _)| _ = sets.union(row, col));
    let (labels, mut parts) = (sets.into_labeling(), BTreeMap::<usize, Vec<usize>>::new());
    (0..size).for_each(|level| parts.entry(labels[level]).or_default().push(level));
    let is_scattered = |(_, jump): &(f64, Matrix)| {
        let filled = jump.indexed_iter().filter(|(_, entry)| **entry != ZERO);
        let blocks: std::collections::BTreeSet<_> = filled.map(|((row, col), _)| (labels[row], labels[col])).collect();
        blocks.len() > 4 * parts.len()
    };
    // Jumps that lead everywhere are quicker as one matrix.
    if liouvillian.jumps.iter().any(is_scattered) { vec![(0..size).collect()] } else { parts.into_values().collect() }
}

impl Sectors {
    pub fn new(liouvillian: &Liouvillian) -> Self {
        let sets = linked(liouvillian);
        let block = |matrix: &Matrix, to: usize, from: usize| {
            Matrix::from_shape_fn((sets[to].len(), sets[from].len()), |(row, col)| {
                matrix[[sets[to][row], sets[from][col]]]
            })
        };
        let part = |own: usize| {
            let couplings = |(weight, jump): &(f64, Matrix)| {
                let blocks = (0..sets.len()).map(|to| (to, block(jump, to, own) * weight.sqrt()));
                blocks
                    .filter(|(_, block)| norm_bound(block) > 0.0)
                    .map(|(to, block)| Coupling::new(to, block))
                    .collect()
            };
            let drift = block(&liouvillian.drift, own, own);
            let schur = Schur::new(&drift);
            let (basis, jumps) = (schur.basis(), liouvillian.jumps.iter().map(couplings).collect());
            let (levels, drift) = (sets[own].clone(), Coupling::new(own, drift));
            Part { levels, drift, triangle: schur.triangle, back: dagger(&basis), basis, jumps }
        };
        let parts: Vec<Part> = (0..sets.len()).into_par_iter().map(part).collect();
        let (count, mut sets) = (parts.len(), UnionFind::new(parts.len().pow(2)));
        for pair in 0..count * count {
            for (left, right) in jumps_between(&parts[pair / count], &parts[pair % count]) {
                sets.union(pair, left.to * count + right.to);
            }
        }
        let mut sectors = BTreeMap::<usize, Sector>::new();
        for (pair, label) in sets.into_labeling().into_iter().enumerate() {
            let (sector, left, right) = (sectors.entry(label).or_default(), pair / count, pair % count);
            sector.blocks.insert((left, right), sector.size);
            sector.size += parts[left].levels.len() * parts[right].levels.len();
        }
        Self { parts, all: sectors.into_values().collect() }
    }

    /// The row and column in ρ of each entry of a sector.
    pub fn places<'a>(&'a self, sector: &'a Sector) -> impl Iterator<Item = (usize, usize)> + 'a {
        sector.blocks.keys().flat_map(move |&(left, right)| {
            self.parts[left]
                .levels
                .iter()
                .flat_map(move |&row| self.parts[right].levels.iter().map(move |&col| (row, col)))
        })
    }

    fn blocks<'a>(
        &'a self,
        sector: &'a Sector,
        vector: &'a Matrix,
    ) -> impl Iterator<Item = (&'a Part, &'a Part, Matrix)> {
        sector.blocks.iter().map(|(&(left, right), &first)| {
            let (left, right) = (&self.parts[left], &self.parts[right]);
            let (rows, cols) = (left.levels.len(), right.levels.len());
            let entries = vector.as_slice().expect("the standard layout")[first..][..rows * cols].to_vec();
            (left, right, Matrix::from_shape_vec((rows, cols), entries).expect("a block"))
        })
    }

    /// `Dρ + ρD†`
    pub fn drift(&self, sector: &Sector, vector: &Matrix) -> Matrix {
        let rates = self
            .blocks(sector, vector)
            .map(|(left, right, block)| left.drift.times(&block) + right.drift.after(&block));
        column(rates.flatten().collect())
    }

    /// `Σ w·CρC†`
    pub fn jumps(&self, sector: &Sector, vector: &Matrix) -> Matrix {
        let mut sum = vec![ZERO; sector.size];
        for (left, right, block) in self.blocks(sector, vector) {
            for (left, right) in jumps_between(left, right) {
                let places = sum[sector.blocks[&(left.to, right.to)]..].iter_mut();
                places.zip(right.after(&left.times(&block))).for_each(|(sum, entry)| *sum += entry);
            }
        }
        column(sum)
    }

    /// Solves `zρ − Dρ − ρD† = vector`, by Bartels and Stewart's method.
    pub fn without_jumps(&self, sector: &Sector, z: C64, vector: &Matrix) -> Matrix {
        let solved = self.blocks(sector, vector).map(|(left, right, block)| {
            if block.len() == 1 {
                return block / (z - left.triangle[[0, 0]] - right.triangle[[0, 0]].conj());
            }
            let mut turned = mul(&mul(&left.back, &block), &right.basis);
            substitute(z, [&left.triangle, &right.triangle], &mut turned);
            mul(&mul(&left.basis, &turned), &right.back)
        });
        column(solved.flatten().collect())
    }
}

/// The couplings on the left and on the right of a block, for each channel.
fn jumps_between<'a>(left: &'a Part, right: &'a Part) -> impl Iterator<Item = (&'a Coupling, &'a Coupling)> {
    let channels = left.jumps.iter().zip(&right.jumps);
    channels
        .flat_map(|(lefts, rights)| lefts.iter().flat_map(move |left| rights.iter().map(move |right| (left, right))))
}

/// Replaces `R` by the `Y` of `zY − SY − YT† = R`, for upper triangles `S` and `T`. It goes from the last entry back.
fn substitute(z: C64, [s, t]: [&Matrix; 2], block: &mut Matrix) {
    let ((rows, cols), lower) = (block.dim(), dagger(t));
    let (entries, lower) = (block.as_slice_mut().expect("the standard layout"), lower.as_slice().expect("the same"));
    for row in (0..rows).rev() {
        let (own, below) = entries[row * cols..].split_at_mut(cols);
        add_multiples(own, &below.chunks(cols).zip(s.row(row).into_iter().skip(row + 1).copied()).collect::<Vec<_>>());
        for col in (0..cols).rev() {
            let value = own[col] / (z - s[[row, row]] - lower[col * cols + col]);
            own[col] = value;
            add_multiples(&mut own[..col], &[(&lower[col * cols..], value)]);
        }
    }
}
