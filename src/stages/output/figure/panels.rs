//! Rows to panels.

use super::frame::{Frame, Level};
use super::layer::Layer;
use super::outline::MOST_PANELS;
use super::quantities::axis_label;
use super::series::{Palette, Styles, caption, series};
use super::{maps, spec};
use crate::plot::Panel;
use crate::support::error::{Result, bail};
use crate::table::Mark;
use std::collections::BTreeSet;

const AXES: [fn(&Layer) -> &str; 2] = [|layer| &layer.x, |layer| &layer.y];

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
    let categories = AXES.map(|column| categories(frames, column));
    let places: Vec<_> = frames
        .iter()
        .map(|frame| [0, 1].map(|axis| frame.places(AXES[axis](frame.layer), &categories[axis])))
        .collect();
    let shading = frames.iter().find(|frame| frame.layer.mark == Mark::Heatmap).map(maps::shading);
    let panel = |levels: &Vec<Level>| {
        let (mut panel, mut drawn) = (spec.empty(), Vec::new());
        let (mut styles, mut title) = (Styles::default(), caption(spec.title.as_deref(), &split, levels));
        for ((frame, (names, groups)), [xs, ys]) in frames.iter().zip(&grouped).zip(&places) {
            let own: Vec<Level> = split
                .iter()
                .zip(levels)
                .filter(|(name, _)| names.contains(name))
                .map(|(_, level)| level.clone())
                .collect();
            let Some(rows) = groups.get(&own) else { continue };
            title = frame.fill_in(title, rows);
            match shading.filter(|_| frame.layer.mark == Mark::Heatmap) {
                Some(shading) => panel.heat = maps::heat(frame, rows, [xs, ys], shading)?,
                None => panel.series.extend(series(frame, rows, [xs, ys], &mut styles, palette)),
            }
            drawn.push((frame, &rows[..]));
        }
        for (index, axis) in [&mut panel.x, &mut panel.y].into_iter().enumerate().filter(|_| !panel.is_sphere) {
            axis.categories = categories[index].clone();
            let parts: Vec<_> = drawn.iter().map(|&(frame, rows)| (frame, AXES[index](frame.layer), rows)).collect();
            if let Some(label) = axis_label(&parts).filter(|_| !spec.is_labelled[index]) {
                axis.label = if index == 1 && drawn[0].0.layer.complement { format!("1 − {label}") } else { label };
            }
        }
        Ok(Panel { title, ..panel })
    };
    combinations.into_iter().map(panel).collect()
}

/// The texts on an axis, from all its layers.
fn categories(frames: &[Frame], column: fn(&Layer) -> &str) -> Vec<String> {
    let mut all = Vec::new();
    for frame in frames.iter().filter(|frame| frame.layer.is_text(column(frame.layer))) {
        for text in frame.categories(column(frame.layer)) {
            if !all.contains(&text) {
                all.push(text);
            }
        }
    }
    all
}
