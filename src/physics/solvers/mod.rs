//! The methods that integrate a model.

pub mod averaged;
pub mod constant;
pub mod continuous;
mod flow;
pub mod ideal;

mod jitter;
mod krylov;
pub mod liouvillian;
pub mod master;
pub mod no_jump;
pub mod powers;
mod quiet;
pub mod rounding;
mod series;
mod solver;
pub mod stepper;
#[cfg(test)]
pub mod tests;
pub mod trajectories;

pub use jitter::Jitter;
pub use solver::Solver;
