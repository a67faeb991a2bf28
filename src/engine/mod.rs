//! Expands sweeps, builds and keys the DAG, tells what is cached, and runs the rest. It knows no physics.

mod assess;
mod blocks;
mod estimate;
mod graph;
mod history;
mod ids;
mod kind;
pub mod local;
mod memo;
mod outcome;
mod plan;
mod planner;
mod progress;
mod reason;
mod resolved;
mod resolver;
mod session;
pub mod slurm;
mod split;
pub mod store;
mod words;
mod work;

pub use assess::assess;
pub use estimate::Estimate;
pub use ids::{Id, NodeId, Nodes, PerNode, PerStage, StageId};
pub use kind::{Fields, Kind};
pub use outcome::{Outcome, Outcomes, Status};
pub use plan::{Address, KindInfo, Node, Part, Plan, PlannedStage, Refinement, Selection};
pub use planner::make_plan;
pub use progress::{Audience, Progress};
pub use resolved::Resolved;
pub use resolver::{Gathered, Resolver};
pub use session::Session;
pub use split::{Layout, MakeRule, Sampler, Split};
pub use work::Work;
