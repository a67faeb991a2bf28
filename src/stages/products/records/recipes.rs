//! Records of the recipes.

use super::Recorded;
use super::design::DesignRecord;
use super::terms::TermRecord;
use super::values::{GridRecord, OperatorRecord, SystemRecord};
use crate::linalg::{Matrix, Padded, RealMatrix, Square};
use crate::physics::model::system::System;
use crate::physics::model::target::Parts;
use crate::physics::model::{Checks, Imperfections};
use crate::physics::synthesis::Gauge;
use crate::physics::synthesis::cavity::beams::Spacing;
use crate::physics::synthesis::design::pulses::{Hardware, Line};
use crate::pipeline::Grid;
use crate::pipeline::expr::Term;
use crate::stages::products::Timed;
use crate::stages::products::recipe::{Designed, DriveRecipe, Form, PartsRecipe, TargetRecipe, WavesRecipe};
use crate::stages::products::surroundings::ChannelRecipe;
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
    Changing { x: GridRecord, target: Box<TimedRecord>, levels: usize },
}

#[derive(Serialize, Deserialize)]
pub struct WavesRecord {
    system: SystemRecord,
    steps: usize,
    parts: PartsRecord,
    form: FormRecord,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    periods: Option<f64>,
    /// How many, and their spacing in `k√λ`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    beams: Option<(usize, f64)>,
}

impl Recorded for WavesRecipe {
    type Record = WavesRecord;

    fn to_record(&self) -> WavesRecord {
        let form = match &self.form {
            Form::Fourier { x } => FormRecord::Cavity { x: x.to_record() },
            Form::Optimal { x, design } => {
                FormRecord::Optimal { x: x.to_record(), design: Box::new(design.to_record()) }
            }
            Form::Changing { x, target, levels } => {
                FormRecord::Changing { x: x.to_record(), target: Box::new(target.to_record()), levels: *levels }
            }
            Form::Levels(rates) => FormRecord::Levels(Box::new(rates.each_ref().map(Timed::to_record))),
        };
        WavesRecord {
            system: self.system.to_record(),
            steps: self.steps,
            parts: self.parts.to_record(),
            form,
            periods: self.periods,
            beams: self.beams.map(|beams| (beams.count, beams.step)),
        }
    }

