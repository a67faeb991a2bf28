//! A layer with its columns checked against its table, and its defaults filled in.

use super::computed::{self, Computed, Vocabulary};
use super::fields::{self, DEFAULT_WEIGHT};
use super::filter::{self, Filter};
use super::{defaults, known};
use crate::pipeline::{Reference, Spanned};
use crate::plot::{Color, ColorScale, Dash};
use crate::stages::fields::Sign;
use crate::stages::{Gathered, Resolver};
use crate::support::error::{Problem, Result, Span, bail, problem};
use crate::table::{Field, Mark, Role, Schema, Type};
use std::collections::BTreeMap;

/// In a table of states, the entries of the first two levels stand as observables.
const ENTRIES: [&str; 4] = ["r00", "r01", "r10", "r11"];
const BLOCH_VECTOR: [&str; 3] = ["2*re(r01)", "-2*im(r01)", "re(r00 - r11)"];
pub const BLOCH_POPULATION: &str = "re(r00 + r11)";

pub struct Layer {
    /// Under which the table is an input.
    pub role: String,
    pub from: Reference,
    pub table: &'static Schema,
    /// The swept names, the table's own columns, and then those that are `computed`.
    pub columns: Vec<(String, Field)>,
    pub computed: Vec<Computed>,
    pub mark: Mark,
    pub x: String,
    pub y: String,
    /// Whether `1 − y` is drawn.
    pub complement: bool,
    pub z: Option<String>,
    /// The key that a line runs along, if it is not `x`.
    pub along: Option<String>,
    pub is_along_written: bool,
    pub error: Option<String>,
    pub filters: BTreeMap<String, Filter>,
    pub by: Option<Vec<String>>,
    pub label: Vec<String>,
    pub color: Vec<Color>,
    pub dash: Option<Dash>,
    pub weight: f64,
    pub limit: Option<f64>,
    pub scale: Option<ColorScale>,
    pub range: [Option<f64>; 2],
}

/// `1 - fidelity` as the column's name.
fn complemented(word: &Spanned) -> Option<Spanned> {
    let column = word.text.strip_prefix('1')?.trim_start().strip_prefix(['-', '−'])?;
    Some(Spanned { text: column.trim().to_owned(), span: word.span })
}

