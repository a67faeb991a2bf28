//! Rows to heat maps.

use super::frame::Frame;
use super::outline::MOST_CELLS;
use super::quantities::axis_label;
use crate::plot::{ColorScale, Heat, Shading};
use crate::support::error::{Result, bail};
use crate::table::Type;

/// One scale serves all the panels of a layer.
pub fn shading(frame: &Frame) -> Shading {
    let layer = frame.layer;
    let z = layer.z.as_deref().expect("a heat map has a colour column");
    let is_angle = !layer.is_swept(z)
        && match layer.computed(z) {
            Some(computed) => z == "phase" && computed.columns().eq(["re", "im"]),
            None => z.starts_with("phase"),
        };
    let scale = match layer.scale {
        None if layer.limit.is_some() => Some(ColorScale::Diverging),
        None if is_angle => Some(ColorScale::Cyclic),
        // A Wigner function is read by its sign, even where it has only one.
        None if z == "w" && layer.table.name == "wigner" => Some(ColorScale::Diverging),
        written => written,
    };
    let range = match (layer.limit, scale) {
        (Some(limit), Some(ColorScale::Diverging | ColorScale::Cyclic)) => [Some(-limit), Some(limit)],
        (Some(limit), _) => [None, Some(limit)],
        (None, _) => layer.range,
    };
    Shading::suiting(frame.numbers(z), scale, range)
}

/// `places` has where each of the frame's rows lies, across and up.
pub fn heat(frame: &Frame, rows: &[usize], places: [&[f64]; 2], shading: Shading) -> Result<Option<Heat>> {
    let layer = frame.layer;
    let z = layer.z.as_deref().expect("a heat map has a colour column");
    let rows: Vec<usize> =
        rows.iter().copied().filter(|&row| places.iter().all(|axis| axis[row].is_finite())).collect();
    let [xs, ys] = places.map(|column| {
        let mut nodes: Vec<f64> = rows.iter().map(|&row| column[row] + 0.0).collect();
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        nodes
    });
    if xs.len() * ys.len() > MOST_CELLS {
        bail!("`{}` and `{}` do not form a grid that can be drawn", layer.x, layer.y;
              "use the table's own grid columns, or `mark: points`");
    }
    let (colors, mut values) = (frame.numbers(z), vec![f64::NAN; xs.len() * ys.len()]);
    let node = |nodes: &[f64], value: f64| nodes.partition_point(|&node| node < value);
    for &row in &rows {
        let cell = &mut values[node(&xs, places[0][row]) * ys.len() + node(&ys, places[1][row])];
        if !cell.is_nan() && *cell != colors[row] {
            bail!("several rows fall on one cell of `{}` and `{}`", layer.x, layer.y;
                  "use axes that tell the rows apart, or keep fewer with `where`");
        }
        *cell = colors[row];
    }
    // Between two levels, two sweep points or two angles, a blend would show values that were never computed.
    let is_discrete = [&layer.x, &layer.y].map(|axis| {
        let is_counted =
            |key: &&str| layer.is_swept(key) || layer.field(key).is_some_and(|key| key.kind != Type::Float64);
        shading.scale == ColorScale::Cyclic || layer.keys_of(axis).iter().any(is_counted)
    });
    let label = layer.label.first().cloned().or_else(|| axis_label(&[(frame, z, &rows)])).unwrap_or_default();
    Ok((!rows.is_empty()).then_some(Heat { xs, ys, values, shading, label, is_square: layer.is_square(), is_discrete }))
}
