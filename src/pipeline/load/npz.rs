//! NumPy's `.npz` archives, and the sparse matrices that SciPy keeps in them.

use super::array::{Array, check_listed, choose, listed, rows_and_columns};
use super::npy;
use crate::linalg::{C64, Entry, ZERO};
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::limits::{Limit, Limits};
use crate::support::text::shorten;
use npyz::TypeChar;
use std::io::{Cursor, Read};
use zip::ZipArchive;

fn damaged(cause: impl std::fmt::Display) -> Problem {
    problem!("it is not a readable .npz archive: {cause}"; "save it again with numpy.savez or scipy.sparse.save_npz")
}

struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    limits: &'a Limits,
}

impl Archive<'_> {
    fn unpack(&mut self, name: &str) -> Result<Vec<u8>> {
        let file = self.zip.by_name(&format!("{name}.npy")).map_err(damaged)?;
        let size = file.size();
        self.limits.check(Limit::DataBytes, size as f64)?;
        // Reading to the end compares the checksum.
        let mut bytes = Vec::new();
        file.take(size.saturating_add(1)).read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() as u64 != size {
            return Err(damaged(format!("`{name}` is not of its declared size")));
        }
        Ok(bytes)
    }

    fn numbers(&mut self, name: &str) -> Result<(Vec<usize>, Vec<C64>)> {
        npy::flat(&self.unpack(name)?, self.limits)
    }

    /// A negative number becomes an index that is out of every range.
    fn indices(&mut self, name: &str) -> Result<Vec<usize>> {
        Ok(self.numbers(name)?.1.iter().map(|index| index.re as i64 as usize).collect())
    }
}

pub fn read(bytes: &[u8], name: Option<&str>, limits: &Limits) -> Result<Array> {
    let zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let files: Vec<String> =
        zip.file_names().map(|name| name.map(String::from)).collect::<Result<_, _>>().map_err(damaged)?;
    let names: Vec<&str> = files.iter().filter_map(|file| file.strip_suffix(".npy")).collect();
    if names.is_empty() && !files.is_empty() {
        bail!("it is a workbook or another zip archive, with no NumPy arrays in it";
              "save the sheet as CSV, or unpack the file that holds the matrix");
    }
    let mut archive = Archive { zip, limits };
    let has = |name: &str| names.contains(&name);
    if has("format") && has("shape") && has("data") && ["indptr", "offsets", "row", "coords"].into_iter().any(has) {
        if let Some(name) = name {
            bail!("it holds one sparse matrix, and no array `{}` of its own", shorten(name, 60); "leave the name out");
        }
        return sparse(&mut archive, has("coords"));
    }
    let name = names[choose(&names, name)?];
    let matrix = npy::read(&archive.unpack(name)?, limits);
    matrix.map(Array::Variable).map_err(|problem| problem.within(format!("`{}`", shorten(name, 60))))
}

