//! Reading the values of a swept name: a grid, or a list of numbers, states, operators or words.

use super::de::{Expression, fields};
use super::expr::{self, Context, Mention, Origin, Syntax, Term, Value};
use super::yaml::{self, Body};
use super::{Axis, Expr, Grid, Scope, Source, Spanned, Yaml};
use crate::support::error::{Problem, Result, Span, bail};
use crate::support::limits::Limit;
use crate::support::text::{number, shorten};
use std::collections::{BTreeSet, HashSet};

/// Values with equal steps or equal ratios, ends included.
#[derive(Clone, Copy, serde::Deserialize, schemars::JsonSchema)]
pub struct SweepGrid {
    /// The first value.
    pub from: Expr,
    /// The last value.
    pub to: Expr,
    /// How many values.
    pub points: Expr,
    /// Whether their logarithms are evenly spaced.
    #[serde(default)]
    pub log: bool,
}

/// What one item of a list turns out to be.
enum Item {
    Number(f64),
    /// A name that nothing defines, with the complaint for where a value was meant.
    Word(Problem),
    /// It is evaluated where it is used, as a parameter is.
    Expression,
}

/// Gives each of the scope's axes its values.
pub(super) fn fill(scope: &mut Scope, sweep: &[(Spanned, Yaml)], source: &Source) -> Result<()> {
    for (index, (name, node)) in sweep.iter().enumerate() {
        let reader = Reader { scope, source, name };
        let written = reader.written(node);
        let axis = match source.settings.iter().rfind(|(set, _)| *set == name.text) {
            Some((_, text)) => reader
                .set(text, written.is_ok_and(|axis| axis.has_texts()), node.span)
                .map_err(|problem| problem.within(format!("--set {}={text}", name.text))),
            None => written,
        };
        scope.axes[index] = axis.and_then(distinct).map_err(|problem| problem.at(node.span))?;
    }
    Ok(())
}

struct Reader<'a> {
    scope: &'a Scope,
    source: &'a Source,
    name: &'a Spanned,
}

