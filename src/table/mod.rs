//! Typed columns to and from Parquet.

mod read;
mod write;

pub use read::{Column, Table};
pub(crate) use write::cells;
pub use write::{Cell, Writer, concatenate, has_footer};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Float64,
    Int64,
    Boolean,
    Utf8,
}

/// What a column is to its table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// With the other keys, it identifies the row.
    Key,
    Value,
    /// The standard error of the values.
    Error,
    /// Follows from the rest, or describes the run.
    Note,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub name: &'static str,
    pub kind: Type,
    pub role: Role,
    pub meaning: &'static str,
}

impl Field {
    pub const fn new(name: &'static str, kind: Type, role: Role, meaning: &'static str) -> Self {
        Self { name, kind, role, meaning }
    }

    pub const fn value(name: &'static str, meaning: &'static str) -> Self {
        Self::new(name, Type::Float64, Role::Value, meaning)
    }

    pub const fn axis(name: &'static str, meaning: &'static str) -> Self {
        Self::new(name, Type::Float64, Role::Key, meaning)
    }

    pub const fn index(name: &'static str, meaning: &'static str) -> Self {
        Self::new(name, Type::Int64, Role::Key, meaning)
    }

    pub const fn note(name: &'static str, kind: Type, meaning: &'static str) -> Self {
        Self::new(name, kind, Role::Note, meaning)
    }
}

/// How `sfe converge` pairs the rows of two runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pairing {
    /// The table is no analysis.
    None,
    ByKeys,
    /// The rows have no lasting identity: each whose column of this name exceeds ½ goes with the nearest.
    Nearest(&'static str),
}

#[derive(Debug)]
pub struct Schema {
    pub name: &'static str,
    pub meaning: &'static str,
    pub fields: &'static [Field],
    pub pairing: Pairing,
}

impl Schema {
    pub fn file(&self) -> String {
        format!("{}.parquet", self.name)
    }
}
