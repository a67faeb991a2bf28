//! The rows of a layer that pass its filters, from all sweep points, with every column as numbers.

use super::evaluation::Stored;
use super::filter::{Filter, is_near};
use super::labels::substituted;
use super::layer::Layer;
use crate::engine::Work;
use crate::support::error::{Result, bail};
use crate::support::text::{approximately, rounded};
use crate::table::{Column, Type};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

const DIGITS: usize = 8;

/// A column's value, in an order that puts numbers by size, swept texts as they are listed, and others by name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// With the digits that show it, if it is not short.
    Number(i64, usize),
    Flag(bool),
    Text(usize, String),
}

/// The integer that sorts as this float does. It is its own inverse on the bits.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl std::fmt::Display for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Number(key, digits) => {
                let value = f64::from_bits(ordered(*key) as u64);
                let is_short = rounded(value, DIGITS) == rounded(value, 12);
                f.write_str(&approximately(value, if is_short { DIGITS } else { *digits }).replace('-', "−"))
            }
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Text(_, text) => f.write_str(text),
        }
    }
}

pub struct Frame<'a> {
    pub layer: &'a Layer,
    /// In the order of the layer's columns. A text is its place in that column's `texts`.
    values: Vec<Vec<f64>>,
    texts: Vec<Vec<String>>,
    /// For each column, the digits of a value that would take more than `DIGITS`.
    digits: Vec<usize>,
    complex_observables: Vec<String>,
}

impl<'a> Frame<'a> {
    pub fn read(work: &Work, layer: &'a Layer) -> Result<Self> {
        let (plan, nodes) = (work.session.plan, work.nodes(&layer.role));
        let stored = &layer.columns[..layer.columns.len() - layer.computed.len()];
        let (mut values, mut texts) = (vec![Vec::new(); stored.len()], vec![Vec::new(); layer.columns.len()]);
        let mut digits = vec![DIGITS; layer.columns.len()];
        for (place, &axis) in plan.column_axes(plan.nodes[nodes.first()].stage).iter().enumerate() {
            let axis = &plan.scope.axes[axis];
            texts[place].extend(axis.texts.iter().map(|word| word.text.clone()));
            digits[place] = telling_digits(&axis.values);
        }
        let mut had_rows = false;
        for node in nodes.iter().filter(|&node| plan.nodes[node].resolved.writes(layer.table)) {
            let point = &plan.nodes[node].point;
            let passes = |place: usize, value: f64, texts: &[Vec<String>]| {
                layer.filters.get(&stored[place].0).is_none_or(|filter| filter.admits_among(value, &texts[place]))
            };
            if !point.iter().enumerate().all(|(place, &value)| passes(place, value, &texts)) {
                continue;
            }
            // The table of a stage that gathers has the swept columns itself.
            let (columns, is_joined) = (&stored[point.len()..], stored[point.len()].1.name.is_empty());
            let names: Vec<&str> =
                columns.iter().map(|(name, field)| if is_joined { name } else { field.name }).collect();
            let table = work.session.stored(node)?.table(layer.table, &names)?;
            had_rows |= table.rows() > 0;
            let (mut kept, mut own): (Vec<usize>, Vec<Cow<[f64]>>) = ((0..table.rows()).collect(), Vec::new());
            for (place, name) in (point.len()..).zip(names) {
                let column = match table.column(name)? {
                    Column::Texts(words) => words.iter().map(|word| intern(&mut texts[place], word) as f64).collect(),
                    _ => table.numbers(name)?,
                };
                if layer.filters.contains_key(&stored[place].0) {
                    kept.retain(|&row| passes(place, column[row], &texts));
                }
                own.push(column);
            }
            for (column, value) in values.iter_mut().zip(point) {
                column.extend(kept.iter().map(|_| value));
            }
            for (column, own) in values[point.len()..].iter_mut().zip(own) {
                column.extend(kept.iter().map(|&row| own[row]));
            }
        }
        let stored = Stored { layer, values: &values, texts: &texts };
        let (complex_observables, kept) = (stored.complex_observables(), stored.kept_rows());
        let computed: Vec<Vec<f64>> = layer.computed.iter().map(|computed| stored.evaluate(computed, &kept)).collect();
        if kept.len() < values[0].len() {
            values = values.iter().map(|column| kept.iter().map(|&row| column[row]).collect()).collect();
        }
        values.extend(computed);
        let frame = Self { layer, values, texts, digits, complex_observables };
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

    pub fn is_complex(&self, observable: &str) -> bool {
        self.complex_observables.iter().any(|name| name == observable)
    }

    /// The texts that a column has, in the order that `where` lists them, or else in their own.
    pub fn categories(&self, name: &str) -> Vec<String> {
        let mut groups: Vec<_> = self.groups(&self.all(), &[name.to_owned()]).into_iter().collect();
        groups.sort_by_key(|(_, rows)| self.rank(name, rows[0]));
        groups.into_iter().map(|(levels, _)| levels[0].to_string()).collect()
    }

    /// Where each row lies on an axis. One of texts has these `categories` at 0, 1, …
    pub fn places(&self, name: &str, categories: &[String]) -> Cow<'_, [f64]> {
        if !self.layer.is_text(name) {
            return self.numbers(name).into();
        }
        let place =
            |text: &String| categories.iter().position(|own| own == text).map_or(f64::NAN, |place| place as f64);
        let places: Vec<f64> = self.texts[self.place(name)].iter().map(place).collect();
        self.numbers(name).iter().map(|&text| places[text as usize]).collect()
    }

