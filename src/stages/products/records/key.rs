//! The text that stands for a value in a key: the same for the same value, and only for it.

use super::Recorded;
use crate::engine::store::Digest;
use crate::linalg::{C64, Matrix, Padded, ZERO};
use crate::physics::model::system::System;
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

/// A few entries are written out exactly; many are stood for by their digest. `read` fills in a row.
fn terms(shape: (usize, usize), read: impl Fn(usize, &mut [C64]), basis: impl Fn(usize, usize) -> String) -> String {
    const FEW: usize = 9;
    let (mut whole, mut filled, mut bytes) = (vec![ZERO; shape.1], Vec::new(), Vec::new());
    let mut hasher = blake3::Hasher::new();
    for row in 0..shape.0 {
        read(row, &mut whole);
        let entries = whole.iter().enumerate().filter(|(_, z)| **z != ZERO);
        filled.extend(entries.take(FEW + 1 - filled.len()).map(|(col, z)| (*z, row, col)));
        bytes.extend(whole.iter().map(|z| [z.re + 0.0, z.im + 0.0].map(f64::to_le_bytes)));
        if bytes.len() >= 1 << 14 || row + 1 == shape.0 {
            hasher.update(bytes.as_flattened().as_flattened());
            bytes.clear();
        }
    }
    match filled.len() {
        0 => "0".to_owned(),
        1..=FEW => {
            let terms = filled.iter().map(|&(z, row, col)| format!("{}*{}", complex(z), basis(row, col)));
            terms.collect::<Vec<_>>().join(" + ")
        }
        _ => format!("{}x{} matrix {}", shape.0, shape.1, Digest::from(hasher.finalize())),
    }
}

pub fn ket(column: &Matrix) -> String {
    terms(column.dim(), |row, whole| whole[0] = column[[row, 0]], |row, _| format!("|{row}>"))
}

pub fn operator(operator: &Padded, system: System) -> String {
    let operator = operator.trimmed(system.dimension);
    if system.is_large {
        return format!("large operator {}", Digest::of_json(&operator.to_record()));
    }
    let (size, read) = (operator.size(), |row, whole: &mut [C64]| operator.block.read_row(row, whole));
    let block = terms((size, size), read, |row, col| format!("|{row}><{col}|"));
    if operator.rest == ZERO {
        block
    } else {
        format!("{block}, and {} on the diagonal from level {}", complex(operator.rest), operator.size())
    }
}

pub fn timed(timed: &Timed) -> String {
    match timed.padded(0.0) {
        Ok(constant) if timed.is_constant() => operator(&constant, timed.system),
        _ => term(&timed.term, timed.system),
    }
}

pub fn term(term: &Term, system: System) -> String {
    let record = if system.is_large { term.to_record() } else { term.to_record().in_full() };
    format!("function of t {}", Digest::of_json(&record))
}
