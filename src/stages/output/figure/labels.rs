//! Default labels, and the `{name}` in written ones.

use crate::plot::symbol;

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
        _ => return symbolic(column).replace('_', " "),
    };
    known.to_owned()
}

/// A name, in italics if it is a letter or names a Greek one.
pub fn symbolic(name: &str) -> String {
    match symbol(name) {
        Some(letter) => format!("${letter}$"),
        None if name.chars().count() == 1 && name.chars().all(char::is_alphabetic) => format!("${name}$"),
        None => name.to_owned(),
    }
}

/// The text with `{name}` replaced; nothing if it has no such slot. After `_` or `^` the braces are markup.
pub fn substituted(text: &str, name: &str, value: impl FnOnce() -> Option<String>) -> Option<String> {
    let slot = format!("{{{name}}}");
    let is_markup = text.contains(&format!("_{slot}")) || text.contains(&format!("^{slot}"));
    if text.contains(&slot) && !is_markup { Some(text.replace(&slot, &value()?)) } else { None }
}
