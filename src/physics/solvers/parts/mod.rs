//! What several methods are made of.

pub mod arnoldi;
pub mod checks;
pub mod columns;
pub mod constant;
pub mod decay;
pub mod densities;
pub mod exponential;
pub mod faber;
pub mod flow;
pub mod jitter;
pub mod liouvillian;
pub mod map;
pub mod master;
pub mod powers;
pub mod sectors;
pub mod stepper;
pub mod store;
pub mod stroboscope;
