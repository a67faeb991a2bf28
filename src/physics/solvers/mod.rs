//! The methods that integrate a model.

pub mod averaged;
mod general;
pub mod ideal;
mod krylov;
pub mod master;
pub mod no_jump;
pub mod powers;
mod solver;
pub mod stepper;
pub mod trajectories;

pub use solver::Solver;
