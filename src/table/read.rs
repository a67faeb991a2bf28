//! Reading chosen columns of a table into memory.

use super::Column;
use super::unpacked::unpacked_bytes;
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::limits::{Limit, Limits};
use bytes::Bytes;
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, DoubleType};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use std::borrow::Cow;
use std::fs::File;
use std::sync::Arc;

const BATCH_ROWS: usize = 8192;

pub struct Table(pub(super) Vec<(String, Column)>);

/// Is given the names of a file's columns, and returns those to read.
pub type Choose<'a> = &'a mut dyn FnMut(&[&str]) -> Result<Vec<String>>;

pub(super) fn not_plain(name: &str) -> Problem {
    problem!("the column `{name}` does not hold plain numbers"; "store it as integers or floats")
}

pub(super) fn holds_text(name: &str) -> Problem {
    problem!("the column `{name}` holds text"; "give it numbers")
}

pub(super) fn missing_values(name: &str) -> Problem {
    problem!("the column `{name}` has missing values"; "fill them in")
}

pub(super) fn check_rows(rows: f64, most: f64) -> Result<()> {
    if rows > most {
        return Err(problem!("it has more than {most} rows").raise_limit("dimension"));
    }
    Ok(())
}

fn unreadable(error: impl std::fmt::Display) -> Problem {
    problem!("it is not a readable Parquet file: {error}";
             "write it again, with Snappy, Zstandard, gzip, LZ4, Brotli or no compression")
}

/// An empty column for what the file declares, which must be plain numbers, flags or text.
fn empty_column(declared: &ColumnDescriptor) -> Result<Column> {
    let is_plain = match declared.logical_type_ref() {
        Some(logical) => matches!(logical, LogicalType::Integer { .. }),
        None => {
            declared.converted_type() == ConvertedType::NONE || declared.converted_type().to_string().contains("INT_")
        }
    };
    let is_flat = declared.max_rep_level() == 0 && declared.path().parts().len() == 1;
    match declared.physical_type() {
        Physical::BOOLEAN if is_flat => Ok(Column::Flags(Vec::new())),
        Physical::BYTE_ARRAY if is_flat && declared.converted_type() == ConvertedType::UTF8 => {
            Ok(Column::Texts(Vec::new()))
        }
        Physical::INT32 | Physical::INT64 | Physical::FLOAT | Physical::DOUBLE if is_flat && is_plain => {
            Ok(Column::Numbers(Vec::new()))
        }
        Physical::FIXED_LEN_BYTE_ARRAY if is_flat && declared.logical_type_ref() == Some(&LogicalType::Float16) => {
            Ok(Column::Numbers(Vec::new()))
        }
        _ => Err(not_plain(&declared.path().parts()[0])),
    }
}

/// Appends the values of one row group, until there are more than `most`. Returns whether none was missing.
fn append<T: DataType, V>(
    column: &mut Vec<V>,
    mut reader: ColumnReaderImpl<T>,
    most: f64,
    convert: impl Fn(&T::T) -> V,
) -> Result<bool, ParquetError> {
    let (mut values, mut levels) = (Vec::new(), Vec::new());
    while column.len() as f64 <= most {
        values.clear();
        levels.clear();
        match reader.read_records(BATCH_ROWS, Some(&mut levels), None, &mut values)? {
            (0, ..) => break,
            (rows, present, _) if present < rows => return Ok(false),
            _ => column.extend(values.iter().map(&convert)),
        }
    }
    Ok(true)
}

fn append_group(
    column: &mut Column,
    reader: ColumnReader,
    declared: &ColumnDescriptor,
    most: f64,
) -> Result<bool, ParquetError> {
    let is_unsigned = declared.converted_type().to_string().starts_with("UINT");
    match (column, reader) {
        (Column::Flags(column), ColumnReader::BoolColumnReader(reader)) => append(column, reader, most, |&flag| flag),
        (Column::Texts(column), ColumnReader::ByteArrayColumnReader(reader)) => {
            append(column, reader, most, |text| String::from_utf8_lossy(text.data()).into_owned())
        }
        (Column::Numbers(column), ColumnReader::DoubleColumnReader(reader)) => {
            append(column, reader, most, |&value| value)
        }
        (Column::Numbers(column), ColumnReader::FloatColumnReader(reader)) => {
            append(column, reader, most, |&value| value.into())
        }
        (Column::Numbers(column), ColumnReader::FixedLenByteArrayColumnReader(reader)) => {
            append(column, reader, most, |value| half::f16::from_le_bytes([value.data()[0], value.data()[1]]).into())
        }
        (Column::Numbers(column), ColumnReader::Int32ColumnReader(reader)) => {
            append(column, reader, most, |&value| if is_unsigned { (value as u32).into() } else { value.into() })
        }
        (Column::Numbers(column), ColumnReader::Int64ColumnReader(reader)) => {
            append(column, reader, most, |&value| if is_unsigned { value as u64 as f64 } else { value as f64 })
        }
        _ => Err(ParquetError::General("a column is not of its declared type".to_owned())),
    }
}

/// A file that a user made. The Parquet reader sets aside as much memory as each page asks for, so this looks first.
#[derive(Clone)]
struct Foreign {
    bytes: Bytes,
    most_page_bytes: f64,
}

impl Length for Foreign {
    fn len(&self) -> u64 {
        self.bytes.len() as u64
    }
}

impl ChunkReader for Foreign {
    type T = <Bytes as ChunkReader>::T;

