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
use crate::table::{Cells, Floats, Plot, Schema, Writer};
use rayon::prelude::*;

pub static STATES: Schema =
    Schema::analysis("states", "the density matrix, with unit trace", &[T, PERIOD, ROW, COL, RE, IM])
        .plotted(MATRIX_PLOT);

pub static KETS: Schema =
    Schema::analysis("kets", "in place of `states`: the unit ket, with its phase", &[T, PERIOD, ROW, RE, IM])
        .plotted(Plot::heat_map("period", "row", "re").ranked(Plot::LAST));

/// Whose states they are.
#[derive(Clone, Copy, PartialEq)]
pub enum Whose {
    /// A run's, or the mean of those that are kept.
    Run,
    /// An ensemble's that is not postselected, so that they include the runs with jumps.
    Mean,
    Steady,
}

#[derive(Clone)]
pub struct States {
    pub system: System,
    pub times: SampleTimes,
    /// No state has a higher one.
    pub rank: usize,
    /// They are stored as such.
    pub are_kets: bool,
    pub whose: Whose,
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

    /// After a time in which nothing is lost.
    pub fn after(self, interval: f64) -> Self {
        self.next(interval, [self.success, self.norm])
    }

    pub fn time_per_success(self) -> f64 {
        if self.spent == 0.0 { 0.0 } else { (self.spent * (-self.success).exp()).min(f64::MAX) }
    }
}

/// One for each sample that has a state.
pub fn store_logs(work: &mut Work, logs: &[Logs], times: &SampleTimes) -> Result<()> {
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
    size: usize,
    are_kets: bool,
    pub edge: EdgeWatch,
}

impl StatesWriter {
    pub fn new(work: &Work, states: &States, edge: EdgeWatch) -> Result<Self> {
        Ok(Self { table: work.table(states.table())?, size: states.system.dimension, are_kets: states.are_kets, edge })
    }

    pub fn add(&mut self, (t, period): (f64, f64), density: &Density) -> Result<()> {
        self.edge.add(period, density);
        let (when, size) = ([t, period].map(|time| Cells::Same(time.into())), self.size);
        if !self.are_kets {
            return write_entries(&mut self.table, &when, (size, size), |row, whole| density.read_row(row, whole));
        }
        let (re, im): (Vec<f64>, Vec<f64>) = density.ket().expect("a pure state").iter().map(|z| (z.re, z.im)).unzip();
        self.table.rows(size, &[when[0], when[1], Cells::Counting, Cells::Floats(&re), Cells::Floats(&im)])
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
    let (drive, times) = (&protocol.drive, &protocol.times);
    let mut states = StatesWriter::new(work, &States::mixed(drive.system, times.clone()), EdgeWatch::for_drive(drive))?;
    for (moment, density) in times.moments(drive.system).zip(densities) {
        states.add(moment, &Density::Mixed(density.clone()))?;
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
    pub density: Density,
    pub logs: Logs,
    period_length: f64,
    whose: Whose,
}

impl Sample {
    /// For a headline, so that no postselected result stands without its price.
    pub fn when(&self) -> String {
        if self.whose == Whose::Steady {
            return "in the steady state".to_owned();
        }
        let price = if self.logs.success < 0.0 {
            format!(", with probability {}", probability(self.logs.success))
        } else {
            String::new()
        };
        let whose = if self.whose == Whose::Mean { ", in the mean of all runs" } else { "" };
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
        let table = stored.open(&self.table().file())?;
        let (mut real_parts, mut imaginary_parts) = (Floats::open(&table, "re")?, Floats::open(&table, "im")?);
        let has = |name: &str| stored.entry.files.contains_key(name);
        let optional = |name: &str| -> Result<Vec<f64>> { if has(name) { stored.json(name) } else { Ok(Vec::new()) } };
        let (successes, norms, variances) = (optional(LOG_SUCCESS)?, optional(LOG_NORM)?, optional(VARIANCE)?);
        let count = if has(SAMPLES) { stored.json(SAMPLES)? } else { self.times.len() };
        let mut logs = Logs { spent: if has(SPENT) { stored.json(SPENT)? } else { 0.0 }, ..Logs::default() };
        let (system, size, (mut re, mut im)) = (self.system, self.system.dimension, Default::default());
        let (whose, are_kets, mut now) = (self.whose, self.are_kets, self.times.period(0) * system.period);
        let length = if are_kets { size } else { size * size };
        Ok(self.times.moments(system).take(count).enumerate().map(move |(index, (t, period))| {
            let mut entries = Vec::with_capacity(length);
            while entries.len() < length {
                let count = (length - entries.len()).min(1 << 13);
                real_parts.read(count, &mut re).and(imaginary_parts.read(count, &mut im))?;
                entries.extend(re.iter().zip(&im).map(|(&re, &im)| C64 { re, im }));
            }
            let density = match are_kets {
                true => Density::Pure(entries, 1.0),
                false => Density::Mixed(Matrix::from_shape_vec((size, size), entries).expect("a square matrix")),
            };
            let success = successes.get(index).copied().unwrap_or(0.0);
            (logs, now) = (logs.next(t - now, [success, norms.get(index).copied().unwrap_or(success)]), t);
            logs.variance = variances.get(index).copied().unwrap_or(0.0);
            Ok(Sample { t, period, density, logs, period_length: system.period, whose })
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
    /// Density matrices of any rank.
    pub fn mixed(system: System, times: SampleTimes) -> Self {
        Self { system, times, rank: system.dimension, are_kets: false, whose: Whose::Run }
    }

    pub fn table(&self) -> &'static Schema {
        if self.are_kets { &KETS } else { &STATES }
    }

    fn entries(&self) -> f64 {
        self.times.len() as f64 * if self.are_kets { self.system.dimension as f64 } else { cost::entries(self.system) }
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
        Estimate::rows(self.table(), self.entries())
    }

    pub fn series(&self, observed: Vec<String>) -> Series {
        Series { times: self.times.clone(), observed }
    }
}
