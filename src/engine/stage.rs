//! The contract between the engine and a kind of stage.

use super::{Resolver, Split, Work};
use crate::pipeline::{self, Collected};
use crate::support::error::Result;
use crate::support::limits::Limits;
use crate::table::Schema;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use std::any::Any;

/// Implemented by the type that holds a kind's fields. Its doc comments are the schema's and the reference's text.
pub trait Stage: DeserializeOwned + JsonSchema + Send + Sync + 'static {
    const KIND: &'static str;
    /// Raise it whenever the numbers that the stage writes change, so that old entries are not served as new.
    const VERSION: u32;
    /// Every table that it may write.
    const TABLES: &'static [&'static Schema];
    /// It runs once, on all the sweep points of its inputs.
    const GATHERS: bool = false;

    /// Evaluates and checks the fields at one sweep point. All that can be known before running is found here.
    fn resolve(&self, resolver: &mut Resolver) -> Result<Resolved>;
}

pub type Task = Box<dyn Fn(&mut Work) -> Result<()> + Send + Sync>;

/// One stage at one sweep point, ready to run.
pub struct Resolved {
    /// What later stages may know of the result before it exists.
    pub shape: Box<dyn Any + Send + Sync>,
    pub tables: Vec<&'static Schema>,
    /// Results other than tables.
    pub files: Vec<String>,
    pub estimate: Estimate,
    pub split: Option<Split>,
    /// Running it again may give another result, so its dependants must check what they were made from.
    pub may_vary: bool,
    pub task: Task,
}

impl Resolved {
    pub fn new(
        shape: impl Any + Send + Sync,
        tables: &[&'static Schema],
        estimate: Estimate,
        task: impl Fn(&mut Work) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let (shape, task) = (Box::new(shape), Box::new(task));
        Self { shape, tables: tables.to_vec(), files: Vec::new(), estimate, split: None, may_vary: false, task }
    }

    /// The names of all its results.
    pub fn outputs(&self) -> impl Iterator<Item = String> {
        self.tables.iter().map(|table| table.file()).chain(self.files.iter().cloned())
    }
}

/// Rough costs, for the limits and for scheduling.
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    /// On one core.
    pub seconds: f64,
    pub memory: f64,
    pub output: f64,
    /// It integrates a drive, which is what a cluster is for.
    pub is_heavy: bool,
}

impl Estimate {
    /// Of writing so many rows of a table.
    pub fn rows(table: &Schema, rows: f64) -> Self {
        let output = 1000.0 + 8.0 * table.fields.len() as f64 * rows;
        Self { seconds: 2e-4 + 3e-9 * output, output, ..Self::default() }
    }

    pub fn work(seconds: f64, memory: f64) -> Self {
        Self { seconds, memory, ..Self::default() }
    }
}

impl std::ops::Add for Estimate {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            seconds: self.seconds + other.seconds,
            memory: self.memory + other.memory,
            output: self.output + other.output,
            is_heavy: self.is_heavy || other.is_heavy,
        }
    }
}

pub type Fields = Box<dyn Fn(&mut Resolver) -> Result<Resolved> + Send + Sync>;

/// A `Stage` with its type erased, for the registry.
pub struct Kind {
    pub name: &'static str,
    pub version: u32,
    pub tables: &'static [&'static Schema],
    pub gathers: bool,
    pub schema: fn(&mut schemars::SchemaGenerator) -> schemars::Schema,
    pub(super) read: fn(&pipeline::Yaml, &Limits) -> Result<(Fields, Collected)>,
}

impl Kind {
    pub const fn of<S: Stage>() -> Self {
        fn read<S: Stage>(node: &pipeline::Yaml, limits: &Limits) -> Result<(Fields, Collected)> {
            let (fields, collected) = pipeline::fields::<S>(node, limits)?;
            Ok((Box::new(move |resolver| fields.resolve(resolver)), collected))
        }
        Self {
            name: S::KIND,
            version: S::VERSION,
            tables: S::TABLES,
            gathers: S::GATHERS,
            schema: S::json_schema,
            read: read::<S>,
        }
    }
}
