//! A laid-out figure as SVG elements.

use super::layout::{BAR, Layout, Placed, TICK_FONT, widest_tick};
use super::legend::{self, Arranged};
use super::markup::width;
use super::svg::{Anchor, Rect, Svg};
use super::{Color, ColorScale, Dash, Figure, Heat, Point, Series, Stroke, heat, png, sphere};

const FRAME: &str = r#"fill="none" stroke="black" stroke-width="0.6""#;

pub fn draw(figure: &Figure, layout: &Layout) -> Svg {
    let mut svg = Svg::default();
    let font = figure.font_size;
    for (index, placed) in layout.panels.iter().enumerate() {
        svg.raw(format_args!(r#"<clipPath id="frame{index}"><rect {}/></clipPath>"#, placed.frame));
        if let Some(heat) = &placed.panel.heat {
            heat_map(&mut svg, placed, heat, figure);
        }
        if placed.panel.is_sphere {
            sphere::draw(&mut svg, |point| placed.at(point.x, point.y), font);
        }
        svg.raw(format_args!(r#"<g clip-path="url(#frame{index})" stroke-linejoin="round">"#));
        // Among thin traces the first series is the one to be seen, so it goes on top.
        let (traces, others): (Vec<&Series>, Vec<&Series>) =
            placed.panel.series.iter().partition(|series| series.stroke == Stroke::Traces);
        traces.into_iter().rev().chain(others).for_each(|series| data(&mut svg, placed, series));
        svg.raw(format_args!("</g>"));
        if !placed.panel.is_sphere {
            axes(&mut svg, placed, font);
        }
        svg.warnings.extend(flaws(placed, font).map(|flaw| format!("panel {}: {flaw}", index + 1)));
        if let Some(arranged) = &placed.legend {
            key(&mut svg, placed, arranged, font * legend::FONT);
        }
        let mut free = placed.corner[0];
        if figure.letters && layout.panels.len() > 1 {
            let letter = |index: usize| char::from(b'a' + (index % 26) as u8);
            let letters: String =
                (index >= 26).then(|| letter(index / 26 - 1)).into_iter().chain([letter(index)]).collect();
            svg.bold(format!("({letters})"), [placed.corner[0] + 0.2 * font, placed.corner[1]], font);
            free += 2.3 * font;
        }
        let (size, frame) = (fitted(&placed.panel.title, placed.frame.right() - free, font), placed.frame);
        let centre = (frame.x + frame.width / 2.0).max(free + size * width(&placed.panel.title) / 2.0);
        svg.text(&placed.panel.title, [centre, placed.corner[1]], size, Anchor::Middle);
    }
    svg
}

fn flaws(placed: &Placed, font: f64) -> impl Iterator<Item = String> {
    let Placed { panel, frame, .. } = placed;
    let labels = [(&panel.title, frame.width), (&panel.x.label, frame.width), (&panel.y.label, frame.height)];
    let too_long = labels.into_iter().filter(move |(label, room)| fitted(label, room + 2.0 * font, font) < 0.6 * font);
    let is_hidden = |series: &&Series| series.paths.iter().all(|path| placed.visible(path).next().is_none());
    let hidden = panel
        .series
        .iter()
        .find(is_hidden)
        .filter(|_| panel.x.log || panel.y.log)
        .map(|_| "a series has no positive value, and is missing from the log axis. Use a linear one".to_owned());
    let uncoloured = (panel.heat.as_ref())
        .filter(|heat| heat.shading.scale == ColorScale::Log && !heat.values.iter().any(|&value| value > 0.0))
        .map(|_| "the map has no positive value for its log scale. Use another `scale`".to_owned());
    let crowded = (category_size(&panel.x.categories, frame.width, font) < 0.6 * font)
        .then(|| "the texts along the axis are too long to be read. Put them on `y`, or widen the figure".to_owned());
    let overhanging = (placed.legend.as_ref())
        .filter(|legend| legend.rect.right() > frame.right() + font)
        .map(|_| "the legend is wider than the panel. Give a shorter `label`, or widen the figure".to_owned());
    too_long
        .map(|(label, _)| format!("`{label}` is too long to be read. Shorten it, or widen the figure"))
        .chain(hidden)
        .chain(uncoloured)
        .chain(crowded)
        .chain(overhanging)
}

/// The font size of the ticks, reduced if texts would not fit side by side.
fn category_size(categories: &[String], room: f64, font: f64) -> f64 {
    let each = 0.94 * room / categories.len() as f64;
    categories.iter().map(|text| fitted(text, each, font)).fold(TICK_FONT * font, f64::min)
}

/// The font size, reduced if a label would not fit.
fn fitted(label: &str, room: f64, font: f64) -> f64 {
    (room / width(label).max(1.0)).clamp(0.5 * font, font)
}

fn axes(svg: &mut Svg, placed: &Placed, font: f64) {
    let Placed { frame, x, y, panel, .. } = placed;
    svg.raw(format_args!("<rect {frame} {FRAME}/>"));
    let (across, up) = (
        |value: f64| frame.x + x.share(value) * frame.width,
        |value: f64| frame.bottom() - y.share(value) * frame.height,
    );
    let marks = |scale: &super::scale::Scale| -> Vec<(f64, f64)> {
        scale
            .ticks
            .iter()
            .map(|(value, _)| (*value, 0.32 * font))
            .chain(scale.minor_ticks.iter().map(|value| (*value, 0.18 * font)))
            .collect()
    };
    let below = marks(x)
        .into_iter()
        .map(|(value, length)| [[across(value), frame.bottom()], [across(value), frame.bottom() + length]]);
    let beside = marks(y).into_iter().map(|(value, length)| [[frame.x, up(value)], [frame.x - length, up(value)]]);
    svg.path(below.chain(beside), format_args!("{FRAME}"));
    let size = category_size(&panel.x.categories, frame.width, font);
    for (value, label) in &x.ticks {
        svg.text(label, [across(*value), frame.bottom() + 1.35 * font], size, Anchor::Middle);
    }
    for (value, label) in &y.ticks {
        svg.text(label, [frame.x - 0.55 * font, up(*value) + 0.32 * font], TICK_FONT * font, Anchor::End);
    }
    let size = fitted(&panel.x.label, frame.width + 2.0 * font, font);
    svg.text(&panel.x.label, [frame.x + frame.width / 2.0, frame.bottom() + 2.65 * font], size, Anchor::Middle);
    if placed.has_y_label {
        let at = [frame.x - font * (widest_tick(y) + 1.2), frame.y + frame.height / 2.0];
        svg.text(&panel.y.label, at, fitted(&panel.y.label, frame.height + 1.2 * font, font), Anchor::Upwards);
    }
}

fn heat_map(svg: &mut Svg, placed: &Placed, heat: &Heat, figure: &Figure) {
    let (frame, font) = (placed.frame, figure.font_size);
    let size = [frame.width, frame.height].map(|length| (length * figure.dpi / 72.0).ceil().min(2000.0) as usize);
    svg.image(
        &png::encode(&heat::pixels(heat, &placed.x, &placed.y, size), size, None),
        frame,
        heat.is_discrete.contains(&true),
    );
    let Some(scale) = &placed.bar else { return };
    let bar = Rect { x: frame.right() + BAR[0] * font, width: BAR[1] * font, ..frame };
    let colors: Vec<u8> =
        (0..255).flat_map(|row| [heat.shading.color(f64::from(254 - row) / 254.0).0; 8]).flatten().collect();
    svg.image(&png::encode(&colors, [8, 255], None), bar, false);
    svg.raw(format_args!("<rect {bar} {FRAME}/>"));
    for (value, label) in &scale.ticks {
        let y = bar.bottom() - scale.share(*value) * bar.height;
        svg.path([[[bar.right(), y], [bar.right() + 0.25 * font, y]]], format_args!("{FRAME}"));
        svg.text(label, [bar.right() + 0.45 * font, y + 0.32 * font], TICK_FONT * font, Anchor::Start);
    }
    let at = [bar.right() + font * (widest_tick(scale) + 1.6), bar.y + bar.height / 2.0];
    svg.text(&heat.label, at, fitted(&heat.label, bar.height + font, font), Anchor::Upwards);
}

fn data(svg: &mut Svg, placed: &Placed, series: &Series) {
    let color = series.color;
    // Trajectories with one history lie on one another.
    let (mut drawn, mut distinct) = (std::collections::HashSet::new(), Vec::new());
    for run in series.paths.iter().flat_map(|path| placed.visible(path)) {
        let places: Vec<[f64; 2]> = run.iter().map(|point| placed.at(point.x, point.y)).collect();
        let reaches = run.iter().map(|point| placed.reach(point));
        if run.iter().any(|point| point.error > 0.0) {
            if let Stroke::Points(_) = series.stroke {
                svg.path(reaches, format_args!(r#"fill="none" stroke="{color}" stroke-width="0.6""#));
            } else {
                let outline = reaches.clone().map(|[top, _]| top).chain(reaches.rev().map(|[_, bottom]| bottom));
                svg.path([outline], format_args!(r#"fill="{color}" fill-opacity="0.25""#));
            }
        }
        let pixels = || places.iter().map(|place| place.map(|length| (length * 50.0) as i64)).collect::<Vec<_>>();
        if series.stroke != Stroke::Traces || drawn.insert(pixels()) {
            distinct.push((run, places));
        }
    }
    for (run, places) in &distinct {
        if run.iter().any(|point| point.is_behind) {
            fading(svg, series, run, places, distinct.len() > 1);
        } else {
            stroke(svg, series, places, distinct.len() > 1);
        }
        if series.is_directed && matches!(series.stroke, Stroke::Line(_)) && places.len() > 1 {
            direction(svg, series, places);
        }
    }
}

/// A line that is faint where it passes through the far half of a sphere.
fn fading(svg: &mut Svg, series: &Series, run: &[Point], places: &[[f64; 2]], is_crowded: bool) {
    let mut start: usize = 0;
    for part in run.chunk_by(|a, b| a.is_behind == b.is_behind) {
        svg.raw(format_args!(r#"<g opacity="{}">"#, if part[0].is_behind { 0.4 } else { 1.0 }));
        stroke(svg, series, &places[start.saturating_sub(1)..start + part.len()], is_crowded);
        svg.raw(format_args!("</g>"));
        start += part.len();
    }
}

/// A dot where a path starts, and an arrowhead halfway along it.
fn direction(svg: &mut Svg, series: &Series, places: &[[f64; 2]]) {
    marker(svg, series.color, series.weight, 0, places[0]);
    let length = |pair: &[[f64; 2]]| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
    let (size, mut left) = (2.6 * series.weight.sqrt(), places.windows(2).map(length).sum::<f64>() / 2.0);
    if left < 2.0 * size {
        return;
    }
    for pair in places.windows(2) {
        if left < length(pair) {
            let [dx, dy] = [0, 1].map(|axis| (pair[1][axis] - pair[0][axis]) / length(pair));
            let corner = |[ahead, aside]: [f64; 2]| {
                let (ahead, aside) = (left + ahead * size, aside * size);
                [pair[0][0] + ahead * dx - aside * dy, pair[0][1] + ahead * dy + aside * dx]
            };
            let outline = [[1.0, 0.0], [-1.0, 0.8], [-0.6, 0.0], [-1.0, -0.8]].map(corner);
            return svg.path([outline], format_args!(r#"fill="{}""#, series.color));
        }
        left -= length(pair);
    }
}

fn stroke(svg: &mut Svg, series: &Series, places: &[[f64; 2]], is_crowded: bool) {
    let color = series.color;
    let style = match series.stroke {
        Stroke::Points(shape) => {
            return places.iter().for_each(|&place| marker(svg, color, series.weight, shape, place));
        }
        _ if places.len() == 1 => return marker(svg, color, series.weight, 0, places[0]),
        Stroke::Traces if is_crowded => format!(r#"stroke-width="{:.2}" stroke-opacity="0.8""#, 0.55 * series.weight),
        Stroke::Traces => format!(r#"stroke-width="{:.2}""#, 1.1 * series.weight),
        Stroke::Line(dash) => {
            let pattern = match dash {
                Dash::Solid => "none",
                Dash::Dashed => "4 2.2",
                Dash::Dotted => "1.1 1.6",
                Dash::Chain => "5 1.6 1.1 1.6",
            };
            format!(r#"stroke-width="{:.2}" stroke-dasharray="{pattern}""#, 1.1 * series.weight)
        }
    };
    svg.path([places.iter().copied()], format_args!(r#"fill="none" stroke="{color}" {style}"#));
}

/// A disc, an open square, a triangle or an open diamond.
fn marker(svg: &mut Svg, color: Color, weight: f64, shape: usize, [x, y]: [f64; 2]) {
    let radius = 1.4 * weight;
    let corners: &[[f64; 2]] = match shape % 4 {
        0 => return svg.raw(format_args!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}" fill="{color}"/>"#)),
        1 => &[[-1.1, -1.1], [1.1, -1.1], [1.1, 1.1], [-1.1, 1.1]],
        2 => &[[0.0, -1.1], [1.0, 0.7], [-1.0, 0.7]],
        _ => &[[0.0, -1.4], [1.4, 0.0], [0.0, 1.4], [-1.4, 0.0]],
    };
    let outline =
        corners.iter().cycle().take(corners.len() + 2).map(|[across, down]| [x + across * radius, y + down * radius]);
    let fill = if shape % 2 == 1 { "none".to_owned() } else { color.to_string() };
    svg.path([outline], format_args!(r#"fill="{fill}" stroke="{color}" stroke-width="0.6""#));
}

fn key(svg: &mut Svg, placed: &Placed, arranged: &Arranged, size: f64) {
    for (index, (label, shared)) in legend::entries(placed.panel).into_iter().enumerate() {
        let x = arranged.rect.x + arranged.column_widths[..index / arranged.rows].iter().sum::<f64>();
        let y = arranged.rect.y + ((index % arranged.rows) as f64 + 0.5) * legend::LINE * size;
        let end = x + legend::SAMPLE * size;
        for series in shared {
            match series.stroke {
                // A speck that serves in a crowd would be lost alone.
                Stroke::Points(shape) => marker(svg, series.color, series.weight.max(0.7), shape, [x.midpoint(end), y]),
                _ => stroke(svg, series, &[[x, y], [end, y]], false),
            }
        }
        svg.text(label, [end + 0.5 * size, y + 0.34 * size], size, Anchor::Start);
    }
}
