//! The few SVG elements that figures are made of. All text is escaped here.

use super::font::Face;
use super::markup::{Run, runs};
use crate::support::text::escape;
use std::collections::BTreeSet;
use std::fmt::{Arguments, Write};

#[derive(Clone, Copy, Default, Debug)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(&self) -> f64 {
        self.x + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.y + self.height
    }

    pub fn grown(&self, by: f64) -> Self {
        Self { x: self.x - by, y: self.y - by, width: self.width + 2.0 * by, height: self.height + 2.0 * by }
    }

    /// Whether a segment touches the rectangle (Liang and Barsky's clipping).
    pub fn meets(&self, [x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> bool {
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for (start, step, low, high) in [(x0, x1 - x0, self.x, self.right()), (y0, y1 - y0, self.y, self.bottom())] {
            if step != 0.0 {
                let (a, b) = ((low - start) / step, (high - start) / step);
                (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
            } else if start < low || start > high {
                return false;
            }
        }
        enter <= leave
    }
}

impl std::fmt::Display for Rect {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, r#"x="{:.2}" y="{:.2}" width="{:.2}" height="{:.2}""#, self.x, self.y, self.width, self.height)
    }
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upwards,
}

#[derive(Default)]
pub struct Svg {
    pub body: String,
    /// The characters that each face must have.
    pub used: [BTreeSet<char>; 3],
    /// Of what could not be drawn well.
    pub warnings: Vec<String>,
}

impl Svg {
    pub fn raw(&mut self, element: Arguments) {
        _ = writeln!(self.body, "{element}");
    }

    pub fn text(&mut self, label: &str, at: [f64; 2], size: f64, anchor: Anchor) {
        self.runs(runs(label), at, size, anchor);
    }

    pub fn bold(&mut self, text: String, at: [f64; 2], size: f64) {
        self.runs(vec![Run { text, face: Face::Bold, size: 1.0, rise: 0.0 }], at, size, Anchor::Start);
    }

    fn runs(&mut self, runs: Vec<Run>, [x, y]: [f64; 2], size: f64, anchor: Anchor) {
        if runs.is_empty() {
            return;
        }
        let place = match anchor {
            Anchor::Start => format!(r#"x="{x:.2}" y="{y:.2}""#),
            Anchor::Middle => format!(r#"x="{x:.2}" y="{y:.2}" text-anchor="middle""#),
            Anchor::End => format!(r#"x="{x:.2}" y="{y:.2}" text-anchor="end""#),
            Anchor::Upwards => format!(r#"transform="translate({x:.2} {y:.2}) rotate(-90)" text-anchor="middle""#),
        };
        _ = write!(self.body, r#"<text {place} font-size="{size:.2}" xml:space="preserve">"#);
        let mut rise = 0.0;
        for run in runs {
            self.used[run.face as usize].extend(run.text.chars());
            let mut style = ["", r#" font-style="italic""#, r#" font-weight="bold""#][run.face as usize].to_owned();
            if run.size != 1.0 {
                _ = write!(style, r#" font-size="{:.2}""#, run.size * size);
            }
            if run.rise != rise {
                _ = write!(style, r#" dy="{:.2}""#, (std::mem::replace(&mut rise, run.rise) - run.rise) * size);
            }
            let text = escape(&run.text);
            _ = if style.is_empty() {
                write!(self.body, "{text}")
            } else {
                write!(self.body, "<tspan{style}>{text}</tspan>")
            };
        }
        self.body += "</text>\n";
    }

    /// Lines through each list of points.
    pub fn path<L: IntoIterator<Item = [f64; 2]>>(
        &mut self,
        lines: impl IntoIterator<Item = L>,
        attributes: Arguments,
    ) {
        let mut data = String::new();
        for line in lines {
            let mut last: Option<[f64; 2]> = None;
            for [x, y] in line {
                // Nearer than this, two points print as one.
                if last.is_none_or(|[a, b]| (x - a).abs() + (y - b).abs() > 0.03) {
                    _ = write!(data, "{}{x:.2} {y:.2}", if last.replace([x, y]).is_some() { 'L' } else { 'M' });
                }
            }
        }
        if !data.is_empty() {
            self.raw(format_args!(r#"<path d="{data}" {attributes}/>"#));
        }
    }

    pub fn image(&mut self, png: &[u8], place: Rect, is_sharp: bool) {
        use base64::prelude::*;
        let data = BASE64_STANDARD.encode(png);
        let sharp = if is_sharp { r#" image-rendering="optimizeSpeed" style="image-rendering:pixelated""# } else { "" };
        self.raw(format_args!(
            r#"<image {place}{sharp} preserveAspectRatio="none" xlink:href="data:image/png;base64,{data}"/>"#
        ));
    }
}
