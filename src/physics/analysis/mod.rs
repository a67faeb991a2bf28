//! What is computed from states and propagators.

pub mod branches;
pub mod edge;
pub mod entanglement;
pub mod fidelity;
pub mod heating;
pub mod jba;
pub mod process;
pub mod spectrum;
pub mod steady;
pub mod superoperator;
pub mod wigner;
