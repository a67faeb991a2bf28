//! Writing tables a row at a time, in bounded memory.

use super::{Schema, Type};
use crate::support::error::{OnPath, Problem, Result, bail};
use arrow_array::builder::{BooleanBuilder, StringBuilder};
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use arrow_schema::{DataType, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The footer entry that holds a table's provenance, as JSON.
const FOOTER_KEY: &str = "sfe";

const BATCH_ROWS: usize = 8192;
const GROUP_ROWS: usize = 16 * BATCH_ROWS;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Float(f64),
    Int(i64),
    Bool(bool),
    Text(&'a str),
}

macro_rules! cell_from {
    ($($type:ty => $make:expr),*) => {$(
        impl<'a> From<$type> for Cell<'a> {
            fn from(value: $type) -> Self {
                $make(value)
            }
        }
    )*};
}

cell_from!(f64 => Cell::Float, bool => Cell::Bool, &'a str => Cell::Text);
cell_from!(usize => |n| Cell::Int(n as i64), u64 => |n| Cell::Int(n as i64));

macro_rules! cells {
    ($($value:expr),* $(,)?) => { &[$($crate::table::Cell::from($value)),*] };
}

pub(crate) use cells;

enum Builder {
    Float(Vec<f64>),
    Int(Vec<i64>),
    Bool(BooleanBuilder),
    Text(StringBuilder),
}

/// A Parquet file being written, with the swept names' columns first.
struct Sink {
    path: PathBuf,
    schema: SchemaRef,
    file: ArrowWriter<File>,
}

fn failure(path: &Path, error: ParquetError) -> Problem {
    let error = match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(std::io::Error::other, |error| *error),
        other => std::io::Error::other(other),
    };
    Problem::io("write", path, &error)
}

impl Sink {
    fn create(path: &Path, swept: &[&str], schema: &Schema, provenance: String) -> Result<Self> {
        let own = schema.fields.iter().map(|field| (field.name, field.kind));
        let columns = swept.iter().map(|name| (*name, Type::Float64)).chain(own).map(|(name, kind)| {
            let kind = match kind {
                Type::Float64 => DataType::Float64,
                Type::Int64 => DataType::Int64,
                Type::Boolean => DataType::Boolean,
                Type::Utf8 => DataType::Utf8,
            };
            arrow_schema::Field::new(name, kind, false)
        });
        let schema = Arc::new(arrow_schema::Schema::new(columns.collect::<Vec<_>>()));
        let properties = WriterProperties::builder()
            .set_compression(parquet::basic::Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_max_row_group_row_count(Some(GROUP_ROWS))
            .set_key_value_metadata(Some(vec![KeyValue::new(FOOTER_KEY.to_owned(), provenance)]))
            .build();
        let options = ArrowWriterOptions::new().with_properties(properties).with_skip_arrow_metadata(true);
        let file = ArrowWriter::try_new_with_options(File::create(path).on("write", path)?, schema.clone(), options);
        Ok(Self { path: path.to_owned(), schema, file: file.map_err(|error| failure(path, error))? })
    }

    fn write(&mut self, columns: Vec<ArrayRef>) -> Result<()> {
        let batch = RecordBatch::try_new(self.schema.clone(), columns).map_err(ParquetError::from);
        batch.and_then(|batch| self.file.write(&batch)).map_err(|error| failure(&self.path, error))
    }

    fn close(self) -> Result<()> {
        self.file.close().map(drop).map_err(|error| failure(&self.path, error))
    }
}

pub struct Writer {
    schema: &'static Schema,
    sink: Sink,
    builders: Vec<Builder>,
    pending: usize,
}

impl Writer {
    pub fn create(path: &Path, schema: &'static Schema, provenance: String) -> Result<Self> {
        let builder = |field: &super::Field| match field.kind {
            Type::Float64 => Builder::Float(Vec::new()),
            Type::Int64 => Builder::Int(Vec::new()),
            Type::Boolean => Builder::Bool(BooleanBuilder::new()),
            Type::Utf8 => Builder::Text(StringBuilder::new()),
        };
        let builders = schema.fields.iter().map(builder).collect();
        Ok(Self { schema, sink: Sink::create(path, &[], schema, provenance)?, builders, pending: 0 })
    }

    /// Refuses NaN and infinity, whichever stage they come from.
    #[inline]
    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        assert_eq!(cells.len(), self.builders.len(), "a row of `{}`", self.schema.name);
        for ((builder, &cell), field) in self.builders.iter_mut().zip(cells).zip(self.schema.fields) {
            match (builder, cell) {
                (Builder::Float(builder), Cell::Float(value)) if value.is_finite() => builder.push(value + 0.0),
                (Builder::Int(builder), Cell::Int(value)) => builder.push(value),
                (Builder::Bool(builder), Cell::Bool(value)) => builder.append_value(value),
                (Builder::Text(builder), Cell::Text(value)) => builder.append_value(value),
                _ => {
                    bail!("the column `{}` of `{}` would hold a value that is not finite", field.name, self.schema.name;
                           "the numbers are too large or small for the solver: use weaker operators or more `steps`")
                }
            }
        }
        self.pending += 1;
        if self.pending == BATCH_ROWS { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.pending = 0;
        let finish = |builder: &mut Builder| -> ArrayRef {
            match builder {
                Builder::Float(builder) => Arc::new(Float64Array::from(builder.split_off(0))),
                Builder::Int(builder) => Arc::new(Int64Array::from(builder.split_off(0))),
                Builder::Bool(builder) => Arc::new(builder.finish()),
                Builder::Text(builder) => Arc::new(builder.finish()),
            }
        };
        self.sink.write(self.builders.iter_mut().map(finish).collect())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.sink.close()
    }
}

/// Joins the table of each sweep point into one file, with the point's values in the `swept` columns.
pub fn concatenate<'a>(
    path: &Path,
    swept: &[&str],
    schema: &Schema,
    provenance: String,
    parts: impl Iterator<Item = Result<(&'a [f64], File)>>,
) -> Result<()> {
    let mut sink = Sink::create(path, swept, schema, provenance)?;
    for part in parts {
        let (point, file) = part?;
        let batches = ParquetRecordBatchReaderBuilder::try_new(file)
            .and_then(|reader| reader.with_batch_size(BATCH_ROWS).build());
        for batch in batches.map_err(|error| failure(path, error))? {
            let batch = batch.map_err(|error| failure(path, error.into()))?;
            let constant = |&value: &f64| Arc::new(Float64Array::from_value(value, batch.num_rows())) as ArrayRef;
            sink.write(point.iter().map(constant).chain(batch.columns().iter().cloned()).collect())?;
        }
    }
    sink.close()
}

/// Whether this is a table that sfe wrote.
pub fn has_footer(path: &Path) -> bool {
    let reader = File::open(path).ok().and_then(|file| ParquetRecordBatchReaderBuilder::try_new(file).ok());
    reader.is_some_and(|reader| {
        reader
            .metadata()
            .file_metadata()
            .key_value_metadata()
            .is_some_and(|all| all.iter().any(|pair| pair.key == FOOTER_KEY))
    })
}
