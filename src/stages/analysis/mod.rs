//! The kinds that measure states, targets and drives.

pub mod expect;
pub mod fidelity;
pub mod process;
pub mod readout;
pub mod spectrum;
pub mod superoperator;
pub mod wigner;
