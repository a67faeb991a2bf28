//! What is to be solved: systems, states, targets, and a Hamiltonian with its channels.

mod channel;
mod checks;
mod clock;
mod equation;
mod features;
pub mod hermitian;
pub mod ladder;
mod periodic;
mod schedule;
pub mod state;
pub mod subsystems;
pub mod system;
pub mod target;

pub use channel::{DriveChannel, Loss, Noise};
pub use checks::Checks;
pub use clock::Clock;
pub use equation::{Condition, Imperfections, Model, Structure};
pub use features::Features;
pub use periodic::{Harmonic, Periodic};
pub use schedule::{Interval, Schedule};
