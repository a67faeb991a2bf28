//! The Bloch sphere, seen from a little above its equator, with x towards the reader's left and |0⟩ on top.

use super::Point;
use super::svg::{Anchor, Svg};
use std::f64::consts::TAU;

/// Of the eye, in radians.
const AZIMUTH: f64 = 0.5;
const ELEVATION: f64 = 0.33;

/// Half the side of its panel, in radii.
pub const REACH: f64 = 1.28;

/// A Bloch vector as it is seen.
pub fn on_sphere([x, y, z]: [f64; 3]) -> Point {
    let towards = x * AZIMUTH.cos() + y * AZIMUTH.sin();
    Point {
        x: y * AZIMUTH.cos() - x * AZIMUTH.sin(),
        y: z * ELEVATION.cos() - towards * ELEVATION.sin(),
        error: 0.0,
        // A path in a plane through the centre must not flicker by rounding.
        is_behind: towards * ELEVATION.cos() + z * ELEVATION.sin() < -1e-6,
    }
}

/// The outline, the equator, two meridians and the axes. `at` gives a point's place on the page.
pub fn draw(svg: &mut Svg, at: impl Fn(&Point) -> [f64; 2], font: f64) {
    let centre = at(&on_sphere([0.0; 3]));
    let radius = at(&Point { x: 1.0, ..Point::default() })[0] - centre[0];
    svg.raw(format_args!(
        r##"<circle cx="{:.2}" cy="{:.2}" r="{radius:.2}" fill="#f7f7f7" stroke="#555555" stroke-width="0.6"/>"##,
        centre[0], centre[1]
    ));
    for axis in 0..3 {
        let on_circle = |step: i32| {
            let (sin, cos) = (TAU * f64::from(step) / 120.0).sin_cos();
            let mut vector = [0.0; 3];
            (vector[(axis + 1) % 3], vector[(axis + 2) % 3]) = (cos, sin);
            on_sphere(vector)
        };
        let circle: Vec<Point> = (0..=120).map(on_circle).collect();
        for arc in circle.chunk_by(|a, b| a.is_behind == b.is_behind) {
            let dashes = if arc[0].is_behind { "1.5 1.5" } else { "none" };
            svg.path(
                [arc.iter().map(&at)],
                format_args!(r##"fill="none" stroke="#aaaaaa" stroke-width="0.4" stroke-dasharray="{dashes}""##),
            );
        }
    }
    let along =
        |axis: usize, length: f64| at(&on_sphere(std::array::from_fn(|own| if own == axis { length } else { 0.0 })));
    let axes = (0..3).map(|axis| [along(axis, -1.0), along(axis, 1.0)]);
    svg.path(axes, format_args!(r##"fill="none" stroke="#777777" stroke-width="0.4""##));
    for (axis, length, label) in [(0, 1.22, "$x$"), (1, 1.27, "$y$"), (2, 1.21, "|0⟩"), (2, -1.21, "|1⟩")] {
        let [x, y] = along(axis, length);
        svg.text(label, [x, y + 0.33 * font], font, Anchor::Middle);
    }
}
