//! The potential that makes a wanted Hermitian operator in a driven cavity.

pub mod beams;
pub mod carrier;
mod changing;
mod minimum;
mod potential;
mod price;
mod projection;
pub mod special;
#[cfg(test)]
mod tests;
mod transform;

pub use changing::Changing;
pub use minimum::Minimiser;
pub use potential::Potential;
pub use price::{Price, price};
pub use projection::Projection;
pub use transform::{Transform, reaches_cutoff};
