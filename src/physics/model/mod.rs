//! What is to be solved: systems, states, targets, and a Hamiltonian with its channels.

mod channel;
mod clock;
pub mod environment;
mod equation;
pub mod hermitian;
pub mod ladder;
mod periodic;
pub mod state;
pub mod subsystems;
pub mod system;
pub mod target;

pub use channel::{Channel, HermitianChannel, Noise};
pub use clock::{Clock, Midpoint};
pub use equation::{Condition, Model, Structure};
pub use periodic::{Harmonic, Periodic};
