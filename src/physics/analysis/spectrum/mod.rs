//! Eigenvalues of a non-Hermitian operator.

mod all;
mod errors;
mod few;
mod mode;
mod order;
#[cfg(test)]
mod tests;
mod vectors;

pub use all::{of_drive, of_liouvillian, of_map, of_target, with_checks};
pub use few::{Room, Wanted, Which, few};
pub use mode::{Mode, Trouble};
pub use order::{sort_by_energy, sort_slowest_first};
