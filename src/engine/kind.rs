//! The contract between the engine and a kind of stage.
//!
//! `P` is what stages know of one another while the pipeline is checked. The engine passes it on, and never looks in.

use super::{KindInfo, Resolved, Resolver};
use crate::pipeline::{Collected, Declared, SweptWords, Yaml};
use crate::support::error::Result;
use crate::support::limits::Limits;

/// A stage's fields as they were read. Calling it evaluates them at one sweep point.
pub type Fields<P> = Box<dyn Fn(&mut Resolver<P>) -> Result<(P, Resolved)> + Send + Sync>;

/// Reads a stage's fields, and collects the expressions and references among them.
pub type Read<P> = fn(&Yaml, &Limits, &[SweptWords]) -> Result<(Fields<P>, Collected)>;

pub struct Kind<P> {
    pub info: KindInfo,
    /// The stages that one stands for, among all that were written.
    pub expand: fn(&Declared, &[Declared]) -> Result<Vec<Declared>>,
    pub read: Read<P>,
}
