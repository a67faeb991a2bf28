//! A panel with its layers checked against one another, and its axes filled in.

use super::fields::{self, DEFAULT_SPAN};
use super::labels;
use super::layer::Layer;
use crate::pipeline::{Either, Spanned};
use crate::plot::{self, Axis, Legend};
use crate::stages::Resolver;
use crate::stages::fields::Sign;
use crate::support::error::{Problem, Result, Span, bail, problem};
use crate::table::{Mark, Type};

pub struct Panel {
    pub title: Option<String>,
    pub split: Vec<String>,
    pub span: usize,
    pub x_axis: Axis,
    pub y_axis: Axis,
    /// For each axis, whether its label is written. If not, the data may give a better one than the column's.
    pub is_labelled: [bool; 2],
    pub legend: Legend,
    pub layers: Vec<Layer>,
    /// Where its first layer names its input.
    pub place: Span,
}

type WrittenAxis = Either<Spanned, fields::Axis>;

impl Panel {
    pub fn resolve(r: &mut Resolver, panel: &fields::Panel, number: usize) -> Result<Self> {
        let written = panel.layers.as_deref().unwrap_or(std::slice::from_ref(&panel.layer));
        let layer =
            |(index, layer)| Layer::resolve(r, layer, &panel.layer, format!("panel {number}, layer {}", index + 1));
        let layers: Vec<Layer> = written.iter().enumerate().map(layer).collect::<Result<_>>()?;
        let count = |mark: Mark| layers.iter().filter(|layer| layer.mark == mark).count();
        if layers.is_empty() || count(Mark::Heatmap) > 1 {
            bail!("panel {number} needs at least one layer, and at most one heat map";
                  "give each heat map its own panel");
        }
        let place = r.inspect(layers[0].from).span;
        let has_axes = panel.x_axis.is_some() || panel.y_axis.is_some();
        if count(Mark::Bloch) > 0 && (count(Mark::Bloch) < layers.len() || has_axes) {
            return Err(problem!("panel {number} is a Bloch sphere, which has no axes and takes no other `mark`";
                                "give the sphere a panel of its own, without `x_axis` and `y_axis`")
            .at(place));
        }
        let names = || layers.iter().flat_map(|layer| &layer.columns).map(|(name, _)| name);
        if let Some(word) = panel.split.iter().flatten().find(|word| !names().any(|name| *name == word.text)) {
            return Err(Problem::unknown("column", &word.text, names()).at(word.span));
        }
        let span = r.whole(&format!("panels.{number}.span"), (panel.span, DEFAULT_SPAN), 1)?.min(64) as usize;
        let x_axis = axis(r, panel.x_axis.as_ref(), &layers, |layer| &layer.x).map_err(|problem| problem.at(place))?;
        let mut y_axis =
            axis(r, panel.y_axis.as_ref(), &layers, |layer| &layer.y).map_err(|problem| problem.at(place))?;
        let is_labelled = [&panel.x_axis, &panel.y_axis].map(|axis| written_label(axis.as_ref()).is_some());
        if layers[0].complement && !is_labelled[1] {
            y_axis.label.insert_str(0, "1 − ");
        }
        Ok(Self {
            title: panel.title.as_ref().map(|word| word.text.clone()),
            split: panel.split.iter().flatten().map(|word| word.text.clone()).collect(),
            span,
            x_axis,
            y_axis,
            is_labelled,
            legend: panel.legend.unwrap_or_default(),
            layers,
            place,
        })
    }

    /// With nothing drawn in it yet.
    pub fn empty(&self) -> plot::Panel {
        let is_sphere = self.layers[0].mark == Mark::Bloch;
        let [x, y] = [&self.x_axis, &self.y_axis].map(|axis| if is_sphere { Axis::default() } else { axis.clone() });
        plot::Panel { span: self.span, x, y, legend: self.legend, is_sphere, ..plot::Panel::default() }
    }
}

fn written_label(axis: Option<&WrittenAxis>) -> Option<&Spanned> {
    match axis? {
        Either::Plain(word) => Some(word),
        Either::Map(axis) => axis.label.as_ref(),
    }
}

fn axis(r: &mut Resolver, written: Option<&WrittenAxis>, layers: &[Layer], column: fn(&Layer) -> &str) -> Result<Axis> {
    let (name, is_text) = (column(&layers[0]), layers[0].is_text(column(&layers[0])));
    if let Some(other) = layers.iter().find(|layer| layer.is_text(column(layer)) != is_text) {
        bail!("`{name}` and `{}` cannot share an axis, since only one of them holds numbers", column(other);
              "give them separate panels");
    }
    let is_whole = |layer: &Layer| layer.field(column(layer)).is_some_and(|field| field.kind != Type::Float64);
    let swept = r.scope().axis(name).filter(|_| layers[0].is_swept(name)).map(|axis| &r.scope().axes[axis]);
    let mut axis = Axis {
        label: written_label(written).map_or_else(|| labels::label(name), |word| word.text.clone()),
        log: swept.is_some_and(|swept| swept.is_log && swept.values[0] > 0.0),
        is_whole: layers.iter().all(is_whole),
        ..Axis::default()
    };
    let Some(Either::Map(written)) = written else { return Ok(axis) };
    if is_text && (written.log == Some(true) || written.from.is_some() || written.to.is_some()) {
        bail!("`{name}` holds text, so its axis has no `log`, `from` or `to`"; "choose among its values with `where`");
    }
    let sign = if written.log == Some(true) { Sign::Positive } else { Sign::Any };
    (axis.from, axis.to) =
        (r.optional_unrecorded("from", written.from, sign)?, r.optional_unrecorded("to", written.to, sign)?);
    if let Some(expr) = written.to.filter(|_| axis.from == axis.to) {
        return Err(r.blame("to", expr, problem!("the axis starts where it ends"; "change `from` or `to`")));
    }
    axis.log = written.log.unwrap_or(axis.log && [axis.from, axis.to].iter().flatten().all(|&end| end > 0.0));
    Ok(axis)
}