    fn from_record(WavesRecord { system, steps, parts, form, periods, beams }: WavesRecord) -> Self {
        let form = match form {
            FormRecord::Cavity { x } => Form::Fourier { x: Grid::from_record(x) },
            FormRecord::Optimal { x, design } => {
                Form::Optimal { x: Grid::from_record(x), design: Designed::from_record(*design).into() }
            }
            FormRecord::Changing { x, target, levels } => {
                Form::Changing { x: Grid::from_record(x), target: Timed::from_record(*target), levels }
            }
            FormRecord::Levels(rates) => Form::Levels(Box::new(rates.map(Timed::from_record))),
        };
        Self {
            system: System::from_record(system),
            steps,
            parts: Parts::from_record(parts),
            form,
            periods,
            beams: beams.map(|(count, step)| Spacing { count, step }),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum DriveRecord {
    /// With `c` at the start and the middle of each step.
    Synthesised {
        synthesis: WavesRecord,
        gauge: Vec<f64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        carrier: Option<f64>,
    },
    Direct {
        system: SystemRecord,
        steps: usize,
        hamiltonian: TimedRecord,
        noise: TimedRecord,
        eta: f64,
    },
    Pulsed {
        system: SystemRecord,
        cycle: f64,
        drift: OperatorRecord,
        lines: Vec<LineRecord>,
    },
    Ideal {
        target: TimedRecord,
        is_hermitian: bool,
    },
    Surrounded {
        inner: Box<DriveRecord>,
        efficiency: f64,
        /// On `H` and on `H′`.
        gains: [f64; 2],
        correlation_time: f64,
        /// Each one's operator, rate and efficiency.
        channels: Vec<(TimedRecord, f64, f64)>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        checks: Option<ChecksRecord>,
    },
}

#[derive(Serialize, Deserialize)]
pub struct LineRecord {
    /// On all levels.
    operator: OperatorRecord,
    limit: f64,
    is_noise: bool,
    /// The constant, the cosines and the sines.
    coefficients: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct ChecksRecord {
    /// On all levels.
    keep: OperatorRecord,
    interval: f64,
    miss: f64,
    false_alarm: f64,
}

impl Recorded for Checks {
    type Record = ChecksRecord;

    fn to_record(&self) -> ChecksRecord {
        let Self { interval, miss, false_alarm, .. } = *self;
        ChecksRecord { keep: Padded::with_zeros(Square::clone(&self.keep)).to_record(), interval, miss, false_alarm }
    }

    fn from_record(ChecksRecord { keep, interval, miss, false_alarm }: ChecksRecord) -> Self {
        Self { keep: Padded::from_record(keep).block.into(), interval, miss, false_alarm }
    }
}

impl Recorded for DriveRecipe {
    type Record = DriveRecord;

    fn to_record(&self) -> DriveRecord {
        match self {
            Self::Synthesised { waves, gauge, carrier } => DriveRecord::Synthesised {
                synthesis: waves.to_record(),
                gauge: gauge.0.clone(),
                carrier: Some(*carrier).filter(|&carrier| carrier > 0.0),
            },
            Self::Direct { system, steps, hamiltonian, noise, eta } => DriveRecord::Direct {
                system: system.to_record(),
                steps: *steps,
                hamiltonian: hamiltonian.to_record(),
                noise: noise.to_record(),
                eta: *eta,
            },
            Self::Pulsed { hardware: Hardware { system, drift, lines, cycle }, coefficients } => {
                let whole = |operator: &Matrix| Padded::with_zeros(operator.clone()).to_record();
                let lines = lines.iter().zip(coefficients.rows()).map(|(line, row)| LineRecord {
                    operator: whole(&line.operator),
                    limit: line.limit,
                    is_noise: line.is_noise,
                    coefficients: row.to_vec(),
                });
                DriveRecord::Pulsed {
                    system: system.to_record(),
                    cycle: *cycle,
                    drift: whole(drift),
                    lines: lines.collect(),
                }
            }
            Self::Ideal { target, is_hermitian } => {
                DriveRecord::Ideal { target: target.to_record(), is_hermitian: *is_hermitian }
            }
            Self::Surrounded { inner, imperfections, channels, checks } => DriveRecord::Surrounded {
                inner: Box::new(inner.to_record()),
                efficiency: imperfections.efficiency,
                gains: [imperfections.hamiltonian_gain, imperfections.noise_gain],
                correlation_time: imperfections.correlation_time,
                channels: channels
                    .iter()
                    .map(|channel| (channel.operator.to_record(), channel.rate, channel.efficiency))
                    .collect(),
                checks: checks.as_ref().map(Checks::to_record),
            },
        }
    }

    fn from_record(record: DriveRecord) -> Self {
        match record {
            DriveRecord::Synthesised { synthesis, gauge, carrier } => Self::Synthesised {
                waves: WavesRecipe::from_record(synthesis),
                gauge: Gauge(gauge),
                carrier: carrier.unwrap_or(0.0),
            },
            DriveRecord::Direct { system, steps, hamiltonian, noise, eta } => Self::Direct {
                system: System::from_record(system),
                steps,
                hamiltonian: Timed::from_record(hamiltonian),
                noise: Timed::from_record(noise),
                eta,
            },
            DriveRecord::Pulsed { system, cycle, drift, lines } => {
                let (system, shape) = (System::from_record(system), (lines.len(), lines[0].coefficients.len()));
                let coefficients = RealMatrix::from_shape_fn(shape, |(line, wave)| lines[line].coefficients[wave]);
                let whole = |operator: OperatorRecord| Padded::from_record(operator).dense(system.dimension);
                let line =
                    |LineRecord { operator, limit, is_noise, .. }| Line { operator: whole(operator), limit, is_noise };
                let hardware =
                    Hardware { system, cycle, drift: whole(drift), lines: lines.into_iter().map(line).collect() };
                Self::Pulsed { hardware, coefficients }
            }
            DriveRecord::Ideal { target, is_hermitian } => {
                Self::Ideal { target: Timed::from_record(target), is_hermitian }
            }
            DriveRecord::Surrounded {
                inner,
                efficiency,
                gains: [hamiltonian_gain, noise_gain],
                correlation_time,
                channels,
                checks,
            } => {
                let channel = |(operator, rate, efficiency)| ChannelRecipe {
                    operator: Timed::from_record(operator),
                    rate,
                    efficiency,
                };
                Self::Surrounded {
                    inner: Box::new(Self::from_record(*inner)),
                    imperfections: Imperfections { efficiency, hamiltonian_gain, noise_gain, correlation_time },
                    channels: channels.into_iter().map(channel).collect(),
                    checks: checks.map(Checks::from_record),
                }
            }
        }
    }
}
