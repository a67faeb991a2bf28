//! A swept name and its values.

use super::Spanned;
use super::expr::Syntax;
use crate::support::text::number;
use crate::table::{Cell, Type};
use serde_json::json;

pub struct Axis {
    pub name: Spanned,
    /// The numbers; for a list of states, operators or words, the places in `texts`.
    pub values: Vec<f64>,
    /// Such a list as it was written. It is empty for numbers.
    pub texts: Vec<Spanned>,
    /// Each of the texts as an expression.
    pub(super) expressions: Vec<Syntax>,
    /// The values are a logarithmic grid.
    pub is_log: bool,
}

impl Axis {
    pub(super) fn of_numbers(name: &Spanned, values: Vec<f64>) -> Self {
        Self { name: name.clone(), values, texts: Vec::new(), expressions: Vec::new(), is_log: false }
    }

    pub fn has_texts(&self) -> bool {
        !self.texts.is_empty()
    }

    pub fn column_type(&self) -> Type {
        if self.has_texts() { Type::Utf8 } else { Type::Float64 }
    }

    /// What one of the `values` stands for, unless it is a number.
    pub fn text(&self, value: f64) -> Option<&str> {
        self.texts.get(value as usize).map(|word| word.text.as_str())
    }

    pub fn show(&self, value: f64) -> String {
        self.text(value).map_or_else(|| number(value), str::to_owned)
    }

    pub fn json(&self, value: f64) -> serde_json::Value {
        self.text(value).map_or(json!(value), |text| json!(text))
    }

    pub fn cell(&self, value: f64) -> Cell<'_> {
        self.text(value).map_or(Cell::Float(value), Cell::Text)
    }
}
