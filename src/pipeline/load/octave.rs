//! Octave's `save -text`.

use super::array::{check_size, choose, rows_and_columns, zeros};
use super::cell;
use super::rows::{self, Row};
use crate::linalg::{Matrix, ONE};
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::limits::Limits;
use crate::support::text::shorten;

/// A variable's name, and its lines up to the next name.
struct Variable<'a> {
    name: &'a str,
    line: usize,
    text: &'a str,
}

/// The value in `# key: value`.
fn keyed<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    let line = line.trim_start().strip_prefix(['#', '%'])?;
    Some(line.trim_start().strip_prefix(key)?.strip_prefix(':')?.trim())
}

impl Variable<'_> {
    fn field(&self, key: &str) -> Option<&str> {
        self.text.lines().take(12).find_map(|line| keyed(line, key))
    }

    fn kind(&self) -> &str {
        self.field("type").unwrap_or("").trim_start_matches("global ")
    }

    fn count(&self, key: &str) -> Result<usize> {
        let count = self.field(key).and_then(|count| count.parse().ok());
        count.ok_or_else(|| self.damaged(&format!("has no line `# {key}:` with a whole number")))
    }

    fn damaged(&self, fault: &str) -> Problem {
        problem!("line {}: the variable `{}` {fault}", self.line, shorten(self.name, 60);
                 "save it again from Octave with `save -text`")
    }

    fn data(&self) -> impl Iterator<Item = (usize, &str)> {
        (self.line..).zip(self.text.lines()).filter(|(_, text)| !text.trim().is_empty() && !rows::is_remark(text))
    }

    /// The numbers below the header, after so many lines.
    fn table(&self, skipped: usize, limits: &Limits) -> Result<Matrix> {
        let (mut rows, mut cells) = (Vec::new(), 0);
        for (line, text) in self.data().skip(skipped) {
            cells += text.split_whitespace().count();
            rows::check_cell_count(cells, limits)?;
            rows.push(Row { line, cells: rows::words(&cell::join_pairs(text)) });
        }
        rows::numbers(&rows, cell::parse)
    }

    fn sized_table(&self, skipped: usize, shape: (usize, usize), limits: &Limits) -> Result<Matrix> {
        let table = self.table(skipped, limits)?;
        if !(table.is_empty() && shape.0.min(shape.1) == 0) {
            rows::check_declared(&table, shape, self.line)?;
        }
        Ok(table)
    }

    /// The lengths on the line below `# ndims:`.
    fn shape(&self) -> Vec<usize> {
        let lengths = self.data().next().map_or("", |(_, text)| text).split_whitespace();
        lengths.take(64).map_while(|length| length.parse().ok()).collect()
    }

    /// How many of the variables that follow are its own fields or cells.
    fn members(&self) -> usize {
        match self.kind() {
            "cell" if self.field("ndims").is_some() => self.shape().into_iter().fold(1, usize::saturating_mul),
            "cell" => self.count("rows").unwrap_or(0).saturating_mul(self.count("columns").unwrap_or(0)),
            "struct" | "scalar struct" | "class" | "function handle" => self.count("length").unwrap_or(0),
            "lazy_index" => 1,
            _ => 0,
        }
    }
}

pub fn is_octave(text: &str) -> bool {
    // Remarks that someone wrote above plain numbers may have a name and a type too.
    let is_kind = |kind: &str| {
        ["scalar", "range", "string", "struct", "cell", "bool", "handle", "lazy_index"]
            .iter()
            .any(|word| kind.ends_with(word))
    };
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).take(20).collect();
    let has_size = lines.iter().any(|line| ["rows", "ndims", "size"].iter().any(|key| keyed(line, key).is_some()));
    let is_signed = lines.iter().any(|line| line.contains("Created by Octave"));
    lines.windows(2).any(|pair| {
        keyed(pair[0], "name").is_some()
            && keyed(pair[1], "type")
                .is_some_and(|kind| is_signed || is_kind(kind) || (has_size && kind.ends_with("matrix")))
    })
}

fn variables(text: &str) -> Vec<Variable<'_>> {
    let mut starts = Vec::new();
    let mut offset = 0;
    for (line, whole) in (1..).zip(text.split_inclusive('\n')) {
        starts.extend(keyed(whole, "name").map(|name| (name, line, offset)));
        offset += whole.len();
    }
    let mut variables: Vec<Variable> = Vec::new();
    let mut members_due: usize = 0;
    for (index, &(name, line, start)) in starts.iter().enumerate() {
        let end = starts.get(index + 1).map_or(text.len(), |next| next.2);
        let variable = Variable { name, line, text: &text[start..end] };
        let is_member = members_due > 0;
        members_due = members_due.saturating_sub(1).saturating_add(variable.members());
        match variables.last_mut() {
            // What `find` returns is saved as a wrapper around its numbers.
            Some(last) if is_member && last.kind() == "lazy_index" => *last = Variable { name: last.name, ..variable },
            _ if is_member => {}
            _ => variables.push(variable),
        }
    }
    variables
}

