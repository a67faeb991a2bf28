//! What is to be solved: systems, states, targets, and a Hamiltonian with its channels.

mod channel;
mod equation;
mod periodic;
pub mod state;
pub mod system;
pub mod target;

pub use channel::{Channel, HermitianChannel, Midpoint, Noise};
pub use equation::{Model, Structure};
pub use periodic::Periodic;
