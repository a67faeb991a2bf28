//! Bounds that turn a runaway input into a quick refusal.

use super::error::{Problem, Result, bail, problem};
use super::text::{approximately, number};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy)]
pub enum Limit {
    FileBytes,
    DataBytes,
    Nodes,
    Depth,
    Work,
    TotalWork,
    Dimension,
    Points,
    Runs,
    MemoryBytes,
    OutputBytes,
    KetDimension,
}

/// Each limit's name, default and meaning, in the order of `Limit`.
pub const LIMITS: [(&str, f64, &str); 12] = [
    ("file_bytes", 8e6, "the size of a pipeline file"),
    ("data_bytes", 1e8, "the size of a file that a pipeline reads"),
    ("nodes", 5e5, "YAML values, with aliases expanded"),
    ("depth", 128.0, "the nesting of YAML or of an expression"),
    ("work", 4e8, "the work of evaluating one expression, in units of about a nanosecond"),
    ("total_work", 1e11, "that work over all stages and sweep points"),
    ("dimension", 2048.0, "the levels of a full matrix, such as a density matrix"),
    ("points", 1e5, "the sweep points of one stage"),
    ("runs", 1e6, "the sweep points of all stages together"),
    ("memory_bytes", 16e9, "the estimated memory of one stage"),
    ("output_bytes", 2e11, "the estimated size of all results"),
    ("ket_dimension", 16_777_216.0, "the levels of a system whose states are kets"),
];

/// What the stacks are sized for.
const DEEPEST: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Limits([f64; LIMITS.len()]);

impl Default for Limits {
    fn default() -> Self {
        Self(LIMITS.map(|(_, default, _)| default))
    }
}

impl Limits {
    pub const NONE: Self = Self([f64::MAX; LIMITS.len()]);

    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let Some(index) = LIMITS.iter().position(|limit| limit.0 == name) else {
            return Err(Problem::unknown("limit", name, LIMITS.map(|limit| limit.0)));
        };
        if !(value.is_finite() && value >= 1.0) {
            bail!("the limit `{name}` must be a number of at least 1"; "write, for example, --limit {name}=1e9");
        } else if index == Limit::Depth as usize && value > DEEPEST {
            bail!("the limit `depth` cannot exceed {DEEPEST}"; "flatten the expression");
        }
        self.0[index] = value;
        Ok(())
    }

    pub fn get(&self, limit: Limit) -> f64 {
        self.0[limit as usize]
    }

    pub fn check(&self, limit: Limit, value: f64) -> Result<()> {
        if value <= self.get(limit) {
            return Ok(());
        }
        let (name, _, meaning) = LIMITS[limit as usize];
        let problem = problem!(
            "the limit `{name}` ({meaning}) is {}, and this needs {} or more",
            number(self.get(limit)),
            approximately(value, 8)
        );
        Err(problem.raise_limit(name))
    }
}
