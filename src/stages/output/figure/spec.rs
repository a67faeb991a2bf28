//! A figure with its columns checked against the tables, and its defaults filled in.

use super::fields::{self, DEFAULT_SPAN, DEFAULT_WEIGHT};
use super::filter::{self, Filter};
use super::labels;
use crate::pipeline::{Either, Spanned};
use crate::plot::{Axis, Color, Dash, Legend};
use crate::stages::fields::Sign;
use crate::stages::{Gathered, Resolver};
use crate::support::error::{Problem, Result, bail, problem};
use crate::table::{Field, Role, Schema, Type};
use crate::table::{Mark, Plot};
use std::collections::BTreeMap;

pub struct Panel {
    pub title: Option<String>,
    pub split: Vec<String>,
    pub span: usize,
    pub x_axis: Axis,
    pub y_axis: Axis,
    pub legend: Legend,
    pub layers: Vec<Layer>,
}

pub struct Layer {
    /// Under which the table is an input.
    pub role: String,
    pub table: &'static Schema,
    /// The swept names, and then the table's own columns.
    pub columns: Vec<(String, Field)>,
    pub mark: Mark,
    pub x: String,
    pub y: String,
    /// Whether `1 − y` is drawn.
    pub complement: bool,
    pub z: Option<String>,
    pub error: Option<String>,
    pub filters: BTreeMap<String, Filter>,
    pub by: Option<Vec<String>>,
    pub label: Vec<String>,
    pub color: Vec<Color>,
    pub dash: Option<Dash>,
    pub weight: f64,
    pub limit: Option<f64>,
}

impl Panel {
    pub fn resolve(r: &mut Resolver, panel: &fields::Panel, number: usize) -> Result<Self> {
        let written = panel.layers.as_deref().unwrap_or(std::slice::from_ref(&panel.layer));
        let layer =
            |(index, layer)| Layer::resolve(r, layer, &panel.layer, format!("panel {number}, layer {}", index + 1));
        let layers: Vec<Layer> = written.iter().enumerate().map(layer).collect::<Result<_>>()?;
        if layers.is_empty() || layers.iter().filter(|layer| layer.mark == Mark::Heatmap).count() > 1 {
            bail!("panel {number} needs at least one layer, and at most one heat map";
                  "give each heat map its own panel");
        }
        let names = || layers.iter().flat_map(|layer| &layer.columns).map(|(name, _)| name);
        if let Some(word) = panel.split.iter().flatten().find(|word| !names().any(|name| *name == word.text)) {
            return Err(Problem::unknown("column", &word.text, names()).at(word.span));
        }
        let y_label =
            if layers[0].complement { "1 − ".to_owned() } else { String::new() } + &labels::label(&layers[0].y);
        let span = r.whole(&format!("panels.{number}.span"), (panel.span, DEFAULT_SPAN), 1)?.min(64) as usize;
        Ok(Self {
            title: panel.title.as_ref().map(|word| word.text.clone()),
            split: panel.split.iter().flatten().map(|word| word.text.clone()).collect(),
            span,
            x_axis: axis(r, panel.x_axis.as_ref(), labels::label(&layers[0].x))?,
            y_axis: axis(r, panel.y_axis.as_ref(), y_label)?,
            legend: panel.legend.unwrap_or_default(),
            layers,
        })
    }
}

fn axis(r: &mut Resolver, written: Option<&Either<Spanned, fields::Axis>>, label: String) -> Result<Axis> {
    match written {
        None => Ok(Axis { label, ..Axis::default() }),
        Some(Either::Plain(word)) => Ok(Axis { label: word.text.clone(), ..Axis::default() }),
        Some(Either::Map(axis)) => {
            let range = if axis.log { Sign::Positive } else { Sign::Any };
            let (from, to) =
                (r.optional_unrecorded("from", axis.from, range)?, r.optional_unrecorded("to", axis.to, range)?);
            if let Some(expr) = axis.to.filter(|_| from == to) {
                return Err(r.blame("to", expr, problem!("the axis starts where it ends"; "change `from` or `to`")));
            }
            Ok(Axis { label: axis.label.as_ref().map_or(label, |word| word.text.clone()), log: axis.log, from, to })
        }
    }
}

/// `1 - fidelity` as the column's name, and whether it is to be taken from 1.
fn complemented(word: &Spanned) -> (Spanned, bool) {
    let column = word.text.strip_prefix('1').and_then(|rest| rest.trim_start().strip_prefix(['-', '−']));
    (Spanned { text: column.unwrap_or(&word.text).trim().to_owned(), span: word.span }, column.is_some())
}

fn choose_table(input: &Gathered, wanted: &[&Spanned]) -> Result<&'static Schema> {
    let mut tables = input.nodes[0].resolved.tables.clone();
    if let Some(part) = input.part {
        let unknown = || Problem::unknown("table", part, tables.iter().map(|table| table.name)).at(input.span);
        return tables.iter().copied().find(|table| table.name == part).ok_or_else(unknown);
    }
    tables.sort_by_key(|table| table.plot.map_or(Plot::LAST, |plot| plot.rank));
    let lacking =
        |table: &&Schema| wanted.iter().filter(|word| table.fields.iter().all(|field| field.name != word.text)).count();
    let none = || problem!("the stage `{}` has no table to draw", input.name; "name one that has").at(input.span);
    tables.into_iter().min_by_key(lacking).ok_or_else(none)
}

