//! The tables of an evolution that does not keep its norm.

use crate::engine::{Work, moment};
use crate::linalg::{Matrix, norm};
use crate::physics::model::state::{Density, unit_trace};
use crate::physics::solvers::rounding::{NOTICEABLE, Watched};
use crate::stages::fields::Start;
use crate::stages::products::columns::{PERIOD, T};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::rounding::{RoundingWatch, digits_that_hold};
use crate::stages::products::states::{Logs, StatesWriter, probability, store_logs};
use crate::stages::products::{States, Target};
use crate::support::error::Result;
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
#[derive(Clone)]
pub struct Conditional {
    pub density: Density,
    log_trace: f64,
    /// From rounding.
    error: f64,
}

impl Conditional {
    pub fn of_ket(Watched { state, error }: Watched) -> Self {
        Self { density: Density::of_factor(&state.matrix), log_trace: 2.0 * state.log_norm, error }
    }

    pub fn of_density(Watched { state, error }: Watched) -> Self {
        let log_trace = state.log_norm + state.matrix.diag().sum().re.abs().ln();
        Self { density: Density::Mixed(unit_trace(&state.matrix)), log_trace, error }
    }
}

pub type Samples<'a> = Box<dyn Iterator<Item = Conditional> + 'a>;

/// Where an evolution starts.
pub struct Begun {
    pub factor: Matrix,
    /// The same with other rounding, if an earlier stage's may matter.
    shaken: Option<Matrix>,
    /// Of the stages before it.
    pub before: Logs,
}

impl Begun {
    pub fn read(work: &Work, start: &Start) -> Result<Self> {
        let (factor, before) = start.read(work)?;
        Ok(Self { shaken: start.shaken(&factor), factor, before })
    }
}

/// What the trace of an evolution means.
#[derive(Clone, Copy, PartialEq)]
pub enum Norm {
    /// Under a drive: that nothing has been detected.
    Probability,
    /// Under a target without gain it is a probability too, but for what rounding in the target adds.
    Passive,
    Amplified,
}

impl Norm {
    pub fn of_target(target: &Target) -> Self {
        if target.has_gain() { Self::Amplified } else { Self::Passive }
    }

    /// What to add to the logarithms, for that of a trace.
    fn logs(self, log_trace: f64) -> Logs {
        match self {
            Self::Probability => Logs { success: log_trace.min(0.0), norm: log_trace.min(0.0) },
            // The rounding of a unitary evolution is no price.
            Self::Passive if log_trace < -1e-9 => Logs { success: log_trace, norm: log_trace },
            _ => Logs { success: 0.0, norm: log_trace },
        }
    }
}

pub struct Writing {
    pub states: States,
    pub edge: EdgeWatch,
    pub norm: Norm,
}

impl Writing {
    /// `evolve` gives the samples from a factor.
    pub fn write<'a>(
        self,
        work: &mut Work,
        begun: &'a Begun,
        evolve: impl Fn(&'a Matrix) -> Samples<'a>,
    ) -> Result<()> {
        let (Self { states: States { system, times, .. }, edge, norm: meaning }, before) = (self, begun.before);
        let (mut others, mut doubt) = (begun.shaken.as_ref().map(&evolve), 0.0_f64);
        let (mut states, mut survival) = (StatesWriter::new(work, system, edge)?, work.table(&SURVIVAL)?);
        let (mut logs, mut rounding) = (Vec::new(), RoundingWatch::default());
        for (period, Conditional { density, log_trace, error }) in times.periods().zip(evolve(&begun.factor)) {
            if let Some(other) = others.as_mut().and_then(Iterator::next) {
                doubt = doubt.max(
                    norm(&(other.density.into_matrix() - density.clone().into_matrix()))
                        + (other.log_trace - log_trace).abs(),
                );
            }
            let own = meaning.logs(if period == 0.0 { 0.0 } else { log_trace });
            let log = before.norm + own.norm;
            states.add(period, &density)?;
            survival.row(cells![period * system.period, period, log.exp().min(f64::MAX), log])?;
            rounding.add(period, error);
            logs.push(Logs { success: before.success + own.success, norm: log });
        }
        rounding.report(work, "the states", system);
        if doubt > NOTICEABLE {
            work.warn(format!(
                "postselection amplifies parts of the earlier stage's state that are below 1e-15. If those are rounding, {}. \
                 Use fewer `periods`, or hand over from an earlier sample",
                digits_that_hold(doubt)
            ));
        }
        let last = logs[logs.len() - 1].success;
        if meaning == Norm::Probability || last < before.success {
            work.headline(format!("no-jump probability {} at {}", probability(last), moment(times.end, system.period)));
        }
        store_logs(work, &logs)?;
        survival.finish().and(states.finish(work))
    }
}
