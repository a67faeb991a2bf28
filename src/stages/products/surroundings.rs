//! What an `environment` adds to a drive or a target.

use super::{Timed, Written};
use crate::physics::model::{Checks, Imperfections, Loss};
use crate::pipeline::expr::Term;

#[derive(Clone)]
pub struct Surroundings {
    pub imperfections: Imperfections,
    /// Those whose rate is not zero.
    pub channels: Vec<NamedChannel>,
    pub checks: Option<Checks>,
    /// It surrounds a target, and not a drive.
    pub is_ideal: bool,
    /// What it surrounds is, so that nothing but jumps changes the norm, and it has trajectories.
    pub is_hermitian: bool,
}

#[derive(Clone)]
pub struct NamedChannel {
    pub name: String,
    pub written: Written,
    pub recipe: ChannelRecipe,
    /// A rate that depends on `t`. Its root is then a factor of the recipe's operator.
    pub changing_rate: Option<Term>,
}

/// `C = √rate·operator`
#[derive(Clone)]
pub struct ChannelRecipe {
    pub operator: Timed,
    pub rate: f64,
    pub efficiency: f64,
}

impl ChannelRecipe {
    pub fn jump(&self) -> Timed {
        self.operator.clone().times(self.rate.sqrt())
    }

    pub fn loss(&self) -> Loss {
        let (jump, lambda) = (self.jump(), self.operator.system.lambda);
        if jump.is_constant() {
            Loss::constant(jump.whole(0.0).compacted(), lambda, self.efficiency)
        } else {
            Loss::changing(move |t| jump.whole(t).compacted(), lambda, self.efficiency)
        }
    }
}

impl Surroundings {
    /// Whether a state is mixed even when nothing is detected.
    pub fn misses_jumps(&self) -> bool {
        self.checks.as_ref().is_some_and(|checks| checks.miss > 0.0)
            || self.imperfections.efficiency < 1.0
            || self.channels.iter().any(|channel| channel.recipe.efficiency < 1.0)
    }
}
