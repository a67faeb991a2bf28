//! States in time, which evolutions write and analyses read.

use super::columns::{COL, IM, MATRIX_PLOT, PERIOD, RE, ROW, T, write_entries};
use super::edge::{EdgeWatch, report_heating};
use super::{Input, Protocol, SampleTimes, cost};
use crate::engine::{Estimate, Work, moment};
use crate::linalg::{C64, Matrix};
use crate::physics::model::Condition;
use crate::physics::model::state::{Density, density};
use crate::physics::model::system::System;
use crate::physics::solvers::Equation;
use crate::support::error::Result;
use crate::support::text::approximately;
use crate::table::{Cells, Floats, Schema, Writer};
use rayon::prelude::*;

pub static STATES: Schema =
    Schema::analysis("states", "the density matrix, with unit trace", &[T, PERIOD, ROW, COL, RE, IM])
        .plotted(MATRIX_PLOT);

#[derive(Clone, Copy)]
pub struct States {
    pub system: System,
    pub times: SampleTimes,
    /// No state has a higher one.
    pub rank: usize,
    /// They are an ensemble's, and so include the runs with jumps.
    pub are_means: bool,
}

/// Values that were measured on such states.
pub struct Series {
    pub times: SampleTimes,
    /// The names of the observables, if any.
    pub observed: Vec<String>,
}

/// The logarithm of each sample's probability, which a postselected evolution stores.
const LOG_SUCCESS: &str = "log_success.json";

/// That of each sample's squared norm, where the two differ, as they do under a target.
const LOG_NORM: &str = "log_norm.json";

/// Of one sample, with all the stages before it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Logs {
    pub success: f64,
    pub norm: f64,
}

pub fn store_logs(work: &mut Work, logs: &[Logs]) -> Result<()> {
    if logs.iter().any(|logs| logs.success != 0.0) {
        work.store_record(LOG_SUCCESS, &logs.iter().map(|logs| logs.success).collect::<Vec<_>>())?;
    }
    if logs.iter().any(|logs| logs.norm != logs.success) {
        work.store_record(LOG_NORM, &logs.iter().map(|logs| logs.norm).collect::<Vec<_>>())?;
    }
    Ok(())
}

pub struct StatesWriter {
    table: Writer,
    system: System,
    pub edge: EdgeWatch,
}

impl StatesWriter {
    pub fn new(work: &Work, system: System, edge: EdgeWatch) -> Result<Self> {
        Ok(Self { table: work.table(&STATES)?, system, edge })
    }

    pub fn add(&mut self, period: f64, density: &Density) -> Result<()> {
        self.edge.add(period, density);
        let when = [period * self.system.period, period].map(|time| Cells::Same(time.into()));
        write_entries(&mut self.table, &when, self.system.dimension, |row, whole| density.read_row(row, whole))
    }

    pub fn finish(self, work: &mut Work) -> Result<()> {
        self.edge.report(work);
        self.table.finish()
    }
}

/// Writes the states of an evolution with jumps from the factor `initial`, and warns of what the cutoff misses.
pub fn write_with_jumps(
    work: &mut Work,
    protocol: &Protocol,
    initial: &Matrix,
    before: Logs,
    densities: &[Matrix],
) -> Result<()> {
    let (drive, times) = (&protocol.drive, protocol.times);
    let periods: Vec<f64> = times.periods().collect();
    let mut states = StatesWriter::new(work, drive.system, EdgeWatch::for_drive(drive))?;
    for (period, density) in periods.iter().zip(densities) {
        states.add(*period, &Density::Mixed(density.clone()))?;
    }
    if states.edge.is_open && states.edge.is_quiet() {
        // Every period of a master equation is dear, and an excursion that ends where it began shows in the first.
        let master = protocol.problem(work, Equation::Density(Condition::None), density(initial))?;
        states.edge.follow(&master, times.end.min(1.0), true)?;
        // Later ones show in the trajectory without jumps.
        states.edge.follow(&protocol.problem(work, Equation::Ket, initial.clone())?, times.end, false)?;
    }
    states.finish(work)?;
    store_logs(work, &vec![before; periods.len()])?;
    report_heating(work, drive, 1.0, &periods, densities)
}

