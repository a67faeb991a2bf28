//! What a kind of stage must provide.

use super::products::{Output, Product};
use crate::engine::{self, Fields, KindInfo, Resolved};
use crate::pipeline::{self, Collected, Declared, SweptWords, Yaml};
use crate::support::error::Result;
use crate::support::limits::Limits;
use crate::table::Schema;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

pub type Kind = engine::Kind<Product>;
pub type Resolver<'a> = engine::Resolver<'a, Product>;
pub type Gathered<'a> = engine::Gathered<'a, Product>;

/// Implemented by the type that holds a kind's fields. Its doc comments are the schema's and the reference's text.
pub trait Stage: DeserializeOwned + JsonSchema + Send + Sync + 'static {
    /// What later stages can take from it; `()` for nothing but its tables.
    type Output: Output;

    const KIND: &'static str;
    /// Raise it whenever the numbers that the stage writes change, so that old entries are not served as new.
    const VERSION: u32;
    /// Every table that it may write.
    const TABLES: &'static [&'static Schema];
    /// It runs once, on all the sweep points of its inputs.
    const GATHERS: bool = false;

    /// The stages that one of this kind stands for, among all that were written. Most stand for themselves.
    fn expand(stage: &Declared, _all: &[Declared]) -> Result<Vec<Declared>> {
        Ok(vec![stage.clone()])
    }

    /// Evaluates and checks the fields at one sweep point. All that can be known before running is found here.
    fn resolve(&self, resolver: &mut Resolver) -> Result<(Self::Output, Resolved)>;
}

pub const fn kind<S: Stage>() -> Kind {
    fn read<S: Stage>(yaml: &Yaml, limits: &Limits, swept: &[SweptWords]) -> Result<(Fields<Product>, Collected)> {
        let (fields, collected) = pipeline::fields_with_words::<S>(yaml, limits, swept)?;
        let resolve = move |resolver: &mut Resolver| {
            let (output, resolved) = fields.resolve(resolver)?;
            Ok((output.into(), resolved))
        };
        Ok((Box::new(resolve), collected))
    }
    let (name, version, tables, gathers) = (S::KIND, S::VERSION, S::TABLES, S::GATHERS);
    Kind {
        info: KindInfo { name, version, tables, gathers, product: S::Output::NAME, schema: S::json_schema },
        expand: S::expand,
        read: read::<S>,
    }
}
