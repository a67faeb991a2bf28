//! A Parquet file being written. It holds one row group in memory.

use super::schema::unshadowed;
use super::{Cell, Schema, Type, footer, pages};
use crate::support::error::{OnPath, Problem, Result};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::{ColumnDescPtr, Type as Declared};
use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A reader that wants one sweep point decodes a whole group, and the footer's entry for every group.
const GROUP_ROWS: usize = 1 << 16;

/// A table with more rows than this takes room for a whole group at once, which touches less memory than growing does.
const FEW_ROWS: usize = 1000;

/// The library passes a chunk on in pieces of 8 kB, each of which would be a call to the system.
type Output = BufWriter<File>;

/// The values of one column that are not yet written.
pub enum Buffer {
    Float(Vec<f64>),
    Int(Vec<i64>),
    Bool(Vec<bool>),
    Text(Vec<ByteArray>),
}

impl Buffer {
    pub fn new(kind: Type) -> Self {
        match kind {
            Type::Float64 => Self::Float(Vec::new()),
            Type::Int64 => Self::Int(Vec::new()),
            Type::Boolean => Self::Bool(Vec::new()),
            Type::Utf8 => Self::Text(Vec::new()),
        }
    }

    fn reserve_group(&mut self) {
        match self {
            Self::Float(values) => values.reserve_exact(GROUP_ROWS - values.len()),
            Self::Int(values) => values.reserve_exact(GROUP_ROWS - values.len()),
            Self::Bool(_) | Self::Text(_) => {}
        }
    }

    /// Appends up to so many values of a column that sfe wrote, and returns how many there were.
    pub fn read(&mut self, reader: &mut ColumnReader, most: usize) -> Result<usize, ParquetError> {
        let (rows, ..) = match (self, reader) {
            (Self::Float(values), ColumnReader::DoubleColumnReader(reader)) => {
                reader.read_records(most, None, None, values)
            }
            (Self::Int(values), ColumnReader::Int64ColumnReader(reader)) => {
                reader.read_records(most, None, None, values)
            }
            (Self::Bool(values), ColumnReader::BoolColumnReader(reader)) => {
                reader.read_records(most, None, None, values)
            }
            (Self::Text(values), ColumnReader::ByteArrayColumnReader(reader)) => {
                reader.read_records(most, None, None, values)
            }
            _ => Err(mistyped()),
        }?;
        Ok(rows)
    }

    pub fn repeat(&mut self, value: Cell, count: usize) -> Result<(), ParquetError> {
        match (self, value) {
            (Self::Float(values), Cell::Float(value)) => values.resize(values.len() + count, value),
            (Self::Int(values), Cell::Int(value)) => values.resize(values.len() + count, value),
            (Self::Bool(values), Cell::Bool(value)) => values.resize(values.len() + count, value),
            (Self::Text(values), Cell::Text(text)) => values.resize(values.len() + count, text.into()),
            _ => return Err(mistyped()),
        }
        Ok(())
    }

    fn drain_into(
        &mut self,
        group: &mut SerializedRowGroupWriter<Output>,
        column: &ColumnDescPtr,
        with_statistics: bool,
    ) -> Result<(), ParquetError> {
        fn numbers<T: bytemuck::Pod>(
            values: &mut Vec<T>,
            group: &mut SerializedRowGroupWriter<Output>,
            column: &ColumnDescPtr,
            with_statistics: bool,
        ) -> Result<(), ParquetError> {
            let (bytes, chunk) = pages::encode(bytemuck::cast_slice(values), column.clone(), with_statistics)?;
            values.clear();
            group.append_column(&bytes, chunk)
        }
        fn others<T: DataType>(
            values: &mut Vec<T::T>,
            group: &mut SerializedRowGroupWriter<Output>,
        ) -> Result<(), ParquetError> {
            let mut column = group.next_column()?.ok_or_else(mistyped)?;
            column.typed::<T>().write_batch(values, None, None)?;
            values.clear();
            column.close()
        }
        match self {
            Self::Float(values) => numbers(values, group, column, with_statistics),
            Self::Int(values) => numbers(values, group, column, with_statistics),
            Self::Bool(values) => others::<BoolType>(values, group),
            Self::Text(values) => others::<ByteArrayType>(values, group),
        }
    }
}

fn mistyped() -> ParquetError {
    ParquetError::General("a column is not of its schema's type".to_owned())
}

fn declare(name: &str, kind: Type) -> Result<Arc<Declared>, ParquetError> {
    let (physical, logical) = match kind {
        Type::Float64 => (Physical::DOUBLE, None),
        Type::Int64 => (Physical::INT64, None),
        Type::Boolean => (Physical::BOOLEAN, None),
        Type::Utf8 => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    };
    let column = Declared::primitive_type_builder(name, physical).with_logical_type(logical);
    column.with_repetition(Repetition::REQUIRED).build().map(Arc::new)
}

fn failure(path: &Path, error: ParquetError) -> Problem {
    let error = match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(std::io::Error::other, |error| *error),
        other => std::io::Error::other(other),
    };
    Problem::io("write", path, &error)
}

pub struct Sink {
    path: PathBuf,
    file: SerializedFileWriter<Output>,
    /// The swept names' columns come first.
    pub buffers: Vec<Buffer>,
    rows: usize,
}

