//! An entry that is written as a formula of constants, such as `1/Sqrt[2]`, `Complex[1, 2]` or `np.float64(0.5)`.

use super::cell::{number, plain, take};
use crate::linalg::{C64, I};
use std::f64::consts::{E, PI};

const DEEPEST: usize = 40;

/// Only a formula that names a function or π, since `1-2` may be a date and `2*0.5` is Fortran for 0.5 twice.
pub fn parse_named(cell: &str) -> Option<C64> {
    let is_call = |pair: &[u8]| pair[0].is_ascii_alphanumeric() && b"[(".contains(&pair[1]);
    (cell.contains("Pi") || cell.as_bytes().windows(2).any(is_call)).then(|| parse(cell))?
}

pub fn parse(cell: &str) -> Option<C64> {
    let text = plain(cell);
    let mut rest = text.as_str();
    sum(&mut rest, 0).filter(|value| rest.trim().is_empty() && value.is_finite())
}

fn sum(rest: &mut &str, depth: usize) -> Option<C64> {
    let mut total = product(rest, depth)?;
    while rest.trim_start().starts_with(['+', '-']) {
        total += product(rest, depth)?;
    }
    Some(total)
}

fn product(rest: &mut &str, depth: usize) -> Option<C64> {
    let mut value = power(rest, depth)?;
    loop {
        if take(rest, &['/']) {
            let divisor = power(rest, depth)?;
            value = if divisor.im == 0.0 { value / divisor.re } else { value / divisor };
        // Mathematica multiplies `2 Sqrt[3]`.
        } else if take(rest, &['*']) || rest.trim_start().starts_with(|c: char| c.is_ascii_uppercase()) {
            value *= power(rest, depth)?;
        } else {
            return Some(value);
        }
    }
}

fn power(rest: &mut &str, depth: usize) -> Option<C64> {
    if depth > DEEPEST {
        return None;
    } else if take(rest, &['-']) {
        return Some(-power(rest, depth + 1)?);
    }
    take(rest, &['+']);
    let base = atom(rest, depth)?;
    if !take(rest, &['^']) {
        return Some(base);
    }
    let exponent = power(rest, depth + 1)?;
    let is_real = base.im == 0.0 && exponent.im == 0.0 && (base.re >= 0.0 || exponent.re.fract() == 0.0);
    // Adding zero drops the sign of a zero, which would choose the wrong branch.
    Some(if is_real { base.re.powf(exponent.re).into() } else { (base + C64::ZERO).powc(exponent) })
}

fn atom(rest: &mut &str, depth: usize) -> Option<C64> {
    if take(rest, &['(']) {
        return sum(rest, depth + 1).filter(|_| take(rest, &[')']));
    } else if let Some(value) = number(rest) {
        let after_unit = rest.strip_prefix("im").or(rest.strip_prefix(['i', 'j']));
        *rest = after_unit.unwrap_or(rest);
        return Some(if after_unit.is_some() { C64::new(0.0, value) } else { value.into() });
    }
    let text = rest.trim_start();
    let length = text.find(|c: char| !(c.is_ascii_alphanumeric() || c == '.')).unwrap_or(text.len());
    let name = text[..length].trim_start_matches("np.").trim_start_matches("numpy.");
    *rest = &text[length..];
    match name {
        "I" => return Some(I),
        "E" => return Some(E.into()),
        "Pi" | "pi" => return Some(PI.into()),
        _ => take(rest, &['[', '(']).then_some(())?,
    }
    let first = sum(rest, depth + 1)? + C64::ZERO;
    let second = if take(rest, &[',']) { Some(sum(rest, depth + 1)?) } else { None };
    take(rest, &[']', ')']).then_some(())?;
    match (name.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit()), second) {
        ("complex", Some(im)) => Some(first + I * im),
        ("rational", Some(divisor)) if divisor.im == 0.0 => Some(first / divisor.re),
        ("complex" | "float", None) => Some(first),
        ("int" | "uint", None) if first.re.fract() == 0.0 => Some(first),
        ("sqrt", None) => Some(first.sqrt()),
        ("exp", None) => Some(first.exp()),
        ("cos", None) => Some(first.cos()),
        ("sin", None) => Some(first.sin()),
        _ => None,
    }
}
