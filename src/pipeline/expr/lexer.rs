//! Characters to tokens, reading what was pasted from a paper as its ASCII twin.

use crate::support::error::{Problem, problem};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    /// With the letter that marked it.
    Imaginary(f64, char),
    Name(String),
    Text(String),
    Symbol(char),
    End,
}

/// A token and the characters that it covers.
pub type Placed = (Token, Range<usize>);

fn plain(c: char) -> char {
    match c {
        '−' | '–' | '‐' | '‑' => '-',
        '⟩' | '\u{232a}' | '\u{3009}' => '>',
        '⟨' | '\u{2329}' | '\u{3008}' => '<',
        '∣' | '│' | '｜' => '|',
        '·' | '⋅' | '×' | '∗' => '*',
        '÷' | '∕' => '/',
        '“' | '”' | '„' => '"',
        '‘' | '’' => '\'',
        '\u{200b}' | '\u{2060}' | '\u{feff}' => ' ',
        other => other,
    }
}

fn continues_name(c: char) -> bool {
    (c.is_alphanumeric() && !"²³".contains(c)) || c == '_' || ('\u{300}'..='\u{36f}').contains(&c)
}

pub fn tokens(text: &str) -> Result<Vec<Placed>, (Problem, Range<usize>)> {
    let original: Vec<char> = text.chars().collect();
    let chars: Vec<char> = original.iter().copied().map(plain).collect();
    let at = |index: usize| chars.get(index).copied().unwrap_or(' ');
    let run = |from: usize, keep: &dyn Fn(char) -> bool| {
        (from..chars.len()).find(|&i| !keep(chars[i])).unwrap_or(chars.len())
    };
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(&c) = chars.get(start) {
        let mut end = start + 1;
        let token = match c {
            _ if c.is_whitespace() => None,
            '0'..='9' | '.' => {
                end = run(start, &|c| c.is_ascii_digit() || c == '.' || c == '_');
                let exponent = end + 1 + usize::from("+-".contains(at(end + 1)));
                if "eE".contains(at(end)) && at(exponent).is_ascii_digit() {
                    end = run(exponent, &|c| c.is_ascii_digit());
                }
                let digits: String = chars[start..end].iter().filter(|&&c| c != '_').collect();
                let Some(value) = digits.parse().ok().filter(|value: &f64| value.is_finite()) else {
                    let written: String =
                        chars[start..run(start, &|c| c == '.' || continues_name(c)).max(end)].iter().collect();
                    let problem =
                        problem!("`{written}` is not a finite number"; "write a number such as 0.5, 1e-3 or 1_000");
                    return Err((problem, start..end));
                };
                if "ij".contains(at(end)) && !continues_name(at(end + 1)) {
                    end += 1;
                    Some(Token::Imaginary(value, at(end - 1)))
                } else {
                    Some(Token::Number(value))
                }
            }
            '"' | '\'' => {
                let close = run(end, &|other| other != c);
                if close == chars.len() {
                    return Err((
                        problem!("this quotation mark is never closed"; "close it; for an adjoint write dag(A)"),
                        start..end,
                    ));
                }
                end = close + 1;
                Some(Token::Text(original[start + 1..close].iter().collect()))
            }
            '*' if at(end) == '*' => {
                end += 1;
                Some(Token::Symbol('^'))
            }
            _ if c.is_alphabetic() || c == '_' => {
                end = run(end, &continues_name);
                Some(Token::Name(chars[start..end].iter().collect()))
            }
            _ if "+-*/^()[],|<>†⊗√²³".contains(c) => Some(Token::Symbol(c)),
            _ => {
                let help = match c {
                    '%' => "write 0.05 for 5%, and mod(j, N) for a remainder",
                    _ => "remove it, or see docs/pipelines.md for what may be written",
                };
                let problem = problem!("`{}` has no meaning in an expression", c.escape_debug(); "{help}");
                return Err((problem, start..end));
            }
        };
        tokens.extend(token.map(|token| (token, start..end)));
        start = end;
    }
    tokens.push((Token::End, start..start + 1));
    Ok(tokens)
}
