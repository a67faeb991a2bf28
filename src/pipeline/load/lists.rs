//! Arrays in brackets, as NumPy, Python, Julia, MATLAB and Mathematica print or spell them.

use super::array::{Array, zeros};
use super::rows::{self, Row, is_remark};
use super::wrapping::{self, Wrapper};
use super::{cell, columns, formula};
use crate::linalg::{C64, Matrix};
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;
use crate::support::text::shorten;

/// What stands between a pair of brackets that hold no others.
struct List<'a> {
    line: usize,
    depth: usize,
    text: &'a str,
}

/// Nothing if the text is not in brackets.
pub fn read(text: &str, limits: &Limits) -> Result<Option<Array>> {
    if !text.contains(['[', '{']) {
        return Ok(None);
    }
    let original = text;
    let text = wrapping::without_remarks(text);
    let Some(opening) = wrapping::opening(&text)? else { return Ok(None) };
    let body = &text[opening.offset..];
    let (lists, end) = innermost(body, opening.line, limits)?;
    wrapping::check_ending(&body[end..], opening.wrapper, opening.line + body[..end].matches('\n').count())?;

    let is_braced = body.starts_with('{');
    let has_commas = lists.iter().any(|list| between_commas(list.text).nth(1).is_some());
    let uses_commas = is_braced || opening.wrapper == Wrapper::Python;
    let pieces = match &lists[..] {
        [list] if list.depth == 1 => rows_of_one_list(list, uses_commas)?,
        _ => lists.iter().map(|list| (list.line, list.text)).collect(),
    };
    let (mut rows, mut count) = (Vec::new(), 0);
    for &(line, text) in &pieces {
        count += if has_commas { between_commas(text).count() } else { text.split_whitespace().count() };
        rows::check_cell_count(count, limits)?;
        let is_spaced = between_commas(text).nth(1).is_none() && !(uses_commas && is_one_entry(text));
        rows.push(Row { line, cells: if is_spaced { rows::words(text) } else { cells(text) } });
    }
    rows::check_nothing_elided(&rows)?;
    if !has_commas {
        join_padded_parts(&mut rows);
        rows::check_loose_imaginary_parts(&rows)?;
    }

    // A list of lists from JSON may begin with the names of its columns.
    let is_name = |cell: &String| entry(cell, is_braced).is_none() && !rows::is_gap(cell);
    let is_named =
        rows.len() > 1 && pieces[0].1.trim_start().starts_with(['"', '\'']) && rows[0].cells.iter().all(is_name);
    let header = if is_named { rows.remove(0).cells } else { Vec::new() };
    let matrix = rows::numbers(&rows, |cell| entry(cell, is_braced))?;
    if opening.wrapper == Wrapper::Diagonal {
        return diagonal(&matrix, opening.line, limits).map(|matrix| Some(Array::Whole(matrix)));
    }
    let remarks = (1..).zip(original.lines()).filter(|(_, line)| is_remark(line));
    let remarks: Vec<_> = remarks.take(1000).map(|(line, text)| (line, text.to_owned())).collect();
    columns::interpret(matrix, &rows, &header, &remarks, limits).map(Some)
}

/// Such as `1 + 2 I` or `2 Sqrt[2]`, but not `1 -2`.
fn is_one_entry(text: &str) -> bool {
    let is_row = || text.split_whitespace().all(|word| cell::real(word).is_some());
    entry(text, true).is_some() && !is_row()
}

fn entry(cell: &str, is_braced: bool) -> Option<C64> {
    match cell {
        "True" | "true" => Some(C64::ONE),
        "False" | "false" => Some(C64::ZERO),
        "im" => Some(C64::I),
        "-im" => Some(C64::new(0.0, -1.0)),
        _ if is_braced => cell::parse(cell).or_else(|| formula::parse(cell)),
        // A decimal comma can only have stood in quotes. In `(1,2j)` it is a tuple's.
        _ if cell.starts_with('(') && cell.contains(',') => None,
        _ => rows::number(cell),
    }
}

