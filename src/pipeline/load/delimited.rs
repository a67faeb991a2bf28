//! Matrices in text, whatever separates their entries and whatever stands above them.

use super::cell;
use super::entries::from_entries;
use crate::linalg::{C64, I, Matrix};
use crate::support::error::{Result, bail};
use crate::support::limits::{Limit, Limits};
use crate::support::text::shorten;

const SEPARATORS: [u8; 5] = *b";\t,| ";

/// What programs write for a missing number.
const GAPS: [&str; 15] = [
    "nan",
    "inf",
    "infinity",
    "na",
    "n/a",
    "#n/a",
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
    "#name?",
    "indeterminate",
    "none",
    "null",
    "#null!",
];

struct Row {
    line: usize,
    cells: Vec<String>,
}

fn number(cell: &str) -> Option<C64> {
    if cell.contains(',') { cell::parse(&cell.replace(',', ".")) } else { cell::parse(cell) }
}

fn is_gap(cell: &str) -> bool {
    // A spreadsheet shows #### for a number that its column is too narrow for.
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell)) || cell == "####"
}

pub fn read(text: &str, limits: &Limits) -> Result<Matrix> {
    let text = unbracketed(text);
    let is_remark = |line: &str| {
        let first = line.split([',', ';', '\t', ' ']).next().unwrap_or("");
        (line.starts_with(['#', '%']) && !is_gap(first)) || line.trim_matches('"').starts_with("sep=")
    };
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty() && !is_remark(line.trim_start()));
    let lines: Vec<(usize, &str)> = lines.collect();
    let separator = separator(&lines);
    let (mut rows, mut cells) = (Vec::new(), 0);
    for &(line, text) in &lines {
        let row = Row { line, cells: split(text, separator) };
        cells += row.cells.len();
        limits.check(Limit::Dimension, (cells as f64 / 5.0).sqrt())?;
        rows.extend(row.cells.iter().any(|cell| !cell.is_empty()).then_some(row));
    }
    let header = remove_headings(&mut rows);
    check_decimal_marks(&rows, separator)?;
    check_loose_imaginary_parts(&rows, separator)?;
    let matrix = numbers(&rows)?;
    let names: Vec<String> =
        header.iter().map(|name| name.to_lowercase().chars().take_while(|c| c.is_alphabetic()).collect()).collect();
    let named = |wanted: &[&str]| {
        names.iter().position(|name| wanted.contains(&name.as_str())).filter(|_| names.len() == matrix.ncols())
    };
    let (re, im) = (named(&["re", "real", "value"]), named(&["im", "imag", "imaginary"]));
    let value = |index: usize, re: usize| matrix[[index, re]] + im.map_or(C64::ZERO, |im| I * matrix[[index, im]]);
    match (named(&["row"]), named(&["col", "column"]), re) {
        (Some(row), Some(col), Some(re)) => {
            let entry = |index| (matrix[[index, row]].re, matrix[[index, col]].re, value(index, re));
            from_entries((0..matrix.nrows()).map(entry).collect(), limits)
        }
        (_, _, Some(re)) if im.is_some() && matrix.ncols() == 2 => {
            Ok(Matrix::from_shape_fn((matrix.nrows(), 1), |(index, _)| value(index, re)))
        }
        _ if re.is_some() && im.is_some() => {
            bail!("its header names real and imaginary parts, but not where they belong";
                  "use the columns row,col,re,im for a matrix, or re,im for a vector")
        }
        _ => limits.check(Limit::Dimension, matrix.nrows().max(matrix.ncols()) as f64).map(|()| matrix),
    }
}

/// `{{1, 2}, {3, 4}}`, `[[1, 2], [3, 4]]` and `[1 2; 3 4]`, with a row to a line.
fn unbracketed(text: &str) -> std::borrow::Cow<'_, str> {
    let body = text.trim().trim_end_matches(';');
    if !(body.starts_with(['{', '[']) && body.ends_with(['}', ']'])) {
        return text.into();
    }
    let nested = body[1..].trim_start().starts_with(['{', '[']);
    let body = if nested { body.replace('\n', " ").replace(['}', ']'], "\n") } else { body.replace(';', "\n") };
    let rows = body.lines().map(|row| row.trim_matches(|c: char| c.is_whitespace() || "{}[],".contains(c)));
    rows.collect::<Vec<_>>().join("\n").into()
}