impl Sink {
    pub fn create(path: &Path, swept: &[(&str, Type)], schema: &Schema, provenance: String) -> Result<Self> {
        let names: Vec<String> =
            schema.fields.iter().map(|field| unshadowed(field.name, swept.iter().map(|(name, _)| *name))).collect();
        let own = names.iter().zip(schema.fields).map(|(name, field)| (name.as_str(), field.kind));
        let columns: Vec<(&str, Type)> = swept.iter().copied().chain(own).collect();
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_key_value_metadata(Some(vec![KeyValue::new(footer::KEY.to_owned(), provenance)]));
        let selecting = names.iter().zip(schema.fields).filter(|(_, field)| field.selects_rows());
        for name in swept.iter().map(|(name, _)| *name).chain(selecting.map(|(name, _)| name.as_str())) {
            properties = properties.set_column_statistics_enabled(name.into(), EnabledStatistics::Chunk);
        }
        let file = File::options().read(true).write(true).create(true).truncate(true).open(path);
        let file = BufWriter::with_capacity(1 << 17, file.on("write", path)?);
        let start = || {
            let fields = columns.iter().map(|&(name, kind)| declare(name, kind)).collect::<Result<_, _>>()?;
            let root = Declared::group_type_builder("arrow_schema").with_fields(fields).build()?;
            SerializedFileWriter::new(file, Arc::new(root), Arc::new(properties.build()))
        };
        let file = start().map_err(|error| failure(path, error))?;
        let buffers = columns.iter().map(|&(_, kind)| Buffer::new(kind)).collect();
        Ok(Self { path: path.to_owned(), file, buffers, rows: 0 })
    }

    /// Begins a row with the values of its sweep point.
    pub fn add_point(&mut self, point: &[Cell]) -> Result<()> {
        let mut cells = self.buffers.iter_mut().zip(point);
        cells.try_for_each(|(buffer, &value)| buffer.repeat(value, 1)).map_err(|error| failure(&self.path, error))
    }

    /// How many more rows the buffers take.
    pub fn room(&self) -> usize {
        GROUP_ROWS - self.rows
    }

    /// To be called when every buffer has got so many more values.
    #[inline]
    pub fn end_rows(&mut self, count: usize) -> Result<()> {
        self.rows += count;
        if (self.rows - count..self.rows).contains(&FEW_ROWS) {
            self.buffers.iter_mut().for_each(Buffer::reserve_group);
        }
        if self.rows == GROUP_ROWS { self.flush().map_err(|error| failure(&self.path, error)) } else { Ok(()) }
    }

    /// Appends a table of the same schema, with the values of its sweep point before each row.
    pub fn append(&mut self, point: &[Cell], table: File) -> Result<()> {
        self.copy_rows(point, table).map_err(|error| failure(&self.path, error))
    }

    fn copy_rows(&mut self, point: &[Cell], table: File) -> Result<(), ParquetError> {
        let table = SerializedFileReader::new(table)?;
        let whole = table.metadata().file_metadata();
        if point.len() + whole.schema_descr().num_columns() != self.buffers.len() {
            return Err(ParquetError::General("a cached table has other columns than its schema".to_owned()));
        }
        // A point shares a group only if all of it fits, so that reading it decodes few rows of others.
        if whole.num_rows() as usize > self.room() {
            self.flush()?;
        }
        for group in 0..table.num_row_groups() {
            let group = table.get_row_group(group)?;
            let mut readers: Vec<ColumnReader> =
                (0..group.num_columns()).map(|column| group.get_column_reader(column)).collect::<Result<_, _>>()?;
            let mut left = group.metadata().num_rows() as usize;
            while left > 0 {
                let count = left.min(self.room());
                let (swept, own) = self.buffers.split_at_mut(point.len());
                for (buffer, &value) in swept.iter_mut().zip(point) {
                    buffer.repeat(value, count)?;
                }
                for (buffer, reader) in own.iter_mut().zip(&mut readers) {
                    if buffer.read(reader, count)? < count {
                        return Err(ParquetError::EOF("a column is cut short".to_owned()));
                    }
                }
                (self.rows, left) = (self.rows + count, left - count);

                if self.rows == GROUP_ROWS {
                    self.flush()?;
                }
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), ParquetError> {
        if self.rows == 0 {
            return Ok(());
        }
        self.rows = 0;
        let columns = self.file.schema_descr().columns().to_vec();
        let properties = self.file.properties().clone();
        let mut group = self.file.next_row_group()?;
        for (buffer, column) in self.buffers.iter_mut().zip(&columns) {
            let with_statistics = properties.statistics_enabled(column.path()) != EnabledStatistics::None;
            buffer.drain_into(&mut group, column, with_statistics)?;
        }
        group.close().map(drop)
    }

    pub fn close(mut self) -> Result<()> {
        let output = self.flush().and_then(|()| self.file.into_inner()).map_err(|error| failure(&self.path, error))?;
        let mut file = output.into_inner().map_err(|error| Problem::io("write", &self.path, error.error()))?;
        footer::declare_type_defined_order(&mut file, self.buffers.len()).on("write", &self.path)
    }
}
