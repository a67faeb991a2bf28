//! From a target to the drive that makes it.

pub mod cavity;
pub mod design;
mod drive;
pub mod gauge;
mod modulation;
pub mod optimal;
pub mod resolution;

pub use drive::{noise_amplitude, synthesise};
pub use gauge::Gauge;
pub use modulation::{Modulation, Wave};
