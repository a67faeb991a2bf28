//! A figure as it is written. A figure with one panel may hold that panel's fields, and a panel with one layer that
//! layer's, so the simplest figure is `{kind: figure, from: STAGE}`.

use crate::pipeline::{Either, Expr, Named, Reference, Spanned};
use crate::plot::{ColorScale, Dash, Legend};
use crate::table::Mark;
use schemars::JsonSchema;
use serde::Deserialize;

pub const DEFAULT_FONT_SIZE: f64 = 8.0;
pub const DEFAULT_DPI: f64 = 300.0;
pub const DEFAULT_SPAN: u64 = 1;
pub const DEFAULT_WEIGHT: f64 = 1.0;

/// Draws tables, with all their sweep points, into `figure.svg`, `figure.png` and `figure.pdf`. A figure with one panel
/// may hold that panel's fields itself, and a panel with one layer that layer's.
#[derive(Deserialize, JsonSchema)]
pub struct FigureStage {
    /// In millimetres. By default 86 for one column of panels, and 178 for more.
    pub width: Option<Expr>,
    /// In millimetres. By default what the panels need.
    pub height: Option<Expr>,
    /// Columns of the grid of panels. By default up to 3.
    pub columns: Option<Expr>,
    /// In points.
    #[schemars(extend("default" = DEFAULT_FONT_SIZE))]
    pub font_size: Option<Expr>,
    /// The resolution of the PNG and of heat maps.
    #[schemars(extend("default" = DEFAULT_DPI))]
    pub dpi: Option<Expr>,
    /// Whether panels are lettered (a), (b), …; they are, if there are several.
    pub letters: Option<bool>,
    /// A list of panels, each with the fields from `title` on.
    pub panels: Option<Vec<Panel>>,
    #[serde(rename = "$rest")]
    #[schemars(flatten)]
    pub panel: Panel,
}

#[derive(Deserialize, JsonSchema)]
pub struct Panel {
    /// Above the panel. `{name}` stands for the value of a column that it is split by.
    pub title: Option<Spanned>,
    /// Columns for whose values the panel is repeated. A heat map is split by whatever its axes leave open.
    pub split: Option<Vec<Spanned>>,
    /// Grid columns that the panel covers.
    #[schemars(extend("default" = DEFAULT_SPAN))]
    pub span: Option<Expr>,
    /// The horizontal axis: a label, or a map.
    pub x_axis: Option<Either<Spanned, Axis>>,
    /// The vertical axis: a label, or a map.
    pub y_axis: Option<Either<Spanned, Axis>>,
    /// `auto` finds a place that covers no data, making room if it must.
    #[schemars(extend("default" = Legend::default()))]
    pub legend: Option<Legend>,
    /// A list of layers, each with the fields from `from` on. The panel's own serve as their defaults.
    pub layers: Option<Vec<Layer>>,
    #[serde(rename = "$rest")]
    #[schemars(flatten)]
    pub layer: Layer,
}

#[derive(Deserialize, JsonSchema)]
pub struct Axis {
    /// By default it names the column, or the observable.
    pub label: Option<Spanned>,
    /// Whether it is logarithmic. Values that are not positive are then left out. By default only for a name that is
    /// swept on a logarithmic grid.
    pub log: Option<bool>,
    /// Where it starts; by default at the data.
    pub from: Option<Expr>,
    /// Where it ends; by default at the data.
    pub to: Option<Expr>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Layer {
    /// `stage/table`, or a stage: then its main table, or its first with the columns named.
    pub from: Option<Reference>,
    /// What to draw; by default what suits the table. `bloch` is a path on the Bloch sphere.
    pub mark: Option<Mark>,
    /// Across: a column, an observable, or an expression of them. By default time, or else the first swept name.
    pub x: Option<Spanned>,
    /// Up, likewise. By default the table's main value.
    pub y: Option<Spanned>,
    /// A heat map's colour, or the third component of a Bloch vector, likewise.
    pub z: Option<Spanned>,
    /// The column that a path runs along, where neither axis gives it. By default time, or else a swept name.
    pub along: Option<Spanned>,
    /// The column that gives a line's band or a point's bar. By default `stderr` if the table has it; `none` for none.
    pub error: Option<Spanned>,
    /// Keeps the rows in which each column has this value, one of a list, or one within `{from, to}`.
    #[serde(rename = "where")]
    pub filters: Option<Named<Either<Vec<Spanned>, Interval>>>,
    /// Columns whose values each get a colour. By default each swept name or other key that takes a few values.
    pub by: Option<Vec<Spanned>>,
    /// In the legend, or on a heat map's colour bar. `{name}` stands for the value of a `by` column; a list names the
    /// series in the order that `where` lists them, or else in rising order; `""` leaves the layer out.
    pub label: Option<Vec<Spanned>>,
    /// A colour, or one for each series: blue, red, green, purple, orange, sky, black, grey, yellow or `"#rrggbb"`.
    pub color: Option<Vec<Spanned>>,
    /// A line's pattern.
    pub dash: Option<Dash>,
    /// Times the usual line width or marker size.
    #[schemars(extend("default" = DEFAULT_WEIGHT))]
    pub weight: Option<Expr>,
    /// Heat map: the colours run from −limit to limit. On a sequential or log scale, they end there.
    pub limit: Option<Expr>,
    /// Heat map: the colour scale; by default what suits the values.
    pub scale: Option<ColorScale>,
    /// Heat map: the ends of the colour bar; by default those of the layer's values.
    pub range: Option<Range>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Range {
    /// The value at the bottom of the bar.
    pub from: Option<Expr>,
    /// The value at its top.
    pub to: Option<Expr>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Interval {
    /// The least value kept.
    pub from: Option<Expr>,
    /// The greatest value kept.
    pub to: Option<Expr>,
}
