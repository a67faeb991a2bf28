//! The expression language: text is parsed to a `Syntax` tree, and bound to a `Term` in which only `t` is left free.

mod bind;
mod function;
mod lexer;
mod parser;
#[cfg(test)]
mod tests;
mod value;

pub use bind::{Binding, Names, Term, bind, builtins};
pub use function::{Function, Operation};
pub use parser::{Array, Mention, Origin, Syntax, is_name, parse};
pub use value::{Context, Value};
