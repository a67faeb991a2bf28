//! One complex number, as NumPy (`(1+2j)`), MATLAB (`1+2i`), Julia (`1 + 2im`) or Mathematica (`2.*^-3*I`) writes it.
//!
//! This is narrower than an expression on purpose: a date such as `1-2` or `1/2/24` must not pass for a number.

use crate::linalg::C64;

pub fn parse(cell: &str) -> Option<C64> {
    let cell = cell.trim();
    if let Ok(real) = cell.parse::<f64>() {
        return real.is_finite().then_some(real.into());
    }
    // Julia shows a structural zero as a dot.
    if cell == "⋅" {
        return Some(C64::ZERO);
    }
    let mut text = plain(cell).replace("//", "/");
    // `im` alone heads a column.
    if text.contains(|c: char| c.is_ascii_digit()) {
        text = text.replace("im", "i");
    }
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).filter(|text| !text.contains('('));
    let mut rest = bracketed.unwrap_or(&text);
    let mut parts = [None, None];
    while !rest.trim().is_empty() {
        let first = parts == [None, None];
        let (value, imaginary) = term(&mut rest, first)?;
        if parts[usize::from(imaginary)].replace(value).is_some() {
            return None;
        }
    }
    match parts {
        [None, None] => None,
        // An accountant's (5) is −5.
        [_, None] if bracketed.is_some() => None,
        [re, im] => Some(C64::new(re.unwrap_or(0.0), im.unwrap_or(0.0))).filter(|z| z.is_finite()),
    }
}

/// With ASCII signs, and without Mathematica's `*^` and the precision that it marks with a backtick.
pub fn plain(cell: &str) -> String {
    let mut pieces = cell.split('`');
    let mut text = pieces.next().unwrap_or("").to_owned();
    for piece in pieces {
        text.push_str(piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.'));
    }
    text.replace("*^", "e").replace(['−', '–'], "-")
}

/// A real number, also with Fortran's `D` before its exponent.
pub fn real(cell: &str) -> Option<f64> {
    cell.trim().replace(['d', 'D'], "e").parse().ok().filter(|value: &f64| value.is_finite())
}

/// Rewrites each `(1, 2)` of Fortran, C++ and Octave as `(1+2j)`, so that its comma is not taken for a separator.
pub fn join_pairs(line: &str) -> String {
    let mut pieces = line.split('(');
    let mut joined = pieces.next().unwrap_or("").to_owned();
    for piece in pieces {
        let is_argument = joined.ends_with(char::is_alphanumeric);
        let pair = piece.split_once(')').and_then(|(inside, after)| Some((inside.split_once(',')?, after)));
        match pair {
            Some(((re, im), after)) if !is_argument && is_part(re) && is_part(im) => {
                let space = if joined.ends_with(')') { " " } else { "" };
                let sign = if im.trim().starts_with(['+', '-']) { "" } else { "+" };
                joined.push_str(&format!("{space}({}{sign}{}j){after}", re.trim(), im.trim()));
            }
            _ => joined.extend(["(", piece]),
        }
    }
    joined
}

/// NaN counts here, so that its pair is refused as one entry.
fn is_part(text: &str) -> bool {
    real(text).is_some() || text.trim().parse::<f64>().is_ok()
}

pub fn take(rest: &mut &str, wanted: &[char]) -> bool {
    rest.trim_start().strip_prefix(wanted).map(|after| *rest = after).is_some()
}

/// Takes a number without a sign from the front of the text.
pub fn number(rest: &mut &str) -> Option<f64> {
    let text = rest.trim_start();
    let digits =
        |from: usize| from + text[from..].bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count();
    let mut end = digits(0);
    // Fortran marks a double's exponent with D, and Julia a single's with f.
    if end > 0 && text[end..].starts_with(['e', 'E', 'd', 'D', 'f']) {
        end = digits(end + 1 + usize::from(text[end + 1..].starts_with(['+', '-'])));
    }
    let value = text[..end].replace(['d', 'D', 'f'], "e").parse().ok()?;
    *rest = &text[end..];
    Some(value)
}

/// A signed real or imaginary term, such as `-2.5`, `3/4i`, `I/2` or `(3*I)/4`.
fn term(rest: &mut &str, first: bool) -> Option<(f64, bool)> {
    const UNITS: &[char] = &['i', 'j', 'I', 'J'];
    // Older NumPy writes 1+-2j.
    let (plus, minus) = (take(rest, &['+']), take(rest, &['-']));
    if !(first || plus || minus) {
        return None;
    }
    let bracketed = take(rest, &['(']);
    let negated = bracketed && take(rest, &['-']);
    let mut imaginary = take(rest, UNITS);
    let mut value = if imaginary && !take(rest, &['*']) { 1.0 } else { number(rest)? };
    let divided = take(rest, &['/']);
    if divided {
        value /= number(rest)?;
    }
    if !imaginary {
        let times = take(rest, &['*']);
        imaginary = take(rest, UNITS);
        if times && !imaginary {
            return None;
        }
    }
    if bracketed && !(imaginary && take(rest, &[')'])) {
        return None;
    }
    if !divided && take(rest, &['/']) {
        value /= number(rest)?;
    }
    Some((if minus != negated { -value } else { value }, imaginary))
}
