//! The tables of an evolution that does not keep its norm.

use crate::engine::{Work, moment};
use crate::linalg::{Matrix, norm};
use crate::physics::model::state::density;
use crate::physics::solvers::{Equation, NOTICEABLE, Problem, Solution, solve};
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
    "without jumps: the probability that none has been detected and no check has failed, in this stage or those before it; from a target, the squared norm, which may exceed 1",
    &[
        T,
        PERIOD,
        Field::note("probability", Type::Float64, "0 where it underflows, and the largest float where it overflows"),
        Field::value("log_probability", "its natural logarithm, which does neither"),
        Field::note(
            "time_per_success",
            Type::Float64,
            "the mean time that one kept run takes, with the stages before it, if a failed one starts again at the next sample",
        )
        .yielding(),
    ],
)
.plotted(Plot::in_time("probability"));

/// Where an evolution starts.
pub struct Beginning {
    pub factor: Matrix,
    /// The same with other rounding, if an earlier stage's may matter.
    shaken: Option<Matrix>,
    /// Of the stages before it.
    pub before: Logs,
}

impl Beginning {
    pub fn read(work: &Work, start: &Start) -> Result<Self> {
        let (factor, before) = start.read(work)?;
        Ok(Self { shaken: start.shaken(&factor), factor, before })
    }

    /// How far the rounding of an earlier stage's state moves this solution.
    fn inherited_error(&self, problem: &Problem, solution: &Solution) -> Result<f64> {
        let Some(shaken) = &self.shaken else { return Ok(0.0) };
        let initial = if problem.equation == Equation::Ket { shaken.clone() } else { density(shaken) };
        let other = solve(&Problem { initial, ..problem.clone() }, solution.method)?;
        let mut most = 0.0_f64;
        for pair in solution.samples.iter().zip(&other.samples) {
            let [(ours, our_log), (theirs, their_log)] =
                [pair.0, pair.1].map(|sample| sample.density(problem.equation));
            most = most.max(norm(&(ours.into_matrix() - theirs.into_matrix())) + (our_log - their_log).abs());
        }
        // The two need not have taken the same steps.
        Ok(if most > 10.0 * (solution.error + other.error) { most } else { 0.0 })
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

    /// What to add to the logarithms of the success and the norm, for that of a trace.
    fn logs(self, log_trace: f64) -> [f64; 2] {
        match self {
            Self::Probability => [log_trace.min(0.0); 2],
            // The rounding of a unitary evolution is no price.
            Self::Passive if log_trace < -1e-9 => [log_trace; 2],
            _ => [0.0, log_trace],
        }
    }
}

pub struct Writing {
    pub states: States,
    pub edge: EdgeWatch,
    pub norm: Norm,
}

impl Writing {
    pub fn write(self, work: &mut Work, beginning: &Beginning, problem: &Problem, solution: Solution) -> Result<()> {
        let (Self { states, edge, norm: meaning }, before) = (self, beginning.before);
        let (system, times) = (states.system, &states.times);
        let inherited = beginning.inherited_error(problem, &solution)?;
        let (mut states, mut survival) = (StatesWriter::new(work, &states, edge)?, work.table(&SURVIVAL)?);
        let (mut logs, mut rounding) = (Vec::new(), RoundingWatch::default());
        let (mut own, mut now) = (before, 0.0);
        for ((t, period), sample) in times.moments(system).zip(solution.samples) {
            let (density, log_trace) = sample.density(problem.equation);
            let [success, norm] = meaning.logs(if period == 0.0 { 0.0 } else { log_trace });
            (own, now) = (own.next(t - now, [before.success + success, before.norm + norm]), t);
            states.add((t, period), &density)?;
            survival.row(cells![t, period, own.norm.exp().min(f64::MAX), own.norm, own.time_per_success()])?;
            rounding.add(period, sample.rounding);
            logs.push(own);
        }
        rounding.report(work, "the states", system);
        if inherited > NOTICEABLE {
            work.warn(format!(
                "postselection amplifies parts of the earlier stage's state that are below 1e-15. If those are rounding, {}. \
                 Use fewer `periods`, or hand over from an earlier sample",
                digits_that_hold(inherited)
            ));
        }
        let last = logs[logs.len() - 1].success;
        if meaning == Norm::Probability || last < before.success {
            work.headline(format!("no-jump probability {} at {}", probability(last), moment(times.end, system.period)));
        }
        store_logs(work, &logs, times)?;
        survival.finish().and(states.finish(work))
    }
}
