//! Matrix Market's exchange format.

use super::array::{Array, check_listed, check_size, listed};
use super::cell;
use crate::linalg::{C64, ONE, ZERO};
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;
use crate::support::text::shorten;
use std::collections::HashSet;

const REMEDY: &str = "write the file again, for example with scipy.io.mmwrite";

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

struct Banner {
    is_vector: bool,
    is_sparse: bool,
    /// The numbers in one value: none for a pattern, and two for a complex one.
    parts: usize,
    symmetry: Symmetry,
}

fn banner_line(text: &str) -> Option<(usize, &str)> {
    let is_banner = |line: &str| {
        let name = line.trim_start_matches(['%', '#', ' ', '\t', '"']).get(..12);
        line.contains("%%MatrixMarket")
            || (line.contains('%') && name.is_some_and(|name| name.eq_ignore_ascii_case("MatrixMarket")))
    };
    (1..).zip(text.lines()).take(100).find(|(_, line)| is_banner(line))
}

pub fn is_market(text: &str) -> bool {
    banner_line(text).is_some()
}

fn banner(text: &str) -> Option<Banner> {
    let text = shorten(text, 200).to_lowercase();
    let words: Vec<&str> = text.split_once("matrixmarket")?.1.split_whitespace().collect();
    let [object @ ("matrix" | "vector"), layout @ ("coordinate" | "array"), field, symmetry] = words[..] else {
        return None;
    };
    let parts = match field {
        "pattern" if layout == "coordinate" => 0,
        "real" | "double" | "integer" | "unsigned-integer" => 1,
        "complex" => 2,
        _ => return None,
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        "hermitian" => Symmetry::Hermitian,
        _ => return None,
    };
    Some(Banner { is_vector: object == "vector", is_sparse: layout == "coordinate", parts, symmetry })
}

/// A line of so many whole numbers, and then a value of so many parts.
fn fields(line: usize, text: &str, wholes: usize, parts: usize) -> Result<(Vec<usize>, C64)> {
    let words: Vec<&str> = text.split_whitespace().take(5).collect();
    let parsed = || {
        let (first, rest) = words.split_at_checked(wholes).filter(|(_, rest)| rest.len() == parts)?;
        let value = match rest {
            [] => ONE,
            [re] => cell::real(re)?.into(),
            _ => C64::new(cell::real(rest[0])?, cell::real(rest[1])?),
        };
        Some((first.iter().map(|word| word.parse().ok()).collect::<Option<_>>()?, value))
    };
    let Some(fields) = parsed() else {
        bail!("line {line}: `{}` is not the {wholes} whole and {parts} finite numbers that Matrix Market has there",
              shorten(text, 60).escape_debug(); "{REMEDY}");
    };
    Ok(fields)
}

pub fn read(text: &str, limits: &Limits) -> Result<Array> {
    let (first, heading) = banner_line(text).unwrap_or((1, ""));
    let Some(banner) = banner(heading) else {
        bail!("line {first}: `{}` is not a kind of Matrix Market file", shorten(heading, 80).escape_debug();
              "begin it as in `%%MatrixMarket matrix coordinate complex general`");
    };
    let lines = (1..).zip(text.lines().map(str::trim)).skip(first);
    let mut lines = lines.filter(|(_, text)| !text.is_empty() && !text.starts_with('%'));
    let Some((size_line, size)) = lines.next() else { bail!("it ends before the line with its size"; "{REMEDY}") };
    let axes = if banner.is_vector { 1 } else { 2 };
    let (size, _) = fields(size_line, size, axes + usize::from(banner.is_sparse), 0)?;
    let (rows, cols) = (size[0], if banner.is_vector { 1 } else { size[1] });
    if banner.symmetry != Symmetry::General && rows != cols {
        bail!("line {size_line}: a matrix of {rows}×{cols} cannot have the symmetry that line {first} names"; "{REMEDY}");
    }
    if check_listed(rows, cols, limits)? && !banner.is_sparse {
        check_size(rows, cols, limits)?;
    }

    // A dense file goes down the columns, and leaves out what the symmetry gives.
    let top = |col: usize| match banner.symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric | Symmetry::Hermitian => col,
        Symmetry::Skew => col + 1,
    };
    let mut dense_places = (0..cols).flat_map(|col| (top(col)..rows).map(move |row| (row, col)));
    let declared = if banner.is_sparse { size[axes] } else { dense_places.clone().count() };
    let (mut entries, mut given) = (Vec::new(), HashSet::new());
    let mut count = 0;
    for (line, text) in lines {
        count += 1;
        if count > declared {
            bail!("line {line} is beyond the {declared} entries that line {size_line} declares"; "{REMEDY}");
        }
        let (place, value) = fields(line, text, if banner.is_sparse { axes } else { 0 }, banner.parts)?;
        let (row, col) = match place[..] {
            [] => dense_places.next().expect("a place for each declared entry"),
            [row] => (row.wrapping_sub(1), 0),
            [row, col, ..] => (row.wrapping_sub(1), col.wrapping_sub(1)),
        };
        if row >= rows || col >= cols {
            bail!("line {line}: `{}` is outside the {rows}×{cols} matrix", shorten(text, 60);
                  "count rows and columns from 1, as Matrix Market does");
        }
        // Entries at one place add up, as they do in SciPy and MATLAB.
        entries.push((row, col, value));
        let mirrored = match banner.symmetry {
            Symmetry::General => continue,
            Symmetry::Symmetric => value,
            Symmetry::Skew => ZERO - value,
            Symmetry::Hermitian => value.conj(),
        };
        given.insert((row, col));
        if row == col && (mirrored - value).norm() > 1e-12 * value.norm() {
            bail!("line {line}: this entry on the diagonal breaks the symmetry that line {first} names";
                  "write the matrix as `general`");
        } else if row != col && given.contains(&(col, row)) {
            bail!("line {line}: this entry's mirror image is given too, though line {first} says that it is implied";
                  "keep one triangle, or write the matrix as `general`");
        } else if row != col {
            entries.push((col, row, mirrored));
        }
    }
    if count < declared {
        bail!("it ends after {count} of the {declared} entries that line {size_line} declares"; "{REMEDY}");
    }
    listed((rows, cols), entries, Array::Whole, limits)
}
