//! Records of the recipes.

use super::Recorded;
use super::design::DesignRecord;
use super::terms::TermRecord;
use super::values::{GridRecord, OperatorRecord, SystemRecord};
use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::Parts;
use crate::physics::synthesis::Gauge;
use crate::pipeline::Grid;
use crate::pipeline::expr::Term;
use crate::stages::products::Timed;
use crate::stages::products::recipe::{Designed, DriveRecipe, Form, PartsRecipe, TargetRecipe, WavesRecipe};
use serde::{Deserialize, Serialize};

impl Recorded for TargetRecipe {
    type Record = (SystemRecord, OperatorRecord);

    fn to_record(&self) -> Self::Record {
        (self.system.to_record(), self.matrix.to_record())
    }

    fn from_record((system, matrix): Self::Record) -> Self {
        Self { system: System::from_record(system), matrix: Padded::from_record(matrix) }
    }
}

/// `H_R` and `H_I`.
type PartsRecord = [OperatorRecord; 2];

impl Recorded for Parts {
    type Record = PartsRecord;

    fn to_record(&self) -> PartsRecord {
        [self.real.to_record(), self.imaginary.to_record()]
    }

    fn from_record([real, imaginary]: PartsRecord) -> Self {
        Self { real: Padded::from_record(real), imaginary: Padded::from_record(imaginary) }
    }
}

impl Recorded for PartsRecipe {
    type Record = (SystemRecord, PartsRecord);

    fn to_record(&self) -> Self::Record {
        (self.system.to_record(), self.parts.to_record())
    }

    fn from_record((system, parts): Self::Record) -> Self {
        Self { system: System::from_record(system), parts: Parts::from_record(parts) }
    }
}

#[derive(Serialize, Deserialize)]
pub struct TimedRecord {
    term: TermRecord,
    system: SystemRecord,
    factor: f64,
}

impl Recorded for Timed {
    type Record = TimedRecord;

    fn to_record(&self) -> TimedRecord {
        TimedRecord { term: self.term.to_record(), system: self.system.to_record(), factor: self.factor }
    }

    fn from_record(TimedRecord { term, system, factor }: TimedRecord) -> Self {
        Self::new(Term::from_record(term), System::from_record(system)).times(factor)
    }
}

#[derive(Serialize, Deserialize)]
enum FormRecord {
    Cavity { x: GridRecord },
    Levels(Box<[TimedRecord; 2]>),
    Optimal { x: GridRecord, design: Box<DesignRecord> },
}

#[derive(Serialize, Deserialize)]
pub struct WavesRecord {
    system: SystemRecord,
    steps: usize,
    parts: PartsRecord,
    form: FormRecord,
}

impl Recorded for WavesRecipe {
    type Record = WavesRecord;

    fn to_record(&self) -> WavesRecord {
        let form = match &self.form {
            Form::Fourier { x } => FormRecord::Cavity { x: x.to_record() },
            Form::Optimal { x, design } => {
                FormRecord::Optimal { x: x.to_record(), design: Box::new(design.to_record()) }
            }
            Form::Levels(rates) => FormRecord::Levels(Box::new(rates.each_ref().map(Timed::to_record))),
        };
        WavesRecord { system: self.system.to_record(), steps: self.steps, parts: self.parts.to_record(), form }
    }

    fn from_record(WavesRecord { system, steps, parts, form }: WavesRecord) -> Self {
        let form = match form {
            FormRecord::Cavity { x } => Form::Fourier { x: Grid::from_record(x) },
            FormRecord::Optimal { x, design } => {
                Form::Optimal { x: Grid::from_record(x), design: Designed::from_record(*design).into() }
            }
            FormRecord::Levels(rates) => Form::Levels(Box::new(rates.map(Timed::from_record))),
        };
        Self { system: System::from_record(system), steps, parts: Parts::from_record(parts), form }
    }
}

#[derive(Serialize, Deserialize)]
pub enum DriveRecord {
    /// With `c` at the start and the middle of each step.
    Synthesised {
        synthesis: WavesRecord,
        gauge: Vec<f64>,
    },
    Direct {
        system: SystemRecord,
        steps: usize,
        hamiltonian: TimedRecord,
        noise: TimedRecord,
        eta: f64,
    },
}

impl Recorded for DriveRecipe {
    type Record = DriveRecord;

    fn to_record(&self) -> DriveRecord {
        match self {
            Self::Synthesised { waves, gauge } => {
                DriveRecord::Synthesised { synthesis: waves.to_record(), gauge: gauge.0.clone() }
            }
            Self::Direct { system, steps, hamiltonian, noise, eta } => DriveRecord::Direct {
                system: system.to_record(),
                steps: *steps,
                hamiltonian: hamiltonian.to_record(),
                noise: noise.to_record(),
                eta: *eta,
            },
        }
    }

    fn from_record(record: DriveRecord) -> Self {
        match record {
            DriveRecord::Synthesised { synthesis, gauge } => {
                Self::Synthesised { waves: WavesRecipe::from_record(synthesis), gauge: Gauge(gauge) }
            }
            DriveRecord::Direct { system, steps, hamiltonian, noise, eta } => Self::Direct {
                system: System::from_record(system),
                steps,
                hamiltonian: Timed::from_record(hamiltonian),
                noise: Timed::from_record(noise),
                eta,
            },
        }
    }
}
