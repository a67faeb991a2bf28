//! A table that sfe wrote, as Arrow record batches: one to a row group.

use super::sink::Buffer;
use super::{Type, footer};
use crate::support::error::{Result, bail, problem};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, RecordBatchReader, StringArray};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use parquet::basic::Type as Physical;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

pub struct Batches {
    file: SerializedFileReader<File>,
    schema: SchemaRef,
    types: Vec<Type>,
    groups_left: Range<usize>,
}

impl Batches {
    pub fn open(file: File) -> Result<Self> {
        const REMEDY: &str = "read a command's own output with the crate `parquet`";
        let file = SerializedFileReader::new(file).map_err(|error| problem!("{error}"; "{REMEDY}"))?;
        let Some(provenance) = footer::provenance(file.metadata()) else {
            bail!("sfe did not write this table"; "{REMEDY}")
        };
        let (mut fields, mut types) = (Vec::new(), Vec::new());
        for column in file.metadata().file_metadata().schema_descr().columns() {
            let (kind, data_type) = match (column.physical_type(), column.max_def_level()) {
                (Physical::DOUBLE, 0) => (Type::Float64, DataType::Float64),
                (Physical::INT64, 0) => (Type::Int64, DataType::Int64),
                (Physical::BOOLEAN, 0) => (Type::Boolean, DataType::Boolean),
                (Physical::BYTE_ARRAY, 0) => (Type::Utf8, DataType::Utf8),
                _ => bail!("sfe did not write the column `{}`", column.name(); "{REMEDY}"),
            };
            fields.push(Field::new(column.name(), data_type, false));
            types.push(kind);
        }
        let metadata = HashMap::from([(footer::KEY.to_owned(), provenance.to_owned())]);
        let schema = Arc::new(Schema::new_with_metadata(fields, metadata));
        Ok(Self { groups_left: 0..file.num_row_groups(), file, schema, types })
    }

    fn columns(&self, group: usize) -> Result<Vec<ArrayRef>, ParquetError> {
        let group = self.file.get_row_group(group)?;
        let mut columns: Vec<ArrayRef> = Vec::new();
        for (index, &kind) in self.types.iter().enumerate() {
            let mut buffer = Buffer::new(kind);
            buffer.read(&mut group.get_column_reader(index)?, group.metadata().num_rows() as usize)?;
            columns.push(match buffer {
                Buffer::Float(values) => Arc::new(Float64Array::from(values)),
                Buffer::Int(values) => Arc::new(Int64Array::from(values)),
                Buffer::Bool(values) => Arc::new(BooleanArray::from(values)),
                Buffer::Text(values) => {
                    let texts: Vec<&str> = values.iter().map(ByteArray::as_utf8).collect::<Result<_, _>>()?;
                    Arc::new(StringArray::from(texts))
                }
            });
        }
        Ok(columns)
    }
}

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let group = self.groups_left.next()?;
        let columns = self.columns(group).map_err(|error| ArrowError::ParquetError(error.to_string()));
        Some(columns.and_then(|columns| RecordBatch::try_new(self.schema(), columns)))
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}
