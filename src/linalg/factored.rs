//! The LU factors of a large matrix with few entries, by faer.

use super::{C64, Matrix, Square, column};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::{SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use faer::{MatMut, Side};

pub struct Factored(Lu<usize, C64>);

fn compressed(matrix: &Square) -> Option<SparseColMat<usize, C64>> {
    let triplets: Vec<_> = matrix.entries().iter().map(|&(row, col, entry)| Triplet::new(row, col, entry)).collect();
    SparseColMat::try_new_from_triplets(matrix.size(), matrix.size(), &triplets).ok()
}

impl Factored {
    /// Roughly what the factors would take. It follows from the places of the entries alone, and costs far less.
    pub fn bytes(matrix: &Square) -> f64 {
        let size = matrix.size();
        let entries = matrix.entries();
        let upper = entries.iter().map(|&(row, col, _)| (row.min(col), row.max(col), C64::ONE));
        let fill = compressed(&Square::from_entries(size, upper.collect())).and_then(|pattern| {
            factorize_symbolic_cholesky(pattern.symbolic(), Side::Upper, SymmetricOrdering::Amd, Default::default())
                .ok()
        });
        // Two triangles, which pivoting fills about three times as much as Cholesky's one.
        fill.map_or(f64::INFINITY, |fill| 100.0 * fill.len_val() as f64)
    }

    pub fn new(matrix: &Square) -> Option<Self> {
        compressed(matrix)?.sp_lu().ok().map(Self)
    }

    /// For one column, with the matrix or with its adjoint.
    pub fn solve(&self, vector: &Matrix, is_adjoint: bool) -> Matrix {
        let mut entries: Vec<C64> = vector.iter().copied().collect();
        let view = MatMut::from_column_major_slice_mut(&mut entries, vector.len(), 1);
        if is_adjoint {
            self.0.solve_adjoint_in_place(view)
        } else {
            self.0.solve_in_place(view)
        }
        column(entries)
    }
}
