//! The text that stands for a value in a key: the same for the same value, and only for it.

use super::Recorded;
use crate::engine::store::Digest;
use crate::linalg::{C64, Matrix, Padded, ZERO};
use crate::pipeline::expr::Term;
use crate::stages::products::Timed;
use crate::support::text::number;

pub fn complex(z: C64) -> String {
    match (z.re == 0.0, z.im == 0.0) {
        (_, true) => number(z.re),
        (true, _) => format!("{}i", number(z.im)),
        _ => format!("({}{}{}i)", number(z.re), if z.im < 0.0 { '-' } else { '+' }, number(z.im.abs())),
    }
}

/// A few entries are written out exactly; many are stood for by their digest.
fn terms(matrix: &Matrix, basis: impl Fn(usize, usize) -> String) -> String {
    let filled = || matrix.indexed_iter().filter(|(_, z)| **z != ZERO);
    match filled().take(10).count() {
        0 => "0".to_owned(),
        1..=9 => filled()
            .map(|((row, col), z)| format!("{}*{}", complex(*z), basis(row, col)))
            .collect::<Vec<_>>()
            .join(" + "),
        _ => {
            let bytes: Vec<[[u8; 8]; 2]> =
                matrix.iter().map(|z| [z.re + 0.0, z.im + 0.0].map(f64::to_le_bytes)).collect();
            format!("{}x{} matrix {}", matrix.nrows(), matrix.ncols(), Digest::of(bytes.as_flattened().as_flattened()))
        }
    }
}

pub fn ket(column: &Matrix) -> String {
    terms(column, |row, _| format!("|{row}>"))
}

/// It must be trimmed.
pub fn operator(operator: &Padded) -> String {
    let block = terms(&operator.block, |row, col| format!("|{row}><{col}|"));
    if operator.rest == ZERO {
        block
    } else {
        format!("{block}, and {} on the diagonal from level {}", complex(operator.rest), operator.size())
    }
}

pub fn timed(timed: &Timed) -> String {
    match timed.padded(0.0) {
        Ok(constant) if timed.is_constant() => operator(&constant.trimmed(timed.system.dimension)),
        _ => term(&timed.term),
    }
}

pub fn term(term: &Term) -> String {
    format!("function of t {}", Digest::of_json(&term.to_record()))
}
