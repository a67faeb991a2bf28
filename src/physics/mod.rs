//! The paper, one idea to a file. Nothing here knows of YAML, files or tables.

pub mod averaged;
pub mod cavity;
pub mod drive;
pub mod fidelity;
pub mod gauge;
pub mod ideal;
pub mod jba;
mod krylov;
pub mod master;
pub mod no_jump;
pub mod powers;
pub mod process;
pub mod resolution;
pub mod spectrum;
pub mod state;
pub mod stepper;
pub mod superoperator;
pub mod system;
pub mod target;
#[cfg(test)]
mod tests;
pub mod trajectories;
pub mod wigner;
