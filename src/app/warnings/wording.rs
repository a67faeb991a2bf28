//! Tells the figures of a warning from its words. Cached warnings are plain text, so there is nothing else to go by.

use crate::support::text::number;

/// A text as `words[0] figures[0] words[1] …`, with one more of the words than of the figures.
pub struct Wording<'a> {
    words: Vec<&'a str>,
    figures: Vec<&'a str>,
}

impl<'a> Wording<'a> {
    /// Digits within a name, or between backticks, are no figure.
    pub fn of(text: &'a str) -> Self {
        let (mut words, mut figures) = (Vec::new(), Vec::new());
        let (mut start, mut is_quoted, mut is_in_name) = (0, false, false);
        for (at, letter) in text.char_indices() {
            if at >= start
                && !is_quoted
                && !is_in_name
                && let Some(length) = figure_length(&text[at..])
            {
                words.push(&text[start..at]);
                figures.push(&text[at..at + length]);
                start = at + length;
            }
            is_quoted ^= letter == '`';
            is_in_name = letter.is_alphanumeric() || letter == '_';
        }
        words.push(&text[start..]);
        Self { words, figures }
    }

    /// What is equal in like warnings. The two words after a count follow it, as in "1 digit holds" and "2 digits hold".
    pub fn pattern(&self) -> Vec<String> {
        let mut pattern = vec![self.words[0].to_owned()];
        for words in &self.words[1..] {
            let mut pieces: Vec<String> = words.splitn(4, ' ').map(str::to_owned).collect();
            for piece in pieces.iter_mut().take(3) {
                let word = piece.trim_end_matches(['.', ',', ':']);
                *piece = format!("{}{}", word.trim_end_matches('s'), &piece[word.len()..]);
            }
            pattern.push(pieces.join(" "));
        }
        pattern
    }
}

/// Of the number that the text starts with: `-1.5e-3`, `2i` or `(1-2i)`.
fn figure_length(text: &str) -> Option<usize> {
    if let Some(inner) = text.strip_prefix('(') {
        let real = real_length(inner)?;
        let imaginary = inner[real..].strip_prefix(['+', '-'])?;
        let length = real_length(imaginary)?;
        return imaginary[length..].starts_with("i)").then_some(real + length + "(+i)".len());
    }
    let length = real_length(text)?;
    Some(length + usize::from(text[length..].starts_with('i')))
}

fn real_length(text: &str) -> Option<usize> {
    let digits = |from: usize| text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = usize::from(text.starts_with('-'));
    if digits(end) == 0 {
        return None;
    }
    end += digits(end);
    for mark in [".", "e-", "e"] {
        if text[end..].starts_with(mark) && digits(end + mark.len()) > 0 {
            end += mark.len() + digits(end + mark.len());
        }
    }
    Some(end)
}

/// One text for like warnings. A figure that differs is given as its range, so that the worst point is not hidden.
pub fn merged(wordings: &[Wording]) -> String {
    let singulars = |wording: &&Wording| wording.figures.iter().filter(|&&figure| figure == "1").count();
    let words = &wordings.iter().min_by_key(singulars).expect("a group has a member").words;
    let mut text = words[0].to_owned();
    for (index, after) in words[1..].iter().enumerate() {
        let figures: Vec<&str> = wordings.iter().map(|wording| wording.figures[index]).collect();
        text += &range(&figures);
        text += after;
    }
    text
}

fn range(figures: &[&str]) -> String {
    if figures.iter().all(|&figure| figure == figures[0]) {
        return figures[0].to_owned();
    }
    match figures.iter().map(|figure| figure.parse()).collect::<Result<Vec<f64>, _>>() {
        Ok(mut values) => {
            values.sort_by(f64::total_cmp);
            format!("{}…{}", number(values[0]), number(values[values.len() - 1]))
        }
        // Complex numbers have no order.
        Err(_) => format!("{} and others", figures[0]),
    }
}
