//! The `initial` field: a state, or where an earlier stage got to.

use super::{Sign, State};
use crate::engine::{Estimate, Work};
use crate::linalg::{Matrix, norm};
use crate::physics::model::system::System;
use crate::pipeline::{Either, Expr, Reference};
use crate::stages::Resolver;
use crate::stages::products::states::Logs;
use crate::stages::products::{Drive, Input, States};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};

#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct Earlier {
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage, whose state and probability carry over. The clock starts again at 0.
    stage: Reference,
    /// The period of one of its samples. By default its last.
    at: Option<Expr>,
}

pub enum Start {
    Written(State, System),
    /// With the number of the sample.
    Earlier(Input<States>, usize),
}

impl Start {
    /// It has no higher one.
    pub fn rank(&self) -> usize {
        match self {
            Self::Written(state, _) => state.rank(),
            Self::Earlier(states, _) => states.rank,
        }
    }

    pub fn reading(&self) -> Estimate {
        if let Self::Earlier(states, _) = self { states.reading() } else { Estimate::work(0.0, 0.0) }
    }

    /// Its factor, and what it took to get there.
    pub fn read(&self, work: &Work) -> Result<(Matrix, Logs)> {
        match self {
            Self::Written(state, system) => Ok((state.factor(*system), Logs::default())),
            Self::Earlier(states, index) => {
                let sample = states.read(work)?.nth(*index).ok_or_else(|| states.missing(*index))??;
                let factor = sample.density.factor(states.rank);
                Ok((&factor / norm(&factor), sample.logs))
            }
        }
    }

    /// An earlier stage's mixed state is known only to the rounding of its greatest population. This is its factor with
    /// that much more on every level that is not empty.
    pub fn shaken(&self, factor: &Matrix) -> Option<Matrix> {
        let is_filled = |level: usize| factor.row(level).iter().any(|entry| entry.norm_sqr() > 0.0);
        let rank = factor.ncols();
        (matches!(self, Self::Earlier(..)) && self.rank() > 1).then(|| {
            Matrix::from_shape_fn((factor.nrows(), rank + factor.nrows()), |(row, col)| match col.checked_sub(rank) {
                None => factor[[row, col]],
                Some(level) => (if level == row && is_filled(row) { 3e-8 } else { 0.0 }).into(),
            })
        })
    }

    /// A written state was judged when the pipeline was checked.
    pub fn judge(&self, work: &mut Work, drive: &Drive, factor: &Matrix) {
        if let (Self::Earlier(..), Some(warning)) = (self, drive.warning_about("`initial`", factor)) {
            work.warn(warning);
        }
    }
}

impl Resolver<'_> {
    pub fn start(&mut self, initial: &Either<Expr, Earlier>, system: System, drive: Option<&Drive>) -> Result<Start> {
        let Earlier { stage, at } = match initial {
            Either::Plain(expr) => {
                let state = self.state("initial", *expr, system)?;
                if let Some(warning) = drive.and_then(|drive| drive.warning_about("`initial`", state.occupied())) {
                    self.warn(warning);
                }
                return Ok(Start::Written(state, system));
            }
            Either::Map(earlier) => earlier,
        };
        let earlier: Input<States> = self.input_of_any_size("initial", *stage)?;
        if let Some((ours, theirs)) = difference(system, earlier.system) {
            let problem = problem!("`initial` comes from a system with {theirs}, but this one has {ours}";
                                   "give both stages the same `system`, for example through an anchor");
            return Err(problem.at(self.place_of("initial")));
        }
        let times = earlier.times.clone();
        let period = self.unrecorded("initial.at", (*at, times.end), Sign::NotNegative)?;
        let Some(index) = times.index_of(period) else {
            let problem = problem!("the earlier stage has no sample at period {}", number(period);
                                   "use the nearest, {}, or change that stage's `every`", number(times.period(times.nearest(period))));
            return Err(problem.at(self.place_of("initial")));
        };
        self.record("initial.at", number(times.period(index)));
        Ok(Start::Earlier(earlier, index))
    }
}

/// The first thing in which they differ that gives a state its meaning.
fn difference(ours: System, theirs: System) -> Option<(String, String)> {
    let are_declared = ours.subsystems.are_several() && theirs.subsystems.are_several();
    let describe = |system: System| {
        let sizes = if are_declared { system.subsystems.sizes() } else { Vec::new() };
        let size = if system.is_cavity() { "a cavity's cutoff of" } else { "a dimension of" };
        let omega = if system.is_cavity() { system.omega() } else { 0.0 };
        [
            format!("{size} {}", system.dimension),
            format!("the dimensions {sizes:?}"),
            format!("λ = {}", approximately(system.lambda, 12)),
            format!("ω = {}", approximately(omega, 12)),
        ]
    };
    describe(ours).into_iter().zip(describe(theirs)).find(|(ours, theirs)| ours != theirs)
}
