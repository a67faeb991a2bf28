//! The size of a sum of local terms, from those of its parts on a few subsystems each.

use super::local::Local;
use super::sparse::{Sparse, gershgorin};
use super::{C64, Matrix, eigh};
use std::collections::BTreeMap;

/// Terms on more levels than this are judged by their factors.
const MOST_LEVELS: usize = 1 << 12;

/// Up to this size a cluster's own eigenvalues are quick, and far closer than Gershgorin's bounds.
const DECOMPOSED: usize = 32;

/// Together they add up to the operator, each with the identity on the other subsystems.
pub struct Clusters {
    matrices: Vec<Sparse>,
    /// Of each wider term: its largest entry, and a bound on its norm.
    strings: Vec<[f64; 2]>,
}

type Term = (C64, Vec<(usize, Sparse)>);

impl Clusters {
    pub fn of(local: &Local) -> Self {
        let (mut by_sites, mut strings) = (BTreeMap::<Vec<usize>, Vec<Term>>::new(), Vec::new());
        for (factors, coefficient) in local.terms() {
            let (sites, matrices): (Vec<usize>, Vec<_>) =
                (factors.iter().map(|own| own.0).collect(), local.matrices(factors));
            if sites.len() > 1 && sites.iter().map(|&site| local.sizes()[site]).product::<usize>() > MOST_LEVELS {
                let product = |size: fn(&Sparse) -> f64| {
                    coefficient.norm() * matrices.iter().map(|(_, own)| size(own)).product::<f64>()
                };
                strings.push([product(Sparse::largest_entry), product(Sparse::norm_bound)]);
            } else {
                by_sites.entry(sites).or_default().push((coefficient, matrices));
            }
        }
        let mut groups: Vec<_> = by_sites.into_iter().collect();
        groups.sort_by_key(|(sites, _)| std::cmp::Reverse(sites.len()));
        // A field that joins a bond widens its spectrum less than it would alone. Each bond takes as few as it can.
        let mut clusters: Vec<(Vec<usize>, Vec<Term>, usize)> = Vec::new();
        for (sites, terms) in groups {
            let around = clusters.iter_mut().filter(|cluster| sites.iter().all(|site| cluster.0.contains(site)));
            match around.min_by_key(|cluster| cluster.2) {
                Some((_, own, guests)) => {
                    own.extend(terms);
                    *guests += 1;
                }
                None => clusters.push((sites, terms, 0)),
            }
        }
        let matrix = |(sites, terms, _): (Vec<usize>, Vec<Term>, usize)| {
            let products = terms.iter().map(|(by, matrices)| Sparse::tensor(local.sizes(), &sites, *by, matrices));
            let size = sites.iter().map(|&site| local.sizes()[site]).product();
            Sparse::new(size, products.flat_map(|product| product.entries).collect())
        };
        Self { matrices: clusters.into_iter().map(matrix).collect(), strings }
    }

    /// That of any one part.
    pub fn largest_entry(&self) -> f64 {
        self.matrices.iter().map(Sparse::largest_entry).chain(self.strings.iter().map(|own| own[0])).fold(0.0, f64::max)
    }

    pub fn norm_bound(&self) -> f64 {
        self.matrices.iter().map(Sparse::norm_bound).chain(self.strings.iter().map(|own| own[1])).sum()
    }

    /// On the eigenvalues, if the operator is Hermitian.
    pub fn bounds(&self) -> [f64; 2] {
        let of_matrix = |matrix: &Sparse| {
            let [low, high] = gershgorin(matrix.size, matrix.entries.iter().copied());
            if matrix.size > DECOMPOSED {
                return [low, high];
            }
            let values =
                eigh(&Matrix::from_shape_fn((matrix.size, matrix.size), |(row, col)| matrix.entry(row, col))).values;
            [values[0].max(low), values[values.len() - 1].min(high)]
        };
        let each = self.matrices.iter().map(of_matrix).chain(self.strings.iter().map(|own| [-own[1], own[1]]));
        each.fold([0.0; 2], |[low, high], own| [low + own[0], high + own[1]])
    }
}
