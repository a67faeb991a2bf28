//! One file to a method. Each defines `METHOD`, and has a line in `method.rs`.

pub mod banded;
pub mod dephasing;
pub mod doubling;
pub mod floquet_magnus;
pub mod floquet_split;
pub mod krylov;
pub mod long_steps;
pub mod magnus;
pub mod powers;
pub mod series;
pub mod split;
