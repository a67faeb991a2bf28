pub mod computed;
mod defaults;
mod evaluation;
mod fields;
pub mod filter;
mod frame;
mod key;
mod known;
mod labels;
mod layer;
mod maps;
mod outline;
mod panels;
mod quantities;
mod series;
mod spec;
mod texts;

pub use fields::FigureStage;

use crate::engine::{Estimate, Resolved, Work};
use crate::pipeline::Expr;
use crate::plot;
use crate::stages::fields::Sign;
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, counted, number};
use crate::table::Schema;
use fields::{DEFAULT_DPI, DEFAULT_FONT_SIZE};
use frame::Frame;
use layer::{BLOCH_POPULATION, Layer};

const FILES: [&str; 3] = ["figure.svg", "figure.png", "figure.pdf"];

const PANEL_FIELDS: [&str; 23] = [
    "title", "split", "span", "x_axis", "y_axis", "legend", "layers", "from", "mark", "x", "y", "z", "error", "where",
    "by", "label", "color", "dash", "weight", "limit", "along", "scale", "range",
];

impl Stage for FigureStage {
    type Output = ();

    const KIND: &'static str = "figure";
    const VERSION: u32 = 3;
    const TABLES: &'static [&'static Schema] = &[];
    const GATHERS: bool = true;

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let mut size = |field: &str, expr: Option<Expr>, least: f64, most: f64| {
            let Some(expr) = expr else { return Ok(None) };
            match r.real(field, expr, Sign::Positive)? {
                value if (least..=most).contains(&value) => Ok(Some(value)),
                value => Err(r.blame(
                    field,
                    expr,
                    problem!("{} is out of range", number(value); "stay between {least} and {most}"),
                )),
            }
        };
        let (width, height) = (size("width", self.width, 20.0, 1000.0)?, size("height", self.height, 15.0, 1000.0)?);
        let font_size = size("font_size", self.font_size, 3.0, 48.0)?.unwrap_or(DEFAULT_FONT_SIZE);
        let dpi = size("dpi", self.dpi, 30.0, 2400.0)?.unwrap_or(DEFAULT_DPI);
        plot::check_pixels([width, height].map(|length| length.unwrap_or(0.0) / 25.4 * dpi))
            .map_err(|problem| problem.at(r.place_of("dpi")))?;
        let columns =
            self.columns.map(|expr| r.whole("columns", expr, 1)).transpose()?.map(|columns| columns.min(64) as usize);
        let letters = self.letters.unwrap_or(true);
        let written = match &self.panels {
            Some(panels) if panels.is_empty() => {
                return Err(problem!("`panels` is empty"; "list at least one").at(r.place_of("panels")));
            }
            Some(panels) => {
                r.refuse(&PANEL_FIELDS, "to a figure that has `panels`, but to each of those").map(|()| &panels[..])?
            }
            None => std::slice::from_ref(&self.panel),
        };
        let panels: Vec<spec::Panel> = written
            .iter()
            .zip(1..)
            .map(|(panel, number)| spec::Panel::resolve(r, panel, number))
            .collect::<Result<_>>()?;
        panels.iter().for_each(|panel| texts::check(r, panel));
        key::record(r, font_size, dpi, letters, &panels);
        let empty = move || plot::Figure { width, height, columns, font_size, dpi, letters, panels: Vec::new() };
        let mut outlined = empty();
        for panel in &panels {
            outlined.panels.extend(outline::panels(r, panel).map_err(|problem| problem.at(panel.place))?);
        }
        plot::check(&outlined)?;

        let task = move |work: &mut Work| {
            let mut figure = empty();
            let mut palette = series::Palette::new();
            for panel in &panels {
                let frames: Vec<Frame> =
                    panel.layers.iter().map(|layer| Frame::read(work, layer)).collect::<Result<_>>()?;
                frames.iter().flat_map(gaps).for_each(|warning| work.warn(warning));
                let drawn = panels::panels(panel, &frames, &mut palette)?;
                let labels = drawn
                    .iter()
                    .flat_map(|panel| panel.series.iter().map(|series| &series.label).chain([&panel.title]));
                let is_column = |name: &&str| {
                    frames.iter().any(|frame| frame.layer.field(name).is_some() && !frame.all().is_empty())
                };
                if let Some(name) = labels.flat_map(|label| texts::slots(label)).find(is_column) {
                    work.warn(format!("`{{{name}}}` in a label has several values there, and is drawn as it stands. Name it in `by` or `split`"));
                }
                figure.panels.extend(drawn);
            }
            // Its outline did fit, but long ticks and legends may take the room that was left.
            let mut rendered = plot::render(&figure);
            while rendered.is_err() && figure.font_size > font_size / 4.0 {
                figure.font_size *= 0.8;
                rendered = plot::render(&figure);
            }
            let plot::Rendered { svg, png, pdf, warnings } = rendered?;
            if figure.font_size < font_size {
                let size = approximately(figure.font_size, 2);
                work.warn(format!(
                    "the text is set at {size} points, to leave room for the panels. Make the figure larger"
                ));
            }
            warnings.into_iter().for_each(|warning| work.warn(warning));
            FILES.iter().zip([svg.as_bytes(), &png, &pdf]).try_for_each(|(name, bytes)| work.write(name, bytes))
        };
        Ok((
            (),
            Resolved { files: FILES.map(str::to_owned).into(), ..Resolved::new(&[], Estimate::work(0.3, 1e8), task) },
        ))
    }
}

/// Warnings of what a layer leaves out.
fn gaps(frame: &Frame) -> Vec<String> {
    let Layer { role, table, computed, .. } = frame.layer;
    if frame.all().is_empty() {
        return vec![format!("{role} draws nothing, since the table `{}` has no rows", table.name)];
    }
    let unmatched = frame.unmatched().map(|value| format!("{role} has no rows with {value}. Correct its `where`"));
    let mut warnings: Vec<String> = unmatched.collect();
    for text in computed.iter().map(|computed| &computed.text) {
        let values = frame.numbers(text);
        let (lacking, least) =
            (values.iter().filter(|value| value.is_nan()).count(), values.iter().copied().fold(1.0, f64::min));
        if lacking > 0 {
            warnings.push(format!(
                "{role} leaves out {}, where `{text}` is not a finite real number. If it is complex, take re(…) or abs(…)",
                counted(lacking, "row")
            ));
        } else if text == BLOCH_POPULATION && least < 0.95 {
            warnings.push(format!(
                "{role} draws the Bloch vector of the first two levels, which hold as little as {} of the state. For \
                 another qubit, name its observables as `x`, `y` and `z`",
                approximately(least, 2)
            ));
        }
    }
    warnings
}
