//! The methods that integrate a model.

pub mod averaged;
pub mod continuous;
pub mod ideal;
mod in_levels;
mod jitter;
mod krylov;
pub mod liouvillian;
pub mod master;
pub mod no_jump;
pub mod powers;
pub mod rounding;
mod solver;
pub mod stepper;
pub mod trajectories;

pub use jitter::Jitter;
pub use solver::Solver;
