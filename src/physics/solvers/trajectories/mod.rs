//! Two unravellings of the master equation.

mod chances;
mod coloured;
pub mod kraus;
mod moments;
pub mod noise;
mod products;
mod streams;
mod tally;
#[cfg(test)]
mod tests;

pub use moments::Moments;
pub use products::Products;
pub use tally::{Jump, Probes, Tally};