impl Layer {
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.columns.iter().find(|(known, _)| known == name).map(|(_, field)| field)
    }

    pub fn computed(&self, name: &str) -> Option<&Computed> {
        self.computed.iter().find(|computed| computed.text == name)
    }

    /// Whether a swept name has this column.
    pub fn is_swept(&self, name: &str) -> bool {
        self.field(name).is_some_and(|field| field.name.is_empty())
    }

    pub fn is_text(&self, name: &str) -> bool {
        self.field(name).is_some_and(|field| field.kind == Type::Utf8)
    }

    /// Whether both axes have one unit.
    pub fn is_square(&self) -> bool {
        matches!((self.x.as_str(), self.y.as_str()), ("x", "p") | ("p", "x") | ("col", "row"))
    }

    /// The columns that tell one observable's rows from another's, if the layer sets observables side by side.
    pub fn naming_columns(&self) -> &'static [&'static str] {
        match self.computed.iter().flat_map(Computed::observables).next() {
            None => &[],
            Some(_) if self.table.field("name").is_some() => &["name"],
            Some(_) => &["row", "col"],
        }
    }

    /// The keys that a column follows from, with time first; none if it holds a result.
    pub fn keys_of<'a>(&'a self, column: &'a str) -> Vec<&'a str> {
        let sources: Vec<&str> = match self.computed(column) {
            Some(computed) if computed.observables().next().is_some() => return Vec::new(),
            Some(computed) => computed.columns().collect(),
            None => vec![column],
        };
        let mut keys: Vec<&str> = sources.into_iter().map(|name| if name == "t" { "period" } else { name }).collect();
        keys.sort_by_key(|name| *name != "period");
        keys.dedup();
        if keys.iter().all(|name| self.field(name).is_some_and(|field| field.role == Role::Key)) {
            keys
        } else {
            Vec::new()
        }
    }

    /// The keys that the drawing does not run along. Each of their values is a line, or a map, of its own.
    pub fn free_keys(&self) -> impl Iterator<Item = &String> {
        let mut taken = vec![self.x.as_str(), &self.y];
        taken.extend(self.along.as_deref());
        taken.extend(self.naming_columns());
        if self.mark == Mark::Heatmap {
            taken.extend([&self.x, &self.y].into_iter().flat_map(|axis| self.keys_of(axis)));
        }
        let keys = self.columns.iter().filter(|(_, field)| field.role == Role::Key).map(|(name, _)| name);
        keys.filter(move |name| !taken.contains(&name.as_str()))
    }

    pub fn resolve(r: &mut Resolver, own: &fields::Layer, outer: &fields::Layer, role: String) -> Result<Self> {
        macro_rules! inherited {
            ($field:ident) => {
                own.$field.as_ref().or(outer.$field.as_ref())
            };
        }
        let from = *inherited!(from)
            .ok_or_else(|| problem!("{role} has no `from`"; "name the stage to draw, as in `from: decay`"))?;
        let (input, mark) = (r.inspect(from), inherited!(mark).copied());
        let mut named = [inherited!(x), inherited!(y), inherited!(z)].map(|word| word.cloned());
        let wanted: Vec<String> = named.iter().flatten().flat_map(|word| computed::mentioned(r, word)).collect();
        let table = defaults::table(&input, &wanted, mark)?;
        r.take_all(&role, from);

        let swept =
            input.swept.iter().map(|axis| (axis.name.text.clone(), Field::new("", axis.column_type(), Role::Key, "")));
        let columns: Vec<(String, Field)> =
            swept.chain(table.fields.iter().map(|field| (defaults::own_name(&input, field.name), *field))).collect();
        let source = format!("{}/{}", input.name, table.name);
        let find = |word: &Spanned| {
            let unknown =
                || Problem::unknown("column", &word.text, columns.iter().map(|(name, _)| name)).within(&source);
            columns.iter().find(|(name, _)| *name == word.text).ok_or_else(|| unknown().at(word.span))
        };
        let mut filters = BTreeMap::new();
        for (word, wanted) in [&outer.filters, &own.filters].into_iter().flatten().flat_map(|filters| &filters.0) {
            let filter = filter::read(r, find(word)?.1.kind, wanted, word.span)?;
            filter::check(&filter, &word.text, &input, table).map_err(|problem| problem.at(word.span))?;
            filters.insert(word.text.clone(), filter);
        }

        let mut observed =
            if table.field("name").is_some() { input.products[0].observed().to_vec() } else { Vec::new() };
        let mut unnamed = None;
        if mark == Some(Mark::Bloch) && named.iter().any(Option::is_none) {
            let word = |text: &str| Some(Spanned { text: text.to_owned(), span: input.span });
            check_qubit(&input, table, named.iter().any(Option::is_some)).map_err(|problem| problem.at(input.span))?;
            (named, unnamed, observed) =
                (BLOCH_VECTOR.map(word), word(BLOCH_POPULATION), ENTRIES.map(str::to_owned).into());
            filters.extend(["row", "col"].map(|name| (name.to_owned(), Filter::Numbers(vec![0.0, 1.0]))));
        }
        let is_number = |word: &Spanned| find(word).is_ok_and(|(_, field)| field.kind != Type::Utf8);
        let is_curve = named[2].is_none() && mark != Some(Mark::Heatmap);
        let complement = named[1].as_ref().and_then(complemented).filter(|word| is_curve && is_number(word));
        named[1] = complement.clone().or(named[1].take());
        let vocabulary = Vocabulary { source: source.clone(), columns: &columns, observed: &observed };
        let mut computed: Vec<Computed> = Vec::new();
        // The observable of `y` comes first, since its rows are the ones that are kept.
        for word in [&named[1], &named[0], &named[2], &unnamed].into_iter().flatten() {
            if find(word).is_err() && computed.iter().all(|known| known.text != word.text) {
                computed.push(Computed::new(r, word, &vocabulary)?);
            }
        }
        let given = named.clone().map(|word| word.map(|word| word.text));
        let (mark, [x, y, z]) = match given {
            [Some(x), Some(y), Some(z)] if mark == Some(Mark::Bloch) => (Mark::Bloch, [x, y, z]),
            given => defaults::complete(table, &input, &filters, mark, given)?,
        };

        let main = table.values().next();
        // A band along a path that turns back on itself would mislead.
        let is_path = computed.iter().any(|own| own.text == x && own.observables().next().is_some());
        let is_observable = computed.iter().any(|own| own.text == y && own.is_observable());
        let is_main = main.is_some_and(|main| main.name == y) || (is_observable && !is_path);
        let error = match inherited!(error) {
            Some(word) if word.text == "none" => None,
            Some(word) if find(word)?.1.kind == Type::Utf8 => return Err(holds_text(&word.text).at(word.span)),
            Some(word) => Some(word.text.clone()),
            None => main.filter(|_| is_main).and_then(|main| main.stderr).map(str::to_owned),
        };
        let by = inherited!(by)
            .map(|words| words.iter().map(|word| Ok(find(word)?.0.clone())).collect::<Result<_>>())
            .transpose()?;
        let along = inherited!(along).map(|word| Ok::<_, Problem>(find(word)?.0.clone())).transpose()?;
        let color = |word: &Spanned| Color::parse(&word.text).map_err(|problem| problem.at(word.span));
        let scale = inherited!(scale).copied();
        let extra = computed.iter().map(|own| (own.text.clone(), Field::value("computed", "")));
        let mut layer = Self {
            role,
            from,
            table,
            columns: columns.iter().cloned().chain(extra).collect(),
            computed,
            mark,
            x,
            y,
            complement: complement.is_some(),
            z: Some(z).filter(|_| matches!(mark, Mark::Heatmap | Mark::Bloch)),
            is_along_written: along.is_some(),
            along,
            error,
            filters,
            by,
            label: inherited!(label).into_iter().flatten().map(|word| word.text.clone()).collect(),
            color: inherited!(color).into_iter().flatten().map(color).collect::<Result<_>>()?,
            dash: inherited!(dash).copied(),
            weight: r.unrecorded("weight", (inherited!(weight).copied(), DEFAULT_WEIGHT), Sign::Positive)?.min(100.0),
            limit: r.optional_unrecorded("limit", inherited!(limit).copied(), Sign::Positive)?,
            scale,
            range: range(r, inherited!(range), scale, inherited!(limit).is_some())?,
        };
        layer.check(named.map(|word| word.map_or(input.span, |word| word.span)), unnamed.is_some())?;
        match inherited!(along) {
            Some(word) if layer.keys_of(&word.text).is_empty() => {
                return Err(problem!("`{}` holds a result, which a line cannot run along", word.text;
                                    "name a swept name, `period`, or another column that tells the rows apart")
                .at(word.span));
            }
            _ if mark == Mark::Heatmap => layer.along = None,
            Some(word) => layer.along = Some(layer.keys_of(&word.text)[0].to_owned()),
            None => layer.along = layer.usual_along(&input),
        }
        Ok(layer)
    }

    /// `spans` are those of `x`, `y` and `z`.
    fn check(&self, spans: [Span; 3], is_from_states: bool) -> Result<()> {
        let axes = [Some(&self.x), Some(&self.y), self.z.as_ref()];
        for (place, (name, span)) in axes.into_iter().zip(spans).enumerate() {
            let Some(name) = name else { continue };
            if self.is_text(name) && (place == 2 || self.mark == Mark::Bloch) {
                return Err(holds_text(name).at(span));
            } else if self.mark == Mark::Heatmap
                && place < 2
                && self.computed(name).is_some()
                && self.keys_of(name).len() != 1
            {
                return Err(problem!("`{name}` does not give the nodes of a grid";
                                    "compute a heat map's axis from one swept name or key, or use `mark: points`")
                .at(span));
            }
        }
        let (across, up) = (self.keys_of(&self.x), self.keys_of(&self.y));
        if self.mark == Mark::Heatmap && (self.x == self.y || (across == up && !up.is_empty())) {
            return Err(problem!("both axes of this heat map follow from `{}`", across.first().unwrap_or(&&*self.x);
                                "name another column as `x` or `y`")
            .at(spans[1]));
        } else if self.naming_columns().is_empty() || is_from_states {
            return Ok(());
        }
        // With observables side by side, a row no longer belongs to one of them.
        let used = axes.into_iter().flatten().chain(self.filters.keys()).map(String::as_str);
        let is_of_one =
            |name: &&str| *name == "name" || self.table.field(name).is_some_and(|field| field.role == Role::Value);
        match used.chain(self.computed.iter().flat_map(Computed::columns)).find(is_of_one) {
            Some(name) => Err(problem!("this layer names observables as its columns, so it cannot also use `{name}`";
                                       "name an observable on each axis, as in `x: sx, y: sz`, and leave `{name}` out of `where`")
            .at(spans[0])),
            None => Ok(()),
        }
    }

    fn usual_along(&self, input: &Gathered) -> Option<String> {
        let is_open = |name: &&str| self.field(name).is_some() && !defaults::is_pinned(&self.filters, name);
        if self.mark != Mark::Bloch {
            if self.keys_of(&self.x) == [&self.x] {
                return None;
            }
            if let Some(key) = [&self.x, &self.y].into_iter().find_map(|axis| self.keys_of(axis).first().copied()) {
                return Some(key.to_owned());
            }
        }
        let natural = ["period"].into_iter().chain(defaults::followed(input)).find(is_open);
        if natural.is_some() || self.mark == Mark::Points {
            return natural.map(str::to_owned);
        }
        // Of several swept names, the finest is the path.
        let swept = input.swept.iter().filter(|axis| !axis.has_texts() && axis.values.len() > 1);
        let finest = swept.filter(|axis| is_open(&axis.name.text.as_str())).rev().max_by_key(|axis| axis.values.len());
        let own = self.table.fields.iter().filter(|field| field.role == Role::Key && field.kind != Type::Utf8);
        finest.map(|axis| axis.name.text.clone()).or(own.map(|field| field.name).find(is_open).map(str::to_owned))
    }
}

