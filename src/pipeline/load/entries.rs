//! Matrices that are given entry by entry.

use super::array::Array;
use crate::linalg::{C64, Matrix};
use crate::support::error::{Result, bail};
use crate::support::limits::{Limit, Limits};

/// A matrix from the rows of a `row, col, re, im` table. Entries that are left out are zero.
pub fn from_entries(entries: Vec<(f64, f64, C64)>, limits: &Limits) -> Result<Array> {
    let (mut rows, mut cols) = (0.0, 0.0);
    for &(row, col, _) in &entries {
        if row < 0.0 || col < 0.0 || row.fract() != 0.0 || col.fract() != 0.0 {
            bail!("row {row}, col {col} is not a place in a matrix"; "count rows and columns in whole numbers from 0");
        }
        (rows, cols) = ((row + 1.0).max(rows), (col + 1.0).max(cols));
    }
    let size = rows.max(cols);
    limits.check(Limit::Dimension, size)?;
    let mut matrix = Matrix::zeros((size as usize, if cols > 1.0 { size as usize } else { 1 }));
    let mut seen = matrix.mapv(|_| false);
    // A lone entry at 0, 0 is what remains of |0><0| in any dimension.
    let is_whole = entries.len() == matrix.len() && entries.len() != 1;
    for (row, col, value) in entries {
        let place = [row as usize, col as usize];
        if std::mem::replace(&mut seen[place], true) {
            bail!("row {row}, col {col} is given twice"; "keep the rows of one time and one sweep point only");
        }
        matrix[place] = value;
    }
    Ok(if is_whole || matrix.is_empty() { Array::Whole(matrix) } else { Array::Corner(matrix) })
}
