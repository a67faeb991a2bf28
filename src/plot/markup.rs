//! Labels: plain text, in which `\beta`, `_{…}` and `^{…}` work as in TeX, and `$…$` also sets letters in italics.

use super::font::Face;
use std::iter::Peekable;
use std::str::Chars;

/// Text in one style. `size` and `rise` are in font sizes.
#[derive(PartialEq, Debug)]
pub struct Run {
    pub text: String,
    pub face: Face,
    pub size: f64,
    pub rise: f64,
}

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma \
                     sigma tau upsilon phi chi psi omega";
const SIGNS: [(&str, char); 19] = [
    ("langle", '⟨'),
    ("rangle", '⟩'),
    ("pm", '±'),
    ("mp", '∓'),
    ("times", '×'),
    ("cdot", '·'),
    ("dagger", '†'),
    ("infty", '∞'),
    ("hbar", 'ħ'),
    ("approx", '≈'),
    ("propto", '∝'),
    ("leq", '≤'),
    ("geq", '≥'),
    ("to", '→'),
    ("otimes", '⊗'),
    ("partial", '∂'),
    ("prime", '′'),
    ("varphi", 'φ'),
    ("varepsilon", 'ε'),
];

/// The letter that a Greek name stands for, capital if the name is.
pub fn symbol(name: &str) -> Option<char> {
    let index = GREEK.split_whitespace().position(|known| known.eq_ignore_ascii_case(name))?;
    let first = if name.starts_with(char::is_uppercase) { 'Α' } else { 'α' };
    char::from_u32(first as u32 + index as u32).filter(|letter| letter.is_alphabetic())
}

#[derive(Clone, Copy)]
struct Style {
    is_math: bool,
    is_upright: bool,
    size: f64,
    rise: f64,
    depth: usize,
}

struct Reader<'a> {
    chars: Peekable<Chars<'a>>,
    /// A lone dollar sign is just that.
    has_math: bool,
    runs: Vec<Run>,
}

pub fn runs(label: &str) -> Vec<Run> {
    let has_math = label.replace("\\$", "").matches('$').count().is_multiple_of(2);
    let mut reader = Reader { chars: label.chars().peekable(), has_math, runs: Vec::new() };
    let mut style = Style { is_math: false, is_upright: false, size: 1.0, rise: 0.0, depth: 0 };
    while reader.chars.peek().is_some() {
        reader.item(&mut style);
    }
    reader.runs
}

/// In font sizes.
pub fn width(label: &str) -> f64 {
    runs(label)
        .iter()
        .map(|run| run.size * run.text.chars().map(|c| run.face.advance(c).unwrap_or(0.6)).sum::<f64>())
        .sum()
}

impl Reader<'_> {
    fn push(&mut self, c: char, style: &Style) {
        let c = if c.is_control() {
            ' '
        } else if style.is_math && c == '-' {
            '−'
        } else {
            c
        };
        let slants = style.is_math && !style.is_upright && (c.is_ascii_alphabetic() || c.is_lowercase());
        let face = if slants && Face::Italic.advance(c).is_some() { Face::Italic } else { Face::Regular };
        match self.runs.last_mut() {
            Some(run) if (run.face == face || c == '\u{304}') && run.size == style.size && run.rise == style.rise => {
                run.text.push(c)
            }
            _ => self.runs.push(Run { text: c.into(), face, size: style.size, rise: style.rise }),
        }
    }

    /// One item, or a group of them in braces.
    fn argument(&mut self, style: Style) {
        let mut style = Style { depth: style.depth + 1, ..style };
        if self.chars.next_if_eq(&'{').is_none() {
            return self.item(&mut style);
        }
        while self.chars.next_if_eq(&'}').is_none() && self.chars.peek().is_some() {
            self.item(&mut style);
        }
    }

    fn item(&mut self, style: &mut Style) {
        let Some(c) = self.chars.next() else { return };
        match c {
            _ if style.depth > 8 => self.push(c, style),
            '$' if self.has_math => style.is_math = !style.is_math,
            '_' | '^' if style.is_math || self.chars.peek() == Some(&'{') => {
                let rise = style.rise + style.size * if c == '^' { 0.38 } else { -0.2 };
                self.argument(Style { size: style.size * 0.72, rise, ..*style });
            }
            '\\' => self.command(style),
            _ => self.push(c, style),
        }
    }

    fn command(&mut self, style: &Style) {
        let name: String = std::iter::from_fn(|| self.chars.next_if(char::is_ascii_alphabetic)).collect();
        let sign = SIGNS.iter().find(|(known, _)| *known == name).map(|(_, sign)| *sign).or_else(|| symbol(&name));
        match (name.as_str(), sign) {
            (_, Some(sign)) => {
                self.push(sign, style);
                // As in TeX, a space that only ends the name is dropped.
                let ends_name = self.chars.clone().nth(1).is_some_and(|next| next.is_alphanumeric() || next == '\\');
                _ = self.chars.next_if(|&c| c == ' ' && style.is_math && ends_name);
            }
            ("mathrm" | "text", _) => self.argument(Style { is_upright: true, ..*style }),
            ("bar", _) => {
                self.argument(*style);
                self.push('\u{304}', style);
            }
            ("", _) => {
                let escaped = self.chars.next_if(|c| "$_^{}".contains(*c)).unwrap_or('\\');
                self.push(escaped, style);
            }
            _ => format!("\\{name}").chars().for_each(|c| self.push(c, &Style { is_upright: true, ..*style })),
        }
    }
}
