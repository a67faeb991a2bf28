//! The kinds that lead from a target to its drive.

pub mod decompose;
pub mod design;
pub mod drive;
pub mod environment;
pub mod gauge;
pub mod modulate;
pub mod target;
