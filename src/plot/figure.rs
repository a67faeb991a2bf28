//! What is to be drawn.

use super::{Color, Shading};

pub const POINTS_PER_MM: f64 = 72.0 / 25.4;

pub struct Figure {
    /// In millimetres. Without them, the panels decide.
    pub width: Option<f64>,
    pub height: Option<f64>,
    pub columns: Option<usize>,
    /// In points.
    pub font_size: f64,
    pub dpi: f64,
    /// Whether several panels get (a), (b), …
    pub letters: bool,
    pub panels: Vec<Panel>,
}

#[derive(Default)]
pub struct Panel {
    pub title: String,
    /// Grid columns that it covers.
    pub span: usize,
    pub x: Axis,
    pub y: Axis,
    pub legend: Legend,
    pub series: Vec<Series>,
    pub heat: Option<Heat>,
    /// A Bloch sphere stands in place of the axes.
    pub is_sphere: bool,
}

#[derive(Clone, Default)]
pub struct Axis {
    pub label: String,
    pub log: bool,
    pub from: Option<f64>,
    pub to: Option<f64>,
    /// Its values are whole numbers.
    pub is_whole: bool,
    /// The texts that stand at 0, 1, …, if it has no numbers.
    pub categories: Vec<String>,
}

#[derive(Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Legend {
    #[default]
    Auto,
    Above,
    None,
}

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Dash {
    Solid,
    Dashed,
    Dotted,
    Chain,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Line(Dash),
    /// Many thin, translucent lines.
    Traces,
    /// With the number of a marker's shape.
    Points(usize),
}

#[derive(Clone, Copy, Default)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// Half the height of its band or bar.
    pub error: f64,
    /// It lies in the far half of a sphere.
    pub is_behind: bool,
}

pub struct Series {
    /// Empty if it stays out of the legend.
    pub label: String,
    pub stroke: Stroke,
    pub color: Color,
    /// Times the usual line width or marker size.
    pub weight: f64,
    /// Its lines get a dot at their start, and an arrow.
    pub is_directed: bool,
    pub paths: Vec<Vec<Point>>,
}

pub struct Heat {
    /// Both rising.
    pub xs: Vec<f64>,
    pub ys: Vec<f64>,
    /// With `y` running fastest; NaN where there is none.
    pub values: Vec<f64>,
    pub shading: Shading,
    pub label: String,
    /// Both axes have one unit, as in phase space.
    pub is_square: bool,
    /// For each axis, whether its nodes are drawn as cells, however many they are.
    pub is_discrete: [bool; 2],
}
