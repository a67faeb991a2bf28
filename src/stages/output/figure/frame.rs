//! The rows of a layer that pass its filters, from all sweep points, with every column as numbers.

use super::filter::{Filter, is_near};
use super::labels::substituted;
use super::spec::Layer;
use crate::engine::Work;
use crate::support::error::{Result, bail};
use crate::support::text::approximately;
use crate::table::{Column, Role, Type};
use std::collections::BTreeMap;

/// A column's value, in an order that puts numbers by size and texts by name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Number(i64),
    Flag(bool),
    Text(String),
}

/// The integer that sorts as this float does. It is its own inverse on the bits.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl std::fmt::Display for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Number(key) => f.write_str(&approximately(f64::from_bits(ordered(*key) as u64), 8).replace('-', "−")),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

pub struct Frame<'a> {
    pub layer: &'a Layer,
    /// In the order of the layer's columns. A text is its place in `texts`.
    values: Vec<Vec<f64>>,
    texts: Vec<String>,
}

impl<'a> Frame<'a> {
    pub fn read(work: &Work, layer: &'a Layer) -> Result<Self> {
        let mut frame = Self { layer, values: vec![Vec::new(); layer.columns.len()], texts: Vec::new() };
        let names: Vec<&str> = layer.table.fields.iter().map(|field| field.name).collect();
        let mut had_rows = false;
        for node in work.nodes(&layer.role).iter() {
            let point = &work.session.plan.nodes[node].point;
            if layer
                .columns
                .iter()
                .zip(point)
                .any(|((name, _), &value)| layer.filters.get(name).is_some_and(|filter| !filter.admits(value)))
            {
                continue;
            }
            let table = work.session.stored(node)?.table(layer.table, &names)?;
            had_rows |= table.rows() > 0;
            let mut kept: Vec<usize> = (0..table.rows()).collect();
            for (name, filter) in layer.filters.iter().filter(|(name, _)| names.contains(&name.as_str())) {
                match filter {
                    Filter::Texts(wanted) => {
                        table.texts(name).map(|texts| kept.retain(|&row| wanted.contains(&texts[row])))?
                    }
                    _ => table.numbers(name).map(|values| kept.retain(|&row| filter.admits(values[row])))?,
                }
            }
            let (swept, own) = frame.values.split_at_mut(point.len());
            swept.iter_mut().zip(point).for_each(|(column, value)| column.extend(kept.iter().map(|_| value)));
            for (column, name) in own.iter_mut().zip(&names) {
                if let Column::Texts(texts) = table.column(name)? {
                    column.extend(kept.iter().map(|&row| intern(&mut frame.texts, &texts[row]) as f64));
                } else {
                    let values = table.numbers(name)?;
                    column.extend(kept.iter().map(|&row| values[row]));
                }
            }
        }
        // Events may happen not to occur in a range, but any other filter that leaves nothing is a mistake.
        if frame.values[0].is_empty() && had_rows && !layer.table.lists_events {
            bail!("{} has no rows of `{}` to draw", layer.role, layer.table.name;
                  "loosen its `where`");
        }
        Ok(frame)
    }

    fn place(&self, name: &str) -> usize {
        self.layer.columns.iter().position(|(known, _)| known == name).expect("a column that was checked")
    }

    pub fn numbers(&self, name: &str) -> &[f64] {
        &self.values[self.place(name)]
    }

    pub fn all(&self) -> Vec<usize> {
        (0..self.values[0].len()).collect()
    }

    /// Rows by their values in these columns.
    pub fn groups(&self, rows: &[usize], names: &[String]) -> BTreeMap<Vec<Level>, Vec<usize>> {
        let places: Vec<usize> = names.iter().map(|name| self.place(name)).collect();
        let level = |place: usize, row: usize| match (self.layer.columns[place].1.kind, self.values[place][row]) {
            (Type::Utf8, index) => Level::Text(self.texts[index as usize].clone()),
            (Type::Boolean, flag) => Level::Flag(flag > 0.0),
            (_, value) => Level::Number(ordered(value.to_bits() as i64)),
        };
        let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        rows.iter().for_each(|&row| {
            groups.entry(places.iter().map(|&place| level(place, row)).collect()).or_default().push(row)
        });
        groups
    }

    /// A row's place among the values that `where` lists for a column.
    pub fn rank(&self, name: &str, row: usize) -> Option<usize> {
        let value = self.numbers(name)[row];
        match self.layer.filters.get(name)? {
            Filter::Texts(texts) => texts.iter().position(|text| *text == self.texts[value as usize]),
            Filter::Numbers(numbers) => numbers.iter().position(|&number| is_near(value, number)),
            Filter::Within { .. } => None,
        }
    }

    /// The values that `where` lists and no row has.
    pub fn unmatched(&self) -> impl Iterator<Item = String> {
        self.layer.filters.iter().flat_map(|(name, filter)| {
            let listed = if let Filter::Numbers(numbers) = filter { &numbers[..] } else { &[] };
            let missing =
                listed.iter().filter(|&&number| !self.numbers(name).iter().any(|&value| is_near(value, number)));
            missing.map(move |&number| format!("{name} = {}", approximately(number, 8)))
        })
    }

    /// Replaces `{name}` for each column that has one value in these rows.
    pub fn fill_in(&self, mut text: String, rows: &[usize]) -> String {
        for (name, _) in &self.layer.columns {
            let only_value = || match &self.groups(rows, std::slice::from_ref(name)).into_keys().collect::<Vec<_>>()[..]
            {
                [levels] => Some(levels[0].to_string()),
                _ => None,
            };
            text = substituted(&text, name, only_value).unwrap_or(text);
        }
        text
    }

    /// The key columns that are on no axis, and take several values in these rows.
    pub fn open_keys(&self, rows: &[usize]) -> Vec<String> {
        let is_on_axis = |name: &str| {
            [&self.layer.x, &self.layer.y].iter().any(|axis| *axis == name || (*axis == "t" && name == "period"))
        };
        let varies = |values: &[f64]| rows.iter().any(|&row| values[row] != values[rows[0]]);
        let keys = self
            .layer
            .columns
            .iter()
            .zip(&self.values)
            .filter(|((name, field), values)| field.role == Role::Key && !is_on_axis(name) && varies(values));
        keys.map(|((name, _), _)| name.clone()).collect()
    }
}

fn intern(texts: &mut Vec<String>, text: &str) -> usize {
    texts.iter().position(|known| known == text).unwrap_or_else(|| {
        texts.push(text.to_owned());
        texts.len() - 1
    })
}
