//! Reads Parquet without any of sfe's code.

use num_complex::Complex64;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use std::collections::BTreeMap;
use std::path::Path;

/// Flags are held as 0 and 1.
#[derive(Clone, Default, PartialEq, Debug)]
pub struct Table {
    pub numbers: BTreeMap<String, Vec<f64>>,
    pub texts: BTreeMap<String, Vec<String>>,
    pub footer: serde_json::Value,
}

impl Table {
    pub fn read(path: &Path) -> Self {
        let reader =
            SerializedFileReader::new(std::fs::File::open(path).unwrap_or_else(|_| panic!("no {path:?}"))).unwrap();
        let file = reader.metadata().file_metadata();
        let footer = file.key_value_metadata().unwrap()[0].value.as_ref().unwrap();
        let mut table = Self { footer: serde_json::from_str(footer).unwrap(), ..Self::default() };
        for column in file.schema_descr().columns() {
            match column.physical_type() {
                parquet::basic::Type::BYTE_ARRAY => _ = table.texts.insert(column.name().to_owned(), Vec::new()),
                _ => _ = table.numbers.insert(column.name().to_owned(), Vec::new()),
            }
        }
        for (name, value) in reader.get_row_iter(None).unwrap().flat_map(|row| row.unwrap().into_columns()) {
            let number = match value {
                Field::Double(value) => value,
                Field::Long(value) => value as f64,
                Field::Bool(value) => value.into(),
                Field::Str(text) => {
                    table.texts.get_mut(&name).unwrap().push(text);
                    continue;
                }
                other => panic!("{other} in {path:?}"),
            };
            assert!(number.is_finite(), "{path:?}");
            table.numbers.get_mut(&name).unwrap().push(number);
        }
        table
    }

    /// The rows that match `name=value name=value`.
    pub fn rows(&self, conditions: &str) -> Self {
        let mut kept: Vec<usize> = (0..self.numbers.values().next().map_or(0, Vec::len)).collect();
        for (name, wanted) in conditions.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
            match (self.texts.get(name), wanted.parse::<f64>()) {
                (Some(texts), _) => kept.retain(|&row| texts[row] == wanted),
                (_, wanted) => kept.retain(|&row| (self[name][row] - wanted.as_ref().unwrap()).abs() < 1e-9),
            }
        }
        fn pick<T: Clone>(columns: &BTreeMap<String, Vec<T>>, rows: &[usize]) -> BTreeMap<String, Vec<T>> {
            columns
                .iter()
                .map(|(name, column)| (name.clone(), rows.iter().map(|&row| column[row].clone()).collect()))
                .collect()
        }
        Self { numbers: pick(&self.numbers, &kept), texts: pick(&self.texts, &kept), ..Self::default() }
    }

    #[track_caller]
    pub fn one(&self, conditions: &str, column: &str) -> f64 {
        let rows = self.rows(conditions);
        assert_eq!(rows[column].len(), 1, "rows with {conditions}");
        rows[column][0]
    }

    pub fn complex(&self) -> Vec<Complex64> {
        self["re"].iter().zip(&self["im"]).map(|(re, im)| Complex64::new(*re, *im)).collect()
    }
}

impl std::ops::Index<&str> for Table {
    type Output = [f64];

    fn index(&self, name: &str) -> &[f64] {
        self.numbers.get(name).unwrap_or_else(|| panic!("no column {name}"))
    }
}

pub fn greatest_gap(a: &[Complex64], b: &[Complex64]) -> f64 {
    assert!(a.len() == b.len() && !a.is_empty());
    a.iter().zip(b).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
}
