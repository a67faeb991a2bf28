//! The expression language: text is parsed to a `Syntax` tree, and bound to a `Term` in which only `t` is left free.

mod analytic;
mod bind;
mod cells;
mod context;
mod cutoff;
mod factoring;
mod formula;
mod function;
mod interval;
mod kron;
mod lexer;
mod names;
mod operation;
mod outline;
mod parser;
mod period;
mod signals;
mod sparse;
mod term;
#[cfg(test)]
mod tests;
mod value;

pub use bind::bind;
pub use context::{Context, Notes};
pub use factoring::Factoring;
pub use formula::{Formula, Meaning, Variables};
pub use function::Function;
pub use names::{Binding, Names, builtins, is_reserved};
pub use operation::Operation;
pub use parser::{Array, Mention, Origin, Syntax, is_name, parse};
pub use period::periods_to_repeat;
pub use signals::{Mesh, Signals, operator_phases};
pub use term::Term;
pub use value::Value;