pub fn read(text: &str, name: Option<&str>, limits: &Limits) -> Result<Matrix> {
    let variables = variables(text);
    let names: Vec<&str> = variables.iter().map(|variable| variable.name).collect();
    let variable = &variables[choose(&names, name)?];
    let kind = variable.kind();
    let is_precision = |word: &str| word.starts_with("int") || word.starts_with("uint") || word == "float";
    let words: Vec<&str> = kind.split(' ').filter(|word| !is_precision(word) && *word != "complex").collect();
    let size = || {
        let (rows, cols) = (variable.count("rows")?, variable.count("columns")?);
        check_size(rows, cols, limits).map(|()| (rows, cols))
    };
    match words[..] {
        ["scalar" | "bool"] => variable.sized_table(0, (1, 1), limits),
        ["matrix"] | ["bool", "matrix"] if variable.field("ndims").is_some() => {
            // One entry to a line, down the columns.
            let (rows, cols) = rows_and_columns(&variable.shape(), limits)?;
            let entries = variable.sized_table(1, (rows * cols, 1), limits)?;
            Ok(Matrix::from_shape_fn((rows, cols), |(row, col)| entries[[col * rows + row, 0]]))
        }
        ["matrix" | "null_matrix"] | ["bool", "matrix"] => variable.sized_table(0, size()?, limits),
        ["diagonal", "matrix"] => {
            let (rows, cols) = size()?;
            let mut matrix = zeros(rows, cols, limits)?;
            for (index, &entry) in variable.sized_table(0, (rows.min(cols), 1), limits)?.iter().enumerate() {
                matrix[[index, index]] = entry;
            }
            Ok(matrix)
        }
        ["sparse", "matrix"] | ["sparse", "bool", "matrix"] => sparse(variable, size()?, limits),
        ["permutation", "matrix"] => permutation(variable, limits),
        ["range" | "double_range"] => range(variable, limits),
        _ => {
            bail!("line {}: `{}` is of the type `{}`, and not an array of numbers",
                  variable.line, shorten(variable.name, 60), shorten(kind, 40);
                  "save the matrix as a variable of its own")
        }
    }
}

/// An index below `length`, from a number that counts from `first`.
fn index(number: f64, first: f64, length: usize) -> Option<usize> {
    (number >= first && number.fract() == 0.0 && number - first < length as f64).then_some((number - first) as usize)
}

fn sparse(variable: &Variable, (rows, cols): (usize, usize), limits: &Limits) -> Result<Matrix> {
    let mut matrix = zeros(rows, cols, limits)?;
    for entry in variable.sized_table(0, (variable.count("nnz")?, 3), limits)?.rows() {
        let place = index(entry[0].re, 1.0, rows).zip(index(entry[1].re, 1.0, cols));
        matrix[place.ok_or_else(|| variable.damaged("has an entry outside its rows and columns"))?] += entry[2];
    }
    Ok(matrix)
}

fn permutation(variable: &Variable, limits: &Limits) -> Result<Matrix> {
    let size = variable.count("size")?;
    let mut matrix = zeros(size, size, limits)?;
    let by_columns = variable.field("orient") == Some("c");
    for (from, to) in variable.sized_table(0, (size, 1), limits)?.iter().enumerate() {
        let to = index(to.re, 1.0, size).ok_or_else(|| variable.damaged("has an index beyond its size"))?;
        matrix[if by_columns { (to, from) } else { (from, to) }] = ONE;
    }
    Ok(matrix)
}

fn range(variable: &Variable, limits: &Limits) -> Result<Matrix> {
    let given = variable.sized_table(0, (1, 3), limits)?;
    let [base, limit, step] = [0, 1, 2].map(|index| given[[0, index]].re);
    if step == 0.0 {
        return Err(variable.damaged("is a range whose step is 0"));
    }
    // Rounding must not lose the last entry of 0:0.1:0.3, nor take it past the limit.
    let slack = 4.0 * f64::EPSILON * base.abs().max(limit.abs()) / step.abs();
    let mut vector = zeros(1, ((limit - base) / step + slack + 1.0).floor() as usize, limits)?;
    for (index, entry) in vector.iter_mut().enumerate() {
        *entry = (base + index as f64 * step).clamp(base.min(limit), base.max(limit)).into();
    }
    Ok(vector)
}
