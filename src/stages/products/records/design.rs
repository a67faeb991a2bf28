//! The record of an optimal design.

use super::Recorded;
use super::values::MatrixRecord;
use crate::linalg::Matrix;
use crate::physics::synthesis::optimal::{Comb, Spots};
use crate::stages::products::recipe::Designed;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub struct SpotsRecord {
    lambda: f64,
    offset: f64,
    floor: Option<f64>,
    width: f64,
    spacing: f64,
    harmonics: Vec<usize>,
    amplitudes: MatrixRecord,
}

impl Recorded for Spots {
    type Record = SpotsRecord;

    fn to_record(&self) -> SpotsRecord {
        let Self { lambda, offset, floor, comb: Comb { width, spacing, .. }, .. } = *self;
        let (harmonics, amplitudes) = (self.harmonics.clone(), self.amplitudes.to_record());
        SpotsRecord { lambda, offset, floor, width, spacing, harmonics, amplitudes }
    }

    fn from_record(SpotsRecord { lambda, offset, floor, width, spacing, harmonics, amplitudes }: SpotsRecord) -> Self {
        let amplitudes = Matrix::from_record(amplitudes);
        Self { lambda, offset, floor, comb: Comb { width, spacing, count: amplitudes.nrows() }, harmonics, amplitudes }
    }
}

#[derive(Serialize, Deserialize)]
pub struct DesignRecord {
    potentials: [SpotsRecord; 2],
    levels: Vec<usize>,
    error: f64,
}

impl Recorded for Designed {
    type Record = DesignRecord;

    fn to_record(&self) -> DesignRecord {
        let potentials = self.potentials.each_ref().map(|spots| spots.to_record());
        DesignRecord { potentials, levels: self.levels.clone(), error: self.error }
    }

    fn from_record(DesignRecord { potentials, levels, error }: DesignRecord) -> Self {
        Self { potentials: potentials.map(|spots| Arc::new(Spots::from_record(spots))), levels, error }
    }
}
