//! What the names of a table's columns say about it: real and imaginary parts, or entries with their places.

use super::array::Array;
use super::entries::from_entries;
use super::rows::Row;
use crate::linalg::{C64, I, Matrix};
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;
use crate::support::text::{counted, shorten};

const REMEDY: &str = "use the columns row,col,re,im for a matrix, or re,im for a vector";

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Row,
    Col,
    /// The place in a vector.
    Index,
    Re,
    Im,
    /// A whole entry, unless an imaginary part stands beside it.
    Value,
    Phase,
    Other,
}

/// In lower case. `psi_re` and `RePsi` are two words each.
fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in text.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub fn role(name: &str) -> Role {
    let words = words(name);
    let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
    match (has(&["re", "real"]), has(&["im", "imag", "imaginary"])) {
        (true, false) => return Role::Re,
        (false, true) => return Role::Im,
        (true, true) => return Role::Other,
        (false, false) => {}
    }
    // `col1` and `site2` are columns of a matrix.
    let is_numbered = name.contains(|c: char| c.is_ascii_digit());
    match words.first().map_or("", String::as_str) {
        "row" | "rows" if !is_numbered => Role::Row,
        "col" | "cols" | "column" | "columns" if !is_numbered => Role::Col,
        "index" | "idx" | "level" | "site" | "n" if words.len() == 1 && !is_numbered => Role::Index,
        "value" | "values" | "val" | "entry" | "amplitude" | "amp" => Role::Value,
        "phase" | "arg" | "angle" => Role::Phase,
        _ if name.is_empty() || name == "__index_level_0__" || name == "Unnamed: 0" => Role::Index,
        _ => Role::Other,
    }
}

/// The array in a table of numbers. `notes` are the remarks and the lines above it, any of which may name its columns.
pub fn interpret(
    table: Matrix,
    rows: &[Row],
    header: &[String],
    notes: &[(usize, String)],
    limits: &Limits,
) -> Result<Array> {
    let is_complex = |cell: &String| cell.ends_with(['i', 'j', 'I', 'm', ')']);
    let is_real = !rows.iter().any(|row| row.cells.iter().any(is_complex)) && table.iter().all(|z| z.im == 0.0);
    let header: Vec<&str> = header.iter().map(String::as_str).collect();
    let noted = notes.iter().rev().flat_map(|(_, note)| namings(note));
    for names in [header, legend(notes)].into_iter().chain(noted).filter(|names| names.len() == table.ncols()) {
        if let Some(array) = by_names(&table, &names, is_real, limits)? {
            return Ok(array);
        }
    }
    for (line, note) in notes {
        check_note(*line, note, &table, is_real)?;
    }
    check_not_entries(&table, rows)?;
    if table.ncols() == 2 && table.nrows() > 2 {
        bail!("its {} rows of 2 are not square, and so ambiguous: real and imaginary parts, or numbers with decimal \
               commas?", table.nrows();
              "put the header `re,im` above them, or write decimal points");
    }
    Ok(Array::Whole(table))
}

/// The names in remarks such as `# column 1: real part` and `# column 2: imaginary part`.
fn legend(notes: &[(usize, String)]) -> Vec<&str> {
    let mut names = Vec::new();
    for (label, name) in notes.iter().filter_map(|(_, note)| note.split_once([':', '='])) {
        let number = label.to_lowercase().replace("column", "").replace("col", "");
        if number.trim_matches(['#', '%', ' ', '.']).parse() == Ok(names.len() + 1) {
            names.push(name.trim());
        }
    }
    names
}

/// The ways to cut a remark such as `# columns: real part, imaginary part` into names.
fn namings(note: &str) -> Vec<Vec<&str>> {
    let note = note.trim_start_matches(['#', '%', ' ', '\t']);
    let list = note.rsplit_once(": ").map_or(note, |(_, list)| list);
    // A remark as long as a page is not a header.
    if list.len() > 100_000 {
        return Vec::new();
    }
    let cut = |mark| list.split(mark).map(str::trim).filter(|name| !name.is_empty()).collect::<Vec<_>>();
    let is_name = |name: &&str| name.split_whitespace().count() <= 2 || name.contains(" part");
    [",", ";", "\t", "|", "  ", " "]
        .map(cut)
        .into_iter()
        .filter(|names| names.len() > 1 && names.iter().all(is_name))
        .collect()
}

