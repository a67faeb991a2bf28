//! What may stand around an array in brackets: remarks, a title, `H =`, `array(…, dtype=…)` or a Julia type.

use super::rows::is_remark;
use crate::support::error::{Result, bail};
use crate::support::text::shorten;

#[derive(Clone, Copy, PartialEq)]
pub enum Wrapper {
    None,
    /// Such as `array(…)`, within which a line break means nothing.
    Python,
    /// The list is the diagonal of a matrix.
    Diagonal,
}

/// Where the first bracket of the array stands.
pub struct Opening {
    pub line: usize,
    pub offset: usize,
    pub wrapper: Wrapper,
}

/// The same lines, without `#`, `%` and `(* … *)` remarks.
pub fn without_remarks(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    let mut depth = 0;
    for line in text.lines() {
        let mut rest = if depth == 0 && is_remark(line) { "" } else { line };
        while let Some(c) = rest.chars().next() {
            let mut length = c.len_utf8();
            if rest.starts_with("(*") {
                (depth, length) = (depth + 1, 2);
            } else if depth > 0 && rest.starts_with("*)") {
                (depth, length) = (depth - 1, 2);
            } else if depth == 0 && (rest.starts_with(" # ") || rest.starts_with(" % ")) {
                break;
            } else if depth == 0 {
                kept.push(c);
            }
            rest = &rest[length..];
        }
        kept.push('\n');
    }
    kept
}

/// Nothing if the brackets in the text belong to its headings or entries.
pub fn opening(text: &str) -> Result<Option<Opening>> {
    let mut offset = 0;
    // A line that leaves a bracket open, such as `H = 2*np.array([`, is not a title.
    let mut unclosed = None;
    for (line, whole) in (1..).zip(text.split_inclusive('\n')) {
        let rest = &text[offset + label_length(whole)..];
        if rest.trim_start_matches(' ').starts_with("SparseArray[") {
            bail!("line {line}: a `SparseArray` is not read"; "export Normal[…] of it, or export it as .mtx");
        }
        if let Some((function, list)) = unwrapped(rest) {
            if let (Some(line), true) = (unclosed, is_array(list)) {
                bail!("line {line} begins an expression, which `load` does not evaluate";
                      "keep only the vector or matrix in the file, and apply any factor in the pipeline");
            }
            let start = text.len() - list.len();
            let line = line + text[offset..start].matches('\n').count();
            return is_array(list)
                .then(|| Ok(Opening { line, offset: start, wrapper: wrapper(function, line)? }))
                .transpose();
        } else if !whole.trim().is_empty() && !whole.trim().starts_with(|c: char| c.is_alphabetic() || c == '>') {
            break;
        }
        if whole.matches(['(', '[', '{']).count() > whole.matches([')', ']', '}']).count() {
            unclosed = unclosed.or(Some(line));
        }
        offset += whole.len();
    }
    Ok(None)
}

/// The length of `H =`, `Out[3]=` or `The state:` at the start of a line.
fn label_length(line: &str) -> usize {
    let Some((label, _)) = line.split_once(['=', ':']) else { return 0 };
    let name = label.trim();
    let is_label = name.starts_with(char::is_alphabetic) && (name.starts_with("Out[") || !name.contains(['[', '{']));
    if is_label { label.len() + 1 } else { 0 }
}

/// The function that is called on a list, if any, and the text from the list's first bracket.
fn unwrapped(text: &str) -> Option<(&str, &str)> {
    fn name(text: &str) -> (&str, &str) {
        text.split_at(text.find(|c: char| !(c.is_ascii_alphanumeric() || "._".contains(c))).unwrap_or(text.len()))
    }
    let text = text.trim_start_matches([' ', '\t']);
    let (function, rest) = match name(text) {
        (function, rest) if !function.is_empty() && (rest.starts_with('(') || rest.starts_with("[{")) => {
            (function, rest[1..].trim_start())
        }
        _ => ("", text),
    };
    // Julia puts the entries' type first, as in ComplexF64[…] or Complex{Int64}[…].
    let (kind, list) = name(rest);
    let kinds =
        ["Complex", "ComplexF", "Float", "BigFloat", "Int", "UInt", "Bool", "Rational", "Real", "Number", "Any"];
    if kind.is_empty() {
        return list.starts_with(['[', '{']).then_some((function, list));
    } else if !kinds.contains(&kind.trim_end_matches(|c: char| c.is_ascii_digit())) {
        return None;
    }
    let parameters = list.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "{}".contains(c));
    // Mathematica's Complex[1, 2] is one entry.
    let is_entry = ["Complex", "Rational"].contains(&kind) && parameters.len() == list.len();
    (parameters.starts_with('[') && !is_entry).then_some((function, parameters))
}

/// Not so for a heading such as `[Hz]` above plain numbers, or for row labels such as R's `[1,]`.
fn is_array(list: &str) -> bool {
    let is_number = |text: &str| text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let last = list.trim_end().lines().next_back().unwrap_or("").trim_start();
    let is_labelled = last.split_once(']').is_some_and(|(label, rest)| {
        !label.contains(' ')
            && rest.starts_with([' ', '\t', ',', ';'])
            && is_number(rest.trim_start_matches([' ', '\t', ',', ';']))
    });
    let is_open = list.matches(['[', '{']).count() > list.matches([']', '}']).count();
    let starts_with_number = is_number(list.trim_start_matches(['[', '{', '(', ' ', '\n']));
    let is_closed = last.contains([']', '}']) || (last.ends_with(')') && (last.contains('=') || last == ")"));
    (is_closed && !is_labelled) || (starts_with_number && (is_open || list.starts_with("[[") || list.starts_with("{{")))
}

fn wrapper(function: &str, line: usize) -> Result<Wrapper> {
    match function.rsplit('.').next().unwrap_or("") {
        "" => Ok(Wrapper::None),
        "array" | "asarray" | "matrix" | "Array" | "Matrix" | "tensor" | "Qobj" => Ok(Wrapper::Python),
        "Diagonal" | "DiagonalMatrix" | "diag" | "diagm" => Ok(Wrapper::Diagonal),
        other => {
            bail!("line {line}: the list is an argument of `{}`, which `load` does not evaluate", shorten(other, 40);
                  "save the full matrix that this gives")
        }
    }
}

/// After the last bracket nothing may change the array, as `'`, `.T` or `/2` would.
pub fn check_ending(ending: &str, wrapper: Wrapper, line: usize) -> Result<()> {
    // This bracket closes Mathematica's DiagonalMatrix[…].
    let ending = ending.strip_prefix(']').filter(|_| wrapper == Wrapper::Diagonal).unwrap_or(ending);
    let mut is_value = false;
    for word in ending.split(|c: char| c.is_whitespace() || ",;()".contains(c)).filter(|word| !word.is_empty()) {
        let is_keyword = ["dtype=", "shape=", "device="].iter().any(|keyword| word.starts_with(keyword));
        if !(is_keyword || (is_value && word.bytes().all(|byte| byte.is_ascii_digit()))) {
            bail!("`{}` follows the array that ends on line {line}", shorten(word, 40).escape_debug();
                  "keep one vector or matrix in the file, and nothing after it");
        }
        is_value |= word == "shape=";
    }
    Ok(())
}
