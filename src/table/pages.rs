//! The Parquet pages of a column of numbers.
//!
//! Most of a large table is runs (a time, a row's number, a sparse matrix's zeros) and cycles (a column's number, a grid).
//! The library's encoder would look up or compress those value by value, which takes longer than computing them.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, Type as Physical};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;
use std::collections::HashMap;

/// Shorter runs, on average, are not worth a dictionary.
const SHORTEST_RUNS: usize = 16;

/// Each value's place in the dictionary is a `u16`.
const INDEX_BITS: u8 = 16;
const MOST_DISTINCT: usize = 1 << 14;

/// So many values are quicker to look through than to compress.
const FEW: usize = 48;

/// A shorter column takes no time either way.
const LONG: usize = 1 << 15;

#[derive(Default)]
struct Dictionary {
    values: Vec<u64>,
    places: HashMap<u64, u16>,
    /// The body of the data page, in Parquet's hybrid of runs and packed groups of eight.
    indices: Vec<u8>,
}

impl Dictionary {
    fn new() -> Self {
        Self { indices: vec![INDEX_BITS], ..Self::default() }
    }

    fn place(&mut self, value: u64) -> [u8; 2] {
        let place = self.places.entry(value).or_insert_with(|| {
            self.values.push(value);
            (self.values.len() - 1) as u16
        });
        place.to_le_bytes()
    }

    fn of_runs(values: &[u64]) -> Option<Self> {
        let (mut runs, mut rest) = (Vec::new(), values);
        while let Some(&value) = rest.first() {
            if runs.len() >= MOST_DISTINCT.min(values.len() / SHORTEST_RUNS) {
                return None;
            }
            let is_same =
                |group: &&[u64; 16]| group.iter().fold(0, |differing, other| differing | (other ^ value)) == 0;
            let mut length = 16 * rest.as_chunks().0.iter().take_while(is_same).count();
            length += rest[length..].iter().take_while(|&&other| other == value).count();
            runs.push((value, length));
            rest = &rest[length..];
        }
        let mut dictionary = Self::new();
        for (value, length) in runs {
            let place = dictionary.place(value);
            varint(&mut dictionary.indices, 2 * length);
            dictionary.indices.extend(place);
        }
        Some(dictionary)
    }

    /// As the entries of a large operator are.
    fn of_few(values: &[u64]) -> Option<Self> {
        let (mut dictionary, groups) = (Self::new(), values.len().div_ceil(8));
        varint(&mut dictionary.indices, 2 * groups + 1);
        let end = dictionary.indices.len() + 16 * groups;
        let mut places = Vec::with_capacity(values.len());
        for run in values.chunk_by(|a, b| a == b) {
            let known = dictionary.values.iter().position(|&value| value == run[0]);
            let place = known.map_or_else(|| dictionary.place(run[0]), |place| (place as u16).to_le_bytes());
            if dictionary.values.len() > FEW.min(values.len() / SHORTEST_RUNS) {
                return None;
            }
            places.resize(places.len() + run.len(), place);
        }
        dictionary.indices.extend(places.as_flattened());
        dictionary.indices.resize(end, 0);
        Some(dictionary)
    }

    fn of_cycle(values: &[u64]) -> Option<Self> {
        let period = 1 + values[1..].iter().take(MOST_DISTINCT).position(|&value| value == values[0])?;
        if SHORTEST_RUNS * period > values.len() || values[period..] != values[..values.len() - period] {
            return None;
        }
        let (mut dictionary, groups) = (Self::new(), values.len().div_ceil(8));
        let cycle: Vec<u8> = values[..period].iter().flat_map(|&value| dictionary.place(value)).collect();
        varint(&mut dictionary.indices, 2 * groups + 1);
        dictionary.indices.extend(&cycle.repeat((8 * groups).div_ceil(period))[..16 * groups]);
        Some(dictionary)
    }
}

/// Parquet's deltas, in whole bytes, for a long column of integers that lie near their neighbours.
fn deltas(values: &[i64]) -> Option<Vec<u8>> {
    const BLOCK: usize = 1024;
    const PARTS: usize = 4;
    let zigzag = |number: i64| ((number << 1) ^ (number >> 63)) as usize;
    let mut bytes = Vec::with_capacity(4 * values.len());
    [BLOCK, PARTS, values.len(), zigzag(values[0])].into_iter().for_each(|number| varint(&mut bytes, number));
    for (earlier, later) in values.chunks(BLOCK).zip(values[1..].chunks(BLOCK)) {
        let steps: Vec<i64> = earlier.iter().zip(later).map(|(a, b)| b.wrapping_sub(*a)).collect();
        let (least, most) =
            steps.iter().fold((i64::MAX, i64::MIN), |(least, most), &step| (least.min(step), most.max(step)));
        // Some readers fail on wider ones.
        let width = (1..=3).find(|width| most.abs_diff(least) < 1 << (8 * width))?;
        varint(&mut bytes, zigzag(least));
        bytes.extend([8 * width as u8; PARTS]);
        let start = bytes.len();
        let end = start + width * steps.len().next_multiple_of(BLOCK / PARTS);
        bytes.resize(end + 4, 0);
        for (index, step) in steps.iter().enumerate() {
            bytes[start + width * index..][..4].copy_from_slice(&((step - least) as u32).to_le_bytes());
        }
        bytes.truncate(end);
    }
    Some(bytes)
}

