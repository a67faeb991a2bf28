mod fields;
mod filter;
mod frame;
mod key;
mod labels;
mod panels;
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
use crate::support::text::number;
use crate::table::Schema;
use fields::{DEFAULT_DPI, DEFAULT_FONT_SIZE};
use frame::Frame;

const FILES: [&str; 3] = ["figure.svg", "figure.png", "figure.pdf"];

const PANEL_FIELDS: [&str; 20] = [
    "title", "split", "span", "x_axis", "y_axis", "legend", "layers", "from", "mark", "x", "y", "z", "error", "where",
    "by", "label", "color", "dash", "weight", "limit",
];

impl Stage for FigureStage {
    type Output = ();

    const KIND: &'static str = "figure";
    const VERSION: u32 = 1;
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

        let task = move |work: &mut Work| {
            let mut figure = plot::Figure { width, height, columns, font_size, dpi, letters, panels: Vec::new() };
            let mut palette = series::Palette::new();
            for panel in &panels {
                let frames: Vec<Frame> =
                    panel.layers.iter().map(|layer| Frame::read(work, layer)).collect::<Result<_>>()?;
                for frame in &frames {
                    let spec::Layer { role, table, .. } = frame.layer;
                    if frame.all().is_empty() {
                        work.warn(format!("{role} draws nothing, since the table `{}` has no rows", table.name));
                        continue;
                    }
                    for value in frame.unmatched() {
                        work.warn(format!("{role} has no rows with {value}. Correct its `where`"));
                    }
                }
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
            let plot::Rendered { svg, png, pdf, warnings } = plot::render(&figure)?;
            warnings.into_iter().for_each(|warning| work.warn(warning));
            FILES.iter().zip([svg.as_bytes(), &png, &pdf]).try_for_each(|(name, bytes)| work.write(name, bytes))
        };
        Ok((
            (),
            Resolved { files: FILES.map(str::to_owned).into(), ..Resolved::new(&[], Estimate::work(0.3, 1e8), task) },
        ))
    }
}
