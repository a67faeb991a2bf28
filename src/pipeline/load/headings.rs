//! Telling the titles, header and row labels of delimited text from its entries.

use super::rows::{Row, is_gap, number};
use crate::support::error::{Result, bail};
use crate::support::text::shorten;

#[derive(Default)]
pub struct Header {
    pub names: Vec<String>,
    /// Where the names stand, unless they read as a title, which a blank line may follow.
    pub line: Option<usize>,
    /// The last line of the titles and names, or 0.
    pub end: usize,
    pub has_row_labels: bool,
}

fn has_word(cell: &str) -> bool {
    let is_word =
        |word: &str| word.starts_with(char::is_alphabetic) && word.chars().filter(|c| c.is_alphabetic()).count() > 2;
    cell.split(' ').any(is_word)
}

fn is_label(cell: &str) -> bool {
    let starts_as_number = cell.starts_with(|c: char| c.is_numeric() || "+-−.(（".contains(c));
    number(cell).is_none() && !is_gap(cell) && (!starts_as_number || has_word(cell))
}

fn filled(row: &Row) -> Vec<String> {
    row.cells.iter().filter(|cell| !cell.is_empty()).cloned().collect()
}

fn blank(row: &Row) -> usize {
    row.cells.iter().take_while(|cell| cell.is_empty()).count()
}

/// Whether the cells are 0, 1, 2, … or 1, 2, 3, …
fn counts<'a>(cells: impl Iterator<Item = &'a String> + Clone) -> bool {
    (0..2).any(|first: usize| cells.clone().zip(first..).all(|(cell, index)| *cell == index.to_string()))
}

