//! Two unravellings of the master equation.

mod agenda;
mod chances;
mod checks;
mod coloured;
pub mod kraus;
mod members;
mod moments;
pub mod noise;
mod products;
mod search;
mod streams;
mod tally;
#[cfg(test)]
mod tests;
mod weighted;

pub use super::parts::decay::MOST_JUMPS_IN_A_STEP;
pub use coloured::lost_by_steps;
pub use moments::Moments;
pub use products::{PRODUCTS_BUDGET, Products};
pub use tally::{Basis, Jump, Probes, Tally};
pub use weighted::{STRATA, Sampling, Weighting};
