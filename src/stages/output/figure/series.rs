//! Rows to series, with their colours and labels.

use super::frame::{Frame, Level};
use super::labels::{label, substituted};
use crate::plot::{Color, Dash, Point, Series, Stroke, on_sphere};
use crate::table::{Mark, Type};
use std::collections::BTreeMap;

const DASHES: [Dash; 4] = [Dash::Solid, Dash::Dashed, Dash::Dotted, Dash::Chain];

/// A template with its `{name}`s filled in, followed by `name = value` for each that it does not mention.
pub fn caption(template: Option<&str>, names: &[String], levels: &[Level]) -> String {
    if template == Some("") {
        return String::new();
    }
    let mut text = template.unwrap_or("").to_owned();
    for (name, level) in names.iter().zip(levels) {
        if let Some(filled) = substituted(&text, name, || Some(level.to_string())) {
            text = filled;
            continue;
        }
        text = match level {
            Level::Number(..) => format!("{text}, {} = {level}", label(name)),
            Level::Flag(jumped) if name.ends_with("jumped") => {
                format!("{text}, {}", if *jumped { "with a jump" } else { "no jump" })
            }
            Level::Flag(false) => format!("{text}, not {}", label(name)),
            Level::Flag(true) => format!("{text}, {}", label(name)),
            Level::Text(..) => format!("{text}, {level}"),
        };
    }
    if template.is_none() { text.trim_start_matches(", ").to_owned() } else { text }
}

/// The colour of each value of the columns that series are split by, which holds throughout a figure.
pub type Palette = BTreeMap<Vec<String>, BTreeMap<Vec<Level>, Color>>;

/// What a panel's earlier layers have used, so that later ones can be told from them.
#[derive(Default)]
pub struct Styles {
    colors: Vec<Color>,
    lines: Vec<Color>,
    point_layers: usize,
}

/// Swept names and texts, the jump record, and any other key with few values. Numberings make poor legends.
fn usual_split(frame: &Frame, rows: &[usize], open: &[String]) -> Vec<String> {
    let layer = frame.layer;
    let is_telling = |name: &&String| match layer.field(name).map(|field| (field.name, field.kind)) {
        Some(("", _) | (_, Type::Utf8)) => true,
        Some(("trajectory" | "index", _)) => false,
        _ => frame.groups(rows, std::slice::from_ref(name)).len() <= Color::DISTINCT,
    };
    let jumps = layer.field("ever_jumped").or(layer.field("jumped")).map(|field| field.name.to_owned());
    open.iter().filter(is_telling).cloned().chain(jumps).collect()
}

/// `places` has where each of the frame's rows lies, across and up.
pub fn series(
    frame: &Frame,
    rows: &[usize],
    [xs, ys]: [&[f64]; 2],
    styles: &mut Styles,
    palette: &mut Palette,
) -> Vec<Series> {
    let layer = frame.layer;
    let open = frame.open_keys(rows);
    let by = layer.by.clone().unwrap_or_else(|| usual_split(frame, rows, &open));
    let mut groups: Vec<_> = frame.groups(rows, &by).into_iter().collect();
    groups.sort_by_cached_key(|(_, rows)| by.iter().map(|name| frame.rank(name, rows[0])).collect::<Vec<_>>());
    let known = palette.entry(by.clone()).or_default();
    let count = groups.len();
    let [errors, zs] = [&layer.error, &layer.z].map(|name| name.as_ref().map(|name| frame.numbers(name)));
    let order =
        layer.along.as_ref().map(|name| frame.numbers(name)).or((!layer.keys_of(&layer.x).is_empty()).then_some(xs));
    let path = |mut rows: Vec<usize>| {
        if let Some(order) = order {
            rows.sort_by(|&a, &b| order[a].total_cmp(&order[b]));
        }
        let point = |row: usize| match zs {
            Some(zs) => on_sphere([xs[row], ys[row], zs[row]]),
            None => Point {
                x: xs[row],
                y: if layer.complement { 1.0 - ys[row] } else { ys[row] },
                error: errors.map_or(0.0, |errors| errors[row].abs()),
                is_behind: false,
            },
        };
        rows.into_iter().map(point).collect()
    };
    // Where neither axis shows what a line runs along, an arrow does.
    let is_directed = |paths: &[Vec<Point>]| {
        let are_results = [&layer.x, &layer.y].iter().all(|axis| layer.keys_of(axis).is_empty());
        let turns = |path: &Vec<Point>| !path.is_sorted_by(|a, b| a.x <= b.x) && !path.is_sorted_by(|a, b| a.x >= b.x);
        let are_computed = [&layer.x, &layer.y].iter().all(|axis| layer.computed(axis).is_some());
        layer.along.is_some() && (are_results || (are_computed && paths.iter().any(turns)))
    };
    let shape = styles.point_layers;
    styles.point_layers += usize::from(layer.mark == Mark::Points);
    let one = |(index, (levels, rows)): (usize, (Vec<Level>, Vec<usize>))| {
        // A flag's two values keep their labels and colours when only one of them occurs.
        let index = if let [Level::Flag(flag)] = levels[..] { usize::from(flag) } else { index };
        let unused = || {
            let is_free = |color: &Color| !styles.colors.contains(color) && known.values().all(|used| used != color);
            (0..Color::DISTINCT).map(Color::nth).find(is_free).unwrap_or(Color::nth(styles.colors.len()))
        };
        let color = match (layer.color.len(), known.get(&levels)) {
            (0, Some(&color)) => color,
            (0, None) if matches!(levels[..], [Level::Flag(_)]) => Color::nth(index),
            (0, None) if count > Color::DISTINCT => Color::sequential(index as f64 / (count - 1) as f64),
            (0, None) => unused(),
            (colors, _) => layer.color[index % colors],
        };
        styles.colors.push(color);
        if layer.color.is_empty() && !levels.is_empty() {
            known.insert(levels.clone(), color);
        }
        let stroke = match layer.mark {
            Mark::Points => Stroke::Points(shape),
            Mark::Traces => Stroke::Traces,
            Mark::Bloch if open.iter().any(|name| name == "trajectory") => Stroke::Traces,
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
        let paths: Vec<Vec<Point>> = frame.groups(&rows, &open).into_values().map(path).collect();
        Series {
            label: frame.fill_in(label, &rows),
            stroke,
            color,
            weight: layer.weight,
            is_directed: is_directed(&paths),
            paths,
        }
    };
    groups.into_iter().enumerate().map(one).collect()
}
