//! Typed columns to and from Parquet, to Arrow, and from Feather.

mod batches;
mod cell;
mod column;
mod feather;
mod footer;
mod pages;
mod read;
mod schema;
mod sink;
#[cfg(test)]
mod tests;
mod unpacked;
mod write;

pub use batches::Batches;
pub use cell::{Cell, Cells};
pub use column::Column;
pub use footer::{has_footer, has_old_footer};
pub use read::{Choose, Floats, Table};
pub use schema::{Field, Mark, Pairing, Plot, Role, Schema, Type, unshadowed};
pub(crate) use write::cells;
pub use write::{Writer, concatenate};
