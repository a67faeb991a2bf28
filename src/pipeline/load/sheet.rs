//! Measurements in delimited text, with their columns by name.

use super::delimited::{check_decimal_marks, separator, split};
use super::rows::{Row, check_cell_count, is_gap, is_remark, number};
use crate::support::error::{Problem, Result, bail};
use crate::support::limits::Limits;
use crate::support::text::{counted, decode, shorten};

pub struct Sheet {
    pub names: Vec<String>,
    /// Each has a cell for every name.
    rows: Vec<Row>,
}

impl Sheet {
    /// The header is the line with most of the `wanted` names, so an instrument may write anything above it.
    pub fn read(bytes: &[u8], wanted: &[String], limits: &Limits) -> Result<Self> {
        let text = decode(bytes).text;
        if text.trim_end_matches('\0').contains('\0') {
            bail!("it is not text"; "save it as CSV");
        }
        check_cell_count(text.split(['\n', ',', ';', '\t']).count(), limits)?;
        let is_filled = |line: &str| line.contains(|c: char| !c.is_whitespace() && !",;|\"\0".contains(c));
        let lines: Vec<(usize, String)> =
            (1..).zip(text.lines()).filter(|(_, line)| is_filled(line)).map(|(at, line)| (at, line.into())).collect();
        let body: Vec<(usize, String)> = lines.iter().filter(|(_, line)| !is_remark(line)).cloned().collect();
        let separator = separator(&body);
        let mut rows: Vec<Row> =
            body.iter().map(|(line, text)| Row { line: *line, cells: split(text, separator) }).collect();
        let Some(last) = rows.last() else {
            bail!("it has no rows"; "write a line of names, and a line for each point")
        };

        let (line, mut names) = header(&lines, separator, last.cells.len(), wanted)
            .unwrap_or_else(|| (0, (1..=last.cells.len()).map(|place| format!("column{place}")).collect()));
        names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
        rows.retain(|row| row.line > line);
        for Row { line, cells } in &rows {
            if cells.len() < names.len() || cells[names.len()..].iter().any(|cell| !cell.is_empty()) {
                bail!("line {line} has {}, but there are {}", counted(cells.len(), "cell"), counted(names.len(), "column");
                      "give every row a cell for each name, and start a line of remarks with #; with decimal commas, \
                       separate the cells by semicolons");
            }
        }
        // Beside 0,5 in any column, 1.000 may be a thousand.
        let numeric = |row: &Row| row.cells.iter().filter(|cell| number(cell).is_some()).cloned().collect();
        let numbers: Vec<Row> = rows.iter().map(|row| Row { line: row.line, cells: numeric(row) }).collect();
        check_decimal_marks(&numbers, separator)?;
        Ok(Self { names, rows })
    }

    pub fn lines(&self) -> Vec<usize> {
        self.rows.iter().map(|row| row.line).collect()
    }

    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        let places: Vec<usize> = (0..self.names.len()).filter(|&place| self.names[place] == name).collect();
        match places[..] {
            [place] => Ok(self.rows.iter().map(|row| row.cells[place].clone()).collect()),
            [] => Err(Problem::unknown("column", name, &self.names)),
            _ => bail!("{} columns are called `{name}`", places.len(); "give each its own name"),
        }
    }

    /// NaN where a measurement is missing.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        let value = |(line, cell): (usize, String)| match number(&cell) {
            Some(value) if value.im == 0.0 => Ok(value.re),
            None if cell.is_empty() || is_gap(&cell) => Ok(f64::NAN),
            _ => bail!("line {line}, column `{name}`: `{}` is not a real number", shorten(&cell, 40).escape_debug();
                       "write plain numbers, without units or thousands separators, and start a line of remarks with #"),
        };
        self.lines().into_iter().zip(self.texts(name)?).map(value).collect()
    }
}

/// The line of the names, and the names. It may be a remark, as `numpy.savetxt` writes it.
fn header(lines: &[(usize, String)], separator: u8, width: usize, wanted: &[String]) -> Option<(usize, Vec<String>)> {
    let (mut best, mut found) = ((0, false), None);
    for (line, text) in lines {
        let cells = split(text.trim_start_matches(['#', '%']), separator);
        let named =
            cells.iter().filter(|cell| wanted.contains(cell) && number(cell).is_none_or(|z| z.im != 0.0)).count();
        let is_whole = cells.len() == width;
        // Without any wanted name, a line of words still tells which names there are.
        let is_words = is_whole && !is_remark(text) && cells.iter().all(|cell| !is_gap(cell) && number(cell).is_none());
        if (named > 0 || is_words) && (named, is_whole) > best {
            (best, found) = ((named, is_whole), Some((*line, cells)));
        }
    }
    found
}
