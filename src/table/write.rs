//! Writing tables a row at a time, in bounded memory.

use super::Schema;
use super::sink::{Buffer, Sink};
use crate::support::error::{Result, bail};
use std::fs::File;
use std::path::Path;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Float(f64),
    Int(i64),
    Bool(bool),
    Text(&'a str),
}

macro_rules! cell_from {
    ($($type:ty => $make:expr),*) => {$(
        impl<'a> From<$type> for Cell<'a> {
            fn from(value: $type) -> Self {
                $make(value)
            }
        }
    )*};
}

cell_from!(f64 => Cell::Float, bool => Cell::Bool, &'a str => Cell::Text);
cell_from!(usize => |n| Cell::Int(n as i64), u64 => |n| Cell::Int(n as i64));

macro_rules! cells {
    ($($value:expr),* $(,)?) => { &[$($crate::table::Cell::from($value)),*] };
}

pub(crate) use cells;

pub struct Writer {
    schema: &'static Schema,
    sink: Sink,
}

impl Writer {
    pub fn create(path: &Path, schema: &'static Schema, provenance: String) -> Result<Self> {
        Ok(Self { schema, sink: Sink::create(path, &[], schema, provenance)? })
    }

    /// Refuses NaN and infinity, whichever stage they come from.
    #[inline]
    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        assert_eq!(cells.len(), self.sink.buffers.len(), "a row of `{}`", self.schema.name);
        for ((buffer, &cell), field) in self.sink.buffers.iter_mut().zip(cells).zip(self.schema.fields) {
            match (buffer, cell) {
                (Buffer::Float(buffer), Cell::Float(value)) if value.is_finite() => buffer.push(value + 0.0),
                (Buffer::Int(buffer), Cell::Int(value)) => buffer.push(value),
                (Buffer::Bool(buffer), Cell::Bool(value)) => buffer.push(value),
                (Buffer::Text(buffer), Cell::Text(value)) => buffer.push(value.into()),
                (Buffer::Float(_), Cell::Float(_)) => {
                    bail!("the column `{}` of `{}` would hold a value that is not finite", field.name, self.schema.name;
                          "the numbers are too large or small for the solver: use weaker operators or more `steps`")
                }
                _ => {
                    bail!("the column `{}` of `{}` is {:?}, and was given a value of another type",
                          field.name, self.schema.name, field.kind;
                          "this is a fault in sfe; please report it with the pipeline")
                }
            }
        }
        self.sink.end_row()
    }

    pub fn finish(self) -> Result<()> {
        self.sink.close()
    }
}

/// Joins the table of each sweep point into one file, with the point's values in the `swept` columns.
pub fn concatenate<'a>(
    path: &Path,
    swept: &[&str],
    schema: &Schema,
    provenance: String,
    parts: impl Iterator<Item = Result<(&'a [f64], File)>>,
) -> Result<()> {
    let mut sink = Sink::create(path, swept, schema, provenance)?;
    for part in parts {
        let (point, file) = part?;
        sink.append(point, file)?;
    }
    sink.close()
}

#[test]
fn a_cell_of_the_wrong_type_is_told_from_one_that_is_not_finite() {
    static SCHEMA: Schema = Schema::new("values", "", &[super::Field::value("value", "")]);
    let folder = tempfile::tempdir().unwrap();
    let mut table = Writer::create(&folder.path().join("table"), &SCHEMA, String::new()).unwrap();
    assert!(table.row(cells![f64::NAN]).unwrap_err().cause.contains("not finite"));
    assert!(table.row(cells![true]).unwrap_err().cause.contains("is Float64, and was given a value of another type"));
}
