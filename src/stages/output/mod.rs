//! The kinds that take all sweep points at once, and make files.

pub mod command;
pub mod figure;