/// Removes titles, the header, empty margins and a column of row labels.
pub fn remove(rows: &mut Vec<Row>) -> Result<Header> {
    let last = rows.last().map_or_else(Vec::new, filled);
    let labelled = last.len() > 1 && is_label(&last[0]);
    // A title may hold numbers, but a row as wide as the matrix with a word in it is a damaged row.
    let is_heading = |row: &Row| {
        let cells = filled(row);
        let rest = &cells[usize::from(labelled && cells.len() > 1)..];
        let labels = || rest.iter().filter(|cell| is_label(cell));
        let is_title =
            labels().any(|cell| has_word(cell)) && (2 * labels().count() > rest.len() || cells.len() != last.len());
        // Here i and j are indices, not the imaginary unit.
        let names_indices =
            matches!(&cells[..], [i, j, rest @ ..] if i == "i" && j == "j" && rest.iter().any(|cell| is_label(cell)));
        labels().count() == rest.len() || is_title || names_indices
    };
    let headings = rows.iter().take_while(|row| is_heading(row)).count();
    let above: Vec<Row> = rows.drain(..headings).collect();
    let mut header = Header::default();
    if let Some(row) = above.last() {
        (header.names, header.end) = (filled(row), row.line);
        let is_title = header.names.len() > last.len() || header.names[0].contains([' ', ':', '=']);
        header.line = Some(row.line).filter(|_| !is_title);
    }
    if last.len() == 1 && !rows.is_empty() {
        for row in &above {
            check_not_entry(&filled(row).join(" "), row.line)?;
        }
    }
    let corner = above.last().map_or(0, blank);
    let margin = rows.iter().map(blank).min().unwrap_or(0);
    if let [only] = &rows[..]
        && margin > corner
        && last.len() > 1
    {
        bail!("line {}, column 1 is empty, so an entry of the vector may be missing", only.line;
              "write 0 if the entry is zero, or remove the empty column");
    }
    for row in rows.iter_mut() {
        row.cells.drain(..margin);
        row.cells.truncate(row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    }
    if let Some(has_row_labels) = remove_numbering(rows, labelled) {
        return Ok(Header { has_row_labels, ..Header::default() });
    }

    let width = rows.first().map_or(0, |row| row.cells.len());
    let is_one_short = width > 1 && header.names.len() == width - 1;
    // A header that is one name short may also be a title over a matrix whose first column happens to count.
    let indexed = is_one_short
        && counts(rows.iter().map(|row| &row.cells[0]))
        && (rows.len() != width || (corner > 0 && margin == 0));
    if indexed || (labelled && rows.iter().all(|row| is_label(&row.cells[0]))) {
        if let ([only], true) = (&rows[..], !indexed && above.is_empty())
 // R starts a vector with `[1]`.
 && only.cells[0] != "[1]"
        {
            check_not_entry(&only.cells[0], only.line)?;
        }
        rows.iter_mut().for_each(|row| _ = row.cells.remove(0));
        header.names.drain(..usize::from(header.names.len() == width && width > 0));
        header.has_row_labels = true;
    } else if is_one_short && corner > margin {
        // pandas leaves its index without a name.
        header.names.insert(0, String::new());
    } else if width == 1 && above.is_empty() {
        check_first_is_entry(rows)?;
    }
    Ok(header)
}

/// pandas heads the columns with their numbers, and by default the rows too. Returns whether the rows had them.
fn remove_numbering(rows: &mut Vec<Row>, labelled: bool) -> Option<bool> {
    let (top, body) = rows.split_first().filter(|(_, body)| !body.is_empty())?;
    let cornered = top.cells[0].is_empty() && counts(top.cells[1..].iter());
    let indexed = cornered && (labelled || counts(body.iter().map(|row| &row.cells[0])));
    let is_extra_row = top.cells.len() > 1 && body.len() == top.cells.len();
    if !(indexed || (is_extra_row && top.cells[0] == "0" && counts(top.cells.iter()))) {
        return None;
    }
    rows.remove(0);
    rows.iter_mut().filter(|_| indexed).for_each(|row| _ = row.cells.remove(0));
    Some(indexed)
}

/// Nothing else shows how long a vector is, so a symbol or a damaged number before it must not pass for its heading.
fn check_not_entry(heading: &str, line: usize) -> Result<()> {
    let first = heading.split(' ').next().unwrap_or("");
    let is_alone = first.len() == heading.len();
    let is_rule = heading.len() > 2 && heading.chars().all(|c| "=_~".contains(c));
    let is_symbol = (heading.len() == 1 || !heading.contains(char::is_alphanumeric)) && !is_rule;
    let has_operand = heading.as_bytes().windows(2).any(|pair| b"[(/*^".contains(&pair[0]) && pair[1].is_ascii_digit());
    let has_operator =
        heading.trim_end_matches(['+', '*']).contains(['+', '*']) && heading.starts_with(char::is_alphabetic);
    let calls = ["sqrt", "exp", "cos", "sin", "log", "conjugate", "missing"].iter().any(|function| {
        heading
            .to_lowercase()
            .split(['*', '/', ' '])
            .any(|factor| factor.strip_prefix(function).is_some_and(|rest| rest.starts_with(['[', '('])))
    });
    // Such as O.5, or 0.5 with a unit.
    let is_decimal = first
        .split_once('.')
        .is_some_and(|(whole, fraction)| whole.len() <= 2 && fraction.starts_with(|c: char| c.is_ascii_digit()));
    if is_symbol || is_decimal || heading == "pi" || (is_alone && (has_operand || has_operator || calls)) {
        bail!("line {line}: `{}` is not a finite number, and may be an entry of the vector rather than its heading",
              shorten(heading, 40).escape_debug();
              "write the entry as a number, or remove the heading");
    }
    Ok(())
}

/// A program that writes `1.0` or `(1+0j)` does not write its first entry as `0`: that is pandas' heading, or a count.
fn check_first_is_entry(rows: &[Row]) -> Result<()> {
    let Some((top, body)) = rows.split_first() else { return Ok(()) };
    let cells = || body.iter().map(|row| &row.cells[0]);
    let top_cell = &top.cells[0];
    let may_be_heading = top_cell == "0" || *top_cell == body.len().to_string();
    let all_floats = cells().all(|cell| cell.contains(['.', 'e', 'j']));
    let spells_out = |cell: &String| {
        cell.starts_with('(') || cell == "0j" || (cell.contains('.') && cell.parse().is_ok_and(|x: f64| x % 1.0 == 0.0))
    };
    if body.len() > 1
        && may_be_heading
        && all_floats
        && (cells().any(spells_out) || cells().all(|cell| cell.ends_with('j')))
    {
        bail!("line {}: `{top_cell}` is not written like the entries below it, and may be a heading or a count", top.line;
              "remove the line (in pandas, pass header=False), or write {top_cell}.0 if it is an entry");
    }
    Ok(())
}
