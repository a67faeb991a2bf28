//! `load(…)`: a vector or matrix from delimited text, `.npy` or Parquet. The content tells which, not the name.

mod cell;
mod delimited;
mod entries;
mod npy;
#[cfg(test)]
mod tests;

use super::expr::Value;
use crate::linalg::{C64, Matrix, is_finite};
use crate::support::error::{Result, bail};
use crate::support::limits::{Limit, Limits};
use crate::table::Table;
use entries::from_entries;

/// The ways to read the array of this `name`, or the only one, with the likeliest first. A field takes the first that
/// fits it.
pub fn read(bytes: &[u8], name: Option<&str>, limits: &Limits) -> Result<Vec<Value>> {
    if let Some(name) = name {
        bail!("it has no array `{name}`"; "leave the name out");
    }
    Ok(vec![only_array(bytes, limits)?])
}

fn only_array(bytes: &[u8], limits: &Limits) -> Result<Value> {
    let matrix = match bytes {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::read(bytes, limits)?,
        [b'P', b'A', b'R', b'1', ..] => parquet(bytes, limits)?,
        [b'P', b'K', 3, 4, ..]
        | [0xd0, 0xcf, 0x11, 0xe0, ..]
        | [b'M', b'A', b'T', b'L', b'A', b'B', b' ', b'5' | b'7', b'.', ..] => {
            bail!("this is a workbook, .npz or .mat file, which can hold many arrays";
                  "save the matrix alone, as CSV or .npy")
        }
        _ => delimited::read(&crate::support::text::decode(bytes).text, limits)?,
    };
    if !is_finite(&matrix) {
        bail!("it holds NaN or infinity"; "replace those entries with numbers");
    }
    match matrix.dim() {
        (0, _) | (_, 0) => bail!("it holds no numbers"; "save a vector or a square matrix in it"),
        (rows, cols) if rows == cols => Ok(Value::operator(matrix, true)),
        (1, _) | (_, 1) => Ok(Value::ket(matrix.into_iter().collect(), true)),
        (rows, 2) => {
            bail!("its {rows} rows of 2 are not square, and so ambiguous: real and imaginary parts, or numbers with \
                   decimal commas?";
                           "put the header `re,im` above them, or write decimal points")
        }
        (rows, cols) => {
            bail!("its {rows} rows of {cols} are neither a vector nor a square matrix";
                  "remove any row or column that is not part of the matrix")
        }
    }
}

fn parquet(bytes: &[u8], limits: &Limits) -> Result<Matrix> {
    let table = Table::foreign(bytes, &["row", "col", "re", "im"], limits.get(Limit::Dimension).powi(2))?;
    let [row, col, re, im] = ["row", "col", "re", "im"].map(|name| table.numbers(name));
    let (row, col, re, im) = (row?, col?, re?, im?);
    from_entries((0..row.len()).map(|index| (row[index], col[index], C64::new(re[index], im[index]))).collect(), limits)
}