fn by_names(table: &Matrix, names: &[&str], is_real: bool, limits: &Limits) -> Result<Option<Array>> {
    let mut roles: Vec<Role> = names.iter().map(|name| role(name)).collect();
    let shown = shorten(&names.join(","), 80);
    let first = usize::from(names.first() == Some(&""));
    if matches!(names[first..], ["i", "j", _, ..] | ["m", "n", _, ..] | ["n", "m", _, ..])
        && roles[first + 2..].iter().all(|role| matches!(role, Role::Re | Role::Im | Role::Value))
    {
        if table.rows().into_iter().all(|row| row[first].re != 0.0 && row[first + 1].re != 0.0) {
            bail!("no index under its header `{shown}` is 0, so they may count from 0 or from 1";
                  "count from 0, and name the columns row,col,re,im");
        }
        (roles[first], roles[first + 1]) = (Role::Row, Role::Col);
    }

    let find = |wanted: Role| roles.iter().position(|&role| role == wanted);
    let (re, im) = (find(Role::Re).or(find(Role::Value)), find(Role::Im));
    let value = |row: usize, re: usize| table[[row, re]] + im.map_or(C64::ZERO, |im| I * table[[row, im]]);
    let length = table.nrows();
    let is_magnitude = |name: &&str| {
        words(name)
            .iter()
            .any(|word| ["abs", "mag", "magnitude", "modulus", "amp", "amplitude", "r"].contains(&word.as_str()))
    };
    if find(Role::Phase).is_some() && names.iter().any(is_magnitude) && is_real && im.is_none() {
        bail!("its header `{shown}` names a phase, which `load` does not combine with a magnitude"; "{REMEDY}");
    }
    if let (Some(row), Some(col)) = (find(Role::Row), find(Role::Col))
        && roles.len() > 2
        && (re.is_some() || row.max(col) == first + 1)
    {
        let Some(re) = re.or(find(Role::Other).filter(|_| roles.len() == first + 3)) else {
            bail!("its header `{shown}` names rows and columns, but not the entries' values"; "{REMEDY}");
        };
        let entry = |index| (table[[index, row]].re, table[[index, col]].re, value(index, re));
        return from_entries((0..length).map(entry).collect(), limits).map(Some);
    }
    if roles == [Role::Other, Role::Other, Role::Value] && has_places(table) {
        bail!("its header `{shown}` names one column of values, so the other two may be their places"; "{REMEDY}");
    }
    let Some(re) = re else { return Ok(None) };
    let index = find(Role::Index).or(find(Role::Row));
    let parts = 1 + usize::from(im.is_some());
    if roles.len() == parts + usize::from(index.is_some()) && (is_real || im.is_none()) {
        if let Some(index) = index {
            check_counts_from_zero(names[index], table.column(index).iter().map(|place| place.re))?;
        }
        return Ok(Some(Array::Whole(Matrix::from_shape_fn((length, 1), |(row, _)| value(row, re)))));
    } else if im.is_none() || !is_real {
        return Ok(None);
    }
    if roles.len() == 2 * length && roles.chunks(2).all(|pair| pair == [Role::Re, Role::Im]) {
        let entry = |(row, col): (usize, usize)| C64::new(table[[row, 2 * col]].re, table[[row, 2 * col + 1]].re);
        return Ok(Some(Array::Whole(Matrix::from_shape_fn((length, length), entry))));
    }
    bail!("its header `{shown}` names real and imaginary parts, but not where they belong"; "{REMEDY}")
}

pub fn check_counts_from_zero(name: &str, places: impl Iterator<Item = f64>) -> Result<()> {
    match places.enumerate().find(|&(index, place)| place != index as f64) {
        None => Ok(()),
        Some((index, place)) => {
            bail!("its index column `{}` has {place} where {index} is due", shorten(name, 40);
                  "list every entry of a vector in order from 0, or use the columns row,col,re,im with col 0")
        }
    }
}

fn has_places(table: &Matrix) -> bool {
    let is_place = |z: &C64| z.im == 0.0 && z.re >= 0.0 && z.re.fract() == 0.0;
    (3..=4).contains(&table.ncols()) && table.rows().into_iter().all(|row| row.iter().take(2).all(is_place))
}

/// A remark that speaks of parts or places, but could not be matched to the columns, still rules out a plain matrix.
fn check_note(line: usize, note: &str, table: &Matrix, is_real: bool) -> Result<()> {
    let mut words = words(&shorten(note, 1000));
    words.retain(|word| !["and", "then", "part", "parts", "index"].contains(&word.as_str()));
    let roles: Vec<Role> = words.iter().map(|word| role(word)).collect();
    // One word may stand between, as in Re(psi) Im(psi).
    let near = |a: Role, b: Role| {
        (0..roles.len()).any(|at| roles[at] == a && roles[at + 1..].iter().take(2).any(|&role| role == b))
    };

    let names_parts =
        (near(Role::Re, Role::Im) || near(Role::Im, Role::Re)) && is_real && (table.ncols() > 1 || words.len() == 2);
    let is_place_pair = |pair: &[String]| {
        matches!((&*pair[0], &*pair[1]), ("row", "col" | "column") | ("i", "j") | ("source", "target") | ("from", "to"))
    };
    let names_places = words.windows(2).any(is_place_pair) && words.len() <= 6 && !note.contains(['[', '<', '='])
        || words.iter().any(|word| ["triplet", "triplets", "coo"].contains(&word.as_str()));
    if names_parts || (names_places && has_places(table)) {
        let what = if names_parts { "real and imaginary parts" } else { "the places of entries" };
        bail!("line {line}: `{}` speaks of {what}, but does not match the {} below it", shorten(note.trim(), 60), counted(table.ncols(), "column");
              "{REMEDY}; or remove that line if this is a plain matrix");
    }
    Ok(())
}

/// Without a header, three or four entries with their places have the shape of a matrix, but are not written like one.
fn check_not_entries(table: &Matrix, rows: &[Row]) -> Result<()> {
    if !has_places(table) || rows.len() < 2 {
        return Ok(());
    }
    let is_digits = |cell: &String| cell.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let is_written_so = |row: &Row| row.cells[..2].iter().all(is_digits) && !row.cells[2..].iter().any(is_digits);
    let mut places: Vec<_> = table.rows().into_iter().map(|row| (row[0].re as u64, row[1].re as u64)).collect();
    places.sort_unstable();
    places.dedup();
    if places.len() == rows.len() && !table.is_square() {
        bail!("its {} rows of {} are neither a vector nor a square matrix, and may be entries with their places",
              table.nrows(), table.ncols();
              "if so, put the header row,col,value or row,col,re,im above them, and count from 0");
    } else if places.len() == rows.len() && rows.iter().all(is_written_so) {
        bail!("from line {}, each line is two whole numbers and then decimals, so it may be a row, a column and an \
               entry, or a row of a matrix", rows[0].line;
              "put the header row,col,value or row,col,re,im above entries; in a matrix, write the first number with \
               a decimal point");
    }
    Ok(())
}
