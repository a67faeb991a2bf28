//! Matrices as Julia, MATLAB and Octave display them at the prompt.

use super::cell;
use super::rows::{self, Row, is_remark};
use crate::linalg::Matrix;
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;

/// The lines that are not blank or remarks, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !is_remark(line))
}

/// SciPy, MATLAB and Octave print a sparse matrix as `(1, 2)  0.5`, and do not agree on where counting starts.
pub fn check_not_sparse(text: &str) -> Result<()> {
    let is_entry = |line: &str| {
        let Some((place, value)) = line.strip_prefix('(').and_then(|line| line.split_once(')')) else { return false };
        let is_place = place
            .split_once(',')
            .is_some_and(|(row, col)| [row, col].iter().all(|index| index.trim().parse::<u64>().is_ok()));
        is_place && cell::parse(value.trim_start().trim_start_matches("->")).is_some()
    };
    let is_summary = |line: &str| line.contains(" stored element") && line.starts_with("with ");
    match lines(text).take(20).find(|(_, line)| is_entry(line) || is_summary(line)) {
        Some((line, _)) => {
            bail!("line {line} is from a printed sparse matrix, which does not reliably tell its size or all its entries";
                  "save it with scipy.sparse.save_npz, as Matrix Market or as .mat, or print the full matrix")
        }
        None => Ok(()),
    }
}

/// Nothing if the text has neither Julia's heading nor MATLAB's scale factor or blocks of columns.
pub fn read(text: &str, limits: &Limits) -> Result<Option<Matrix>> {
    if let Some((line, shape)) = lines(text).take(5).find_map(|(line, text)| Some((line, julia_shape(text)?))) {
        let mut rows = Vec::new();
        let mut cells = 0;
        for (line, text) in lines(text).filter(|(later, _)| *later > line) {
            rows.push(cut(line, text, &mut cells, limits)?);
        }
        let matrix = rows::numbers(&rows, cell::parse)?;
        return rows::check_declared(&matrix, shape, line).map(|()| Some(matrix));
    }
    // `Column 2` alone may be a heading.
    let is_block = |line: &str| line.starts_with("Columns") && block(line).is_some();
    let is_matlab = lines(text).take(5).any(|(_, line)| scale_factor(line).is_some() || is_block(line));
    is_matlab.then(|| matlab(text, limits)).transpose()
}

fn cut(line: usize, text: &str, cells: &mut usize, limits: &Limits) -> Result<Row> {
    *cells += text.split_whitespace().count();
    rows::check_cell_count(*cells, limits).map(|()| Row { line, cells: rows::words(text) })
}

/// From `3×3 Matrix{ComplexF64}:` or `3-element Vector{Float64}:`.
fn julia_shape(line: &str) -> Option<(usize, usize)> {
    let (size, _) = line.split_once(' ').filter(|(_, kind)| kind.contains('{') && kind.ends_with(':'))?;
    let (rows, cols) = size.strip_suffix("-element").map(|length| (length, "1")).or(size.split_once(['×', 'x']))?;
    Some((rows.parse().ok()?, cols.parse().ok()?))
}

/// From `1.0e-03 *`.
fn scale_factor(line: &str) -> Option<f64> {
    cell::real(line.rsplit('=').next()?.strip_suffix('*')?)
}

/// The first and last column, from `Columns 1 through 4`, `Columns 5 and 6:` or `Column 7`.
fn block(line: &str) -> Option<(usize, usize)> {
    let words: Vec<&str> = line.trim_end_matches(':').split_whitespace().take(5).collect();
    match words[..] {
        ["Columns", first, "through" | "and", last] => Some((first.parse().ok()?, last.parse().ok()?)),
        ["Column", only] => only.parse().ok().map(|only| (only, only)),
        _ => None,
    }
}

fn matlab(text: &str, limits: &Limits) -> Result<Matrix> {
    let mut scale = None;
    let mut rows: Vec<Row> = Vec::new();
    // The row that the next line continues, and the width that it must then have.
    let (mut next, mut width) = (0, None);
    let mut cells = 0;
    for (line, text) in lines(text).filter(|(_, text)| *text != ">>") {
        if let Some((first, last)) = block(text) {
            if rows.iter().any(|row| row.cells.len() + 1 != first) || (rows.is_empty() && first != 1) {
                bail!("line {line}: the columns before {first} are not all there"; "copy the whole display again");
            }
            (next, width) = (0, Some(last));
        } else if rows.is_empty() && scale.is_none() && scale_factor(text).is_some() {
            scale = scale_factor(text);
        } else if !(rows.is_empty() && scale.is_none() && width.is_none() && is_title(text)) {
            let row = cut(line, text, &mut cells, limits)?;
            rows::numbers(std::slice::from_ref(&row), cell::parse)?;
            match rows.get_mut(next) {
                Some(earlier) => earlier.cells.extend(row.cells),
                None => rows.push(row),
            }
            if width.is_some_and(|width| width != rows[next].cells.len()) {
                bail!("line {line} does not have the columns that are named above it"; "copy the whole display again");
            }
            next += 1;
        }
    }
    let scale = scale.unwrap_or(1.0);
    Ok(rows::numbers(&rows, cell::parse)?.mapv(|entry| entry * scale))
}

/// Such as `>> H`, `H =` or `3×3 single matrix`.
fn is_title(line: &str) -> bool {
    line.starts_with(|c: char| c.is_alphabetic() || c == '>') || line.ends_with("matrix") || line.ends_with("vector")
}
