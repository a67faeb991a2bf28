//! A target, and its parts.

use super::recipe::{DriveRecipe, PartsRecipe, TargetRecipe};
use super::{Input, Timed};
use crate::engine::Work;
use crate::linalg::{Matrix, Padded, Square, resize};
use crate::physics::model::system::System;
use crate::physics::model::target::Parts;
use crate::physics::model::{Clock, Features, Model, Structure, hermitian};
use crate::physics::solvers::{Equation, Problem};
use crate::support::error::Result;
use std::sync::Arc;

pub struct Target {
    pub system: System,
    /// `H_T`; or if that changes, the greatest modulus that each of its entries reaches, and in a large system itself at
    /// its greatest.
    pub matrix: Padded,
    /// How many of the first levels it is about.
    pub levels: usize,
    /// The periods that it takes, if it was made from a gate or a rotation.
    pub gate_periods: Option<f64>,
    /// The unit kets that it was made from, as columns. With `gate_periods` they span a code, which it stays in.
    pub kets: Option<Matrix>,
    pub ramp: Option<Ramp>,
}

/// A target that depends on `t`.
pub struct Ramp {
    pub operator: Timed,
    /// How long it lasts.
    pub periods: f64,
    pub reaches_cutoff: bool,
}

impl Target {
    pub fn periods(&self) -> Option<f64> {
        self.ramp.as_ref().map(|ramp| ramp.periods)
    }

    /// `H_T` on as few levels as show all of it; for a ramp, at enough times to show all that it does.
    pub fn snapshots(&self) -> Vec<Square> {
        self.operator().snapshots(self.periods().unwrap_or(1.0))
    }

    pub fn patterns(&self) -> Vec<Square> {
        self.operator().patterns(self.periods().unwrap_or(1.0))
    }

    /// Otherwise the squared norm is a probability.
    pub fn has_gain(&self) -> bool {
        self.snapshots().iter().any(hermitian::has_gain)
    }

    /// That of a ramp, with these features of it.
    pub fn changing_model(&self, features: Arc<Features>) -> Model {
        let recipe = DriveRecipe::Ideal {
            target: self.operator(),
            is_hermitian: self.snapshots().iter().all(hermitian::is_exactly_hermitian),
        };
        // No method for a target goes by its clock, unless one is asked for by name.
        let span = self.periods().unwrap_or(1.0) * self.system.period;
        Model { features, ..recipe.model(Clock { span, steps: 256, repeats: false }, None) }
    }

    /// That of a constant target, from its matrix on so many levels.
    pub fn constant_model(&self, matrix: &Padded, dimension: usize) -> Model {
        let structure = if self.gate_periods.is_some() { Structure::Computed } else { Structure::Written };
        Model { structure, ..Model::of_target(System { dimension, ..self.system }, &matrix.square(dimension)) }
    }

    /// Its own evolution of some columns up to the time `end`, on at least as many levels as they have. `features` are a
    /// ramp's.
    pub fn problem(&self, columns: &Matrix, end: f64, features: Arc<Features>) -> Problem {
        let model = match self.ramp {
            Some(_) => self.changing_model(features),
            None => self.constant_model(&self.matrix, columns.nrows().max(self.matrix.size())),
        };
        let columns = resize(columns, model.system.dimension, columns.ncols());
        Problem::new(model, Equation::Propagator, columns, [end])
    }

    pub fn code(&self) -> Option<&Matrix> {
        self.kets.as_ref().filter(|_| self.gate_periods.is_some())
    }

    pub fn operator(&self) -> Timed {
        self.ramp
            .as_ref()
            .map_or_else(|| Timed::constant(self.matrix.clone(), self.system), |ramp| ramp.operator.clone())
    }
}

/// `H_R` and `H_I` of this target.
#[derive(Clone)]
pub struct Decomposition(pub Arc<Target>);

impl Input<Arc<Target>> {
    /// `H_T` as it was stored, which another processor may have evaluated to other last bits.
    pub fn read(&self, work: &Work) -> Result<Padded> {
        self.read_recipe::<TargetRecipe>(work).map(|recipe| recipe.matrix)
    }
}

impl Input<Decomposition> {
    pub fn read(&self, work: &Work) -> Result<Parts> {
        self.read_recipe::<PartsRecipe>(work).map(|recipe| recipe.parts)
    }
}
