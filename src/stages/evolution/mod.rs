//! The kinds that evolve a state.

pub mod ensemble;
pub mod evolve;
