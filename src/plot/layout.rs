//! Where everything goes. Margins are measured from the text that they hold, and shared down each column.

use super::heat::Nodes;
use super::legend::{self, Arranged};
use super::markup::width;
use super::scale::Scale;
use super::svg::Rect;
use super::{Axis, Figure, Legend, POINTS_PER_MM, Panel, Point, Stroke, sphere};
use crate::support::error::{Result, bail};

/// A journal's column and page, in millimetres.
const WIDTHS: [f64; 2] = [86.0, 178.0];

/// Shares of the data's range to add above it, in turn, to make room for a legend.
const HEADROOM: [f64; 4] = [0.05, 0.2, 0.35, 0.55];

/// In font sizes.
pub const TICK_FONT: f64 = 0.9;
pub const BAR: [f64; 2] = [0.6, 0.8];

pub struct Placed<'a> {
    pub panel: &'a Panel,
    pub frame: Rect,
    pub x: Scale,
    pub y: Scale,
    /// The colour bar's scale, unless the next panel's bar serves this one too.
    pub bar: Option<Scale>,
    pub has_y_label: bool,
    pub legend: Option<Arranged>,
    /// The left edge of all that belongs to the panel, and the baseline of its letter and title.
    pub corner: [f64; 2],
}

pub struct Layout<'a> {
    pub size: [f64; 2],
    pub panels: Vec<Placed<'a>>,
}

#[derive(Clone, Copy)]
struct Cell {
    row: usize,
    column: usize,
    span: usize,
    /// An index into `HEADROOM`; past its end, the legend goes above the frame.
    attempt: usize,
}

pub fn widest_tick(scale: &Scale) -> f64 {
    TICK_FONT * scale.ticks.iter().map(|(_, label)| width(label)).fold(0.0, f64::max)
}

impl Placed<'_> {
    pub fn at(&self, x: f64, y: f64) -> [f64; 2] {
        [self.frame.x + self.x.share(x) * self.frame.width, self.frame.bottom() - self.y.share(y) * self.frame.height]
    }

    /// The top and bottom of a point's error. One that runs off a log axis ends at the frame.
    pub fn reach(&self, point: &Point) -> [[f64; 2]; 2] {
        [point.error, -point.error]
            .map(|error| self.at(point.x, point.y + error))
            .map(|[x, y]| [x, if y.is_nan() { self.frame.bottom() } else { y }])
    }

    /// The runs of a path that the axes can show.
    pub fn visible<'p>(&self, path: &'p [Point]) -> impl Iterator<Item = &'p [Point]> {
        path.split(|point| self.at(point.x, point.y).iter().any(|place| place.is_nan())).filter(|run| !run.is_empty())
    }

    fn ink(&self) -> Vec<[[f64; 2]; 2]> {
        let mut segments = Vec::new();
        for series in &self.panel.series {
            for run in series.paths.iter().flat_map(|path| self.visible(path)) {
                segments.extend(run.iter().map(|point| self.reach(point)));
                let joins = run.windows(2).filter(|_| !matches!(series.stroke, Stroke::Points(_)));
                segments.extend(
                    joins.flat_map(|pair| [0, 1].map(|edge| [self.reach(&pair[0])[edge], self.reach(&pair[1])[edge]])),
                );
            }
        }
        segments
    }

    /// Left and right, in font sizes.
    fn margins(&self) -> [f64; 2] {
        let left = 0.9 + widest_tick(&self.y) + if self.has_y_label { 1.5 } else { 0.0 };
        let overhang = self
            .x
            .ticks
            .iter()
            .filter(|(value, _)| self.x.share(*value) > 0.93)
            .map(|(_, label)| TICK_FONT * width(label) / 2.0);
        let bar = self.bar.as_ref().map(|bar| BAR[0] + BAR[1] + widest_tick(bar) + 2.2);
        [left, bar.unwrap_or(overhang.fold(0.3, f64::max) + 0.3)]
    }
}

