//! States in time, which evolutions write and analyses read.

use super::columns::{COL, IM, MATRIX_PLOT, PERIOD, RE, ROW, T, write_entries};
use super::edge::EdgeWatch;
use super::{Input, Protocol, SampleTimes, cost};
use crate::engine::{Estimate, Work, moment};
use crate::linalg::{C64, Matrix};
use crate::physics::model::Condition;
use crate::physics::model::state::{Density, density};
use crate::physics::model::system::System;
use crate::physics::solvers::Equation;
use crate::support::error::{Problem, Result, problem};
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
    /// They are an ensemble's that is not postselected, and so include the runs with jumps.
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

/// The `spent` of the first sample, where there are stages before it.
const SPENT: &str = "time_spent.json";

/// The `variance` of each sample.
const VARIANCE: &str = "log_variance.json";

/// How many samples a postselected ensemble has, if it lost its last run before the end.
const SAMPLES: &str = "samples.json";

/// Of one sample, with all the stages before it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Logs {
    pub success: f64,
    pub norm: f64,
    /// The mean time that one attempt has lasted, if it stops at the first sample after it has failed. It is no logarithm.
    pub spent: f64,
    /// Of `success`, where postselected ensembles have sampled it.
    pub variance: f64,
}

impl Logs {
    /// Those of the next sample, after this time.
    pub fn next(self, interval: f64, [success, norm]: [f64; 2]) -> Self {
        Self { success, norm, spent: self.spent + interval * self.success.exp(), ..self }
    }

    pub fn time_per_success(self) -> f64 {
        if self.spent == 0.0 { 0.0 } else { (self.spent * (-self.success).exp()).min(f64::MAX) }
    }
}

/// One for each sample that has a state.
pub fn store_logs(work: &mut Work, logs: &[Logs], times: SampleTimes) -> Result<()> {
    if logs[0].spent > 0.0 {
        work.store_record(SPENT, &logs[0].spent)?;
    }
    if logs.iter().any(|logs| logs.variance > 0.0) {
        work.store_record(VARIANCE, &logs.iter().map(|logs| logs.variance).collect::<Vec<_>>())?;
    }
    if logs.len() < times.len() {
        work.store_record(SAMPLES, &logs.len())?;
    }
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
        let size = self.system.dimension;
        write_entries(&mut self.table, &when, (size, size), |row, whole| density.read_row(row, whole))
    }

    pub fn finish(self, work: &mut Work) -> Result<()> {
        self.edge.report(work);
        self.table.finish()
    }
}

/// Writes the states of an evolution with jumps from the factor `initial`, and warns where they reach the cutoff.
pub fn write_with_jumps(
    work: &mut Work,
    protocol: &Protocol,
    initial: &Matrix,
    logs: &[Logs],
    densities: &[Matrix],
) -> Result<()> {
    let (drive, times) = (&protocol.drive, protocol.times);
    let mut states = StatesWriter::new(work, drive.system, EdgeWatch::for_drive(drive))?;
    for (period, density) in times.periods().zip(densities) {
        states.add(period, &Density::Mixed(density.clone()))?;
    }
    if states.edge.is_open && states.edge.is_quiet() {
        // Every period of a master equation is dear, and an excursion that ends where it began shows in the first.
        let master = protocol.problem(work, Equation::Density(Condition::None), density(initial))?;
        states.edge.follow(&master, times.end.min(1.0), true)?;
        // Later ones show in the trajectory without jumps.
        states.edge.follow(&protocol.problem(work, Equation::Ket, initial.clone())?, times.end, false)?;
    }
    states.finish(work)?;
    store_logs(work, logs, times)
}

pub struct Sample {
    pub t: f64,
    pub period: f64,
    pub density: Matrix,
    pub logs: Logs,
    period_length: f64,
    is_mean: bool,
}

impl Sample {
    /// For a headline, so that no postselected result stands without its price.
    pub fn when(&self) -> String {
        let price = if self.logs.success < 0.0 {
            format!(", with probability {}", probability(self.logs.success))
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
    /// For the sample of this number, if `read` has ended before it.
    pub fn missing(&self, index: usize) -> Problem {
        problem!("the input has no state at period {}, since none of its runs is kept so long",
                 approximately(self.times.period(index), 6);
                 "choose an earlier sample with `at`, or give the ensemble more `trajectories`")
    }

    /// One at a time, since all together may not fit in memory. A postselected ensemble's end with its last kept run.
    pub fn read(&self, work: &Work) -> Result<impl Iterator<Item = Result<Sample>> + use<>> {
        let stored = self.stored(work)?;
        let table = stored.open(&STATES.file())?;
        let (mut real_parts, mut imaginary_parts) = (Floats::open(&table, "re")?, Floats::open(&table, "im")?);
        let has = |name: &str| stored.entry.files.contains_key(name);
        let optional = |name: &str| -> Result<Vec<f64>> { if has(name) { stored.json(name) } else { Ok(Vec::new()) } };
        let (successes, norms, variances) = (optional(LOG_SUCCESS)?, optional(LOG_NORM)?, optional(VARIANCE)?);
        let count = if has(SAMPLES) { stored.json(SAMPLES)? } else { self.times.len() };
        let mut logs = Logs { spent: if has(SPENT) { stored.json(SPENT)? } else { 0.0 }, ..Logs::default() };
        let (system, size, (mut re, mut im)) = (self.system, self.system.dimension, Default::default());
        let (is_mean, mut now) = (self.are_means, 0.0);
        Ok(self.times.periods().take(count).enumerate().map(move |(index, period)| {
            let mut entries = Vec::with_capacity(size * size);
            while entries.len() < size * size {
                let count = (size * size - entries.len()).min(1 << 13);
                real_parts.read(count, &mut re).and(imaginary_parts.read(count, &mut im))?;
                entries.extend(re.iter().zip(&im).map(|(&re, &im)| C64 { re, im }));
            }
            let density = Matrix::from_shape_vec((size, size), entries).expect("a square matrix");
            let (t, success) = (period * system.period, successes.get(index).copied().unwrap_or(0.0));
            (logs, now) = (logs.next(t - now, [success, norms.get(index).copied().unwrap_or(success)]), t);
            logs.variance = variances.get(index).copied().unwrap_or(0.0);
            Ok(Sample { t, period, density, logs, period_length: system.period, is_mean })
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
