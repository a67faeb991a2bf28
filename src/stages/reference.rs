//! The JSON Schema and the stage reference, both made from the types that read pipelines.

use super::KINDS;
use crate::engine::KindInfo;
use crate::pipeline::{Either, Expr, Named, SweepGrid};
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};
use std::fmt::Write;

const FLAGS: &str = "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]|[Yy][Ee][Ss]|[Nn][Oo]|[Oo][Nn]|[Oo][Ff][Ff])$";

/// Letters beyond ASCII are written so that every dialect of regular expression takes them.
const NAME: &str = r"^([A-Za-z_]|[^\x00-\x7F])([A-Za-z0-9_]|[^\x00-\x7F])*$";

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

/// Lets every field with a fixed choice of words give a swept name instead. Editors still offer the words.
fn allow_swept_words(schema: &mut Value) {
    match schema {
        Value::Object(object) => {
            object.values_mut().for_each(allow_swept_words);
            let is_flag = object.get("pattern").is_some_and(|pattern| pattern == FLAGS);
            let Some(key) = ["enum", "oneOf"]
                .into_iter()
                .find(|key| object.get(*key).is_some_and(Value::is_array))
                .or(is_flag.then_some("pattern"))
            else {
                return;
            };
            let words = json!({key: object.remove(key)});
            let name =
                json!({"type": "string", "pattern": NAME, "description": "A name that is swept over such words."});
            object.insert("anyOf".to_owned(), json!([words, name]));
        }
        Value::Array(items) => items.iter_mut().for_each(allow_swept_words),
        _ => {}
    }
}

fn fields(kind: &KindInfo) -> Value {
    let mut schema = (kind.schema)(&mut generator()).to_value();
    tidy(&mut schema);
    schema
}

pub fn schema() -> String {
    let (mut by_kind, mut strict) = (Vec::new(), Vec::new());
    for kind in kinds() {
        let (plain, mut then) = (fields(kind), fields(kind));
        // A stage that gathers has no one sweep point.
        if !kind.gathers {
            allow_swept_words(&mut then);
        }
        let is_kind = json!({"properties": {"kind": {"const": kind.name}}, "required": ["kind"]});
        let mut choices = plain["properties"].as_object().cloned().unwrap_or_default();
        choices.retain(|name, field| *field != then["properties"][name]);
        if !choices.is_empty() {
            strict.push(json!({"if": is_kind, "then": {"properties": choices}}));
        }
        then["properties"]["kind"] = json!({"const": kind.name, "description": then["description"]});
        by_kind.push(json!({"if": is_kind, "then": then}));
    }
    let word = json!({"type": ["string", "boolean"], "pattern": NAME});
    let no_words = json!({"not": {"anyOf": [word, {"type": "array", "contains": word}]}});
    let mut sweep = generator().subschema_for::<Named<Either<Vec<Expr>, SweepGrid>>>().to_value();
    tidy(&mut sweep);
    sweep["description"] =
        "Names that take several values. A stage runs once for each combination that it depends on.".into();
    let mut params = generator().subschema_for::<Named<Expr>>().to_value();
    params["description"] = "Named expressions: numbers, states or operators.".into();
    let stage = json!({
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": {"enum": kinds().map(|kind| kind.name).collect::<Vec<_>>()}},
        "allOf": by_kind,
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
        // A schema cannot look a name up, but where no words are swept, it can still catch a misspelt one.
        "if": {"properties": {"sweep": {"additionalProperties": no_words}}},
        "then": {"properties": {"stages": {"additionalProperties": {"allOf": strict}}}},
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
            if let Some(inner) = inner.filter(|inner| !is_grid && inner["$comment"].is_null()) {
                field_rows(out, inner, &format!("{prefix}{name}."), listed);
            }
            // The entries of a map whose names the user chooses.
            field_rows(out, &field["additionalProperties"], &format!("{prefix}{name}.NAME."), &mut Vec::new());
        }
    }
}

pub fn markdown() -> String {
    let mut out = String::from(
        "# Stage reference\n\n`sfe reference` prints this page from the types that read pipelines. Each table also has a \
         column for every swept name\nthat its stage depends on: Float64 for numbers, and else Utf8. [Physics](physics.md) has the equations.\n",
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
