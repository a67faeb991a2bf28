//! What the names in an expression stand for.

use super::{Array, Function, Syntax, Value};
use crate::support::error::Result;
use std::sync::Arc;

pub enum Binding<'a> {
    Value(Value),
    /// Evaluated where it is used, so that a parameter may be a state or an operator of any system.
    Parameter(&'a Syntax),
}

pub trait Names {
    fn name(&self, name: &str) -> Option<Binding<'_>>;
    /// The ways to read an array, the likeliest first.
    fn file(&self, array: &Array) -> Result<Arc<[Value]>>;
}

const CONSTANTS: [&str; 14] = ["i", "pi", "π", "t", "I", "a", "n", "x", "p", "sx", "sy", "sz", "HR", "HI"];

/// Every name that the language knows.
pub fn builtins() -> impl Iterator<Item = &'static str> {
    CONSTANTS.into_iter().chain(Function::names())
}

/// Whether no parameter may have this name.
pub fn is_reserved(name: &str) -> bool {
    builtins().any(|builtin| builtin == name) && !super::function::SHARED_NAMES.contains(&name)
}
