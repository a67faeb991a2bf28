//! Lines of text that have been cut into cells, and the matrix that they make.

use super::{cell, formula};
use crate::linalg::{C64, Matrix};
use crate::support::error::{Result, bail};
use crate::support::limits::{Limit, Limits};
use crate::support::text::{counted, shorten};

/// What programs write for a missing number.
const GAPS: &str = "nan inf infinity na n/a <na> nat #n/a #nv #na #undef indeterminate complexinfinity missing \
                    missing[] $failed none nothing null undef undefined true false";

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

/// A cell's value, where a comma is a decimal mark.
pub fn number(cell: &str) -> Option<C64> {
    let plain = if cell.contains(',') { cell::parse(&cell.replace(',', ".")) } else { cell::parse(cell) };
    plain.or_else(|| formula::parse_named(cell))
}

pub fn is_gap(cell: &str) -> bool {
    // Such as #DIV/0!, in any language. A spreadsheet shows #### for a number that its column is too narrow for.
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(char::is_lowercase);
    // Such as `nan+nanj` or `Inf + 0.0im`.
    let is_part = |word: &str| {
        word.get(..3).is_some_and(|start| ["nan", "inf"].iter().any(|part| part.eq_ignore_ascii_case(start)))
    };
    let words = || cell.split(|c: char| !c.is_alphabetic());
    let is_unit = |word: &str| ["", "i", "j", "I", "im", "e"].contains(&word);
    let is_complex = words().any(is_part) && words().all(|word| is_unit(if is_part(word) { &word[3..] } else { word }));
    is_error || is_complex || cell == "####" || GAPS.split(' ').any(|gap| gap.eq_ignore_ascii_case(cell))
}

pub fn is_remark(line: &str) -> bool {
    let line = line.trim_start();
    let first = line.split([',', ';', '\t', ' ']).next().unwrap_or("");
    (line.starts_with(['#', '%']) && !is_gap(first)) || line.trim_matches('"').starts_with("sep=")
}

/// Stops the cutting of a text that is too large. A table of entries has up to five cells for each.
pub fn check_cell_count(cells: usize, limits: &Limits) -> Result<()> {
    limits.check(Limit::Dimension, (cells as f64 / 5.0).sqrt())
}

/// The cells between spaces. A sign or product that stands alone joins its neighbours: `1 + 2 * I`.
pub fn words(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    let mut joining = false;
    for word in line.split_whitespace() {
        let link = ["+", "-", "−", "*"].contains(&word);
        match cells.last_mut() {
            Some(last) if joining || link => last.push_str(word.trim_matches('"')),
            _ => cells.push(word.trim_matches('"').to_owned()),
        }
        joining = link;
    }
    cells
}

/// Between spaces, `1 +2j` may be one number or two.
pub fn check_loose_imaginary_parts(rows: &[Row]) -> Result<()> {
    let is_loose = |pair: &[String]| {
        let is_imaginary = |cell: &String| cell.ends_with(['i', 'j', 'I']) || cell.ends_with("im");
        let [re, im] = pair else { return false };
        !is_imaginary(re) && is_imaginary(im) && im.starts_with(['+', '-']) && number(im).is_some_and(|z| z.re == 0.0)
    };
    let all_paired = rows.iter().all(|row| row.cells.chunks(2).all(is_loose));
    let is_ambiguous =
        |pair: &&[String]| is_loose(pair) && (all_paired || pair[1].starts_with('+') || pair[0].ends_with('.'));
    match rows.iter().find_map(|row| Some((row.line, row.cells.windows(2).find(is_ambiguous)?))) {
        Some((line, pair)) => {
            bail!("line {line}: `{}` is ambiguous, since it may be one entry or two", shorten(&pair.join(" "), 80);
                  "separate the entries by commas")
        }
        None => Ok(()),
    }
}

pub fn check_nothing_elided(rows: &[Row]) -> Result<()> {
    for Row { line, cells } in rows {
        if let Some(dots) = cells.iter().find_map(|cell| ["...", "…", "⋮", "⋱"].into_iter().find(|d| cell.contains(d)))
        {
            bail!("line {line}: `{dots}` stands for entries that were left out when this was printed";
                  "save the array instead of printing it, for example with numpy.save or writedlm");
        }
    }
    Ok(())
}

pub fn numbers(rows: &[Row], parse: impl Fn(&str) -> Option<C64>) -> Result<Matrix> {
    check_nothing_elided(rows)?;
    let width = rows.first().map_or(0, |row| row.cells.len());
    let mut entries = Vec::new();
    for Row { line, cells } in rows {
        for (column, cell) in (1..).zip(cells) {
            match parse(cell) {
                Some(value) => entries.push(value),
                None if cell.is_empty() => {
                    bail!("line {line}, column {column} is empty"; "write 0 if the entry is zero")
                }
                None => {
                    bail!("line {line}, column {column}: `{}` is not a finite number", shorten(cell, 40).escape_debug();
                          "write entries as 1.5, 1+2i or (1+2j), and start a line of remarks with #")
                }
            }
        }
        if cells.len() != width {
            bail!("line {line} has {} entries, but line {} has {width}", cells.len(), rows[0].line;
                  "give every row the same length; with decimal commas, separate entries by semicolons");
        }
    }
    Ok(Matrix::from_shape_vec((rows.len(), width), entries).expect("rows of one length"))
}

/// Compares a matrix with the size that the file declares on this line.
pub fn check_declared(matrix: &Matrix, (rows, cols): (usize, usize), line: usize) -> Result<()> {
    if matrix.dim() != (rows, cols) {
        bail!("line {line} declares {rows}×{cols} entries, but it is followed by {} of {}",
              counted(matrix.nrows(), "row"), matrix.ncols();
              "save or copy the whole array again");
    }
    Ok(())
}