fn holds_text(name: &str) -> Problem {
    problem!("the column `{name}` holds text"; "use it as `x` or `y`, or in `by`, `split` or `where`")
}

/// Whether a Bloch vector can be taken from the table itself.
fn check_qubit(input: &Gathered, table: &Schema, has_some_axes: bool) -> Result<()> {
    if has_some_axes || table.name != "states" {
        bail!("a path on the Bloch sphere needs a table of states, or all of `x`, `y` and `z`";
              "draw `from` an evolution, or name three observables, as in `x: sx, y: sy, z: sz`");
    }
    let has_one_level = |point| known::values(input, point, table, "row").is_some_and(|rows| rows.values.count() < 2);
    if known::points(input, table).any(has_one_level) {
        bail!("`{}` has one level, and so no Bloch vector", input.name; "use a system of two levels");
    }
    Ok(())
}

/// The ends of the colour bar, where they are written.
fn range(
    r: &mut Resolver,
    written: Option<&fields::Range>,
    scale: Option<ColorScale>,
    has_limit: bool,
) -> Result<[Option<f64>; 2]> {
    let Some(written) = written else { return Ok([None; 2]) };
    let sign = if scale == Some(ColorScale::Log) { Sign::Positive } else { Sign::Any };
    let (from, to) =
        (r.optional_unrecorded("from", written.from, sign)?, r.optional_unrecorded("to", written.to, sign)?);
    match written.to.or(written.from) {
        Some(expr) if has_limit => {
            Err(r.blame("range", expr, problem!("`limit` sets the range too"; "keep one of them")))
        }
        Some(expr) if from.zip(to).is_some_and(|(from, to)| from >= to) => {
            Err(r.blame("range", expr, problem!("it does not rise"; "make `to` greater than `from`")))
        }
        _ => Ok([from, to]),
    }
}