/// The separator under which the last lines hold the most numbers; the first lines may be titles.
fn separator(lines: &[(usize, &str)]) -> u8 {
    let score = |separator: u8| -> usize {
        let sample = lines.iter().rev().filter(|(_, line)| line.contains(|c: char| c.is_ascii_digit())).take(20);
        let numbers = |(_, line): &(usize, &str)| {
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

fn split(line: &str, separator: u8) -> Vec<String> {
    if separator == b' ' {
        // A sign or product that stands alone joins its neighbours: 1 + 2 * I.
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
        return cells;
    }
    let tidy = |cell: &str| cell.trim().trim_matches(['"', '\'']).trim().to_owned();
    if !line.contains('"') {
        return line.split(char::from(separator)).map(tidy).collect();
    }
    let mut reader = csv::ReaderBuilder::new().has_headers(false).delimiter(separator).from_reader(line.as_bytes());
    reader.records().flatten().next().map_or_else(Vec::new, |record| record.iter().map(tidy).collect())
}

/// Removes titles, the header, empty margins and a column of row labels, and returns the header's names.
fn remove_headings(rows: &mut Vec<Row>) -> Vec<String> {
    let has_word = |cell: &str| {
        cell.split(' ')
            .any(|word| word.starts_with(char::is_alphabetic) && word.chars().filter(|c| c.is_alphabetic()).count() > 2)
    };
    let is_column = rows.last().is_some_and(|row| row.cells.len() == 1);
    let is_label = |cell: &str| {
        let starts_as_number = cell.starts_with(|c: char| c.is_ascii_digit() || "+-−.(".contains(c));
        // Above a single column, a formula such as Sqrt[2] or Pi/4 would otherwise pass for its heading.
        let is_formula = is_column
            && !cell.contains(' ')
            && (cell == "Pi"
                || cell.as_bytes().windows(2).any(|pair| b"[(/*^".contains(&pair[0]) && pair[1].is_ascii_digit()));
        number(cell).is_none() && !is_gap(cell) && !is_formula && (!starts_as_number || has_word(cell))
    };
    let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).cloned().collect::<Vec<_>>();
    let last = rows.last().map_or_else(Vec::new, filled);
    let labelled = last.len() > 1 && is_label(&last[0]);
    // A title may hold numbers, but a row as wide as the matrix with a word in it is a damaged row.
    let is_heading = |row: &Row| {
        let cells = filled(row);
        let rest = &cells[usize::from(labelled && cells.len() > 1)..];
        let labels = || rest.iter().filter(|cell| is_label(cell));
        let is_title =
            labels().any(|cell| has_word(cell)) && (2 * labels().count() > rest.len() || cells.len() != last.len());
        labels().count() == rest.len() || is_title
    };
    let headings = rows.iter().take_while(|row| is_heading(row)).count();
    let has_corner = headings > 0 && rows[headings - 1].cells[0].is_empty();
    let mut header = rows.drain(..headings).next_back().map_or_else(Vec::new, |row| filled(&row));

    let blank = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.iter().map(blank).min().unwrap_or(0);
    for row in rows.iter_mut() {
        row.cells.drain(..margin);
        row.cells.truncate(row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    }

    // pandas heads the columns with their numbers, and by default the rows too.
    let counts = |cells: &mut dyn Iterator<Item = &String>| {
        let cells: Vec<&String> = cells.collect();
        (0..2).any(|first| cells.iter().zip(first..).all(|(cell, index): (_, usize)| **cell == index.to_string()))
    };
    if let [top, body @ ..] = &rows[..]
        && !body.is_empty()
    {
        let cornered = top.cells[0].is_empty() && counts(&mut top.cells[1..].iter());
        let indexed = cornered && (labelled || counts(&mut body.iter().map(|row| &row.cells[0])));
        if indexed
            || (top.cells.len() > 1
                && body.len() == top.cells.len()
                && top.cells[0] == "0"
                && counts(&mut top.cells.iter()))
        {
            rows.remove(0);
            rows.iter_mut().filter(|_| indexed).for_each(|row| _ = row.cells.remove(0));
            return Vec::new();
        }
    }
    let width = rows.first().map_or(0, |row| row.cells.len());
    let indexed = width > 1 && header.len() == width - 1 && counts(&mut rows.iter().map(|row| &row.cells[0]));
    // A header that is one name short may also be a title over a matrix whose first column happens to count.
    let indexed = indexed && (rows.len() != width || (has_corner && margin == 0));
    if indexed || (labelled && rows.iter().all(|row| is_label(&row.cells[0]))) {
        rows.iter_mut().for_each(|row| _ = row.cells.remove(0));
        header.drain(..usize::from(header.len() == width && width > 0));
    }
    header
}

fn check_decimal_marks(rows: &[Row], separator: u8) -> Result<()> {
    let with = |mark: char| {
        rows.iter()
            .flat_map(move |row| row.cells.iter().filter(move |cell| cell.contains(mark)).map(|cell| (row.line, cell)))
    };
    let Some((line, comma)) = with(',').find(|(_, cell)| number(cell).is_some()) else { return Ok(()) };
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

/// Between spaces, `1 +2j` may be one number or two.
fn check_loose_imaginary_parts(rows: &[Row], separator: u8) -> Result<()> {
    let is_loose = |pair: &[String]| {
        let is_imaginary = |cell: &String| cell.ends_with(['i', 'j', 'I']);
        let [re, im] = pair else { return false };
        !is_imaginary(re) && is_imaginary(im) && im.starts_with(['+', '-']) && number(im).is_some_and(|z| z.re == 0.0)
    };
    let all_paired = rows.iter().all(|row| row.cells.chunks(2).all(is_loose));
    let is_doubtful =
        |pair: &&[String]| is_loose(pair) && (all_paired || pair[1].starts_with('+') || pair[0].ends_with('.'));
    match rows
        .iter()
        .filter(|_| separator == b' ')
        .find_map(|row| Some((row.line, row.cells.windows(2).find(is_doubtful)?)))
    {
        Some((line, pair)) => {
            bail!("line {line}: `{}` is ambiguous, since it may be one entry or two", pair.join(" ");
                  "separate the entries by commas")
        }
        None => Ok(()),
    }
}

fn numbers(rows: &[Row]) -> Result<Matrix> {
    let width = rows.first().map_or(0, |row| row.cells.len());
    let mut entries = Vec::new();
    for Row { line, cells } in rows {
        for (column, cell) in (1..).zip(cells) {
            match number(cell) {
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
