//! What of a figure goes into its key. These names are part of the cache's format.

use super::filter::Filter;
use super::labels;
use super::layer::Layer;
use super::spec::Panel;
use crate::plot::Axis;
use crate::stages::Resolver;
use serde_json::{Map, Value, json};

pub fn record(r: &mut Resolver, font_size: f64, dpi: f64, letters: bool, panels: &[Panel]) {
    let panels: Vec<Value> = panels.iter().map(panel).collect();
    record_tree(r, "", &json!({"font_size": font_size, "dpi": dpi, "letters": letters, "panels": panels}));
}

fn panel(Panel { title, split, span, x_axis, y_axis, is_labelled, legend, layers, place: _ }: &Panel) -> Value {
    json!({
        "title": title, "split": split, "span": span, "legend": legend,
        "x_axis": axis(x_axis, is_labelled[0], &layers[0], &layers[0].x),
        "y_axis": axis(y_axis, is_labelled[1], &layers[0], &layers[0].y),
        "layers": layers.iter().map(layer).collect::<Vec<_>>(),
    })
}

fn axis(axis: &Axis, is_labelled: bool, layer: &Layer, column: &str) -> Value {
    // The rest follows from the layers.
    let Axis { label, log, from, to, is_whole: _, categories: _ } = axis;
    // Such a column's default label gives way to one from the data, and the same words as a written label do not.
    let gives_way = layer.computed(column).is_some() || ["re", "im", "mean", "value", "row", "col"].contains(&column);
    let is_written = (is_labelled && gives_way && label.ends_with(&labels::label(column))).then_some(true);
    json!({"label": label, "log": log, "from": from, "to": to, "is_written": is_written})
}

fn layer(layer: &Layer) -> Value {
    // The role and the columns follow from the input.
    let Layer {
        role: _,
        from: _,
        columns: _,
        computed,
        along,
        is_along_written,
        scale,
        range: [from, to],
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
    let computed: Map<String, Value> =
        computed.iter().map(|own| (own.text.clone(), json!(own.description()))).collect();
    json!({
        "table": table.name, "mark": mark, "x": x, "y": y, "complement": complement, "z": z, "error": error,
        "where": filters, "by": by, "label": label, "color": color.iter().map(|color| color.0).collect::<Vec<_>>(),
        "dash": dash, "weight": weight, "limit": limit, "computed": computed,
        "along": along.as_ref().filter(|_| *is_along_written), "scale": scale, "range": {"from": from, "to": to},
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