pub struct Sample {
    pub t: f64,
    pub period: f64,
    pub density: Matrix,
    pub log_success: f64,
    pub log_norm: f64,
    period_length: f64,
    is_mean: bool,
}

impl Sample {
    /// For a headline, so that no postselected result stands without its price.
    pub fn when(&self) -> String {
        let price = if self.log_success < 0.0 {
            format!(", with probability {}", probability(self.log_success))
        } else {
            String::new()
        };
        let whose = if self.is_mean { ", in the mean of all runs" } else { "" };
        format!("at {}{whose}{price}", moment(self.period, self.period_length))
    }
}

pub fn probability(log: f64) -> String {
    if log.abs() < 700.0 { approximately(log.exp(), 4) } else { format!("exp({})", approximately(log, 6)) }
}

impl Input<States> {
    /// One at a time, since all together may not fit in memory.
    pub fn read(&self, work: &Work) -> Result<impl Iterator<Item = Result<Sample>> + use<>> {
        let stored = self.stored(work)?;
        let table = stored.open(&STATES.file())?;
        let (mut real_parts, mut imaginary_parts) = (Floats::open(&table, "re")?, Floats::open(&table, "im")?);
        let optional = |name: &str| -> Result<Vec<f64>> {
            if stored.entry.files.contains_key(name) { stored.json(name) } else { Ok(Vec::new()) }
        };
        let (successes, norms) = (optional(LOG_SUCCESS)?, optional(LOG_NORM)?);
        let (system, size, (mut re, mut im)) = (self.system, self.system.dimension, Default::default());
        let is_mean = self.are_means;
        Ok(self.times.periods().enumerate().map(move |(index, period)| {
            let mut entries = Vec::with_capacity(size * size);
            while entries.len() < size * size {
                let count = (size * size - entries.len()).min(1 << 13);
                real_parts.read(count, &mut re).and(imaginary_parts.read(count, &mut im))?;
                entries.extend(re.iter().zip(&im).map(|(&re, &im)| C64 { re, im }));
            }
            let density = Matrix::from_shape_vec((size, size), entries).expect("a square matrix");
            let log_success = successes.get(index).copied().unwrap_or(0.0);
            let log_norm = norms.get(index).copied().unwrap_or(log_success);
            Ok(Sample {
                t: period * system.period,
                period,
                density,
                log_success,
                log_norm,
                period_length: system.period,
                is_mean,
            })
        }))
    }

    /// Shows `visit` each sample with its value, which are found in parallel for a few samples at a time.
    pub fn measure<T: Send>(
        &self,
        work: &Work,
        value: impl Fn(&Sample) -> T + Sync,
        mut visit: impl FnMut(&Sample, T) -> Result<()>,
    ) -> Result<()> {
        let mut samples = self.read(work)?.peekable();
        while samples.peek().is_some() {
            let some: Vec<Sample> = samples.by_ref().take(self.together()).collect::<Result<_>>()?;
            let values: Vec<T> = some.par_iter().map(&value).collect();
            some.iter().zip(values).try_for_each(|(sample, value)| visit(sample, value))?;
        }
        Ok(())
    }
}

impl States {
    fn entries(&self) -> f64 {
        self.times.len() as f64 * cost::entries(self.system)
    }

    /// How many samples are held at a time.
    pub fn together(&self) -> usize {
        rayon::current_num_threads().max((2.5e5 / cost::entries(self.system)) as usize).min(self.times.len())
    }

    pub fn reading(&self) -> Estimate {
        Estimate::work(2e-4 + 1e-8 * self.entries(), 100.0 * cost::entries(self.system))
    }

    /// Of reading and decomposing each.
    pub fn decomposing(&self) -> Estimate {
        self.reading() + Estimate::work(self.times.len() as f64 * cost::decomposition_seconds(self.system), 0.0)
    }

    pub fn writing(&self) -> Estimate {
        Estimate::rows(&STATES, self.entries())
    }

    pub fn series(&self, observed: Vec<String>) -> Series {
        Series { times: self.times, observed }
    }
}
