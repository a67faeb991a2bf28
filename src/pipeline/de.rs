//! Typed fields from the YAML tree, with a position on every error. Unknown fields are always refused, and the
//! expressions and references met on the way are collected, so that the engine finds a stage's inputs by itself.

use super::expr::{self, Origin, Syntax};
use super::types::Expr;
use super::yaml::{Body, Spanned, Yaml};
use crate::support::error::{Problem, Result, Span, problem};
use crate::support::limits::Limits;
use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, IntoDeserializer, Visitor};
use std::cell::RefCell;
use std::collections::BTreeSet;

/// The name of a field that takes every key its struct does not know, as serde's `flatten` would without positions.
const REST: &str = "$rest";

pub struct Expression {
    pub text: String,
    pub syntax: Syntax,
}

impl Expression {
    pub fn parse(node: &Yaml, limits: &Limits) -> Result<Self> {
        let (text, origin) = node.expression()?;
        Ok(Self { syntax: expr::parse(&text, origin, limits)?, text })
    }
}

#[derive(Default)]
pub struct Collected {
    pub expressions: Vec<Expression>,
    pub references: Vec<Spanned>,
    /// The swept names that stand for a word, as places among those that were offered.
    pub swept_words: BTreeSet<usize>,
}

/// A swept name, which a field with a fixed choice of words may give in place of one.
pub struct SweptWords<'a> {
    pub name: &'a str,
    /// None, if it takes numbers.
    pub words: &'a [Spanned],
    /// Of the word that it stands for in this reading.
    pub place: usize,
}

impl std::ops::Index<Expr> for Collected {
    type Output = Expression;

    fn index(&self, Expr(index): Expr) -> &Expression {
        &self.expressions[index]
    }
}

pub fn fields<T: DeserializeOwned>(node: &Yaml, limits: &Limits) -> Result<(T, Collected)> {
    fields_with_words(node, limits, &[])
}

pub fn fields_with_words<T: DeserializeOwned>(
    node: &Yaml,
    limits: &Limits,
    swept: &[SweptWords],
) -> Result<(T, Collected)> {
    let collected = RefCell::default();
    let fields =
        T::deserialize(Cursor { node: node.clone(), limits, swept, collected: &collected, outer: Vec::new() })?;
    Ok((fields, collected.into_inner()))
}

impl de::Error for Problem {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::new(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        problem!("the field `{field}` is missing"; "add `{field}: …`")
    }
}

#[derive(Clone)]
struct Cursor<'a> {
    node: Yaml,
    limits: &'a Limits,
    swept: &'a [SweptWords<'a>],
    collected: &'a RefCell<Collected>,
    /// The fields of the structs whose remaining keys this node holds.
    outer: Vec<&'static str>,
}

impl Cursor<'_> {
    fn at(&self, node: Yaml) -> Self {
        Self { node, outer: Vec::new(), ..*self }
    }

    fn at_text(&self, text: &str, span: Span) -> Self {
        self.at(Yaml::new(Body::Scalar { text: text.to_owned(), plain: false, origin: Origin::Within(span) }, span))
    }

    /// The word that is written here, or the one that the swept name here stands for.
    fn word(&self, is_choice: impl Fn(&str) -> bool) -> Result<Spanned> {
        let written = self.node.spanned()?;
        let Some(index) = self.swept.iter().position(|swept| swept.name == written.text) else { return Ok(written) };
        let SweptWords { name, words, place } = self.swept[index];
        // A swept name may happen to be one of the choices, and have nothing to do with this field.
        if is_choice(name) && (words.is_empty() || !words.iter().all(|word| is_choice(&word.text))) {
            return Ok(written);
        } else if words.is_empty() {
            return Err(problem!("`{name}` is swept over numbers, and this field takes a word";
                                "write one of the field's words here, or list them under `{name}`")
            .at(written.span));
        }
        self.collected.borrow_mut().swept_words.insert(index);
        Ok(words[place].clone())
    }

    fn placed<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|problem| problem.at(self.node.span))
    }
}