/// The innermost lists, which must be the rows of one array, and the place where the last bracket ends.
fn innermost<'a>(body: &'a str, mut line: usize, limits: &Limits) -> Result<(Vec<List<'a>>, usize)> {
    let mut lists: Vec<List> = Vec::new();
    let (mut depth, mut calls, mut opened, mut end) = (0, 0, 0, 0);
    // The line and place at which the latest list began, until it is closed.
    let mut start = None;
    let mut previous = ' ';
    for (place, c) in body.trim_end().char_indices() {
        match c {
            '\n' => line += 1,
            '[' if calls > 0 || (depth > 0 && previous.is_alphabetic()) => calls += 1,
            ']' if calls > 0 => calls -= 1,
            '[' | '{' => {
                if let Some((_, from)) = start
                    && !body[from..place].trim().is_empty()
                {
                    bail!("line {line} has a list beside a number"; "write each row of a matrix as one list of numbers");
                }
                (depth, opened, start) = (depth + 1, opened + 1, Some((line, place + 1)));
                rows::check_cell_count(opened, limits)?;
            }
            ']' | '}' if depth > 0 => {
                lists.extend(start.take().map(|(line, from)| List { line, depth, text: &body[from..place] }));
                (depth, end) = (depth - 1, place + 1);
            }
            _ if start.is_some() || c.is_whitespace() || c == ',' || c == ';' => {}
            _ if depth == 0 => break,
            _ => {
                let word = shorten(body[place..].split_whitespace().next().unwrap_or(""), 40);
                rows::check_nothing_elided(&[Row { line, cells: vec![word.clone()] }])?;
                bail!("line {line}: `{word}` stands between the rows"; "write each row of a matrix as one list of numbers");
            }
        }
        previous = c;
    }
    if depth > 0 {
        bail!("it ends at line {line} with a bracket still open"; "save or copy the whole array again");
    }
    if let Some(last) = lists.last()
        && (lists.iter().any(|list| list.depth != last.depth) || opened != lists.len() + last.depth - 1)
    {
        bail!("by line {}, its brackets hold more than one matrix, or more than two axes", last.line;
              "keep one vector or matrix in the file");
    }
    Ok((lists, end))
}

/// One pair of brackets holds a vector, which may be wrapped, or a matrix with a semicolon or line after each row.
fn rows_of_one_list<'a>(list: &List<'a>, is_vector: bool) -> Result<Vec<(usize, &'a str)>> {
    // Julia ends a matrix of one column with two semicolons.
    let text = list.text.trim_end().trim_end_matches(';');
    if text.contains(";;") {
        bail!("line {}: `;;` joins columns, which `load` does not do", list.line; "write the matrix row by row");
    }
    let mut rows = Vec::new();
    for (line, text) in (list.line..).zip(text.lines()) {
        rows.extend(text.split(';').filter(|row| !row.trim().is_empty()).map(|row| (line, row)));
    }
    let whole = vec![(list.line, text)];
    if text.contains(';') || rows.len() < 2 {
        return Ok(rows);
    }
    let is_continued = rows[..rows.len() - 1].iter().all(|(_, row)| row.trim_end().ends_with(','));
    let is_square = rows.iter().all(|(_, row)| between_commas(row).count() == rows.len());
    if is_vector && (is_continued || !is_square) {
        Ok(whole)
    } else if is_continued && is_square {
        bail!("line {}: the list may be one vector, wrapped over {} lines, or a matrix", list.line, rows.len();
              "put a vector on one line, or end each row of a matrix with a semicolon")
    } else if is_continued || is_wrapped_by_numpy(&rows) {
        Ok(whole)
    } else {
        Ok(rows)
    }
}

