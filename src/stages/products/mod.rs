//! What kinds hand to one another.
//!
//! While the pipeline is checked, a stage sees its input as a product: what can be known before the input has run. The
//! same product then reads the input's result from the cache, where it lies as a versioned record.

pub mod blocks;
pub mod columns;
pub mod cost;
mod drive;
pub mod edge;
mod input;
mod product;
mod protocol;
pub mod recipe;
pub mod records;
pub mod rounding;
mod solving;
pub mod spectrum;
pub mod states;
mod strata;
pub mod sums;
pub mod surroundings;
mod target;
mod timed;
mod times;
pub mod trajectories;

pub use drive::{Drive, Gauged, Generator, Waves};
pub use input::Input;
pub use product::{Output, Product};
pub use protocol::Protocol;
pub use solving::Solving;
pub use states::{Series, States};
pub use target::{Decomposition, Ramp, Target};
pub use timed::{Timed, Written};
pub use times::SampleTimes;
pub use trajectories::{Traces, Trajectories};
