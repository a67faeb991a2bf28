//! Two unravellings of the master equation.

mod agenda;
mod banded;
mod chances;
mod coarse;
mod coloured;
mod crew;
pub mod kraus;
mod moments;
pub mod noise;
mod products;
mod search;
mod streams;
mod tally;
#[cfg(test)]
mod tests;

pub use coarse::coarsened;
pub use moments::Moments;
pub use products::Products;
pub use tally::{Basis, Jump, Probes, Tally};
