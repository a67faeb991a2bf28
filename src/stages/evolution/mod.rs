//! The kinds that evolve a state.

pub mod correlation;
pub mod ensemble;
pub mod evolve;
pub mod steady;
