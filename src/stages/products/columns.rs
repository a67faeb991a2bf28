//! Columns that many tables share.

use crate::engine::{Estimate, Work};
use crate::linalg::Matrix;
use crate::support::error::Result;
use crate::table::{Field, Plot, Role, Schema, Type, cells};

pub const T: Field = Field::note("t", Type::Float64, "time");
pub const PERIOD: Field = Field::axis("period", "time in periods, t/T");
pub const ROW: Field = Field::index("row", "row of the matrix, from 0");
pub const COL: Field = Field::index("col", "column of the matrix, from 0");
pub const RE: Field = Field::value("re", "real part");
pub const IM: Field = Field::value("im", "imaginary part");
pub const X: Field = Field::axis("x", "position");
pub const NAME: Field = Field::new("name", Type::Utf8, Role::Key, "the observable's name");
pub const TRAJECTORY: Field = Field::index("trajectory", "the trajectory's number, from 0");
pub const STDERR: Field = Field::note("stderr", Type::Float64, "its standard error");
pub const SUCCESS: Field = Field::note(
    "success_probability",
    Type::Float64,
    "probability that postselection keeps this state; 1 where nothing is discarded",
);

pub const MATRIX_PLOT: Plot = Plot::heat_map("col", "row", "re").ranked(Plot::LAST);

pub const fn matrix_table(name: &'static str, meaning: &'static str) -> Schema {
    Schema::new(name, meaning, &[ROW, COL, RE, IM]).plotted(MATRIX_PLOT)
}

pub fn write_matrix(work: &Work, schema: &'static Schema, matrix: &Matrix) -> Result<()> {
    let mut table = work.table(schema)?;
    matrix.indexed_iter().try_for_each(|((row, col), z)| table.row(cells![row, col, z.re, z.im]))?;
    table.finish()
}

pub fn matrix_estimate(schema: &Schema, size: usize) -> Estimate {
    let entries = (size as f64).powi(2);
    Estimate::rows(schema, entries) + Estimate::work(0.0, 64.0 * entries)
}
