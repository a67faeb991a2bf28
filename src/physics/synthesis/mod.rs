//! From a target to the drive that makes it.

pub mod cavity;
pub mod gauge;
pub mod resolution;
