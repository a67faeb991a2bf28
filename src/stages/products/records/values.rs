//! Records of numbers, matrices, systems and grids.

use super::Recorded;
use crate::linalg::{C64, Local, Matrix, Padded, Square};
use crate::physics::model::subsystems::Subsystems;
use crate::physics::model::system::{Kind, System};
use crate::pipeline::Grid;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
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

/// An operator on more levels than this lists its entries, as a sparse one does.
const LARGEST_IN_FULL: usize = 256;

#[derive(Serialize, Deserialize)]
pub struct OperatorRecord {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    block: Option<MatrixRecord>,
    rest: ComplexRecord,
    /// In place of `block`: its size, and in base64 three little-endian floats for each entry that is not zero. They
    /// are its place counted row by row, and its two parts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    listed: Option<(usize, String)>,
    /// In place of either: the sizes of the subsystems, and the terms of a sum.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    local: Option<(Vec<usize>, Vec<LocalTermRecord>)>,
}

/// A coefficient, and the real entries of a matrix for each subsystem that it acts on.
type LocalTermRecord = (ComplexRecord, Vec<(usize, Vec<(usize, usize, f64)>)>);

impl OperatorRecord {
    /// With every entry, as a key has it.
    pub fn in_full(self) -> Self {
        if self.listed.is_none() {
            return self;
        }
        let Padded { block, rest } = Padded::from_record(self);
        Self { block: Some(block.matrix().to_record()), rest: rest.to_record(), listed: None, local: None }
    }
}

impl Recorded for Padded {
    type Record = OperatorRecord;

    fn to_record(&self) -> OperatorRecord {
        let (size, rest) = (self.size(), self.rest.to_record());
        if let (Square::Dense(block), ..=LARGEST_IN_FULL) = (&self.block, size) {
            return OperatorRecord { block: Some(block.to_record()), rest, listed: None, local: None };
        } else if let Square::Local(local) = &self.block {
            let terms = local.terms().map(|(factors, coefficient)| {
                (coefficient.to_record(), factors.iter().map(|(site, own)| (*site, own.entries().collect())).collect())
            });
            return OperatorRecord {
                block: None,
                rest,
                listed: None,
                local: Some((local.sizes().to_vec(), terms.collect())),
            };
        }
        let floats =
            |&(row, col, z): &(usize, usize, C64)| [(row * size + col) as f64, z.re, z.im].map(f64::to_le_bytes);
        let bytes: Vec<[[u8; 8]; 3]> = self.block.entries().iter().map(floats).collect();
        let listed = Some((size, STANDARD.encode(bytes.as_flattened().as_flattened())));
        OperatorRecord { block: None, rest, listed, local: None }
    }

    fn from_record(OperatorRecord { block, rest, listed, local }: OperatorRecord) -> Self {
        let rest = C64::from_record(rest);
        if let Some((sizes, terms)) = local {
            let mut local = Local::zeros(&sizes);
            terms.into_iter().for_each(|(coefficient, matrices)| local.add(C64::from_record(coefficient), matrices));
            return Self::new(Square::Local(local), rest);
        }
        let Some((size, text)) = listed else {
            return Self::new(Matrix::from_record(block.expect("one form or the other")), rest);
        };
        let bytes = STANDARD.decode(text).expect("a record that has passed its digest");
        let entry = |floats: &[[u8; 8]; 3]| {
            let [place, re, im] = floats.map(f64::from_le_bytes);
            (place as usize / size, place as usize % size, C64 { re, im })
        };
        Self::new(Square::from_entries(size, bytes.as_chunks().0.as_chunks().0.iter().map(entry).collect()), rest)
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_large: bool,
}

impl Recorded for System {
    type Record = SystemRecord;

    fn to_record(&self) -> SystemRecord {
        let Self { dimension, lambda, period, subsystems, is_large, .. } = *self;
        SystemRecord {
            is_cavity: self.is_cavity(),
            dimension,
            lambda,
            period,
            dimensions: subsystems.sizes(),
            is_large,
        }
    }

    fn from_record(SystemRecord { is_cavity, dimension, lambda, period, dimensions, is_large }: SystemRecord) -> Self {
        let kind = if is_cavity { Kind::Cavity } else { Kind::Levels };
        Self { kind, dimension, lambda, period, subsystems: Subsystems::new(&dimensions), is_large }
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
