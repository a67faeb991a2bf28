//! `load(…)`: a vector or matrix from a file. The content tells the format, not the name.

mod array;
mod cell;
mod columns;
mod delimited;
mod displayed;
mod entries;
mod formula;
mod headings;
mod lists;
mod market;
mod mat;
mod npy;
mod npz;
mod octave;
mod qutip;
mod rows;
mod sheet;
mod tables;
#[cfg(test)]
mod tests;
mod wrapping;

pub use sheet::Sheet;

use super::expr::Value;
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;
use crate::support::text::{decode, shorten};
use crate::table::Table;
use array::Array;

/// The ways to read the array of this `name`, or the only one, with the likeliest first. A field takes the first that
/// fits it.
pub fn read(bytes: &[u8], name: Option<&str>, limits: &Limits) -> Result<Vec<Value>> {
    let array = if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
        npz::read(bytes, name, limits)?
    } else if mat::is_mat(bytes) {
        Array::Variable(mat::read(bytes, name, limits)?)
    } else if bytes.starts_with(npy::MAGIC) {
        check_unnamed(name)?;
        Array::Whole(npy::read(bytes, limits)?)
    } else if bytes.starts_with(b"PAR1") {
        check_unnamed(name)?;
        tables::read(Table::from_parquet, bytes, limits)?
    } else if bytes.starts_with(b"ARROW1") {
        check_unnamed(name)?;
        tables::read(Table::from_feather, bytes, limits)?
    } else {
        check_not_other_binary(bytes)?;
        read_text(&decode(bytes).text, name, limits)?
    };
    array.readings(limits)
}

/// Formats that say what they are come first. Delimited text, which takes guessing, comes last.
fn read_text(text: &str, name: Option<&str>, limits: &Limits) -> Result<Array> {
    if text.trim_end_matches('\0').contains('\0') {
        bail!("it is neither text nor a binary format that `load` knows";
              "save the matrix as text, .npy, .npz, .mat, Parquet or Feather");
    }
    if octave::is_octave(text) {
        return octave::read(text, name, limits).map(Array::Variable);
    }
    check_unnamed(name)?;
    if market::is_market(text) {
        return market::read(text, limits);
    }
    displayed::check_not_sparse(text)?;
    if let Some(array) = qutip::read(text, limits)? {
        Ok(array)
    } else if let Some(matrix) = displayed::read(text, limits)? {
        Ok(Array::Whole(matrix))
    } else if let Some(array) = lists::read(text, limits)? {
        Ok(array)
    } else {
        delimited::read(text, limits)
    }
}

fn check_unnamed(name: Option<&str>) -> Result<()> {
    let Some(name) = name else { return Ok(()) };
    bail!("it has no array `{}`, since only .npz, .mat and Octave's files name their arrays", shorten(name, 60);
          "leave the name out")
}

fn check_not_other_binary(bytes: &[u8]) -> Result<()> {
    let (format, remedy) = match bytes {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("a workbook", "save the sheet as CSV"),
        _ if mat::is_hdf5(bytes) => {
            ("an HDF5 file", "save the matrix as .npy, or in MATLAB or Octave as .mat with -v7")
        }
        [0x1f, 0x8b, ..] => ("compressed with gzip", "unpack it with gunzip"),
        [0x80, 2..=5, ..] => ("a Python pickle", "save the matrix with numpy.save, from Qobj.full() if it is QuTiP's"),
        _ if bytes.starts_with(b"Octave-1-") => ("in Octave's binary format", "save it with -text or -v7"),
        [b'F', b'E', b'A', b'1', 0, ..] => {
            ("in version 1 of Feather", "write it again as version 2, the default of pandas and Polars")
        }
        [0xff, 0xff, 0xff, 0xff, ..] => {
            ("an Arrow stream", "write it as a file, with to_feather in pandas or write_ipc in Polars")
        }
        _ => return Ok(()),
    };
    bail!("it is {format}, which `load` does not read"; "{remedy}")
}
