//! The footer of a table: its provenance, and the order that its statistics are in.
//!
//! The Parquet library declares floats to be in IEEE 754's total order, and Polars before 1.43 refuses such a file. The
//! older type-defined order differs only for NaN and the sign of zero, but the library has no setting for it.

use parquet::basic::ColumnOrder;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

/// The footer entry that holds a table's provenance, as JSON.
pub const KEY: &str = "sfe";

// Each column's order in Thrift's compact protocol: the number of the variant, and the ends of two structs.
const TYPE_DEFINED_ORDER: [u8; 3] = [0x1c, 0, 0];
const TOTAL_ORDER: [u8; 3] = [0x2c, 0, 0];

/// After the orders come the end of the footer, its length and `PAR1`.
const BYTES_AFTER_ORDERS: usize = 1 + 4 + 4;

/// Mends a finished file of so many columns in place.
pub fn declare_type_defined_order(file: &mut File, columns: usize) -> io::Result<()> {
    let mut orders = vec![[0; 3]; columns];
    let start = SeekFrom::End(-((3 * columns + BYTES_AFTER_ORDERS) as i64));
    file.seek(start)?;
    file.read_exact(orders.as_flattened_mut())?;
    if !orders.iter().all(|order| [TYPE_DEFINED_ORDER, TOTAL_ORDER].contains(order)) {
        return Err(io::Error::other("its footer does not end with the order of each column"));
    }
    file.seek(start)?;
    file.write_all(&TYPE_DEFINED_ORDER.repeat(columns))
}

fn read(path: &Path) -> Option<ParquetMetaData> {
    ParquetMetaDataReader::new().parse_and_finish(&File::open(path).ok()?).ok()
}

pub fn provenance(footer: &ParquetMetaData) -> Option<&str> {
    footer.file_metadata().key_value_metadata()?.iter().find(|pair| pair.key == KEY)?.value.as_deref()
}

/// Whether this is a table that sfe wrote.
pub fn has_footer(path: &Path) -> bool {
    read(path).is_some_and(|footer| provenance(&footer).is_some())
}

/// Whether an earlier release wrote this table, in a form that not every reader opens and with no statistics.
pub fn has_old_footer(path: &Path) -> bool {
    let Some(footer) = read(path) else { return false };
    footer.file_metadata().column_orders().is_some_and(|orders| orders.contains(&ColumnOrder::IEEE_754_TOTAL_ORDER))
}
