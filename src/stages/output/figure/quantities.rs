//! Labels that name what an axis shows, where the column's own name would only say "Real part".

use super::filter::Filter;
use super::frame::{Frame, Level};
use super::labels::{label, symbolic};
use crate::pipeline::expr::is_name;

/// Longer than this, a list of observables is left to the legend.
const MOST_CHARACTERS: usize = 40;

/// The label for a column of each layer, in the rows that a panel has of it.
pub fn axis_label(parts: &[(&Frame, &str, &[usize])]) -> Option<String> {
    let &(first, column, _) = parts.first()?;
    let mut observables: Vec<String> = Vec::new();
    for (frame, column, rows) in parts {
        for name in observables_in(frame, column, rows) {
            if !observables.contains(&name) {
                observables.push(name);
            }
        }
    }
    let listed = observables.join(", ");
    let shown = listed.replace('$', "").chars().count();
    Some(match observables.first() {
        _ if observables_in(first, column, parts[0].2).is_empty() => quantity(first, column),
        Some(_) if observables.len() == 1 || shown <= MOST_CHARACTERS => listed,
        _ if observables.iter().any(|name| !name.starts_with('⟨')) => quantity(first, column),
        _ => "Expectation value".to_owned(),
    })
}

fn bracketed(name: &str) -> String {
    format!("⟨{}⟩", symbolic(name))
}

/// Such as `⟨sz⟩` and `Re ⟨a⟩`.
fn observables_in(frame: &Frame, column: &str, rows: &[usize]) -> Vec<String> {
    let layer = frame.layer;
    if layer.computed(column).is_some_and(|computed| computed.is_observable()) {
        return vec![format!("{}{}", if frame.is_complex(column) { "Re " } else { "" }, bracketed(column))];
    } else if layer.table.field("name").is_none() || !layer.naming_columns().is_empty() {
        return Vec::new();
    }
    let mut labels = Vec::new();
    for (levels, _) in frame.groups(rows, &["name".to_owned()]) {
        let [Level::Text(_, name)] = &levels[..] else { continue };
        labels.extend(match column {
            "re" if frame.is_complex(name) => part_of("re", &bracketed(name), frame),
            "re" | "mean" | "value" if layer.table.field(column).is_some() => Some(bracketed(name)),
            _ => part_of(column, &bracketed(name), frame),
        });
    }
    labels
}

/// What a column shows of a complex quantity.
fn part_of(column: &str, quantity: &str, frame: &Frame) -> Option<String> {
    let computed = frame.layer.computed(column);
    let is_polar =
        computed.is_some_and(|computed| computed.columns().eq(["re", "im"]) || computed.columns().eq(["im", "re"]));
    Some(match column.replace(' ', "").replace('²', "^2").as_str() {
        "re" => format!("Re {quantity}"),
        "im" => format!("Im {quantity}"),
        "abs(re)" => format!("|Re {quantity}|"),
        "abs(im)" => format!("|Im {quantity}|"),
        "abs" | "sqrt(re^2+im^2)" if is_polar => format!("|{quantity}|"),
        "abs^2" | "re^2+im^2" | "im^2+re^2" if is_polar => format!("|{quantity}|^{{2}}"),
        "phase" if is_polar => format!("arg {quantity}"),
        _ => return None,
    })
}

fn quantity(frame: &Frame, column: &str) -> String {
    let layer = frame.layer;
    let whole = match layer.table.name {
        "eigenvalues" => "$E$".to_owned(),
        "eigenvectors" => "$ψ$".to_owned(),
        "states" => match ["row", "col"].map(|name| layer.filters.get(name)) {
            [Some(Filter::Numbers(rows)), Some(Filter::Numbers(cols))] if rows.len() * cols.len() == 1 => {
                format!("$ρ_{{{},{}}}$", rows[0], cols[0])
            }
            _ => "$ρ$".to_owned(),
        },
        "matrix" => "$H_T$".to_owned(),
        "real_part" => "$H_R$".to_owned(),
        "imaginary_part" => "$H_I$".to_owned(),
        "floquet" => "$H_F$".to_owned(),
        "superoperator" => "$L$".to_owned(),
        "expect" => "⟨$O$⟩".to_owned(),
        other => other.replace('_', " "),
    };
    match (layer.table.name, column, layer.computed(column)) {
        ("eigenvectors", "row", _) => "Level".to_owned(),
        ("eigenvectors", "col", _) => "Mode".to_owned(),
        (_, _, Some(computed)) => part_of(column, &whole, frame)
            .unwrap_or_else(|| typeset(column, &computed.observables().collect::<Vec<_>>())),
        _ => part_of(column, &whole, frame).unwrap_or_else(|| label(column)),
    }
}

/// An expression with its observables in brackets, its Greek names as letters, and its whole powers raised.
fn typeset(expression: &str, observables: &[&str]) -> String {
    let is_part = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    let chars: Vec<char> = expression.replace("**", "^").chars().collect();
    let pieces: Vec<String> = chars.chunk_by(|&a, &b| is_part(a) && is_part(b)).map(String::from_iter).collect();
    let mut text = String::new();
    for (place, piece) in pieces.iter().enumerate() {
        let is_called = pieces.get(place + 1).is_some_and(|next| next == "(");
        text += &match piece.as_str() {
            "*" => "·".to_owned(),
            "-" => "−".to_owned(),
            "re" if is_called => "Re".to_owned(),
            "im" if is_called => "Im".to_owned(),
            _ if text.ends_with('^') && piece.parse::<f64>().is_ok() => format!("{{{piece}}}"),
            name if !is_called && observables.contains(&name) => bracketed(name),
            name if !is_called && is_name(name) => symbolic(name),
            other => other.to_owned(),
        };
    }
    text
}
