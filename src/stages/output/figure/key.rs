//! What of a figure goes into its key. These names are part of the cache's format.

use super::filter::Filter;
use super::spec::{Layer, Panel};
use crate::plot::Axis;
use crate::stages::Resolver;
use serde_json::{Map, Value, json};

pub fn record(r: &mut Resolver, font_size: f64, dpi: f64, letters: bool, panels: &[Panel]) {
    let panels: Vec<Value> = panels.iter().map(panel).collect();
    record_tree(r, "", &json!({"font_size": font_size, "dpi": dpi, "letters": letters, "panels": panels}));
}

fn panel(Panel { title, split, span, x_axis, y_axis, legend, layers }: &Panel) -> Value {
    json!({
        "title": title, "split": split, "span": span, "x_axis": axis(x_axis), "y_axis": axis(y_axis), "legend": legend,
        "layers": layers.iter().map(layer).collect::<Vec<_>>(),
    })
}

fn axis(Axis { label, log, from, to }: &Axis) -> Value {
    json!({"label": label, "log": log, "from": from, "to": to})
}

fn layer(layer: &Layer) -> Value {
    // The role and the columns follow from the input.
    let Layer {
        role: _,
        columns: _,
        table,
        mark,
        x,
        y,
        complement,
        z,
        error,
        filters,
        by,
        label,
        color,
        dash,
        weight,
        limit,
    } = layer;
    let filters: Map<String, Value> = filters.iter().map(|(column, own)| (column.clone(), filter(own))).collect();
    json!({
        "table": table.name, "mark": mark, "x": x, "y": y, "complement": complement, "z": z, "error": error,
        "where": filters, "by": by, "label": label, "color": color.iter().map(|color| color.0).collect::<Vec<_>>(),
        "dash": dash, "weight": weight, "limit": limit,
    })
}

fn filter(filter: &Filter) -> Value {
    match filter {
        Filter::Texts(texts) => json!(texts),
        Filter::Numbers(numbers) => json!(numbers),
        Filter::Within { from, to } => json!({"from": from, "to": to}),
    }
}

/// Records each leaf under its own path, so that the reason for a redraw names what changed.
fn record_tree(r: &mut Resolver, path: &str, value: &Value) {
    let mut descend =
        |name: &dyn std::fmt::Display, value| record_tree(r, format!("{path}.{name}").trim_start_matches('.'), value);
    match value {
        Value::Null => {}
        Value::Object(fields) => fields.iter().for_each(|(name, value)| descend(name, value)),
        Value::Array(items) if items.first().is_some_and(Value::is_object) => {
            (1..).zip(items).for_each(|(number, item)| descend(&number, item))
        }
        leaf => r.record(path, leaf.to_string()),
    }
}
