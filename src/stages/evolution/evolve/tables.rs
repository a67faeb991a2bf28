//! The tables of an evolution that does not keep its norm.

use crate::engine::Work;
use crate::linalg::Matrix;
use crate::physics::model::state::{density, unit_trace};
use crate::physics::solvers::rounding::Watched;
use crate::stages::products::States;
use crate::stages::products::columns::{PERIOD, T};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::rounding::RoundingWatch;
use crate::stages::products::states::{Logs, StatesWriter, probability, store_logs};
use crate::support::error::Result;
use crate::support::text::number;
use crate::table::{Field, Plot, Schema, Type, cells};

pub static SURVIVAL: Schema = Schema::analysis(
    "survival",
    "without jumps: the probability that none has been detected, in this stage or those before it; from a target, the squared norm, which may exceed 1",
    &[
        T,
        PERIOD,
        Field::note("probability", Type::Float64, "0 where it underflows, and the largest float where it overflows"),
        Field::value("log_probability", "its natural logarithm, which does neither"),
    ],
)
.plotted(Plot::in_time("probability"));

/// One sample.
pub struct Conditional {
    pub density: Matrix,
    log_trace: f64,
    /// From rounding.
    error: f64,
}

impl Conditional {
    pub fn of_ket(Watched { state, error }: Watched) -> Self {
        Self { density: density(&state.matrix), log_trace: 2.0 * state.log_norm, error }
    }

    pub fn of_density(Watched { state, error }: Watched) -> Self {
        let log_trace = state.log_norm + state.matrix.diag().sum().re.abs().ln();
        Self { density: unit_trace(&state.matrix), log_trace, error }
    }
}

pub struct Writing {
    pub states: States,
    pub edge: EdgeWatch,
    /// Of the stages before it.
    pub before: Logs,
    /// The trace is a probability, and not the squared norm under a target.
    pub is_postselected: bool,
}

impl Writing {
    pub fn write(self, work: &mut Work, evolution: impl Iterator<Item = Conditional>) -> Result<()> {
        let Self { states: States { system, times, .. }, edge, before, is_postselected } = self;
        let (mut states, mut survival) = (StatesWriter::new(work, system, edge)?, work.table(&SURVIVAL)?);
        let (mut logs, mut rounding) = (Vec::new(), RoundingWatch::default());
        for (period, Conditional { density, log_trace, error }) in times.periods().zip(evolution) {
            let own = if period == 0.0 {
                0.0
            } else if is_postselected {
                log_trace.min(0.0)
            } else {
                log_trace
            };
            let norm = before.norm + own;
            states.add(period, &density)?;
            survival.row(cells![period * system.period, period, norm.exp().min(f64::MAX), norm])?;
            rounding.add(period, error);
            logs.push(Logs { success: before.success + if is_postselected { own } else { 0.0 }, norm });
        }
        rounding.report(work, "the states");
        if is_postselected {
            let last = probability(logs[logs.len() - 1].success);
            work.headline(format!("no-jump probability {last} at period {}", number(times.end)));
        }
        store_logs(work, &logs)?;
        survival.finish().and(states.finish(work))
    }
}
