//! Reads Parquet without any of sfe's code.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_schema::DataType;
use num_complex::Complex64;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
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
        let reader = ParquetRecordBatchReaderBuilder::try_new(
            std::fs::File::open(path).unwrap_or_else(|_| panic!("no {path:?}")),
        )
        .unwrap();
        let footer = reader.metadata().file_metadata().key_value_metadata().unwrap()[0].value.as_ref().unwrap();
        let mut table = Self { footer: serde_json::from_str(footer).unwrap(), ..Self::default() };
        for batch in reader.build().unwrap().map(Result::unwrap) {
            for (field, array) in batch.schema().fields().iter().zip(batch.columns()) {
                let numbers: Vec<f64> = match field.data_type() {
                    DataType::Float64 => array.as_primitive::<Float64Type>().values().to_vec(),
                    DataType::Int64 => array.as_primitive::<Int64Type>().values().iter().map(|&n| n as f64).collect(),
                    DataType::Boolean => array.as_boolean().values().iter().map(f64::from).collect(),
                    _ => {
                        table
                            .texts
                            .entry(field.name().clone())
                            .or_default()
                            .extend(array.as_string::<i32>().iter().flatten().map(String::from));
                        continue;
                    }
                };
                assert!(numbers.iter().all(|value| value.is_finite()), "{path:?}");
                table.numbers.entry(field.name().clone()).or_default().extend(numbers);
            }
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
        Self { numbers: pick(&self.numbers, &kept), texts: pick(&self.texts, &kept), footer: serde_json::Value::Null }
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
