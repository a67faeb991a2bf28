//! What a table looks like when the user says no more.

use super::fields::Mark;
use crate::plot::symbol;

pub struct Usual {
    pub table: &'static str,
    pub mark: Mark,
    pub x: &'static str,
    pub y: &'static str,
    pub z: &'static str,
}

const fn usual(table: &'static str, mark: Mark, x: &'static str, y: &'static str, z: &'static str) -> Usual {
    Usual { table, mark, x, y, z }
}

/// A stage's main table is its first in this list.
pub const USUAL: [Usual; 13] = [
    usual("fidelity", Mark::Line, "period", "fidelity", ""),
    usual("expect", Mark::Line, "period", "re", ""),
    usual("wigner", Mark::Heatmap, "x", "p", "w"),
    usual("survival", Mark::Line, "period", "probability", ""),
    usual("observables", Mark::Line, "period", "mean", ""),
    usual("traces", Mark::Traces, "period", "value", ""),
    usual("no_jump", Mark::Line, "period", "value", ""),
    usual("gauge", Mark::Line, "period", "c", ""),
    usual("potential", Mark::Heatmap, "period", "x", "v_plus"),
    usual("lattice", Mark::Heatmap, "period", "k", "amplitude_plus"),
    usual("waveform", Mark::Heatmap, "period", "x", "potential"),
    usual("eigenvalues", Mark::Points, "re", "im", ""),
    usual("verdicts", Mark::Points, "trajectory", "reading", ""),
];

pub const MATRIX: Usual = usual("", Mark::Heatmap, "col", "row", "re");

/// A column's name as it stands on an axis.
pub fn label(column: &str) -> String {
    let known = match column {
        "period" => "$t/T$",
        "fidelity" => "Fidelity",
        "probability" => "Probability",
        "log_probability" => "ln(probability)",
        "success_probability" => "Success probability",
        "mean" | "value" => "Expectation value",
        "re" => "Real part",
        "im" => "Imaginary part",
        "w" => "$W$",
        "v_plus" => "$V_+$",
        "v_minus" => "$V_-$",
        _ => {
            return match symbol(column) {
                Some(letter) => format!("${letter}$"),
                None if column.chars().count() == 1 => format!("${column}$"),
                None => column.replace('_', " "),
            };
        }
    };
    known.to_owned()
}
