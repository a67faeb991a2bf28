//! What a file holds, and the values that this can stand for.

use crate::linalg::{C64, Entry, Matrix, Square};
use crate::pipeline::expr::Value;
use crate::support::error::{Problem, Result, bail};
use crate::support::limits::{Limit, Limits};
use crate::support::text::shorten;

pub enum Array {
    /// A vector or matrix whose size the file shows or declares.
    Whole(Matrix),
    /// The same from a file of named variables, where a single entry is a number.
    Variable(Matrix),
    /// A row that the file calls a bra.
    Bra(Matrix),
    /// The least column or square that holds a table of entries. Zeros were left out, so more may lie beyond it.
    Corner(Matrix),
    /// A sparse matrix that is too large to fill in.
    Listed(Square),
}

impl Array {
    pub fn readings(self, limits: &Limits) -> Result<Vec<Value>> {
        let infinite = match &self {
            Self::Listed(matrix) => {
                matrix.entries().iter().find(|entry| !entry.2.is_finite()).map(|entry| (entry.0, entry.1))
            }
            Self::Whole(matrix) | Self::Variable(matrix) | Self::Bra(matrix) | Self::Corner(matrix) => {
                check_size(matrix.nrows(), matrix.ncols(), limits)?;
                matrix.indexed_iter().find(|(_, entry)| !entry.is_finite()).map(|(place, _)| place)
            }
        };
        if let Some((row, col)) = infinite {
            bail!("it holds NaN or infinity, first at row {row}, col {col}, counting from 0";
                  "replace those entries with numbers");
        }
        match self {
            Self::Listed(matrix) => Ok(vec![Value::operator(matrix, true)]),
            Self::Variable(matrix) if matrix.len() == 1 => Ok(vec![Value::Scalar(matrix[[0, 0]])]),
            Self::Whole(matrix) | Self::Variable(matrix) => Ok(vec![sized(matrix)?]),
            Self::Bra(row) => Ok(vec![Value::ket(row.iter().map(C64::conj).collect(), true).dagger()]),
            Self::Corner(corner) => {
                let mut square = Matrix::zeros((corner.nrows(), corner.nrows()));
                corner.indexed_iter().for_each(|(place, &entry)| square[place] = entry);
                let ket = (corner.ncols() == 1).then(|| Value::ket(corner.iter().copied().collect(), false));
                Ok([sized(corner)?, Value::operator(square, false)].into_iter().chain(ket).collect())
            }
        }
    }
}

fn sized(matrix: Matrix) -> Result<Value> {
    match matrix.dim() {
        (0, _) | (_, 0) => bail!("it holds no numbers"; "save a vector or a square matrix in it"),
        (rows, cols) if rows == cols => Ok(Value::operator(matrix, true)),
        (1, _) | (_, 1) => Ok(Value::ket(matrix.into_iter().collect(), true)),
        (rows, cols) => {
            bail!("its {rows} rows of {cols} are neither a vector nor a square matrix";
                  "remove any row or column that is not part of the matrix")
        }
    }
}

pub fn check_size(rows: usize, cols: usize, limits: &Limits) -> Result<()> {
    limits.check(if rows.min(cols) == 1 { Limit::KetDimension } else { Limit::Dimension }, rows.max(cols) as f64)
}

/// The same for a file that lists its entries. Returns whether it is too large to fill in.
pub fn check_listed(rows: usize, cols: usize, limits: &Limits) -> Result<bool> {
    let is_large = rows == cols && rows as f64 > limits.get(Limit::Dimension);
    check_size(rows, if is_large { 1 } else { cols }, limits).map(|()| is_large)
}

/// Entries at one place add up. `small` takes a matrix that can be filled in.
pub fn listed(
    (rows, cols): (usize, usize),
    entries: Vec<Entry>,
    small: fn(Matrix) -> Array,
    limits: &Limits,
) -> Result<Array> {
    if check_listed(rows, cols, limits)? {
        return Ok(Array::Listed(Square::from_entries(rows, entries)));
    }
    let mut matrix = Matrix::zeros((rows, cols));
    entries.into_iter().for_each(|(row, col, entry)| matrix[[row, col]] += entry);
    Ok(small(matrix))
}

pub fn zeros(rows: usize, cols: usize, limits: &Limits) -> Result<Matrix> {
    check_size(rows, cols, limits)?;
    Ok(Matrix::zeros((rows, cols)))
}

/// The rows and columns of an array of this shape. A vector is a column.
pub fn rows_and_columns(shape: &[usize], limits: &Limits) -> Result<(usize, usize)> {
    let (rows, cols) = match *shape {
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, cols] => (rows, cols),
        _ => bail!("its array has {} axes", shape.len(); "save a vector or a matrix"),
    };
    check_size(rows, cols, limits).map(|()| (rows, cols))
}

/// Which of a file's arrays is meant.
pub fn choose(names: &[&str], wanted: Option<&str>) -> Result<usize> {
    match (names, wanted) {
        ([], _) => bail!("it holds no arrays"; "save a vector or a square matrix in it"),
        ([_], None) => Ok(0),
        (_, None) => {
            bail!("it holds {} arrays: {}", names.len(), shorten(&names.join(", "), 400);
                  "name the one to read, as in load(…, '{}')", shorten(names[0], 60))
        }
        // A variable that was appended again replaces the earlier one.
        (_, Some(wanted)) => {
            names.iter().rposition(|name| *name == wanted).ok_or_else(|| Problem::unknown("array", wanted, names))
        }
    }
}