impl Reader<'_> {
    fn written(&self, node: &Yaml) -> Result<Axis> {
        let nodes = match &*node.body {
            Body::Map(_) => return self.grid(node),
            Body::List(items) => &items[..],
            _ if node.asks_for_default() => &[],
            _ => std::slice::from_ref(node),
        };
        let mut items = Vec::new();
        for node in nodes {
            let Expression { text, syntax } = Expression::parse(node, &self.source.limits)?;
            items.push((Spanned { text, span: node.span }, syntax));
        }
        self.list(items, false)
    }

    /// The value of a `--set`. `replaces_texts` tells that the file has states, operators or words at `span`.
    fn set(&self, text: &str, replaces_texts: bool, span: Span) -> Result<Axis> {
        let limits = &self.source.limits;
        if text.trim_start().starts_with('{') {
            let grid = yaml::parse(text, limits).and_then(|node| self.grid(&node));
            return grid.map_err(|problem| Problem { span: None, ..problem });
        }
        let parse = |text: &str| expr::parse(text, Origin::Elsewhere, limits);
        // Any expression that gives a column of numbers will do, such as one that loads a file.
        if let Ok(Value::Ket { column, .. }) = parse(text).and_then(|syntax| self.scope.constant(&syntax, self.source))
        {
            if replaces_texts && text.trim_start().starts_with('[') {
                bail!("this may be one state, or a list of numbers"; "for one state, write [{}]", text.trim());
            }
            let numbers: Result<Vec<f64>> = column.iter().map(|&value| Value::Scalar(value).real()).collect();
            if !replaces_texts && let Ok(numbers) = numbers {
                return Ok(Axis::of_numbers(self.name, numbers));
            }
        }
        let mut items = Vec::new();
        for item in split(text) {
            items.push((Spanned { text: item.to_owned(), span }, parse(item)?));
        }
        self.list(items, replaces_texts)
    }

    fn grid(&self, node: &Yaml) -> Result<Axis> {
        let (SweepGrid { from, to, points, log }, collected) = fields(node, &self.source.limits)?;
        let evaluate = |expr: Expr, convert: &dyn Fn(Value) -> Result<f64>| {
            let syntax = &collected[expr].syntax;
            self.scope.constant(syntax, self.source).and_then(convert).map_err(|problem| problem.at(syntax.span))
        };
        let real = |expr: Expr| evaluate(expr, &|value| value.real());
        let points = evaluate(points, &|value| Ok(value.whole(1)? as f64))?;
        self.source.limits.check(Limit::Points, points)?;
        let grid = Grid { from: real(from)?, to: real(to)?, points: points as usize };
        if log && (grid.from == 0.0 || grid.to == 0.0 || (grid.from < 0.0) != (grid.to < 0.0)) {
            bail!("a logarithmic grid cannot reach or cross 0, as one from {} to {} would", number(grid.from), number(grid.to);
                  "give both ends one sign, as in {{from: 1e-3, to: 1, points: 4, log: true}}");
        }
        let values = if log { grid.logarithmic_values() } else { grid.values() };
        Ok(Axis { is_log: log, ..Axis::of_numbers(self.name, values) })
    }

    fn list(&self, items: Vec<(Spanned, Syntax)>, keeps_texts: bool) -> Result<Axis> {
        let (mut numbers, mut first_word) = (Vec::new(), None);
        for (word, syntax) in &items {
            match self.classify(&word.text, syntax).map_err(|problem| problem.at(syntax.span))? {
                Item::Number(value) => numbers.push(value),
                Item::Word(unknown) => first_word = first_word.or(Some(unknown)),
                Item::Expression => {}
            }
        }
        // Among numbers, a word is a misspelt parameter.
        if let Some(unknown) = first_word
            && items.iter().any(|(_, syntax)| syntax.is_arithmetic())
        {
            return Err(unknown);
        }
        if numbers.len() == items.len() && !keeps_texts {
            return Ok(Axis::of_numbers(self.name, numbers));
        }
        let places = (0..items.len()).map(|place| place as f64).collect();
        let (texts, expressions) = items.into_iter().unzip();
        Ok(Axis { texts, expressions, ..Axis::of_numbers(self.name, places) })
    }

    fn classify(&self, text: &str, syntax: &Syntax) -> Result<Item> {
        let mut uses = BTreeSet::new();
        match self.scope.uses(syntax, self.source, &mut uses) {
            Err(unknown) if expr::is_name(text) => return Ok(Item::Word(unknown)),
            outcome => outcome?,
        }
        // With a stand-in for each swept name, this shows whether it is a number.
        let swept: Vec<(&str, Value)> = (self.scope.axes.iter().map(|axis| &axis.name.text))
            .filter(|name| uses.contains(&Mention::Name((*name).clone())))
            .map(|name| (name.as_str(), Value::Scalar(0.37.into())))
            .collect();
        let context = Context::new(None, &self.source.limits);
        let needs_system = |problem: &Problem| context.system().is_err_and(|none| none.cause == problem.cause);
        let is_rate = ["HR", "HI"].iter().any(|name| uses.contains(&Mention::Name((*name).to_owned())));
        match self.scope.bind(syntax, self.source, &swept, &context) {
            // A word may also be the name of a function.
            Err(problem) if swept.is_empty() && !(needs_system(&problem) || is_rate || expr::is_name(text)) => {
                Err(problem)
            }
            Ok(Term::Constant(value)) if value.real().is_ok() => {
                self.scope.constant(syntax, self.source)?.real().map(Item::Number)
            }
            _ => Ok(Item::Expression),
        }
    }
}

/// The items of `[a, b]`, or else the one item, each without the quotes around it.
fn split(text: &str) -> Vec<&str> {
    let text = text.trim();
    let Some(inside) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return vec![unquoted(text)];
    };
    let (mut items, mut start, mut depth, mut quote) = (Vec::new(), 0, 0, None);
    for (place, c) in inside.char_indices() {
        match c {
            _ if quote == Some(c) => quote = None,
            _ if quote.is_some() => {}
            '"' | '\'' => quote = Some(c),
            '(' | '[' => depth += 1,
            // The first bracket closes early, as in `[1, 0] + [0, 1]`.
            ')' | ']' if depth == 0 => return vec![text],
            ')' | ']' => depth -= 1,
            ',' if depth == 0 => {
                items.push(unquoted(&inside[start..place]));
                start = place + 1;
            }
            _ => {}
        }
    }
    items.extend(Some(unquoted(&inside[start..])).filter(|last| !last.is_empty()));
    items
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(text)
}

fn distinct(axis: Axis) -> Result<Axis> {
    if axis.values.is_empty() {
        bail!("the sweep has no values"; "list some, or write {{from: 0, to: 1, points: 11}}");
    }
    let mut seen = HashSet::new();
    for &value in &axis.values {
        if !seen.insert(axis.show(value)) {
            bail!("the sweep has the value {} twice", shorten(&axis.show(value), 60); "list each value once");
        }
    }
    Ok(axis)
}
