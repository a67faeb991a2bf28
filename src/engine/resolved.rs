//! One stage at one sweep point, ready to run.

use super::{Estimate, Split, Work};
use crate::support::error::Result;
use crate::table::Schema;

pub type Task = Box<dyn Fn(&mut Work) -> Result<()> + Send + Sync>;

pub struct Resolved {
    pub tables: Vec<&'static Schema>,
    /// Results other than tables.
    pub files: Vec<String>,
    pub estimate: Estimate,
    pub split: Option<Split>,
    /// Running it again may give another result, so its dependants must check what they were made from.
    pub may_vary: bool,
    /// For a stage that gathers: the swept names that its tables have as columns, as places in the scope.
    pub spans: Vec<usize>,
    pub task: Task,
}

impl Resolved {
    pub fn new(
        tables: &[&'static Schema],
        estimate: Estimate,
        task: impl Fn(&mut Work) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            tables: tables.to_vec(),
            files: Vec::new(),
            estimate,
            split: None,
            may_vary: false,
            spans: Vec::new(),
            task: Box::new(task),
        }
    }

    pub fn writes(&self, table: &Schema) -> bool {
        self.tables.iter().any(|own| own.name == table.name)
    }

    /// The names of all its results.
    pub fn outputs(&self) -> impl Iterator<Item = String> {
        self.tables.iter().map(|table| table.file()).chain(self.files.iter().cloned())
    }
}