    pub fn all(&self) -> Vec<usize> {
        (0..self.values[0].len()).collect()
    }

    /// Rows by their values in these columns.
    pub fn groups(&self, rows: &[usize], names: &[String]) -> BTreeMap<Vec<Level>, Vec<usize>> {
        let places: Vec<usize> = names.iter().map(|name| self.place(name)).collect();
        let level = |place: usize, row: usize| match (self.layer.columns[place].1.kind, self.values[place][row]) {
            (Type::Utf8, index) => {
                let is_swept = self.layer.columns[place].1.name.is_empty();
                Level::Text(if is_swept { index as usize } else { 0 }, self.texts[place][index as usize].clone())
            }
            (Type::Boolean, flag) => Level::Flag(flag > 0.0),
            (_, value) => Level::Number(ordered(value.to_bits() as i64), self.digits[place]),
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
            Filter::Texts(texts) => texts.iter().position(|text| *text == self.texts[self.place(name)][value as usize]),
            Filter::Numbers(numbers) => numbers.iter().position(|&number| is_near(value, number)),
            Filter::Within { .. } => None,
        }
    }

    /// The values that `where` lists and no row has.
    pub fn unmatched(&self) -> impl Iterator<Item = String> {
        let written =
            self.layer.filters.iter().filter(|(name, _)| !self.layer.naming_columns().contains(&name.as_str()));
        written.flat_map(|(name, filter)| {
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
        let varies = |name: &&String| {
            let values = self.numbers(name);
            rows.iter().any(|&row| values[row] != values[rows[0]])
        };
        self.layer.free_keys().filter(varies).cloned().collect()
    }
}

/// The fewest digits that tell the values of a sweep apart.
fn telling_digits(values: &[f64]) -> usize {
    let are_enough = |digits: &usize| {
        let shown: BTreeSet<u64> = values.iter().map(|&value| rounded(value, *digits).to_bits()).collect();
        shown.len() == values.len()
    };
    (3..DIGITS).find(are_enough).unwrap_or(DIGITS)
}

fn intern(texts: &mut Vec<String>, text: &str) -> usize {
    texts.iter().position(|known| known == text).unwrap_or_else(|| {
        texts.push(text.to_owned());
        texts.len() - 1
    })
}
