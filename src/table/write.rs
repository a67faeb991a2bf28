//! Writing tables row after row, in bounded memory.

use super::sink::{Buffer, Sink};
use super::{Cell, Cells, Field, Schema, Type};
use crate::support::error::{Problem, Result, problem};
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
                (Buffer::Float(_), Cell::Float(_)) => return Err(not_finite(field, self.schema)),
                _ => return Err(mistyped(field, self.schema)),
            }
        }
        self.sink.end_rows(1)
    }

    /// So many rows at once, a column at a time.
    pub fn rows(&mut self, count: usize, columns: &[Cells]) -> Result<()> {
        assert_eq!((self.swept, columns.len()), (0, self.schema.fields.len()), "rows of `{}`", self.schema.name);
        let mut done = 0;
        while done < count {
            let rows = done..count.min(done + self.sink.room());
            for ((buffer, &cells), field) in self.sink.buffers.iter_mut().zip(columns).zip(self.schema.fields) {
                match (buffer, cells) {
                    (Buffer::Float(buffer), Cells::Floats(values)) => {
                        let values = &values[rows.clone()];
                        if !values.iter().fold(true, |are_finite, value| are_finite & value.is_finite()) {
                            return Err(not_finite(field, self.schema));
                        }
                        buffer.extend(values.iter().map(|value| value + 0.0));
                    }
                    (Buffer::Int(buffer), Cells::Ints(values)) => buffer.extend(&values[rows.clone()]),
                    (Buffer::Int(buffer), Cells::Counting) => buffer.extend(rows.start as i64..rows.end as i64),
                    (Buffer::Float(buffer), Cells::Same(Cell::Float(value))) if value.is_finite() => {
                        buffer.resize(buffer.len() + rows.len(), value + 0.0)
                    }
                    (_, Cells::Same(Cell::Float(value))) if !value.is_finite() => {
                        return Err(not_finite(field, self.schema));
                    }
                    (buffer, Cells::Same(cell)) => {
                        buffer.repeat(cell, rows.len()).map_err(|_| mistyped(field, self.schema))?
                    }
                    _ => return Err(mistyped(field, self.schema)),
                }
            }
            self.sink.end_rows(rows.len())?;
            done = rows.end;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.sink.close()
    }
}

fn not_finite(field: &Field, schema: &Schema) -> Problem {
    problem!("the column `{}` of `{}` would hold a value that is not finite", field.name, schema.name;
             "the numbers are too large or small for the solver: use weaker operators or more `steps`")
}

fn mistyped(field: &Field, schema: &Schema) -> Problem {
    problem!("the column `{}` of `{}` is {:?}, and was given a value of another type", field.name, schema.name, field.kind;
             "this is a fault in sfe; please report it with the pipeline")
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