/// NumPy gives all entries one width, indents by one space, and breaks a line only when it would pass 75 characters.
fn is_wrapped_by_numpy(lines: &[(usize, &str)]) -> bool {
    let entries =
        |text: &str| if text.contains('j') { text.matches('j').count() } else { text.split_whitespace().count() };
    let (first, last) = (lines[0].1, lines[lines.len() - 1].1);
    let (count, length) = (entries(first).max(1), 1 + first.len());
    let points = |text: &str| text.match_indices('.').map(|(place, _)| place).collect::<Vec<_>>();
    let top = points(first);
    let is_aligned = |text: &str| text.strip_prefix(' ').is_some_and(|text| top.starts_with(&points(text)));
    let is_regular = lines[1..].iter().all(|(_, text)| is_aligned(text) && !text.contains([',', 'i', '\t']))
        && lines[..lines.len() - 1].iter().all(|(_, text)| entries(text) == count);
    // Padding at the end of a line is dropped, so an entry may be somewhat wider than it seems.
    let is_full = length <= 75 && (length + 8) * (count + 1) / count > 74;
    let could_be_square = entries(last) == count && lines.len() == count;
    let is_exactly_full = is_full && length + length.div_ceil(count) > 72;
    // Long lines of this spelling are NumPy's at any line width, and it would give a matrix two brackets.
    if length > 40 && first.contains('j') && top.len() == 2 * count {
        return is_regular && (is_full || length > 75 || !could_be_square);
    }
    is_regular && if could_be_square { is_exactly_full } else { is_full || (length > 40 && entries(last) < count) }
}

/// The pieces between commas that are not within a call or quotes. A comma at the end starts no piece.
fn between_commas(text: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut is_quoted) = (0_i64, false);
    text.trim().trim_end_matches(',').split(move |c| {
        depth += i64::from(c == '(' || c == '[') - i64::from(c == ')' || c == ']');
        is_quoted ^= c == '"';
        c == ',' && depth == 0 && !is_quoted
    })
}

fn cells(text: &str) -> Vec<String> {
    // Mathematica breaks a long number with a backslash.
    between_commas(text).map(|cell| cell.replace("\\\n", "").trim().trim_matches(['"', '\'']).to_owned()).collect()
}

/// NumPy prints both parts of every complex entry, and pads between them to line them up: `0.5 -0.25j 0.25-0.5j`.
fn join_padded_parts(rows: &mut [Row]) {
    let is_real = |word: &str| word.contains('.') && cell::real(word).is_some();
    let is_imaginary = |word: &str| word.starts_with(['+', '-']) && word.strip_suffix('j').is_some_and(is_real);
    let mut joined = Vec::new();
    // Padding is only needed where the entries' widths differ.
    let (mut has_unpadded, mut real_widths, mut imaginary_widths) = (false, Vec::new(), Vec::new());
    for row in rows.iter() {
        let mut cells = Vec::new();
        let mut words = row.cells.iter();
        while let Some(word) = words.next() {
            if word.ends_with('j') && word.matches('.').count() == 2 {
                has_unpadded = true;
                cells.push(word.clone());
            } else if let Some(next) = words.next().filter(|next| is_real(word) && is_imaginary(next)) {
                real_widths.push(word.find('.').map(|point| word.len() - point));
                imaginary_widths.push(next.find('.'));
                cells.push(format!("{word}{next}"));
            } else {
                return;
            }
        }
        joined.push(cells);
    }
    let differ = |widths: &[Option<usize>]| widths.iter().any(|width| *width != widths[0]);
    if has_unpadded || (differ(&real_widths) && differ(&imaginary_widths)) {
        rows.iter_mut().zip(joined).for_each(|(row, cells)| row.cells = cells);
    }
}

fn diagonal(vector: &Matrix, line: usize, limits: &Limits) -> Result<Matrix> {
    if vector.nrows().min(vector.ncols()) != 1 {
        bail!("line {line}: the diagonal is not given as a vector"; "write out the matrix");
    }
    let mut matrix = zeros(vector.len(), vector.len(), limits)?;
    for (index, &entry) in vector.iter().enumerate() {
        matrix[[index, index]] = entry;
    }
    Ok(matrix)
}