pub fn lay_out(figure: &Figure) -> Result<Layout<'_>> {
    let slots: usize = figure.panels.iter().map(|panel| panel.span).sum();
    let widest = figure.panels.iter().map(|panel| panel.span).max().unwrap_or(1);
    let columns = figure.columns.unwrap_or(widest.max(if slots == 4 { 2 } else { slots.min(3) }));
    let (mut row, mut column) = (0, 0);
    let cell = |panel: &Panel| {
        let span = panel.span.min(columns);
        if column + span > columns {
            (row, column) = (row + 1, 0);
        }
        column += span;
        let goes_above = panel.legend == Legend::Above || panel.heat.is_some() || panel.is_sphere;
        Cell { row, column: column - span, span, attempt: if goes_above { HEADROOM.len() } else { 0 } }
    };
    let mut cells: Vec<Cell> = figure.panels.iter().map(cell).collect();
    loop {
        let mut layout = place(figure, &cells, columns)?;
        let mut is_settled = true;
        for (placed, cell) in layout.panels.iter_mut().zip(&mut cells).filter(|(_, cell)| cell.attempt < HEADROOM.len())
        {
            let entries = legend::entries(placed.panel);
            if !entries.is_empty() {
                placed.legend = legend::inside(&entries, placed.frame, &placed.ink(), figure.font_size);
                cell.attempt += usize::from(placed.legend.is_none());
                is_settled &= placed.legend.is_some();
            }
        }
        if is_settled {
            return Ok(layout);
        }
    }
}

fn scales(panel: &Panel, headroom: f64, room: f64) -> [Scale; 2] {
    if panel.is_sphere {
        let whole = Scale::fit(&Axis::default(), [-sphere::REACH, sphere::REACH].into_iter(), [0.0; 2], 2.0);
        return [(); 2].map(|()| Scale { ticks: Vec::new(), ..whole.clone() });
    }
    let points = || panel.series.iter().flat_map(|series| series.paths.iter().flatten());
    let edges = |axis: usize| {
        panel.heat.iter().flat_map(move |heat| Nodes::new(heat, axis, [&panel.x, &panel.y][axis].log).extent())
    };
    let has_markers =
        panel.series.iter().any(|series| series.is_directed || matches!(series.stroke, Stroke::Points(_)));
    let (across, up) = if panel.heat.is_some() {
        (0.0, [0.0; 2])
    } else {
        (if has_markers { 0.03 } else { 0.0 }, [HEADROOM[0], headroom])
    };
    let fit = |most: f64| Scale::fit(&panel.x, points().map(|point| point.x).chain(edges(0)), [across; 2], most);
    let x = fit((room / (widest_tick(&fit(5.0)) + 1.6).max(2.6)).min(7.0));
    let shown = points().filter(|point| (-1e-9..=1.0 + 1e-9).contains(&x.share(point.x)));
    let ys = shown.flat_map(|point| [point.y - point.error, point.y, point.y + point.error]).chain(edges(1));
    let y = Scale::fit(&panel.y, ys, up, (room / 2.6).min(6.0));
    [x, y]
}

/// Neighbouring maps with one colour scale, as a split makes them.
fn shares_scale(figure: &Figure, cells: &[Cell], left: usize) -> bool {
    let scale = |index: usize| {
        let panel = figure.panels.get(index)?;
        panel.heat.as_ref().map(|heat| (cells[index].row, heat.shading, &heat.label, &panel.y.label))
    };
    scale(left).is_some() && scale(left) == scale(left + 1)
}

