//! The kinds that measure states, targets and drives, and the one that reads what a laboratory measured.

pub mod branches;
pub mod data;
pub mod entanglement;
pub mod entropy;
pub mod equation;
pub mod expect;
pub mod fidelity;
pub mod process;
pub mod readout;
pub mod reduce;
pub mod spectrum;
pub mod superoperator;
pub mod wigner;
