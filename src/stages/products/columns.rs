//! Columns that many tables share.

use super::cost;
use crate::engine::{Estimate, Work};
use crate::linalg::{C64, Square, ZERO};
use crate::physics::model::system::System;
use crate::support::error::Result;
use crate::table::{Cells, Field, Plot, Role, Schema, Type, Writer};
use rayon::prelude::*;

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
    "probability that postselection keeps this state; 1 where nothing is discarded, and under a target with gain",
);

pub const MATRIX_PLOT: Plot = Plot::heat_map("col", "row", "re").ranked(Plot::LAST);

pub const fn matrix_table(name: &'static str, meaning: &'static str) -> Schema {
    Schema::new(name, meaning, &[ROW, COL, RE, IM]).plotted(MATRIX_PLOT)
}

/// Every entry, or in a large system those that are not zero.
pub fn write_matrix(work: &Work, schema: &'static Schema, matrix: &Square, system: System) -> Result<()> {
    let mut table = work.table(schema)?;
    if !system.is_large {
        write_entries(&mut table, &[], (matrix.size(), matrix.size()), |row, whole| matrix.read_row(row, whole))?;
        return table.finish();
    }
    let columns = |part: usize| {
        let entries = matrix.part(part);
        let places: (Vec<i64>, Vec<i64>) = entries.iter().map(|&(row, col, _)| (row as i64, col as i64)).unzip();
        let values: (Vec<f64>, Vec<f64>) = entries.iter().map(|(.., z)| (z.re, z.im)).unzip();
        (places, values)
    };
    for first in (0..matrix.parts()).step_by(16) {
        let parts: Vec<_> = (first..matrix.parts().min(first + 16)).into_par_iter().map(columns).collect();
        for ((rows, cols), (re, im)) in &parts {
            table.rows(rows.len(), &[Cells::Ints(rows), Cells::Ints(cols), Cells::Floats(re), Cells::Floats(im)])?;
        }
    }
    table.finish()
}

/// Every entry of a matrix, after the `first` columns. `read` fills in a row.
pub fn write_entries(
    table: &mut Writer,
    first: &[Cells],
    (rows, size): (usize, usize),
    read: impl Fn(usize, &mut [C64]),
) -> Result<()> {
    let (mut whole, mut re, mut im) = (vec![ZERO; size], vec![0.0; size], vec![0.0; size]);
    for row in 0..rows {
        read(row, &mut whole);
        whole.iter().zip(re.iter_mut().zip(&mut im)).for_each(|(z, (re, im))| (*re, *im) = (z.re, z.im));
        let own = [Cells::Same(row.into()), Cells::Counting, Cells::Floats(&re), Cells::Floats(&im)];
        table.rows(size, &[first, &own].concat())?;
    }
    Ok(())
}

pub fn matrix_estimate(schema: &Schema, system: System) -> Estimate {
    // Each subsystem of a large system is taken to have a term that leads off the diagonal.
    let each = if system.is_large { 3.0_f64.max(system.subsystems.sizes().len() as f64) } else { 1.0 };
    Estimate::rows(schema, each * cost::entries(system)) + Estimate::work(0.0, 64.0 * cost::entries(system))
}
