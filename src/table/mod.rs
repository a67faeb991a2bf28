//! Typed columns to and from Parquet.

mod cell;
mod column;
mod read;
mod schema;
mod sink;
mod write;

pub use cell::Cell;
pub use column::Column;
pub use read::Table;
pub use schema::{Field, Mark, Pairing, Plot, Role, Schema, Type, unshadowed};
pub use sink::has_footer;
pub(crate) use write::cells;
pub use write::{Writer, concatenate};
