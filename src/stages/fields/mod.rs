//! Reading fields. Each reader records what it returns, so nothing that a stage uses can miss its key.

pub mod schedule;
pub mod system;
pub mod timed;
pub mod values;
