//! A target, and its parts.

use super::Input;
use super::recipe::{PartsRecipe, TargetRecipe};
use crate::engine::Work;
use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::Parts;
use crate::support::error::Result;
use std::sync::Arc;

pub struct Target {
    pub system: System,
    /// `H_T`
    pub matrix: Padded,
    /// How many of the first levels it is about.
    pub levels: usize,
    /// The periods that it takes, if it was made from a gate.
    pub gate_periods: Option<f64>,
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
