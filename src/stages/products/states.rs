//! States in time, which evolutions write and analyses read.

use super::columns::{COL, IM, MATRIX_PLOT, PERIOD, RE, ROW, T};
use super::edge::{EdgeWatch, glimpses, report_heating};
use super::{Drive, Input, SampleTimes, cost};
use crate::engine::{Estimate, Work};
use crate::linalg::{C64, Matrix};
use crate::physics::model::state::density;
use crate::physics::model::system::System;
use crate::physics::solvers::master::Master;
use crate::support::error::Result;
use crate::support::text::{approximately, number};
use crate::table::{Schema, Writer, cells};

pub static STATES: Schema =
    Schema::analysis("states", "the density matrix, with unit trace", &[T, PERIOD, ROW, COL, RE, IM])
        .plotted(MATRIX_PLOT);

#[derive(Clone, Copy)]
pub struct States {
    pub system: System,
    pub times: SampleTimes,
}

/// Values that were measured on such states.
pub struct Series {
    pub times: SampleTimes,
    /// The names of the observables, if any.
    pub observed: Vec<String>,
}

/// The logarithm of each sample's probability, which a postselected evolution stores.
pub const LOG_SUCCESS: &str = "log_success.json";

pub struct StatesWriter {
    table: Writer,
    system: System,
    pub edge: EdgeWatch,
}

impl StatesWriter {
    pub fn new(work: &Work, system: System, edge: EdgeWatch) -> Result<Self> {
        Ok(Self { table: work.table(&STATES)?, system, edge })
    }

    pub fn add(&mut self, period: f64, density: &Matrix) -> Result<()> {
        self.edge.add(period, density);
        let t = period * self.system.period;
        density.indexed_iter().try_for_each(|((row, col), z)| self.table.row(cells![t, period, row, col, z.re, z.im]))
    }

    pub fn finish(self, work: &mut Work) -> Result<()> {
        self.edge.report(work);
        self.table.finish()
    }
}

/// Writes the states of an evolution with jumps from the factor `initial`, and warns of what the cutoff misses.
pub fn write_with_jumps(
    work: &mut Work,
    drive: &Input<Drive>,
    times: SampleTimes,
    initial: &Matrix,
    densities: &[Matrix],
) -> Result<()> {
    let periods: Vec<f64> = times.periods().collect();
    let mut states = StatesWriter::new(work, drive.system, EdgeWatch::for_drive(drive))?;
    for (period, density) in periods.iter().zip(densities) {
        states.add(*period, density)?;
    }
    if states.edge.is_open && states.edge.is_quiet() {
        // Every period of a master equation is dear, and an excursion that ends where it began shows in the first.
        let positions = glimpses(drive.steps, (times.end.min(1.0) * drive.steps as f64).round() as u64);
        let glimpsed = Master::new(&*drive.solver(work)?).evolve(&density(initial), &positions);
        for (position, density) in positions.iter().zip(&glimpsed) {
            states.edge.add(*position as f64 / drive.steps as f64, density);
        }
    }
    states.finish(work)?;
    report_heating(work, drive, &periods, densities)
}

pub struct Sample {
    pub t: f64,
    pub period: f64,
    pub density: Matrix,
    pub log_success: f64,
}

impl Sample {
    /// For a headline, so that no postselected result stands without its price.
    pub fn when(&self) -> String {
        let price = if self.log_success < 0.0 {
            format!(", with probability {}", probability(self.log_success))
        } else {
            String::new()
        };
        format!("at period {}{price}", number(self.period))
    }
}

pub fn probability(log: f64) -> String {
    if log.abs() < 700.0 { approximately(log.exp(), 4) } else { format!("exp({})", approximately(log, 6)) }
}

impl Input<States> {
    pub fn read(&self, work: &Work) -> Result<Vec<Sample>> {
        let stored = self.stored(work)?;
        let table = stored.table(&STATES, &["re", "im"])?;
        let (re, im) = (table.numbers("re")?, table.numbers("im")?);
        let logs: Vec<f64> =
            if stored.entry.files.contains_key(LOG_SUCCESS) { stored.json(LOG_SUCCESS)? } else { Vec::new() };
        let (system, size) = (self.system, self.system.dimension);
        let sample = |(index, period): (usize, f64)| {
            let entry = |place: usize| C64::new(re[place], im[place]);
            let density = system.matrix(|row, col| entry((index * size + row) * size + col));
            Sample { t: period * system.period, period, density, log_success: logs.get(index).copied().unwrap_or(0.0) }
        };
        Ok(self.times.periods().enumerate().map(sample).collect())
    }
}

impl States {
    fn entries(&self) -> f64 {
        self.times.len() as f64 * cost::entries(self.system)
    }

    /// Each sample's `t`.
    pub fn instants(self) -> impl Iterator<Item = f64> {
        self.times.periods().map(move |period| period * self.system.period)
    }

    pub fn reading(&self) -> Estimate {
        Estimate::work(2e-4 + 2e-8 * self.entries(), 48.0 * self.entries())
    }

    pub fn writing(&self) -> Estimate {
        Estimate::rows(&STATES, self.entries())
    }

    pub fn series(&self, observed: Vec<String>) -> Series {
        Series { times: self.times, observed }
    }
}
