//! A pipeline runner for stochastic Floquet engineering.
//!
//! [`Runner`] does what the `sfe` command does, and [`quantum`] has the analyses for use on your own matrices.
//!
//! ```no_run
//! let summary = sfe::Runner::new("pipelines/cavity.yaml").set("beta", "0.02").out("results").run()?;
//! println!("{} stages ran, and {} were cached", summary.executed, summary.cached);
//! # Ok::<(), sfe::Error>(())
//! ```

#![warn(missing_docs)]

mod cli;
mod converge;
mod data;
mod engine;
mod error;
mod expr;
#[cfg(fuzzing)]
pub mod fuzzing;
mod interrupt;
mod limits;
mod linalg;
mod panics;
mod physics;
mod pipeline;
mod plot;
pub mod quantum;
mod results;
mod runner;
mod stages;
mod store;
mod summary;
mod table;
mod text;

#[doc(hidden)]
pub use cli::main;
pub use engine::Status;
pub use runner::Runner;
pub use summary::{Error, StageSummary, Summary};

const VERSION: &str = env!("CARGO_PKG_VERSION");
