//! Text in and out: decoding files, showing numbers, and escaping for markup.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    /// With `\n` line ends and no byte-order mark.
    pub text: String,
    /// The file was not Unicode, so what is not ASCII in it is a guess.
    pub guessed: bool,
}

pub fn decode(bytes: &[u8]) -> Decoded {
    let zeros = |first: usize| bytes.iter().skip(first).step_by(2).take(64).filter(|&&byte| byte == 0).count();
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match (zeros(0), zeros(1)) {
        (even, odd) if odd > 2 * even => (UTF_16LE, 0),
        (even, odd) if even > 2 * odd => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let exact = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let guessed = exact.is_none();
    let fallback = if encoding == UTF_8 { WINDOWS_1252 } else { encoding };
    let text = exact.unwrap_or_else(|| fallback.decode_without_bom_handling(&bytes[mark..]).0);
    // DOS ends a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Decoded { text: text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"), guessed }
}

/// The shortest text that reads back as exactly this number.
pub fn number(value: f64) -> String {
    let value = value + 0.0;
    let plain = value == 0.0
        || (1e-4..1e7).contains(&value.abs())
        || (value.abs() < 1e16 && value % 1e4 != 0.0 && value.abs() > 1.0);
    if plain { format!("{value}") } else { format!("{value:e}") }
}

/// Rounded to so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

pub fn approximately(value: f64, digits: usize) -> String {
    number(rounded(value, digits))
}

pub fn bytes(count: u64) -> String {
    indicatif::DecimalBytes(count).to_string()
}

pub fn duration(seconds: f64) -> String {
    let units = [(86400.0, "d"), (3600.0, "h"), (60.0, "min"), (1.0, "s")];
    let (length, unit) = units.into_iter().find(|(length, _)| seconds >= *length).unwrap_or((1e-3, "ms"));
    format!("{} {unit}", approximately(seconds / length, 2))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Text as it must stand in XML or HTML, in an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '&' => escaped.push_str("&amp;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            c if c.is_control() && c != '\n' => escaped.push(' '),
            c => escaped.push(c),
        }
    }
    escaped
}

/// The end of a program's log, indented for an error message; nothing if it is empty.
pub fn last_lines(log: &std::path::Path) -> String {
    use std::io::{Read, Seek, SeekFrom};
    let mut bytes = Vec::new();
    _ = std::fs::File::open(log).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(16_000)))?;
        file.read_to_end(&mut bytes)
    });
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<String> = text
        .lines()
        .map(|line| format!("\n  | {}", line.replace(|c: char| c.is_control() && c != '\t', " ")))
        .collect();
    if lines.is_empty() {
        String::new()
    } else {
        format!("; its last lines were:{}", lines[lines.len().saturating_sub(20)..].concat())
    }
}

pub fn shorten(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