    /// Called at the start of each page, whose header begins with its type and its unpacked size.
    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        const INTEGER_FIELD: u8 = 0x15;
        let rest = self.bytes.get(start as usize..).unwrap_or(&[]);
        // The last 8 bytes are the file's own ending.
        if let [INTEGER_FIELD, _, INTEGER_FIELD, size @ ..] = rest
            && rest.len() > 8
        {
            // Seven bits to a byte, the lowest first, of twice the size.
            let length = 1 + size.iter().take(9).take_while(|&&byte| byte >= 0x80).count();
            let twice = size.iter().take(length).rev().fold(0.0, |sum, byte| 128.0 * sum + f64::from(byte & 0x7f));
            if twice / 2.0 > self.most_page_bytes {
                return Err(ParquetError::General("a page claims more bytes than the limit `data_bytes`".to_owned()));
            }
        }
        self.bytes.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        self.bytes.get_bytes(start, length)
    }
}

impl Table {
    pub fn read(file: impl ChunkReader + 'static, names: &[&str]) -> Result<Self> {
        Self::read_at_most(&SerializedFileReader::new(file).map_err(unreadable)?, names, f64::MAX)
    }

    /// From a file that a user made, which may be damaged in ways that the Parquet reader does not expect.
    pub fn from_parquet(bytes: &[u8], limits: &Limits, choose: Choose) -> Result<Self> {
        let read = || {
            let file = Foreign { bytes: Bytes::copy_from_slice(bytes), most_page_bytes: limits.get(Limit::DataBytes) };
            let (reader, file) = (SerializedFileReader::new(file.clone()).map_err(unreadable)?, Arc::new(file));
            let declared = reader.metadata().file_metadata().schema_descr().columns();
            let present: Vec<&str> = declared.iter().map(|column| column.path().parts()[0].as_str()).collect();
            let names = choose(&present)?;
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            for index in (0..present.len()).filter(|&index| names.contains(&present[index])) {
                let mut unpacked = 0.0;
                for group in reader.metadata().row_groups() {
                    let left = limits.get(Limit::DataBytes) - unpacked;
                    unpacked += unpacked_bytes(&file, group.column(index), left).map_err(unreadable)?;
                }
                limits.check(Limit::DataBytes, unpacked)?;
                // One long text can be repeated in every row at no cost to the file.
                if let Column::Texts(_) = empty_column(&declared[index])? {
                    return Err(holds_text(present[index]));
                }
            }
            Self::read_at_most(&reader, &names, limits.get(Limit::Dimension).powi(2))
        };
        crate::support::panics::contained(read).unwrap_or_else(|cause| Err(unreadable(cause)))
    }

    fn read_at_most(reader: &dyn FileReader, names: &[&str], most_rows: f64) -> Result<Self> {
        let declared = reader.metadata().file_metadata().schema_descr().columns();
        let mut columns: Vec<(String, Column)> = Vec::new();
        for &name in names {
            let Some(index) = declared.iter().position(|column| column.path().parts()[0] == name) else {
                bail!("it has no column `{name}`"; "give it the columns {}", names.join(", "));
            };
            let mut column = empty_column(&declared[index])?;
            for group in 0..reader.num_row_groups() {
                let values = reader.get_row_group(group).and_then(|group| group.get_column_reader(index));
                if !values
                    .and_then(|values| append_group(&mut column, values, &declared[index], most_rows))
                    .map_err(unreadable)?
                {
                    return Err(missing_values(name));
                }
            }
            check_rows(column.len() as f64, most_rows)?;
            if columns.first().is_some_and(|(_, first)| first.len() != column.len()) {
                return Err(unreadable("its columns differ in length"));
            }
            columns.push((name.to_owned(), column));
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
            Column::Texts(_) => Err(holds_text(name)),
        }
    }

    pub fn texts(&self, name: &str) -> Result<&[String]> {
        match self.column(name)? {
            Column::Texts(values) => Ok(values),
            _ => bail!("the column `{name}` holds no text"),
        }
    }
}

/// Reads one column of floats of a table that sfe wrote, a few values at a time.
pub struct Floats {
    file: SerializedFileReader<File>,
    column: usize,
    next_group: usize,
    reader: Option<ColumnReaderImpl<DoubleType>>,
}

impl Floats {
    /// Several may read one file by turns.
    pub fn open(file: &File, name: &str) -> Result<Self> {
        let file = SerializedFileReader::new(file.try_clone().map_err(unreadable)?).map_err(unreadable)?;
        let column =
            file.metadata().file_metadata().schema_descr().columns().iter().position(|column| column.name() == name);
        let column = column.ok_or_else(|| unreadable(format!("it has no column `{name}`")))?;
        Ok(Self { file, column, next_group: 0, reader: None })
    }

    /// Replaces `values` by the next so many.
    pub fn read(&mut self, count: usize, values: &mut Vec<f64>) -> Result<()> {
        values.clear();
        while values.len() < count {
            let read = self.reader.as_mut().map(|reader| reader.read_records(count - values.len(), None, None, values));
            if read.transpose().map_err(unreadable)?.is_none_or(|(rows, ..)| rows == 0) {
                if self.next_group == self.file.num_row_groups() {
                    return Err(unreadable("a column is cut short"));
                }
                let reader =
                    self.file.get_row_group(self.next_group).and_then(|group| group.get_column_reader(self.column));
                let ColumnReader::DoubleColumnReader(reader) = reader.map_err(unreadable)? else {
                    return Err(unreadable("a column does not hold floats"));
                };
                (self.reader, self.next_group) = (Some(reader), self.next_group + 1);
            }
        }
        Ok(())
    }
}
