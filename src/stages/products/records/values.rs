//! Records of numbers, matrices, systems and grids.

use super::Recorded;
use crate::linalg::{C64, Matrix, Padded};
use crate::physics::model::subsystems::Subsystems;
use crate::physics::model::system::System;
use crate::pipeline::Grid;
use serde::{Deserialize, Serialize};

/// The real and the imaginary part.
pub type ComplexRecord = [f64; 2];

impl Recorded for C64 {
    type Record = ComplexRecord;

    fn to_record(&self) -> ComplexRecord {
        [self.re, self.im]
    }

    fn from_record([re, im]: ComplexRecord) -> Self {
        Self { re, im }
    }
}

#[derive(Serialize, Deserialize)]
pub struct MatrixRecord {
    /// Always 1.
    v: u8,
    dim: [usize; 2],
    /// Row by row.
    data: Vec<ComplexRecord>,
}

impl Recorded for Matrix {
    type Record = MatrixRecord;

    fn to_record(&self) -> MatrixRecord {
        MatrixRecord { v: 1, dim: self.dim().into(), data: self.iter().map(C64::to_record).collect() }
    }

    fn from_record(MatrixRecord { dim, data, .. }: MatrixRecord) -> Self {
        Self::from_shape_fn(dim, |(row, col)| C64::from_record(data[row * dim[1] + col]))
    }
}

#[derive(Serialize, Deserialize)]
pub struct OperatorRecord {
    block: MatrixRecord,
    rest: ComplexRecord,
}

impl Recorded for Padded {
    type Record = OperatorRecord;

    fn to_record(&self) -> OperatorRecord {
        OperatorRecord { block: self.block.to_record(), rest: self.rest.to_record() }
    }

    fn from_record(OperatorRecord { block, rest }: OperatorRecord) -> Self {
        Self { block: Matrix::from_record(block), rest: C64::from_record(rest) }
    }
}

#[derive(Serialize, Deserialize)]
pub struct SystemRecord {
    is_cavity: bool,
    dimension: usize,
    lambda: f64,
    period: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    dimensions: Vec<usize>,
}

impl Recorded for System {
    type Record = SystemRecord;

    fn to_record(&self) -> SystemRecord {
        let Self { is_cavity, dimension, lambda, period, subsystems } = *self;
        SystemRecord { is_cavity, dimension, lambda, period, dimensions: subsystems.sizes() }
    }

    fn from_record(SystemRecord { is_cavity, dimension, lambda, period, dimensions }: SystemRecord) -> Self {
        Self { is_cavity, dimension, lambda, period, subsystems: Subsystems::new(&dimensions) }
    }
}

#[derive(Serialize, Deserialize)]
pub struct GridRecord {
    from: f64,
    to: f64,
    points: usize,
}

impl Recorded for Grid {
    type Record = GridRecord;

    fn to_record(&self) -> GridRecord {
        GridRecord { from: self.from, to: self.to, points: self.points }
    }

    fn from_record(GridRecord { from, to, points }: GridRecord) -> Self {
        Self { from, to, points }
    }
}
