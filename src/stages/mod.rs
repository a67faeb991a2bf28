//! The kinds of stage, one to a file, with the `products` that they exchange and the `fields` that they read.

mod analysis;
mod evolution;
mod fields;
mod output;
mod products;
pub mod reference;
mod registry;
mod stage;
mod synthesis;

pub use registry::KINDS;
pub use stage::{Gathered, Resolver, Stage};
