//! From a pipeline file to its results: what the command line and the library both call.

pub mod converge;
#[cfg(fuzzing)]
pub mod fuzzing;
pub mod quantum;
pub mod results;
pub mod runner;
pub mod summary;
pub mod warnings;
