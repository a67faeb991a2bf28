//! Rows to panels, series and heat maps.

use super::defaults::label;
use super::fields::Mark;
use super::frame::{Frame, Level};
use super::spec;
use crate::error::{Result, bail};
use crate::plot::{Color, Dash, Heat, Panel, Point, Series, Stroke};
use crate::table::{Role, Type};
use std::collections::BTreeSet;

const MOST_PANELS: usize = 64;
const MOST_CELLS: usize = 50_000_000;
const DASHES: [Dash; 4] = [Dash::Solid, Dash::Dashed, Dash::Dotted, Dash::Chain];

/// One panel for each combination of the values that it is split by.
pub fn panels(spec: &spec::Panel, frames: &[Frame]) -> Result<Vec<Panel>> {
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
    let combinations: BTreeSet<&Vec<Level>> = whole.flat_map(|(_, groups)| groups.keys()).collect();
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
        panel.title = caption(spec.title.as_deref(), &split, levels);
        let mut styles = Styles::default();
        for (frame, (names, groups)) in frames.iter().zip(&grouped) {
            let own: Vec<Level> = split
                .iter()
                .zip(levels)
                .filter(|(name, _)| names.contains(name))
                .map(|(_, level)| level.clone())
                .collect();
            match groups.get(&own) {
                Some(rows) if frame.layer.mark == Mark::Heatmap => panel.heat = Some(heat(frame, rows)?),
                Some(rows) => panel.series.extend(series(frame, rows, &mut styles)),
                None => {}
            }
        }
        Ok(panel)
    };
    combinations.into_iter().map(panel).collect()
}

/// A template with its `{name}`s filled in, followed by `name = value` for each that it does not mention.
fn caption(template: Option<&str>, names: &[String], levels: &[Level]) -> String {
    if template == Some("") {
        return String::new();
    }
    let mut text = template.unwrap_or("").to_owned();
    for (name, level) in names.iter().zip(levels) {
        let slot = format!("{{{name}}}");
        text = match level {
            _ if text.contains(&slot) => text.replace(&slot, &level.to_string()),
            Level::Number(_) => format!("{text}, {} = {level}", label(name)),
            Level::Flag(false) => format!("{text}, not {}", label(name)),
            Level::Flag(true) => format!("{text}, {}", label(name)),
            Level::Text(_) => format!("{text}, {level}"),
        };
    }
    if template.is_none() { text.trim_start_matches(", ").to_owned() } else { text }
}

/// What a panel's earlier layers have used, so that one value keeps one colour, and layers can be told apart.
#[derive(Default)]
struct Styles {
    colored: Vec<Vec<Level>>,
    lines: Vec<Color>,
    point_layers: usize,
}

fn series(frame: &Frame, rows: &[usize], styles: &mut Styles) -> Vec<Series> {
    let layer = frame.layer;
    let open = frame.open_keys(rows);
    // Counting columns such as `trajectory` part the paths, but make poor legends.
    let by = layer.by.clone().unwrap_or_else(|| {
        let is_named =
            |name: &&String| layer.field(name).is_some_and(|field| field.name.is_empty() || field.kind == Type::Utf8);
        let jumps = layer.field("ever_jumped").or(layer.field("jumped")).map(|field| field.name.to_owned());
        open.iter().filter(is_named).cloned().chain(jumps).collect()
    });
    let groups = frame.groups(rows, &by);
    let count = groups.len();
    let (xs, ys, errors) =
        (frame.numbers(&layer.x), frame.numbers(&layer.y), layer.error.as_ref().map(|name| frame.numbers(name)));
    let path = |rows: Vec<usize>| {
        let point = |row: usize| Point {
            x: xs[row],
            y: if layer.complement { 1.0 - ys[row] } else { ys[row] },
            error: errors.map_or(0.0, |errors| errors[row].abs()),
        };
        let mut points: Vec<Point> = rows.into_iter().map(point).collect();
        if layer.field(&layer.x).is_some_and(|field| field.role == Role::Key) {
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
        }
        points
    };
    let shape = styles.point_layers;
    styles.point_layers += usize::from(layer.mark == Mark::Points);
    let one = |(index, (levels, rows)): (usize, (Vec<Level>, Vec<usize>))| {
        // A flag's two values keep their labels and colours when only one of them occurs.
        let index = if let [Level::Flag(flag)] = levels[..] { usize::from(flag) } else { index };
        let color = match layer.color.len() {
            0 if matches!(levels[..], [Level::Flag(_)]) && styles.colored.is_empty() => Color::nth(index),
            0 if count > Color::DISTINCT => Color::sequential(index as f64 / (count - 1) as f64),
            0 => Color::nth(
                styles.colored.iter().position(|known| *known == levels && !levels.is_empty()).unwrap_or_else(|| {
                    styles.colored.push(levels.clone());
                    styles.colored.len() - 1
                }),
            ),
            colors => layer.color[index % colors],
        };
        let stroke = match layer.mark {
            Mark::Points => Stroke::Points(shape),
            Mark::Traces => Stroke::Traces,
            _ => {
                let repeats = styles.lines.iter().filter(|&&used| used == color).count();
                styles.lines.push(color);
                Stroke::Line(layer.dash.unwrap_or(DASHES[repeats % DASHES.len()]))
            }
        };
        // Of a long sweep, the legend names the ends and a few between.
        let is_listed = count <= Color::DISTINCT || (0..5).any(|quarter| quarter * (count - 1) / 4 == index);
        let label = match &layer.label[..] {
            _ if !is_listed => String::new(),
            [] | [_] => caption(layer.label.first().map(String::as_str), &by, &levels),
            labels => labels.get(index).cloned().unwrap_or_default(),
        };
        Series {
            label,
            stroke,
            color,
            weight: layer.weight,
            paths: frame.groups(&rows, &open).into_values().map(path).collect(),
        }
    };
    groups.into_iter().enumerate().map(one).collect()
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
        bail!("`{}` and `{}` do not form a grid that can be drawn", layer.x, layer.y; "use the table's own grid columns, or `mark: points`");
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
