//! Journal figures from plain numbers: laid out in points, drawn as SVG, and converted with an embedded font.

mod color;
mod draw;
mod figure;
mod font;
mod formats;
mod heat;
mod layout;
mod legend;
mod markup;
mod png;
mod scale;
mod shading;
mod sphere;
mod svg;
#[cfg(test)]
mod tests;

pub use color::Color;
pub use figure::{Axis, Dash, Figure, Heat, Legend, POINTS_PER_MM, Panel, Point, Series, Stroke};
pub use formats::{Rendered, check, check_pixels, render};
pub use markup::symbol;
pub use shading::{ColorScale, Shading};
pub use sphere::on_sphere;
