//! The JSON Schema and the stage reference, both made from the types that read pipelines.

use super::KINDS;
use crate::engine::KindInfo;
use crate::pipeline::{Either, Expr, GridFields, Named};
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};
use std::fmt::Write;

const FLAGS: &str = "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]|[Yy][Ee][Ss]|[Nn][Oo]|[Oo][Nn]|[Oo][Ff][Ff])$";

fn kinds() -> impl Iterator<Item = &'static KindInfo> {
    KINDS.iter().map(|kind| &kind.info)
}

fn generator() -> schemars::SchemaGenerator {
    SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true).into_generator()
}

/// Refuses unknown fields as the reader does, and joins the lines of doc comments.
fn tidy(schema: &mut Value) {
    match schema {
        Value::Object(object) => {
            object.values_mut().for_each(tidy);
            if object.contains_key("properties") {
                object.insert("additionalProperties".to_owned(), false.into());
            }
            if let Some(Value::String(text)) = object.get_mut("description") {
                *text = text.replace('\n', " ");
            }
            // One value may stand for a list of one.
            let is_list = object.get("type").is_some_and(|kind| kind == "array" || kind[0] == "array");
            if let Some(items) = object.get("items").filter(|_| is_list).cloned() {
                object.retain(|key, _| key != "type" && key != "items");
                object.insert("anyOf".to_owned(), json!([{"type": ["array", "null"], "items": items}, items]));
            }
            // A flag may be quoted, or be any of the words that YAML has had for one.
            if object.get("type").is_some_and(|kind| *kind == "boolean" || *kind == json!(["boolean", "null"])) {
                object.insert("type".to_owned(), json!(["boolean", "string", "null"]));
                object.insert("pattern".to_owned(), FLAGS.into());
            }
        }
        Value::Array(items) => items.iter_mut().for_each(tidy),
        _ => {}
    }
}

fn fields(kind: &KindInfo) -> Value {
    let mut schema = (kind.schema)(&mut generator()).to_value();
    tidy(&mut schema);
    schema
}

pub fn schema() -> String {
    let by_kind = |kind: &KindInfo| {
        let mut then = fields(kind);
        then["properties"]["kind"] = json!({"const": kind.name, "description": then["description"]});
        json!({"if": {"properties": {"kind": {"const": kind.name}}, "required": ["kind"]}, "then": then})
    };
    let mut sweep = generator().subschema_for::<Named<Either<Vec<Expr>, GridFields>>>().to_value();
    tidy(&mut sweep);
    sweep["description"] =
        "Names that take several values. A stage runs once for each combination that it depends on.".into();
    let mut params = generator().subschema_for::<Named<Expr>>().to_value();
    params["description"] = "Named expressions: numbers, states or operators.".into();
    let stage = json!({
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": {"enum": kinds().map(|kind| kind.name).collect::<Vec<_>>()}},
        "allOf": kinds().map(by_kind).collect::<Vec<_>>(),
    });
    let schema = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "sfe pipeline",
        "type": "object",
        "required": ["stages"],
        "properties": {
            "version": {"enum": [1, "1", "1.0", null], "description": "The version of the pipeline format."},
            "params": params,
            "sweep": sweep,
            "templates": {"description": "Ignored: a place for YAML anchors."},
            "stages": {"type": "object", "description": "The stages by name, in any order.", "additionalProperties": stage},
        },
        "patternProperties": {"^x-": {}},
        "additionalProperties": false,
    });
    format!("{schema:#}\n")
}

fn cell(text: &str) -> String {
    text.replace('|', "\\|")
}

/// A schema and the alternatives within it.
fn alternatives(schema: &Value) -> Vec<&Value> {
    std::iter::once(schema).chain(schema["anyOf"].as_array().into_iter().flatten().flat_map(alternatives)).collect()
}

fn field_rows(out: &mut String, schema: &Value, prefix: &str, listed: &mut Vec<Value>) {
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        let is_required = schema["required"].as_array().is_some_and(|required| required.contains(&json!(name)));
        let default = match &field["default"] {
            _ if is_required => "required".to_owned(),
            Value::Null => String::new(),
            Value::Array(items) if items.is_empty() => String::new(),
            value => format!(
                "`{}`",
                value
                    .to_string()
                    .replace('"', "")
                    .replace(".0,", ",")
                    .replace(':', ": ")
                    .replace(',', ", ")
                    .trim_end_matches(".0")
            ),
        };
        let words = alternatives(field)
            .into_iter()
            .flat_map(|option| option["enum"].as_array().into_iter().flatten())
            .filter_map(Value::as_str);
        let words: Vec<String> = words.map(|word| format!("`{word}`")).collect();
        let choices = if words.is_empty() { String::new() } else { format!(" One of {}.", words.join(", ")) };
        let inner = alternatives(field).into_iter().find(|option| option["properties"].is_object());
        let is_grid = inner.is_some_and(|inner| inner["properties"]["points"].is_object());
        let grid = if is_grid { " A grid `{from, to, points}`." } else { "" };
        let meaning = cell(field["description"].as_str().unwrap_or(""));
        // A figure's own fields repeat its panels', which repeat their layers'.
        if !listed.contains(&json!([name, meaning])) {
            listed.push(json!([name, meaning]));
            _ = writeln!(out, "| `{prefix}{name}` | {default} | {meaning}{choices}{grid} |");
            if let Some(inner) = inner.filter(|_| !is_grid) {
                field_rows(out, inner, &format!("{prefix}{name}."), listed);
            }
        }
    }
}

pub fn markdown() -> String {
    let mut out = String::from(
        "# Stage reference\n\n`sfe reference` prints this page from the types that read pipelines. Each table also has a Float64 \
         column for every swept name\nthat its stage depends on. [physics.md](physics.md) has the equations.\n",
    );
    for kind in kinds() {
        let schema = fields(kind);
        _ = writeln!(
            out,
            "\n## `{}`\n\n{}\n\n| Field | Default | Meaning |\n|---|---|---|",
            kind.name,
            schema["description"].as_str().unwrap_or("")
        );
        field_rows(&mut out, &schema, "", &mut Vec::new());
        for table in kind.tables {
            _ = writeln!(
                out,
                "\nTable **`{}`**: {}.\n\n| Column | Type | Meaning |\n|---|---|---|",
                table.name, table.meaning
            );
            table.fields.iter().for_each(|field| {
                _ = writeln!(out, "| `{}` | {:?} | {} |", field.name, field.kind, cell(field.meaning))
            });
        }
    }
    out
}
