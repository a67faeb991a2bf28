//! Typed columns to and from Parquet.

mod cell;
mod column;
mod pages;
mod read;
mod schema;
mod sink;
#[cfg(test)]
mod tests;
mod write;

pub use cell::{Cell, Cells};
pub use column::Column;
pub use read::{Floats, Table};
pub use schema::{Field, Mark, Pairing, Plot, Role, Schema, Type, unshadowed};
pub use sink::has_footer;
pub(crate) use write::cells;
pub use write::{Writer, concatenate};