impl<'de> IntoDeserializer<'de, Problem> for Cursor<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> de::Deserializer<'de> for Cursor<'_> {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.placed(visitor.visit_string(self.node.spanned()?.text))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let word =
            self.word(|text| ["true", "yes", "on", "false", "no", "off"].contains(&text.to_lowercase().as_str()))?;
        let text = word.text.to_lowercase();
        self.placed(match text.as_str() {
            "true" | "yes" | "on" => visitor.visit_bool(true),
            "false" | "no" | "off" => visitor.visit_bool(false),
            // A flag that is on by default is an `Option`.
            _ if self.node.asks_for_default() => visitor.visit_bool(false),
            _ => Err(Problem::unknown("value", &text, ["true", "false"]).at(word.span)),
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        // A field left blank is more likely forgotten than meant to take its default.
        if self.node.asks_for_default() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value> {
        let mut collected = self.collected.borrow_mut();
        let index = match name {
            "$Expr" => {
                collected.expressions.push(Expression::parse(&self.node, self.limits)?);
                collected.expressions.len() - 1
            }
            "$Reference" => {
                collected.references.push(self.node.spanned()?);
                collected.references.len() - 1
            }
            _ => {
                let Spanned { text, span } = self.node.spanned()?;
                let parts = serde_json::json!([text, span.line, span.column, span.length]);
                return visitor.visit_newtype_struct(parts).map_err(de::Error::custom);
            }
        };
        visitor.visit_newtype_struct(index.into_deserializer())
    }

    /// One value stands for a list of one.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let items = match &*self.node.body {
            Body::List(items) => items,
            _ if self.node.asks_for_default() => &[][..],
            _ => std::slice::from_ref(&self.node),
        };
        self.placed(visitor.visit_seq(SeqDeserializer::new(items.iter().map(|item| self.at(item.clone())))))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let pairs =
            self.node.pairs()?.iter().map(|(key, value)| (self.at_text(&key.text, key.span), self.at(value.clone())));
        self.placed(visitor.visit_map(MapDeserializer::new(pairs)))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let with_fields = |problem: Problem| match self.node.spanned() {
            // That is a pair which lacks its space.
            Ok(word) if word.text.contains(':') => problem,
            _ if fields.contains(&REST) => problem,
            _ => problem.help(format!("write a map of its fields, which are: {}", fields.join(", "))),
        };
        let (known, rest): (Vec<_>, Vec<_>) = self
            .node
            .pairs()
            .map_err(with_fields)?
            .iter()
            .cloned()
            .partition(|(key, _)| key.text != REST && fields.contains(&key.text.as_str()));
        let mut pairs: Vec<_> =
            known.into_iter().map(|(key, value)| (self.at_text(&key.text, key.span), self.at(value))).collect();
        let names = self.outer.iter().chain(fields).copied().filter(|name| *name != REST);
        if fields.contains(&REST) {
            let rest = Cursor { outer: names.collect(), ..self.at(Yaml::new(Body::Map(rest), self.node.span)) };
            pairs.push((self.at_text(REST, self.node.span), rest));
        } else if let Some((key, value)) = rest.first() {
            let problem = Problem::unknown("field", &key.text, names).at(key.span);
            return Err(match value.is_null() && !value.asks_for_default() {
                true => problem.help(
                    "a comma ends a value inside {…}: quote an expression that has one, and write \
                                      decimals with a point",
                ),
                false => problem,
            });
        }
        self.placed(visitor.visit_map(MapDeserializer::new(pairs.into_iter())))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        if name == "$Either" {
            let variant = if matches!(*self.node.body, Body::Map(_)) { "Map" } else { "Plain" };
            return visitor.visit_enum(MapAccessDeserializer::new(MapDeserializer::new([(variant, self)].into_iter())));
        }
        let word = self.word(|text| variants.contains(&text))?;
        if !variants.contains(&word.text.as_str()) {
            let swept = self.swept.iter().filter(|swept| swept.words.iter().any(|own| variants.contains(&&*own.text)));
            let known = variants.iter().copied().chain(swept.map(|swept| swept.name));
            return Err(Problem::unknown("value", &word.text, known).at(word.span));
        }
        visitor.visit_enum(word.text.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct tuple tuple_struct
        identifier ignored_any
    }
}