impl Layer {
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.columns.iter().find(|(known, _)| known == name).map(|(_, field)| field)
    }

    fn resolve(r: &mut Resolver, own: &fields::Layer, outer: &fields::Layer, role: String) -> Result<Self> {
        macro_rules! inherited {
            ($field:ident) => {
                own.$field.as_ref().or(outer.$field.as_ref())
            };
        }
        let from = *inherited!(from)
            .ok_or_else(|| problem!("{role} has no `from`"; "name the stage to draw, as in `from: decay`"))?;
        let input = r.inspect(from);
        let y = inherited!(y).map(complemented);
        let named = [inherited!(x), y.as_ref().map(|(word, _)| word), inherited!(z)];
        let table = choose_table(&input, &named.iter().flatten().copied().collect::<Vec<_>>())?;
        r.take_all(&role, from);

        let swept = input.swept.iter().map(|(name, _)| ((*name).to_owned(), Field::axis("", "")));
        let columns: Vec<(String, Field)> =
            swept.chain(table.fields.iter().map(|field| (field.name.to_owned(), *field))).collect();
        let find = |word: &Spanned| {
            let unknown = || {
                Problem::unknown("column", &word.text, columns.iter().map(|(name, _)| name))
                    .within(format!("{}/{}", input.name, table.name))
            };
            columns.iter().find(|(name, _)| *name == word.text).ok_or_else(|| unknown().at(word.span))
        };
        let numeric = |word: &Spanned| match find(word)? {
            (name, field) if field.kind == Type::Utf8 => {
                Err(problem!("the column `{name}` holds text"; "use it in `by`, `split` or `where`").at(word.span))
            }
            (name, _) => Ok(name.clone()),
        };
        let mut filters = BTreeMap::new();
        for (word, wanted) in [&outer.filters, &own.filters].into_iter().flatten().flat_map(|filters| &filters.0) {
            let filter = filter::read(r, find(word)?.1.kind, wanted, word.span)?;
            filter::check(&filter, &word.text, &input, table).map_err(|problem| problem.at(word.span))?;
            filters.insert(word.text.clone(), filter);
        }
        let [x, y_column, z] = named.map(|word| word.map(numeric).transpose());
        let (mark, [x, y_column, z]) =
            complete(table, &input, &filters, inherited!(mark).copied(), [x?, y_column?, z?])?;
        let error = match inherited!(error) {
            Some(word) => Some(word).filter(|word| word.text != "none").map(numeric).transpose()?,
            None => table
                .values()
                .next()
                .filter(|main| main.name == y_column)
                .and_then(|main| main.stderr)
                .map(str::to_owned),
        };
        let by = inherited!(by)
            .map(|words| words.iter().map(|word| Ok(find(word)?.0.clone())).collect::<Result<_>>())
            .transpose()?;
        let color = |word: &Spanned| Color::parse(&word.text).map_err(|problem| problem.at(word.span));
        Ok(Self {
            role,
            table,
            mark,
            x,
            y: y_column,
            complement: y.as_ref().is_some_and(|(_, complement)| *complement),
            z: Some(z).filter(|_| mark == Mark::Heatmap),
            error,
            filters,
            by,
            label: inherited!(label).into_iter().flatten().map(|word| word.text.clone()).collect(),
            color: inherited!(color).into_iter().flatten().map(color).collect::<Result<_>>()?,
            dash: inherited!(dash).copied(),
            weight: r.unrecorded("weight", (inherited!(weight).copied(), DEFAULT_WEIGHT), Sign::Positive)?.min(100.0),
            limit: r.optional_unrecorded("limit", inherited!(limit).copied(), Sign::Positive)?,
            columns,
        })
    }
}

/// The mark and the columns `x`, `y` and `z`, from those that were given.
fn complete(
    table: &Schema,
    input: &Gathered,
    filters: &BTreeMap<String, Filter>,
    mark: Option<Mark>,
    [x, y, z]: [Option<String>; 3],
) -> Result<(Mark, [String; 3])> {
    let role = |name: &str| table.field(name).map(|field| field.role);
    let usual = table.plot;
    let plots_value = y.as_deref().and_then(role).is_some_and(|role| role != Role::Key);
    let mark = mark.unwrap_or(match usual.map(|usual| usual.mark) {
        _ if z.is_some() => Mark::Heatmap,
        Some(Mark::Heatmap) if plots_value => Mark::Line,
        usual => usual.unwrap_or(Mark::Line),
    });
    let fitting = usual.filter(|usual| (usual.mark == Mark::Heatmap) == (mark == Mark::Heatmap));
    let first_value = table.values().next().map(|field| field.name);
    let mut swept = input.swept.iter().map(|(name, _)| *name);
    let mut pick = |axis: &str, given: Option<String>, default: Option<&str>, may_sweep: bool| {
        let chosen = given.or_else(|| default.or_else(|| swept.next().filter(|_| may_sweep)).map(str::to_owned));
        chosen.ok_or_else(|| {
            problem!("there is no obvious `{axis}` in {}/{}", input.name, table.name; "name a column as `{axis}`")
                .at(input.span)
        })
    };
    let is_heat = mark == Mark::Heatmap;
    // A cut through a map runs along the axis that `where` leaves open.
    let is_open = |name: &&str| !matches!(filters.get(*name), Some(Filter::Numbers(_)));
    let cut = usual
        .filter(|usual| usual.mark == Mark::Heatmap && usual.rank != Plot::LAST)
        .and_then(|usual| [usual.x, usual.y].into_iter().find(is_open));
    let x = pick("x", x, fitting.map(|usual| usual.x).or(cut).or(role("period").map(|_| "period")), true)?;
    let y = pick("y", y, fitting.map(|usual| usual.y).or(first_value.filter(|_| !is_heat)), is_heat)?;
    let z =
        if is_heat { pick("z", z, fitting.and_then(|usual| usual.z).or(first_value), false)? } else { String::new() };
    Ok((mark, [x, y, z]))
}
