//! What is to be solved: systems, states, targets, and a Hamiltonian with its channels.

pub mod drive;
pub mod state;
pub mod system;
pub mod target;
