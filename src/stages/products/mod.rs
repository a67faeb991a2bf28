//! What kinds hand to one another.

pub mod columns;
pub mod recipe;
pub mod shape;
pub mod states;
pub mod sums;
