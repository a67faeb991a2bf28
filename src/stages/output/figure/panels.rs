//! Rows to panels and heat maps.

use super::frame::{Frame, Level};
use super::labels::label;
use super::series::{Palette, Styles, caption, series};
use super::spec;
use crate::plot::{Heat, Panel};
use crate::support::error::{Result, bail};
use crate::table::Mark;
use std::collections::BTreeSet;

const MOST_PANELS: usize = 64;
const MOST_CELLS: usize = 50_000_000;

/// One panel for each combination of the values that it is split by.
pub fn panels(spec: &spec::Panel, frames: &[Frame], palette: &mut Palette) -> Result<Vec<Panel>> {
    let mut split = spec.split.clone();
    for frame in frames.iter().filter(|frame| frame.layer.mark == Mark::Heatmap) {
        split.extend(frame.open_keys(&frame.all()).into_iter().filter(|name| !spec.split.contains(name)));
    }
    // A layer that lacks a column appears in all of that column's panels.
    let known =
        |frame: &Frame| split.iter().filter(|name| frame.layer.field(name).is_some()).cloned().collect::<Vec<_>>();
    let grouped: Vec<_> =
        frames.iter().map(|frame| (known(frame), frame.groups(&frame.all(), &known(frame)))).collect();
    let whole = grouped.iter().filter(|(names, _)| *names == split);
    let mut combinations: BTreeSet<&Vec<Level>> = whole.flat_map(|(_, groups)| groups.keys()).collect();
    let no_levels = Vec::new();
    if combinations.is_empty() && frames.iter().any(|frame| frame.all().is_empty()) {
        combinations.insert(&no_levels);
    }
    if !(1..=MOST_PANELS).contains(&combinations.len()) {
        bail!("splitting by {} gives {} panels", split.join(" and "), combinations.len();
              "split by columns that one layer has, and use `where` to leave at most {MOST_PANELS} panels");
    }
    let panel = |levels: &Vec<Level>| {
        let mut panel = Panel {
            span: spec.span,
            x: spec.x_axis.clone(),
            y: spec.y_axis.clone(),
            legend: spec.legend,
            ..Panel::default()
        };
        let (mut styles, mut title) = (Styles::default(), caption(spec.title.as_deref(), &split, levels));
        for (frame, (names, groups)) in frames.iter().zip(&grouped) {
            let own: Vec<Level> = split
                .iter()
                .zip(levels)
                .filter(|(name, _)| names.contains(name))
                .map(|(_, level)| level.clone())
                .collect();
            let Some(rows) = groups.get(&own) else { continue };
            title = frame.fill_in(title, rows);
            match frame.layer.mark {
                Mark::Heatmap => panel.heat = Some(heat(frame, rows)?),
                _ => panel.series.extend(series(frame, rows, &mut styles, palette)),
            }
        }
        Ok(Panel { title, ..panel })
    };
    combinations.into_iter().map(panel).collect()
}

fn heat(frame: &Frame, rows: &[usize]) -> Result<Heat> {
    let layer = frame.layer;
    let z = layer.z.as_deref().expect("a heat map has a colour column");
    let columns = [layer.x.as_str(), &layer.y, z].map(|name| frame.numbers(name));
    let [xs, ys] = [columns[0], columns[1]].map(|column| {
        let mut nodes: Vec<f64> = rows.iter().map(|&row| column[row]).collect();
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        nodes
    });
    if xs.len() * ys.len() > MOST_CELLS {
        bail!("`{}` and `{}` do not form a grid that can be drawn", layer.x, layer.y;
              "use the table's own grid columns, or `mark: points`");
    }
    let mut values = vec![f64::NAN; xs.len() * ys.len()];
    let place = |nodes: &[f64], value: f64| nodes.partition_point(|&node| node < value);
    rows.iter().for_each(|&row| {
        values[place(&xs, columns[0][row]) * ys.len() + place(&ys, columns[1][row])] = columns[2][row]
    });
    let greatest = columns[2].iter().fold(0.0, |most, value| value.abs().max(most));
    Ok(Heat {
        xs,
        ys,
        values,
        limit: layer.limit.unwrap_or(if greatest > 1e-290 { greatest } else { 1.0 }),
        label: layer.label.first().cloned().unwrap_or_else(|| label(z)),
        is_square: matches!((layer.x.as_str(), layer.y.as_str()), ("x", "p") | ("p", "x") | ("col", "row")),
    })
}
