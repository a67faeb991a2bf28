//! The types that fields are declared with. Names that start with `$` are signals to the deserialiser.

use super::yaml::Spanned;
use crate::support::error::Span;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use std::borrow::Cow;
use std::marker::PhantomData;

/// An expression, by its number among those of its stage.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename = "$Expr")]
pub struct Expr(pub(super) usize);

/// `stage` or `stage/table`, by its number among the references of its stage.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename = "$Reference")]
pub struct Reference(pub usize);

/// A field that may be a map, or else something plainer.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename = "$Either")]
pub enum Either<P, M> {
    Plain(P),
    Map(M),
}

/// A map with names of the user's choosing, in the order written.
pub struct Named<T>(pub Vec<(Spanned, T)>);

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de> Deserialize<'de> for Spanned {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "$Spanned")]
        struct Parts((String, usize, usize, usize));
        let Parts((text, line, column, length)) = Parts::deserialize(deserializer)?;
        Ok(Self { text, span: Span { line, column, length } })
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Pairs<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Pairs<T> {
            type Value = Named<T>;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("a map")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Named<T>, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Named)
            }
        }
        deserializer.deserialize_map(Pairs(PhantomData))
    }
}

macro_rules! inline_schema {
    ($type:ident $(<$($parameter:ident),*>)?, |$generator:pat_param| $schema:tt) => {
        impl$(<$($parameter: JsonSchema),*>)? JsonSchema for $type$(<$($parameter),*>)? {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    };
}

inline_schema!(Expr, |_| { "type": ["number", "string", "boolean", "array"] });
inline_schema!(Reference, |_| { "type": ["string", "number", "boolean"] });
inline_schema!(Spanned, |_| { "type": ["string", "number", "boolean"] });
inline_schema!(Either<P, M>, |generator| { "anyOf": [generator.subschema_for::<P>(), generator.subschema_for::<M>()] });
inline_schema!(Named<T>, |generator| { "type": ["object", "null"], "additionalProperties": generator.subschema_for::<T>() });