fn sparse(archive: &mut Archive, has_coords: bool) -> Result<Array> {
    let shape = archive.indices("shape")?;
    let (rows, cols) = match shape[..] {
        [rows, cols] => check_listed(rows, cols, archive.limits).map(|_| (rows, cols))?,
        _ => rows_and_columns(&shape, archive.limits)?,
    };
    // SciPy stores a vector as a row.
    let (rows, cols) = if shape.len() == 1 { (1, rows) } else { (rows, cols) };
    let mut entries = Vec::new();
    let data = archive.unpack("data")?;
    let (entry_type, (data_shape, data)) = (npy::entry_type(&data)?, npy::flat(&data, archive.limits)?);
    let mismatch = || damaged("the parts of its sparse matrix do not agree");
    let mut add = |row: usize, col: usize, value: C64| {
        entries.push((row, col, value));
        if row < rows && col < cols { Ok(()) } else { Err(mismatch()) }
    };
    // The format's three letters end their array, as bytes or as wider characters.
    let mut format = archive.unpack("format")?;
    format.retain(|&byte| byte != 0);
    match (&format[format.len().saturating_sub(3)..], &data_shape[..]) {
        (b"coo", [_]) => {
            let mut places = if has_coords { archive.indices("coords")? } else { archive.indices("row")? };
            if !has_coords {
                places.extend(archive.indices("col")?);
            } else if shape.len() == 1 {
                places.splice(..0, vec![0; data.len()]);
            }
            if places.len() != 2 * data.len() {
                return Err(mismatch());
            }
            for (index, &value) in data.iter().enumerate() {
                add(places[index], places[data.len() + index], value)?;
            }
        }
        (b"dia", &[diagonals, length]) => {
            let offsets = archive.numbers("offsets")?.1;
            if offsets.len() != diagonals {
                return Err(mismatch());
            }
            for (index, &value) in data.iter().enumerate() {
                let col = index % length;
                let row = col as f64 - offsets[index / length].re;
                // Each diagonal is padded beyond the matrix.
                if row >= 0.0 && row < rows as f64 && col < cols {
                    add(row as usize, col, value)?;
                }
            }
        }
        (format @ (b"csr" | b"csc"), &[count]) | (format @ b"bsr", &[count, (1..), (1..)]) => {
            let (height, width) = if format == b"bsr" { (data_shape[1], data_shape[2]) } else { (1, 1) };
            let (starts, indices) = (archive.indices("indptr")?, archive.indices("indices")?);
            let lines = if format == b"csc" { cols } else { rows / height };
            let fits = starts.len() == lines + 1 && starts[0] == 0 && starts.is_sorted() && starts[lines] <= count;
            if !fits || indices.len() != count {
                return Err(mismatch());
            }
            for line in 0..lines {
                for block in starts[line]..starts[line + 1] {
                    let other = indices[block].min(rows.max(cols));
                    let (row, col) = if format == b"csc" { (other, line) } else { (line, other) };
                    for (index, &value) in data[block * height * width..][..height * width].iter().enumerate() {
                        add(row * height + index / width, col * width + index % width, value)?;
                    }
                }
            }
        }
        _ => return Err(damaged("its sparse matrix is not in the format csr, csc, coo, dia or bsr")),
    }
    entries.sort_by_key(|&(row, col, _)| (row, col));
    let total =
        |same: &[Entry]| (same[0].0, same[0].1, same.iter().fold(ZERO, |total, own| sum(total, own.2, entry_type)));
    let entries: Vec<Entry> = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(total).collect();
    check_no_overflow(&entries, entry_type)?;
    listed((rows, cols), entries, Array::Variable, archive.limits)
}

/// SciPy adds the entries at one place in their own type.
fn sum(first: C64, second: C64, entry_type: (TypeChar, u64)) -> C64 {
    let sum = first + second;
    match entry_type {
        (TypeChar::Bool, _) => sum.re.min(1.0).into(),
        (TypeChar::Float, 4) | (TypeChar::Complex, 8) => C64::new((sum.re as f32).into(), (sum.im as f32).into()),
        _ => sum,
    }
}

/// A sum of integers wraps around in SciPy, and nobody can tell which of the two values was meant.
fn check_no_overflow(entries: &[Entry], (kind, bytes): (TypeChar, u64)) -> Result<()> {
    let count = 256.0_f64.powi(bytes as i32);
    let range = match kind {
        TypeChar::Int => -count / 2.0..=count / 2.0 - 1.0,
        TypeChar::Uint => 0.0..=count - 1.0,
        _ => return Ok(()),
    };
    if let Some((row, col, entry)) = entries.iter().find(|(.., entry)| !range.contains(&entry.re)) {
        bail!("its entries at row {row}, col {col} add up to {}, which overflows their {} bits", entry.re, 8 * bytes;
              "build the sparse matrix from floats");
    }
    Ok(())
}
