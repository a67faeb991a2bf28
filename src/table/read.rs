//! Reading chosen columns of a table into memory.

use crate::support::error::{Problem, Result, bail, problem};
use arrow_array::cast::AsArray;
use arrow_array::{Array, types};
use arrow_schema::DataType;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::reader::ChunkReader;
use std::borrow::Cow;

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// Floats, and integers too: ours stay far below 2⁵³.
    Numbers(Vec<f64>),
    Flags(Vec<bool>),
    Texts(Vec<String>),
}

impl Column {
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Flags(values) => values.len(),
            Self::Texts(values) => values.len(),
        }
    }

    fn empty(name: &str, kind: &DataType) -> Result<Self> {
        Ok(match kind {
            DataType::Boolean => Self::Flags(Vec::new()),
            DataType::Utf8 => Self::Texts(Vec::new()),
            _ if kind.is_integer() || matches!(kind, DataType::Float32 | DataType::Float64) => {
                Self::Numbers(Vec::new())
            }
            _ => bail!("the column `{name}` has the type {kind}"; "store it as integers or floats"),
        })
    }

    fn append(&mut self, array: &dyn Array) {
        match self {
            Self::Flags(values) => values.extend(array.as_boolean().values()),
            Self::Texts(values) => values.extend(array.as_string::<i32>().iter().flatten().map(str::to_owned)),
            Self::Numbers(values) => {
                macro_rules! convert {
                    ($($type:ident)*) => {$(
                        if let Some(array) = array.as_primitive_opt::<types::$type>() {
                            return values.extend(array.values().iter().map(|&value| value as f64));
                        }
                    )*};
                }
                convert!(Float64Type Float32Type Int64Type Int32Type Int16Type Int8Type);
                convert!(UInt64Type UInt32Type UInt16Type UInt8Type);
            }
        }
    }
}

pub struct Table(Vec<(String, Column)>);

fn unreadable(error: impl std::fmt::Display) -> Problem {
    problem!("it is not a readable Parquet file: {error}";
             "write it again, with Snappy, Zstandard, gzip or no compression")
}

impl Table {
    pub fn read(file: impl ChunkReader + 'static, names: &[&str]) -> Result<Self> {
        Self::read_at_most(file, names, f64::MAX)
    }

    /// From a file that a user made, which may be damaged in ways that the Parquet reader does not expect.
    pub fn foreign(bytes: &[u8], names: &[&str], most_rows: f64) -> Result<Self> {
        let read = || Self::read_at_most(bytes::Bytes::copy_from_slice(bytes), names, most_rows);
        crate::support::panics::contained(read).unwrap_or_else(|cause| Err(unreadable(cause)))
    }

    fn read_at_most(file: impl ChunkReader + 'static, names: &[&str], most_rows: f64) -> Result<Self> {
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let reader = ParquetRecordBatchReaderBuilder::try_new_with_options(file, options).map_err(unreadable)?;
        let (mut columns, mut indices) = (Vec::new(), Vec::new());
        for name in names {
            let Some((index, field)) = reader.schema().column_with_name(name) else {
                bail!("it has no column `{name}`"; "give it the columns {}", names.join(", "));
            };
            columns.push(((*name).to_owned(), Column::empty(name, field.data_type())?));
            indices.push(index);
        }
        let mask = ProjectionMask::roots(reader.parquet_schema(), indices);
        let mut rows = 0;
        for batch in reader.with_projection(mask).with_batch_size(8192).build().map_err(unreadable)? {
            let batch = batch.map_err(unreadable)?;
            rows += batch.num_rows();
            if rows as f64 > most_rows {
                bail!("it has more than {most_rows} rows"; "if that is meant, raise --limit dimension=VALUE");
            }
            for (name, column) in &mut columns {
                match batch.column_by_name(name) {
                    Some(array) if array.null_count() == 0 => column.append(array),
                    _ => bail!("the column `{name}` has missing values"; "fill them in"),
                }
            }
        }
        Ok(Self(columns))
    }

    pub fn rows(&self) -> usize {
        self.0.first().map_or(0, |(_, column)| column.len())
    }

    pub fn column(&self, name: &str) -> Result<&Column> {
        let found = self.0.iter().find(|(known, _)| known == name).map(|(_, column)| column);
        found.ok_or_else(|| Problem::unknown("column", name, self.0.iter().map(|(known, _)| known)))
    }

    /// A flag counts as 0 or 1.
    pub fn numbers(&self, name: &str) -> Result<Cow<'_, [f64]>> {
        match self.column(name)? {
            Column::Numbers(values) => Ok(values.into()),
            Column::Flags(flags) => Ok(flags.iter().copied().map(f64::from).collect()),
            Column::Texts(_) => bail!("the column `{name}` holds text"; "give it numbers"),
        }
    }

    pub fn texts(&self, name: &str) -> Result<&[String]> {
        match self.column(name)? {
            Column::Texts(values) => Ok(values),
            _ => bail!("the column `{name}` holds no text"),
        }
    }
}