fn place<'a>(figure: &'a Figure, cells: &[Cell], columns: usize) -> Result<Layout<'a>> {
    let font = figure.font_size;
    let total_width = POINTS_PER_MM * figure.width.unwrap_or(WIDTHS[usize::from(columns > 1)]);
    let unplaced = |(index, (panel, cell)): (usize, (&'a Panel, &Cell))| {
        let room = total_width * cell.span as f64 / columns as f64 / font - 4.0;
        let [x, y] = scales(panel, *HEADROOM.get(cell.attempt).unwrap_or(&HEADROOM[0]), room);
        let heat = panel.heat.as_ref().filter(|_| !shares_scale(figure, cells, index));
        let bar = heat.map(|heat| Scale::of_bar(heat.shading, (room / 2.0).min(6.0)));
        let has_y_label = !(panel.y.label.is_empty() || (index > 0 && shares_scale(figure, cells, index - 1)));
        Placed { panel, frame: Rect::default(), x, y, bar, has_y_label, legend: None, corner: [0.0; 2] }
    };
    let mut panels: Vec<Placed> = figure.panels.iter().zip(cells).enumerate().map(unplaced).collect();

    let own: Vec<[f64; 2]> = panels.iter().map(Placed::margins).collect();
    let shared = |column: usize, span: usize| {
        let alike = cells.iter().zip(&own).filter(|(cell, _)| (cell.column, cell.span) == (column, span));
        alike.fold([0.0_f64; 2], |most, (_, margins)| [most[0].max(font * margins[0]), most[1].max(font * margins[1])])
    };
    // For each row: the room above its frames, their height, and the room below.
    let mut rows: Vec<[f64; 3]> = Vec::new();
    let mut first = 0;
    for row in cells.chunk_by(|a, b| a.row == b.row) {
        let used: usize = row.iter().map(|cell| cell.span).sum();
        let slots = row.iter().map(|cell| (cell.column, cell.span)).chain((used..columns).map(|column| (column, 1)));
        let unit = (total_width - slots.flat_map(|(column, span)| shared(column, span)).sum::<f64>()) / columns as f64;
        let (mut x, mut heights) = (0.0, [0.0_f64; 3]);
        for (placed, cell) in panels[first..].iter_mut().zip(row) {
            let [left, right] = shared(cell.column, cell.span);
            placed.corner[0] = x;
            (placed.frame.x, placed.frame.width) = (x + left, unit * cell.span as f64);
            x = placed.frame.right() + right;
            let entries = legend::entries(placed.panel);
            placed.legend = (cell.attempt == HEADROOM.len() && !entries.is_empty())
                .then(|| legend::across(&entries, placed.frame.width, font));
            let has_heading = !placed.panel.title.is_empty() || (figure.letters && cells.len() > 1);
            let above = font * if has_heading { 1.9 } else { 0.7 }
                + placed.legend.as_ref().map_or(0.0, |legend| legend.rect.height + 0.2 * font);
            let natural = placed.frame.width
                * aspect(placed).unwrap_or(0.72 * (24.0 * font / placed.frame.width).min(1.0).powf(0.75));
            let below = font
                * if placed.panel.is_sphere {
                    0.3
                } else if placed.panel.x.label.is_empty() {
                    1.9
                } else {
                    3.3
                };
            heights = [heights[0].max(above), heights[1].max(natural), heights[2].max(below)];
        }
        rows.push(heights);
        first += row.len();
    }

    let (frames, margins) =
        rows.iter().fold((0.0, 0.0), |(frames, margins), row| (frames + row[1], margins + row[0] + row[2]));
    let total_height = figure.height.map_or(frames + margins, |height| height * POINTS_PER_MM);
    rows.iter_mut().for_each(|row| row[1] *= (total_height - margins) / frames);
    for (placed, cell) in panels.iter_mut().zip(cells) {
        let [above, height, _] = rows[cell.row];
        (placed.frame.y, placed.frame.height) = (rows[..cell.row].iter().flatten().sum::<f64>() + above, height);
        if let Some(aspect) = aspect(placed) {
            let width = placed.frame.width.min(height / aspect);
            let shift = (placed.frame.width - width) / 2.0;
            placed.corner[0] += shift;
            placed.frame = Rect { x: placed.frame.x + shift, width, height: width * aspect, ..placed.frame };
        }
        if !(placed.frame.width > 1.5 * font && placed.frame.height > 1.5 * font) {
            bail!("the figure is too small for its {} panels", cells.len();
                  "raise `width` or `height`, lower `font_size`, or change `columns`");
        }
        placed.corner[1] = placed.frame.y - 0.7 * font;
        if let Some(legend) = &mut placed.legend {
            // A wide one may use the margin on the left.
            let left = (placed.frame.right() - legend.rect.width).min(placed.frame.x).max(placed.corner[0]);
            (legend.rect.x, legend.rect.y) = (left, placed.frame.y - legend.rect.height - 0.2 * font);
            placed.corner[1] = legend.rect.y - 0.4 * font;
        }
    }
    Ok(Layout { size: [total_width, total_height], panels })
}

/// Height over width, where a unit must be as long on both axes.
fn aspect(placed: &Placed) -> Option<f64> {
    if placed.panel.is_sphere {
        return Some(1.0);
    }
    let length = |scale: &Scale| (scale.ends[1] - scale.ends[0]).abs();
    placed
        .panel
        .heat
        .as_ref()
        .filter(|heat| heat.is_square)
        .map(|_| (length(&placed.y) / length(&placed.x)).clamp(0.3, 3.0))
}
