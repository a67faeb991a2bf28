//! Reading fields. Each reader records what it returns, so nothing that a stage uses can miss its key.

mod checks;
mod numbers;
mod operators;
mod periodicity;
mod protocol;
mod solving;
mod start;
mod states;
mod steps;
mod system;
mod timed;
mod times;
mod truncation;

pub use checks::{CHECK_CHANNEL, CheckFields};
pub use numbers::{DEFAULT_SEED, Sign, Values};
pub use operators::check_hermitian;
pub use protocol::TrajectorySteps;
pub use start::{Earlier, Start};
pub use states::{MovingState, State};
pub use steps::{Damping, Steps, features_of};
pub use system::SystemFields;
pub use timed::Checked;
pub use times::{DEFAULT_EVERY, Stepping, Timing};
