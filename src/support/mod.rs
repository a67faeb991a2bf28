//! What every part uses: errors, limits, text, and the operating system.

pub mod error;
pub mod limits;
pub mod panics;
pub mod platform;
pub mod text;
