//! The panels that a figure will have, found without its data, so that one that cannot be drawn is refused at once.

use super::known;
use super::layer::Layer;
use super::spec::Panel;
use crate::plot::{self, ColorScale, Heat, Shading};
use crate::stages::{Gathered, Resolver};
use crate::support::error::{Result, bail};
use crate::support::text::number;
use crate::table::{Mark, Role, Type};
use std::collections::BTreeSet;

pub const MOST_PANELS: usize = 64;
pub const MOST_CELLS: usize = 50_000_000;

/// The panels without their data. Where their number depends on a result, there may turn out to be more.
pub fn panels(r: &Resolver, panel: &Panel) -> Result<Vec<plot::Panel>> {
    let inputs: Vec<Gathered> = panel.layers.iter().map(|layer| r.inspect(layer.from)).collect();
    let layers = || panel.layers.iter().zip(&inputs);
    let mut split = panel.split.clone();
    for (layer, input) in layers() {
        if combinations(layer, input, &[]).is_empty() {
            bail!("{} has no rows of `{}` to draw", layer.role, layer.table.name; "loosen its `where`");
        } else if layer.mark == Mark::Heatmap {
            let varies = |name: &&String| combinations(layer, input, std::slice::from_ref(name)).len() > 1;
            split.extend(layer.free_keys().filter(|name| !panel.split.contains(name)).filter(varies).cloned());
            check_cells(layer, input)?;
        }
    }
    let mut all = BTreeSet::new();
    for (layer, input) in layers().filter(|(layer, _)| split.iter().all(|name| layer.field(name).is_some())) {
        // A result differs from row to row.
        let is_result = split.iter().any(|name| {
            layer.field(name).is_some_and(|field| field.role != Role::Key && field.kind == Type::Float64 && name != "t")
        });
        let keys = layer.columns.iter().filter(|(_, field)| field.role == Role::Key).map(|(name, _)| name.clone());
        all.extend(combinations(layer, input, &if is_result { keys.collect() } else { split.clone() }));
    }
    if all.is_empty() {
        bail!("no one layer has all of {}, which the panel is split by", split.join(" and ");
              "split by columns that one layer has");
    } else if all.len() > MOST_PANELS {
        bail!("splitting by {} gives more than {MOST_PANELS} panels", split.join(" and ");
              "use `where` to keep fewer values; a heat map is split by every key that is on neither axis");
    }
    let map = panel.layers.iter().find(|layer| layer.mark == Mark::Heatmap);
    let heat = |layer: &Layer| Heat {
        xs: vec![0.0, 1.0],
        ys: vec![0.0, 1.0],
        values: Vec::new(),
        shading: Shading { scale: ColorScale::Sequential, range: [0.0, 1.0] },
        label: String::new(),
        is_square: layer.is_square(),
        is_discrete: [true; 2],
    };
    Ok(all.iter().map(|_| plot::Panel { heat: map.map(heat), ..panel.empty() }).collect())
}

fn check_cells(layer: &Layer, input: &Gathered) -> Result<()> {
    let mut cells = 1;
    for column in [&layer.x, &layer.y] {
        let key = layer.keys_of(column).first().copied().unwrap_or(column);
        let mut nodes = BTreeSet::new();
        for point in known::points(input, layer.table).filter(|&point| passes(layer, input, point)) {
            nodes.extend(admitted(layer, input, point, key).into_iter().flatten().map(f64::to_bits));
        }
        cells *= nodes.len();
        if let Some(computed) = layer.computed(column).filter(|computed| computed.columns().eq([key])) {
            let places = nodes.iter().map(|&node| computed.formula.at(&[f64::from_bits(node).into()]).re + 0.0);
            let mut seen = BTreeSet::new();
            if let Some(twice) = places.filter(|place| place.is_finite()).find(|place| !seen.insert(place.to_bits())) {
                bail!("`{column}` is {} for several values of `{key}`, which would fall on one cell", number(twice);
                      "use an axis that tells them apart, or keep fewer with `where`");
            }
        }
    }
    if cells > MOST_CELLS {
        bail!("`{}` and `{}` form a grid of {cells} cells, too many to draw", layer.x, layer.y; "keep fewer with `where`");
    }
    Ok(())
}

/// The values of a column that pass its filter, if they are known for sure.
fn admitted<'a>(
    layer: &'a Layer,
    input: &'a Gathered,
    point: usize,
    column: &str,
) -> Option<impl Iterator<Item = f64> + use<'a>> {
    let known = known::values(input, point, layer.table, column).filter(|known| known.is_exact)?;
    let (filter, texts) = (layer.filters.get(column), known::texts(input, column));
    Some(known.values.filter(move |&value| filter.is_none_or(|filter| filter.admits_among(value, &texts))))
}

fn passes(layer: &Layer, input: &Gathered, point: usize) -> bool {
    layer.filters.keys().all(|name| admitted(layer, input, point, name).is_none_or(|mut kept| kept.next().is_some()))
}

/// The values that these columns take together in the layer's rows. It stops when there are too many for panels.
fn combinations(layer: &Layer, input: &Gathered, columns: &[String]) -> BTreeSet<Vec<String>> {
    let mut found = BTreeSet::new();
    for point in known::points(input, layer.table).filter(|&point| passes(layer, input, point)) {
        let mut own = vec![Vec::new()];
        for column in columns {
            let column = if column == "t" && !layer.filters.contains_key("t") { "period" } else { column };
            // A filter on what is not known may leave a single value, though one on time keeps every sweep point.
            let narrows = |name: &String| {
                admitted(layer, input, point, name).is_none() && !(layer.is_swept(column) && name == "t")
            };
            let is_narrowed = layer.filters.keys().any(narrows);
            let texts = known::texts(input, column);
            let show = |value: f64| texts.get(value as usize).map_or_else(|| number(value), |text| (*text).to_owned());
            let values: Vec<String> = match admitted(layer, input, point, column).filter(|_| !is_narrowed) {
                Some(values) => values.take(MOST_PANELS + 1).map(show).collect(),
                None => vec![String::new()],
            };
            let longer = own
                .iter()
                .flat_map(|start| values.iter().map(|value| [&start[..], std::slice::from_ref(value)].concat()));
            own = longer.take(MOST_PANELS + 1).collect();
        }
        found.extend(own);
        if found.len() > MOST_PANELS || columns.is_empty() {
            break;
        }
    }
    found
}
