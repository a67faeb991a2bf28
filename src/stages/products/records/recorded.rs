//! The link between a working type and its record.

use crate::engine::Work;
use crate::support::error::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Where an entry holds its recipe.
pub const FILE: &str = "recipe.json";

pub trait Recorded {
    type Record: Serialize + DeserializeOwned;

    fn to_record(&self) -> Self::Record;
    fn from_record(record: Self::Record) -> Self;
}

pub fn store(work: &mut Work, recipe: &impl Recorded) -> Result<()> {
    work.store_record(FILE, &recipe.to_record())
}
