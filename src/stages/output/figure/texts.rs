//! Warnings of labels that will not be drawn as their writer meant.

use super::spec::Panel;
use crate::plot::symbol;
use crate::stages::Resolver;
use crate::support::error::Problem;
use crate::table::Mark;

/// What YAML makes of a backslash and this letter, between double quotes.
const ESCAPES: [(char, char); 12] = [
    ('\0', '0'),
    ('\u{7}', 'a'),
    ('\u{8}', 'b'),
    ('\t', 't'),
    ('\n', 'n'),
    ('\u{b}', 'v'),
    ('\u{c}', 'f'),
    ('\r', 'r'),
    ('\u{1b}', 'e'),
    ('\u{85}', 'N'),
    ('\u{2028}', 'L'),
    ('\u{2029}', 'P'),
];

pub fn check(r: &mut Resolver, panel: &Panel) {
    let columns: Vec<&str> =
        panel.layers.iter().flat_map(|layer| &layer.columns).map(|(name, _)| name.as_str()).collect();
    let mut labels = vec![(&panel.x_axis.label, false), (&panel.y_axis.label, false)];
    labels.extend(panel.title.iter().map(|title| (title, true)));
    for layer in &panel.layers {
        labels.extend(layer.label.iter().map(|label| (label, layer.mark != Mark::Heatmap)));
    }
    for (label, is_filled_in) in labels {
        if let Some(warning) = control_character(label) {
            r.warn(warning);
        }
        for name in slots(label) {
            if !columns.contains(&name) {
                let help = Problem::unknown("column", name, &columns).help.unwrap_or_default();
                r.warn(format!("`{{{name}}}` in a label names no column, and is drawn as it stands; {help} For plain braces, write \\{{ and \\}}"));
            } else if !is_filled_in {
                r.warn(format!("`{{{name}}}` is not filled in on an axis or a colour bar. Put it in the `title`"));
            }
        }
    }
}

fn control_character(label: &str) -> Option<String> {
    let escape = |c: char| ESCAPES.iter().find(|(control, _)| *control == c).map(|(_, letter)| *letter);
    // A folded YAML value ends with a line break.
    let label = label.trim_end_matches('\n');
    let found = label.chars().find(|&c| c.is_control() || escape(c).is_some())?;
    let written: String = label
        .chars()
        .map(|c| {
            escape(c).map_or(if c.is_control() { c.escape_default().to_string() } else { c.to_string() }, |letter| {
                format!("\\{letter}")
            })
        })
        .collect();
    let cause = escape(found)
        .map_or(String::new(), |letter| format!(" Between double quotes, YAML reads `\\{letter}` as that character."));
    Some(format!(
        "the label \"{written}\" has a control character, which cannot be drawn.{cause} Put a label with backslashes in single quotes"
    ))
}

/// The names between braces, where those are not markup.
pub fn slots(label: &str) -> impl Iterator<Item = &str> {
    label.match_indices('{').filter_map(|(start, _)| {
        let (before, name) = (&label[..start], label[start + 1..].split_once('}')?.0);
        let stem = before.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let is_argument = stem.ends_with('\\') && symbol(&before[stem.len()..]).is_none();
        let is_name = name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        (is_name && !is_argument && !before.ends_with(['_', '^'])).then_some(name)
    })
}
