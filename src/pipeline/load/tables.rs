//! Parquet and Feather tables: entries with their places, or the parts of a vector.

use super::array::{Array, zeros};
use super::columns::{Role, check_counts_from_zero, role};
use super::entries::from_entries;
use crate::linalg::C64;
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;
use crate::support::text::shorten;
use crate::table::{Choose, Table};

/// The names of the columns that are read. A vector has no `col`, and its `row` is an index if there is one.
#[derive(Default)]
struct Names {
    row: Option<String>,
    col: Option<String>,
    re: String,
    im: Option<String>,
}

/// Reads the chosen columns of one format.
type Reader = fn(&[u8], &Limits, Choose) -> Result<Table>;

pub fn read(reader: Reader, bytes: &[u8], limits: &Limits) -> Result<Array> {
    let mut names = Names::default();
    let table = reader(bytes, limits, &mut |present| {
        names = choose(present)?;
        Ok([&names.row, &names.col, &names.im].into_iter().flatten().chain([&names.re]).cloned().collect())
    })?;
    let optional = |name: &Option<String>| name.as_ref().map(|name| table.numbers(name)).transpose();
    let (re, im) = (table.numbers(&names.re)?, optional(&names.im)?);
    let value = |index: usize| C64::new(re[index], im.as_ref().map_or(0.0, |im| im[index]));
    let row = optional(&names.row)?;
    if let (Some(row), Some(col)) = (&row, optional(&names.col)?) {
        return from_entries((0..re.len()).map(|index| (row[index], col[index], value(index))).collect(), limits);
    } else if let (Some(name), Some(index)) = (&names.row, row) {
        check_counts_from_zero(name, index.iter().copied())?;
    }
    let mut vector = zeros(re.len(), 1, limits)?;
    vector.indexed_iter_mut().for_each(|((index, _), entry)| *entry = value(index));
    Ok(Array::Whole(vector))
}

fn choose(present: &[&str]) -> Result<Names> {
    let find = |exact: &str, wanted: Role| {
        let found = present.iter().find(|name| **name == exact).or(present.iter().find(|name| role(name) == wanted));
        found.map(|name| name.to_string())
    };
    let (mut row, col, im) = (find("row", Role::Row), find("col", Role::Col), find("im", Role::Im));
    let re = find("re", Role::Re).or(find("value", Role::Value)).or(find("data", Role::Value));
    let has_places = row.is_some() && col.is_some();
    if !has_places {
        row = row.or(find("index", Role::Index));
    }
    // Beside all four columns, others are labels such as a time. Elsewhere they may change what the table means.
    let is_understood = |name: &&str| {
        [&row, &re, &im].into_iter().flatten().any(|used| used == name)
            || (has_places && (im.is_some() || matches!(role(name), Role::Col | Role::Index)))
    };
    match re.clone() {
        Some(re) if present.iter().all(is_understood) => Ok(Names { row, col, re, im }),
        _ => {
            bail!("its columns ({}) are not those of a matrix or a vector", shorten(&present.join(", "), 200);
                  "give it the columns row, col, re, im for a matrix, or only re, im for a vector; im may be left out")
        }
    }
}
