//! Expands sweeps, builds and keys the DAG, tells what is cached, and runs the rest. It knows no physics.

mod blocks;
mod graph;
pub mod local;
mod memo;
mod outcome;
mod plan;
mod progress;
mod resolver;
mod session;
pub mod slurm;
mod stage;
pub mod store;
mod work;

pub use blocks::{MakeRule, Sampler, Split};
pub use outcome::{Outcome, Status, assess};
pub use plan::{Node, Plan, PlannedStage, Refinement, Selection};
pub use progress::Progress;
pub use resolver::{Gathered, Resolver};
pub use session::Session;
pub use stage::{Estimate, Kind, Resolved, Stage};
pub use work::Work;
