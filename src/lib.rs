//! A pipeline runner for stochastic Floquet engineering.
//!
//! [`Runner`] does what the `sfe` command does, and [`read_table`] returns its results as Arrow record batches.
//! [`quantum`] has the analyses for use on your own matrices.
//!
//! ```no_run
//! let summary = sfe::Runner::new("pipelines/cavity.yaml").set("beta", "0.02").out("results").run()?;
//! println!("{} stages ran, and {} were cached", summary.executed, summary.cached);
//! # Ok::<(), sfe::Error>(())
//! ```

#![warn(missing_docs)]

mod app;
mod cli;
mod engine;
mod linalg;
mod physics;
mod pipeline;
mod plot;
mod stages;
mod support;
mod table;

#[cfg(fuzzing)]
pub use app::fuzzing;
pub use app::quantum;
pub use app::results::read_table;
pub use app::runner::Runner;
pub use app::summary::{Error, StageSummary, Summary};
#[doc(hidden)]
pub use cli::main;
pub use engine::Status;
/// The versions of Arrow's crates that [`read_table`] uses.
pub use {arrow_array, arrow_schema};

const VERSION: &str = env!("CARGO_PKG_VERSION");