/// Seven bits to a byte, the lowest first.
fn varint(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn compressed(plain: &[u8], page: impl FnOnce(Bytes) -> Page) -> Result<CompressedPage, ParquetError> {
    let bytes = snap::raw::Encoder::new().compress_vec(plain).map_err(|error| ParquetError::External(error.into()))?;
    Ok(CompressedPage::new(page(bytes.into()), plain.len()))
}

/// The least and the greatest value, by which a reader skips the row groups that it does not want.
fn statistics(values: &[u64], kind: Physical) -> Statistics {
    let (distinct, missing) = (None, Some(0));
    if kind == Physical::INT64 {
        let values: &[i64] = bytemuck::cast_slice(values);
        return Statistics::int64(values.iter().min().copied(), values.iter().max().copied(), distinct, missing, false);
    }
    let (mut least, mut greatest) = (f64::INFINITY, f64::NEG_INFINITY);
    for &value in bytemuck::cast_slice(values) {
        (least, greatest) = (least.min(value), greatest.max(value));
    }
    // The type-defined order asks that a zero at either end cover both its signs.
    let (least, greatest) = (if least == 0.0 { -0.0 } else { least }, greatest + 0.0);
    let range = ValueStatistics::new(Some(least), Some(greatest), distinct, missing, false);
    // Some readers trust the range of floats only if they are told that there is no NaN.
    Statistics::Double(range.with_nan_count(Some(0)))
}

/// One row group's chunk of a column, from the bits of its floats or integers.
pub fn encode(
    values: &[u64],
    column: ColumnDescPtr,
    with_statistics: bool,
) -> Result<(Bytes, ColumnCloseResult), ParquetError> {
    const { assert!(cfg!(target_endian = "little"), "Parquet stores numbers as they lie in memory here") };
    let dictionary =
        Dictionary::of_runs(values).or_else(|| Dictionary::of_cycle(values)).or_else(|| Dictionary::of_few(values));
    let data = |encoding: Encoding| {
        move |buf| Page::DataPage {
            buf,
            num_values: values.len() as u32,
            encoding,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        }
    };
    let mut encodings = vec![Encoding::PLAIN, Encoding::RLE];
    let pages = match &dictionary {
        None if column.physical_type() == Physical::INT64
            && values.len() >= LONG
            && let Some(deltas) = deltas(bytemuck::cast_slice(values)) =>
        {
            encodings.push(Encoding::DELTA_BINARY_PACKED);
            vec![compressed(&deltas, data(Encoding::DELTA_BINARY_PACKED))?]
        }
        None => vec![compressed(bytemuck::cast_slice(values), data(Encoding::PLAIN))?],
        Some(Dictionary { values, indices, .. }) => {
            encodings.push(Encoding::RLE_DICTIONARY);
            let num_values = values.len() as u32;
            let listing = |buf| Page::DictionaryPage { buf, num_values, encoding: Encoding::PLAIN, is_sorted: false };
            vec![
                compressed(bytemuck::cast_slice(values), listing)?,
                compressed(indices, data(Encoding::RLE_DICTIONARY))?,
            ]
        }
    };

    let room: usize = pages.iter().map(|page| page.compressed_size() + 64).sum();
    let mut bytes = TrackedWrite::new(Vec::with_capacity(room));
    let (mut writer, mut unpacked, mut data_start) = (SerializedPageWriter::new(&mut bytes), 0, 0);
    for page in pages {
        let written = writer.write_page(page)?;
        (unpacked, data_start) = (unpacked + written.uncompressed_size, written.offset);
    }
    let bytes = Bytes::from(bytes.into_inner()?);
    let mut metadata = ColumnChunkMetaData::builder(column.clone());
    if with_statistics {
        let distinct = dictionary.as_ref().map_or(values, |dictionary| &dictionary.values);
        metadata = metadata.set_statistics(statistics(distinct, column.physical_type()));
    }
    let metadata = metadata
        .set_compression(Compression::SNAPPY)
        .set_encodings(encodings)
        .set_num_values(values.len() as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(unpacked as i64)
        .set_dictionary_page_offset(dictionary.map(|_| 0))
        .set_data_page_offset(data_start as i64)
        .build()?;
    let (bytes_written, rows_written) = (bytes.len() as u64, values.len() as u64);
    let (bloom_filter, column_index, offset_index) = (None, None, None);
    Ok((bytes, ColumnCloseResult { bytes_written, rows_written, metadata, bloom_filter, column_index, offset_index }))
}
