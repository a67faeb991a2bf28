//! Gaussian elimination that passes over zeros. On a banded matrix it is cheap, and its rounding stays within the band,
//! so a solution keeps its digits far down an exponential tail.

use super::{C64, Matrix, ZERO};

pub struct Elimination {
    /// The upper triangle, with each row from its diagonal to its last entry.
    rows: Vec<Vec<C64>>,
    /// For each column, the row that was swapped in, and the multiples of it that were taken from the rows below.
    steps: Vec<(usize, Vec<(usize, C64)>)>,
    /// Roughly, the operations that it took.
    pub work: f64,
}

impl Elimination {
    /// Of `a − shift`.
    pub fn new(a: &Matrix, shift: C64) -> Self {
        let size = a.nrows();
        let mut rows: Vec<Vec<C64>> = Vec::new();
        for (index, row) in a.rows().into_iter().enumerate() {
            let length = row.iter().rposition(|entry| *entry != ZERO).unwrap_or(0).max(index) + 1;
            rows.push(row.iter().take(length).copied().collect());
            rows[index][index] -= shift;
        }
        let (mut steps, mut work) = (Vec::new(), (size * size) as f64);
        for col in 0..size {
            let entry = |row: &Vec<C64>| row.get(col).copied().unwrap_or(ZERO);
            let pivot =
                (col..size).rev().max_by(|&a, &b| entry(&rows[a]).l1_norm().total_cmp(&entry(&rows[b]).l1_norm()));
            let pivot = pivot.expect("a row");
            rows.swap(col, pivot);
            let (top, below) = rows[col..].split_first_mut().expect("a row");
            top.drain(..col.min(top.len()));
            let mut multiples = Vec::new();
            for (offset, row) in below.iter_mut().enumerate().filter(|(_, row)| entry(row) != ZERO) {
                let multiple = row[col].fdiv(top[0]);
                row.resize(row.len().max(col + top.len()), ZERO);
                row[col..].iter_mut().zip(&*top).for_each(|(entry, above)| *entry -= multiple * above);
                multiples.push((col + 1 + offset, multiple));
                work += top.len() as f64;
            }
            steps.push((pivot, multiples));
        }
        Self { rows, steps, work }
    }

    /// `column ← (a − shift)⁻¹·column`. It is not finite if the matrix is singular.
    pub fn solve(&self, column: &mut [C64]) {
        for (col, (pivot, multiples)) in self.steps.iter().enumerate() {
            column.swap(col, *pivot);
            for &(row, multiple) in multiples {
                column[row] -= multiple * column[col];
            }
        }
        for (index, row) in self.rows.iter().enumerate().rev() {
            let known: C64 = row.iter().zip(&column[index..]).skip(1).map(|(entry, value)| entry * value).sum();
            column[index] = (column[index] - known).fdiv(row.first().copied().unwrap_or(ZERO));
        }
    }
}
