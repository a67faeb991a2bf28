//! How large a column is once it is unpacked. The Parquet reader unpacks gzip, Brotli and LZ4 frames to their end, whatever
//! size a page declares, so those are measured first.

use parquet::basic::Compression;
use parquet::column::page::Page;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::ChunkReader;
use parquet::file::serialized_reader::SerializedPageReader;
use std::io::Read;
use std::sync::Arc;

/// No less than it declares. Measuring stops soon after `most`.
pub(super) fn unpacked_bytes(
    file: &Arc<impl ChunkReader>,
    chunk: &ColumnChunkMetaData,
    most: f64,
) -> Result<f64, ParquetError> {
    let unpacking: for<'a> fn(&'a [u8]) -> Box<dyn Read + 'a> = match chunk.compression() {
        Compression::GZIP(_) => |bytes| Box::new(flate2::read::MultiGzDecoder::new(bytes)),
        Compression::BROTLI(_) => |bytes| Box::new(brotli::Decompressor::new(bytes, 4096)),
        Compression::LZ4 => |bytes| Box::new(lz4_flex::frame::FrameDecoder::new(bytes)),
        _ => return Ok(chunk.uncompressed_size() as f64),
    };
    let packed = chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
    let (mut total, mut room) = (0.0, vec![0; 1 << 16]);
    for page in SerializedPageReader::new(file.clone(), &packed, chunk.num_values() as usize, None)? {
        let page = page?;
        let levels = match page {
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                def_levels_byte_len as usize + rep_levels_byte_len as usize
            }
            _ => 0,
        };
        let mut reader = unpacking(page.buffer().get(levels..).unwrap_or(&[]));
        // Damage is the Parquet reader's to report.
        while total <= most
            && let Ok(count @ 1..) = reader.read(&mut room)
        {
            total += count as f64;
        }
    }
    Ok(total.max(chunk.uncompressed_size() as f64))
}
