//! Matrices in text, whatever separates their entries and whatever stands above them.

use super::array::Array;
use super::headings::{self, Header};
use super::rows::{self, Row, is_remark, number};
use super::{cell, columns};
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;
use crate::support::text::shorten;

const SEPARATORS: [u8; 5] = *b";\t,| ";

pub fn read(text: &str, limits: &Limits) -> Result<Array> {
    let (mut lines, mut remarks) = (Vec::new(), Vec::new());
    for (line, text) in (1..).zip(text.lines()).filter(|(_, text)| !text.trim().is_empty()) {
        if is_remark(text) {
            remarks.push((line, text.to_owned()));
        } else {
            lines.push((line, cell::join_pairs(text)));
        }
        rows::check_cell_count(lines.len() + remarks.len(), limits)?;
    }
    let separator = separator(&lines);
    let (mut rows, mut cells) = (Vec::new(), 0);
    for (line, text) in &lines {
        let marks =
            if separator == b' ' { text.split_whitespace().count() } else { text.split(char::from(separator)).count() };
        cells += marks;
        rows::check_cell_count(cells, limits)?;
        let row = Row { line: *line, cells: split(text, separator) };
        rows.extend(row.cells.iter().any(|cell| !cell.is_empty()).then_some(row));
    }
    // R heads a column with "x", and its quotes tell it from an entry.
    if matches!(&lines[..], [(_, top), .., (_, last)] if top == "\"x\"" && !last.contains('"')) {
        rows.remove(0);
    }
    let header = headings::remove(&mut rows)?;
    check_decimal_marks(&rows, separator)?;
    if separator == b' ' {
        rows::check_loose_imaginary_parts(&rows)?;
    }
    let matrix = rows::numbers(&rows, number)?;

    let first = rows.first().map_or(0, |row| row.line);
    remarks.extend(lines.into_iter().take_while(|(line, _)| *line < first));
    remarks.sort();
    let width = matrix.ncols();
    let array = columns::interpret(matrix, &rows, &header.names, &remarks, limits)?;
    if matches!(&array, Array::Whole(vector) if vector.ncols() == 1) && !header.has_row_labels && width <= 2 {
        check_no_gap(text, &rows, &header, width)?;
    }
    Ok(array)
}

/// The separator under which the last lines hold the most numbers; the first lines may be titles.
pub fn separator(lines: &[(usize, String)]) -> u8 {
    let score = |separator: u8| -> usize {
        let sample = lines.iter().rev().filter(|(_, line)| line.contains(|c: char| c.is_ascii_digit())).take(20);
        let numbers = |(_, line): &(usize, String)| {
            let cells = split(&shorten(line, 10_000), separator);
            let good = cells.iter().filter(|cell| number(cell).is_some()).count();
            let bad = cells.iter().filter(|cell| !cell.is_empty()).count() - good;
            // Cutting 1,5;2,5 at its commas leaves numbers too, but not only numbers.
            if bad == 0 { 4 * good } else { good }
        };
        sample.map(numbers).sum()
    };
    let used = |separator: &u8| lines.iter().rev().take(20).any(|(_, line)| line.as_bytes().contains(separator));
    SEPARATORS.into_iter().rev().filter(used).max_by_key(|&separator| score(separator)).unwrap_or(b',')
}

pub fn split(line: &str, separator: u8) -> Vec<String> {
    if separator == b' ' {
        return rows::words(line);
    }
    let tidy = |cell: &str| cell.trim().trim_matches(['"', '\'']).trim().to_owned();
    if !line.contains('"') {
        return line.split(char::from(separator)).map(tidy).collect();
    }
    let mut reader = csv::ReaderBuilder::new().has_headers(false).delimiter(separator).from_reader(line.as_bytes());
    reader.records().flatten().next().map_or_else(Vec::new, |record| record.iter().map(tidy).collect())
}

/// A table library writes a missing amplitude as an empty line, `""` or `,`. Skipping it would move the rest up.
fn check_no_gap(text: &str, rows: &[Row], header: &Header, width: usize) -> Result<()> {
    let (Some(first), Some(last)) = (rows.first(), rows.last()) else { return Ok(()) };
    let start = header.line.unwrap_or(first.line);
    for (line, text) in (1..).zip(text.lines().map(str::trim)) {
        let is_empty = text.chars().all(|c| ",;|\t\"' ".contains(c)) && (width == 1 || !text.is_empty());
        if (text == "\"\"" && line > header.end) || (is_empty && start < line && line < last.line) {
            bail!("line {line} is empty, so an entry of the vector may be missing";
                  "write 0 if the entry is zero, or remove the line");
        }
    }
    Ok(())
}

pub fn check_decimal_marks(rows: &[Row], separator: u8) -> Result<()> {
    let with = |mark: char| {
        rows.iter()
            .flat_map(move |row| row.cells.iter().filter(move |cell| cell.contains(mark)).map(|cell| (row.line, cell)))
    };
    let Some((line, comma)) = with(',').find(|(_, cell)| cell::parse(&cell.replace(',', ".")).is_some()) else {
        return Ok(());
    };
    if let Some((other, point)) = with('.').next() {
        bail!("line {line} has `{comma}` and line {other} has `{point}`, so it is ambiguous which mark is the \
               decimal one";
              "use one decimal mark, and no thousands separators");
    }
    let may_be_thousands = |cell: &str| {
        let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let parts = cell.trim_start_matches(['-', '+']).split_once(',');
        parts.is_some_and(|(a, b)| {
            (1..=3).contains(&a.len()) && !a.starts_with('0') && b.len() == 3 && digits(a) && digits(b)
        })
    };
    if separator != b';' && with(',').all(|(_, cell)| may_be_thousands(cell)) {
        bail!("line {line}: `{comma}` is ambiguous, since its comma may mark decimals or thousands";
              "write decimal points, and no thousands separators");
    }
    Ok(())
}
