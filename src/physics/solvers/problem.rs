//! What is to be solved, and how well.

use super::parts::store::Store;
use crate::linalg::Matrix;
use crate::physics::model::{Clock, Condition, Model, Schedule};
use std::sync::Arc;

/// The usual one, in any entry of a sampled state.
pub const TOLERANCE: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Equation {
    /// `ψ̇ = −(i/λ)Hψ − ½ Σ C†Cψ` for the columns of a factor `X` of the state `XX†`. The squared norm is the probability
    /// that no jump has happened.
    Ket,
    /// The same for columns that are each a state of their own, and whose phase counts.
    Propagator,
    Density(Condition),
    /// What that equation makes of each `|n⟩⟨m|` in the space of the orthonormal columns of `initial`, in the form of
    /// `by_indices`. Rows that those lack are zero.
    Map(Condition),
    /// Trajectories, from a factor of the state.
    Kraus,
    Noise,
}

impl Equation {
    /// Absent unless it is for a density matrix.
    pub fn condition(self) -> Option<Condition> {
        if let Self::Density(condition) | Self::Map(condition) = self { Some(condition) } else { None }
    }

    pub fn is_sampled(self) -> bool {
        matches!(self, Self::Kraus | Self::Noise)
    }
}

#[derive(Clone)]
pub enum Steps {
    /// As many as the tolerance needs.
    Free,
    /// Those of the model's clock, which the user wrote.
    Written,
    /// Exactly these, as trajectories take them.
    Given(Schedule),
}

#[derive(Clone)]
pub struct Problem {
    pub model: Model,
    pub equation: Equation,
    /// For the equation's mean over a period.
    pub is_averaged: bool,
    /// Columns have the norm 1 together.
    pub initial: Matrix,
    /// They rise, from 0 or later.
    pub times: Arc<[f64]>,
    /// If it is infinite, no error is measured.
    pub tolerance: f64,
    pub steps: Steps,
    /// The factor by which `sfe converge` has multiplied the clock's steps. What counts in steps must not make up for it.
    pub refinement: usize,
    /// Step matrices that other problems of this model may have left.
    pub store: Arc<Store>,
}

/// What decides whether a method applies. It is known before any stage has run.
#[derive(Clone, Copy)]
pub struct Shape {
    pub equation: Equation,
    pub dimension: usize,
    pub is_large: bool,
    pub is_static: bool,
    pub is_averaged: bool,
    /// The model repeats, and the run lasts a period or more.
    pub is_periodic: bool,
    /// A cavity's periodic potentials, with no carrier and no channel that changes.
    pub is_potential: bool,
    pub has_losses: bool,
    pub has_absorption: bool,
    pub is_white: bool,
    pub has_checks: bool,
}

impl Problem {
    pub fn new(model: Model, equation: Equation, initial: Matrix, times: impl Into<Arc<[f64]>>) -> Self {
        Self {
            model,
            equation,
            is_averaged: false,
            initial,
            times: times.into(),
            tolerance: TOLERANCE,
            steps: Steps::Free,
            refinement: 1,
            store: Arc::default(),
        }
    }

    pub fn shape(&self) -> Shape {
        let model = &self.model;
        Shape {
            equation: self.equation,
            dimension: model.system.dimension,
            is_large: model.system.is_large,
            is_static: model.is_static(),
            is_averaged: self.is_averaged,
            is_periodic: self.clock().repeats,
            is_potential: model.harmonics.is_some(),
            has_losses: !model.losses.is_empty(),
            has_absorption: model.absorption.is_some(),
            is_white: model.drive.correlation_time == 0.0,
            has_checks: model.checks.is_some(),
        }
    }

    pub(super) fn end(&self) -> f64 {
        self.times.last().copied().unwrap_or(0.0)
    }

    /// The model's own, unless the run is no whole period. A ramp's own may end up to a step early.
    pub(super) fn clock(&self) -> Clock {
        let (own, end) = (self.model.clock, self.end());
        if (own.repeats && end >= own.span * (1.0 - 1e-12)) || end == 0.0 {
            return own;
        }
        Clock { span: end, steps: (end / own.dt() - 1e-7).ceil().max(1.0) as usize, repeats: false }
    }

    /// The times at which steps over this span must end: the samples, the checks, and where an operator jumps.
    pub(super) fn ends(&self, span: f64, repeats: bool) -> Vec<f64> {
        let breaks = self.model.features.breaks.iter().copied().filter(|&t| repeats || t < span);
        let checks = self.model.checks.iter().flat_map(|checks| checks.times(span, repeats));
        self.times.iter().copied().chain(breaks).chain(checks).collect()
    }

    /// How many evolutions it takes.
    pub(super) fn inputs(&self) -> usize {
        if let Equation::Map(_) = self.equation { self.initial.ncols().pow(2) } else { 1 }
    }

    pub(super) fn keeps_trace(&self) -> bool {
        self.equation.condition().is_some_and(|condition| self.model.keeps_trace(condition))
    }

    /// The error allowed to a series or a basis that is cut short. It is far below the tolerance, since it is not measured.
    pub(super) fn precision(&self) -> f64 {
        (1e-5 * self.tolerance).clamp(1e-13, 1e-10)
    }
}
