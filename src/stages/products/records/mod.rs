//! Version 1 of everything that stages store for one another, or hash into a key. **It is part of the cache's format.**
//!
//! Working types have no serialised form of their own, so they can be renamed and reshaped freely. A record that was
//! released never changes: something new gets a new variant, or a field that is left out at its default.

mod design;
pub mod key;
mod recipes;
mod recorded;
mod terms;
#[cfg(test)]
mod tests;
mod values;

pub use recorded::{FILE, Recorded, store};
