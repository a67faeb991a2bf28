//! Writing tables a row at a time, in bounded memory.

use super::sink::{Buffer, Sink};
use super::{Cell, Schema, Type};
use crate::support::error::{Result, bail};
use std::fs::File;
use std::path::Path;

macro_rules! cells {
    ($($value:expr),* $(,)?) => { &[$($crate::table::Cell::from($value)),*] };
}

pub(crate) use cells;

pub struct Writer {
    schema: &'static Schema,
    /// How many columns stand before its own.
    swept: usize,
    sink: Sink,
}

impl Writer {
    pub fn create(path: &Path, schema: &'static Schema, provenance: String) -> Result<Self> {
        Self::with_swept(path, &[], schema, provenance)
    }

    /// With these columns before the schema's. Each `row` must follow a call of `point`.
    pub fn with_swept(
        path: &Path,
        swept: &[(&str, Type)],
        schema: &'static Schema,
        provenance: String,
    ) -> Result<Self> {
        Ok(Self { schema, swept: swept.len(), sink: Sink::create(path, swept, schema, provenance)? })
    }

    pub fn point(&mut self, point: &[Cell]) -> Result<()> {
        self.sink.add_point(point)
    }

    /// Refuses NaN and infinity, whichever stage they come from.
    #[inline]
    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        assert_eq!(cells.len(), self.schema.fields.len(), "a row of `{}`", self.schema.name);
        for ((buffer, &cell), field) in self.sink.buffers[self.swept..].iter_mut().zip(cells).zip(self.schema.fields) {
            match (buffer, cell) {
                (Buffer::Float(buffer), Cell::Float(value)) if value.is_finite() => buffer.push(value + 0.0),
                (Buffer::Int(buffer), Cell::Int(value)) => buffer.push(value),
                (Buffer::Bool(buffer), Cell::Bool(value)) => buffer.push(value),
                (Buffer::Text(buffer), Cell::Text(value)) => {
                    // A text often repeats the one above it, and can then share its bytes.
                    let same = buffer.last().filter(|last| last.data() == value.as_bytes()).cloned();
                    buffer.push(same.unwrap_or_else(|| value.into()));
                }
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
    swept: &[(&str, Type)],
    schema: &Schema,
    provenance: String,
    parts: impl Iterator<Item = Result<(Vec<Cell<'a>>, File)>>,
) -> Result<()> {
    let mut sink = Sink::create(path, swept, schema, provenance)?;
    for part in parts {
        let (point, file) = part?;
        sink.append(&point, file)?;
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
