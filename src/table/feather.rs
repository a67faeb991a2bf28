//! Reading chosen columns of a Feather file that a user made. Version 2 of Feather is Arrow's IPC file format.

use super::Column;
use super::read::{Choose, Table, check_rows, holds_text, missing_values, not_plain};
use crate::support::error::{Problem, Result, problem};
use crate::support::limits::{Limit, Limits};
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_buffer::Buffer;
use arrow_ipc::Block;
use arrow_ipc::reader::{FileDecoder, read_footer_length};
use arrow_schema::DataType;
use std::sync::Arc;

fn unreadable(error: impl std::fmt::Display) -> Problem {
    problem!("it is not a readable Feather file: {error}"; "write it again, with LZ4, Zstandard or no compression")
}

fn cut_short() -> Problem {
    unreadable("it is cut short")
}

impl Table {
    /// As `from_parquet`.
    pub fn from_feather(bytes: &[u8], limits: &Limits, choose: Choose) -> Result<Self> {
        crate::support::panics::contained(|| read(bytes, limits, choose)).unwrap_or_else(|cause| Err(unreadable(cause)))
    }
}

fn read(bytes: &[u8], limits: &Limits, choose: Choose) -> Result<Table> {
    // The file ends with its footer, the footer's length and `ARROW1`.
    let (rest, ending) = bytes.split_last_chunk().ok_or_else(cut_short)?;
    let start = rest.len().checked_sub(read_footer_length(*ending).map_err(unreadable)?).ok_or_else(cut_short)?;
    let footer = arrow_ipc::root_as_footer(&rest[start..]).map_err(|_| unreadable("its footer is damaged"))?;
    let schema = footer.schema().ok_or_else(|| unreadable("it has no schema"))?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(unreadable("its numbers are big-endian"));
    }
    let schema = Arc::new(arrow_ipc::convert::try_fb_to_schema(schema).map_err(unreadable)?);

    let present: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    let names = choose(&present)?;
    let places: Vec<usize> =
        names.iter().map(|name| schema.index_of(name)).collect::<Result<_, _>>().map_err(unreadable)?;
    for (name, &place) in names.iter().zip(&places) {
        match schema.field(place).data_type() {
            kind if kind.is_integer() || kind.is_floating() || *kind == DataType::Boolean => {}
            DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => return Err(holds_text(name)),
            _ => return Err(not_plain(name)),
        }
    }

    let decoder = FileDecoder::new(schema.clone(), footer.version()).with_projection(places);
    let (mut columns, mut sizes) = (vec![Vec::new(); names.len()], Sizes::default());
    for block in footer.recordBatches().into_iter().flatten() {
        let length = i64::from(block.metaDataLength()).saturating_add(block.bodyLength());
        let message = part(bytes, block.offset(), length)?;
        sizes.add(block, message, limits)?;
        let batch = decoder.read_record_batch(block, &Buffer::from(message)).map_err(unreadable)?;
        let batch = batch.ok_or_else(|| unreadable("a batch is empty"))?;
        for ((name, column), array) in names.iter().zip(&mut columns).zip(batch.columns()) {
            if array.null_count() > 0 {
                return Err(missing_values(name));
            }
            append(column, array);
        }
    }
    Ok(Table(names.into_iter().zip(columns.into_iter().map(Column::Numbers)).collect()))
}

fn part(bytes: &[u8], start: i64, length: i64) -> Result<&[u8]> {
    bytes.get(start as usize..).and_then(|rest| rest.get(..length as usize)).ok_or_else(cut_short)
}

/// What the batches so far declare. The decoder sets aside as much memory as a buffer asks for, so this looks first.
#[derive(Default)]
struct Sizes {
    rows: f64,
    /// For each buffer of each column.
    unpacked_bytes: Vec<f64>,
}

impl Sizes {
    fn add(&mut self, block: &Block, message: &[u8], limits: &Limits) -> Result<()> {
        // The header follows its length, and since Arrow 0.15 a marker before that.
        let header = message.strip_prefix(&[0xff; 4]).unwrap_or(message).get(4..).ok_or_else(cut_short)?;
        let batch = arrow_ipc::root_as_message(header).ok().and_then(|header| header.header_as_record_batch());
        let batch = batch.ok_or_else(|| unreadable("the header of a batch is damaged"))?;
        self.rows += batch.length() as u64 as f64;
        check_rows(self.rows, limits.get(Limit::Dimension).powi(2))?;

        let body = part(message, block.metaDataLength().into(), block.bodyLength())?;
        for (index, buffer) in batch.buffers().into_iter().flatten().enumerate() {
            let stored = part(body, buffer.offset(), buffer.length())?;
            // A compressed buffer begins with its unpacked length, or with −1 if it was left as it is.
            let declared = stored.first_chunk().filter(|_| batch.compression().is_some());
            let declared = declared.and_then(|&length| u64::try_from(i64::from_le_bytes(length)).ok());
            if index == self.unpacked_bytes.len() {
                self.unpacked_bytes.push(0.0);
            }
            self.unpacked_bytes[index] += declared.unwrap_or(stored.len() as u64) as f64;
            limits.check(Limit::DataBytes, self.unpacked_bytes[index])?;
        }
        Ok(())
    }
}

fn append(column: &mut Vec<f64>, array: &dyn Array) {
    fn extend<T: ArrowPrimitiveType>(column: &mut Vec<f64>, array: &dyn Array, convert: fn(T::Native) -> f64) {
        column.extend(array.as_primitive::<T>().values().iter().copied().map(convert));
    }
    match array.data_type() {
        DataType::Float64 => extend::<Float64Type>(column, array, f64::from),
        DataType::Float32 => extend::<Float32Type>(column, array, f64::from),
        DataType::Float16 => extend::<Float16Type>(column, array, f64::from),
        DataType::Int64 => extend::<Int64Type>(column, array, |value| value as f64),
        DataType::Int32 => extend::<Int32Type>(column, array, f64::from),
        DataType::Int16 => extend::<Int16Type>(column, array, f64::from),
        DataType::Int8 => extend::<Int8Type>(column, array, f64::from),
        DataType::UInt64 => extend::<UInt64Type>(column, array, |value| value as f64),
        DataType::UInt32 => extend::<UInt32Type>(column, array, f64::from),
        DataType::UInt16 => extend::<UInt16Type>(column, array, f64::from),
        DataType::UInt8 => extend::<UInt8Type>(column, array, f64::from),
        _ => column.extend(array.as_boolean().values().iter().map(f64::from)),
    }
}
