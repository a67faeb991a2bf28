//! Typed columns to and from Parquet.

mod column;
mod read;
mod schema;
mod sink;
mod write;

pub use column::Column;
pub use read::Table;
pub use schema::{Field, Mark, Pairing, Plot, Role, Schema, Type};
pub use sink::has_footer;
pub(crate) use write::cells;
pub use write::{Cell, Writer, concatenate};
