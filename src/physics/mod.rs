//! The physics, one idea to a file. Nothing here knows of YAML, files or tables.

pub mod analysis;
pub mod model;
pub mod solvers;
pub mod synthesis;
#[cfg(test)]
mod tests;
