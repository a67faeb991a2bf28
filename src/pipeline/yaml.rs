//! YAML text to a tree that knows its positions. Scalars stay text, so `no`, `1e6` and `1_000` are never misread.

use super::expr::Origin;
use crate::support::error::{Problem, Result, Span, bail, problem};
use crate::support::limits::{Limit, Limits};
use saphyr_parser::{Event, Parser, ScalarStyle, ScanError, StrInput};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

const NULLS: [&str; 4] = ["~", "null", "Null", "NULL"];

#[derive(Clone)]
pub struct Yaml {
    pub body: Arc<Body>,
    pub span: Span,
    /// The size and depth of the tree with its aliases expanded.
    weight: f64,
    depth: usize,
}

pub enum Body {
    Scalar { text: String, plain: bool, origin: Origin },
    List(Vec<Yaml>),
    Map(Vec<(Spanned, Yaml)>),
}

/// A name, and where it stands.
#[derive(Clone, Debug)]
pub struct Spanned {
    pub text: String,
    pub span: Span,
}

impl Yaml {
    pub fn new(body: Body, span: Span) -> Self {
        let children: Vec<&Self> = match &body {
            Body::Scalar { text, .. } => {
                return Self { weight: 1.0 + text.len() as f64 / 20.0, depth: 0, body: body.into(), span };
            }
            Body::List(items) => items.iter().collect(),
            Body::Map(pairs) => pairs.iter().map(|(_, value)| value).collect(),
        };
        let weight = 1.0 + children.iter().map(|child| child.weight).sum::<f64>();
        let depth = 1 + children.iter().map(|child| child.depth).max().unwrap_or(0);
        Self { body: body.into(), span, weight, depth }
    }

    pub fn map(pairs: Vec<(Spanned, Self)>, span: Span) -> Self {
        Self::new(Body::Map(pairs), span)
    }

    /// Text that stands nowhere in the file, and is blamed on that place.
    pub fn word(Spanned { text, span }: &Spanned) -> Self {
        Self::new(Body::Scalar { text: text.clone(), plain: false, origin: Origin::Within(*span) }, *span)
    }

    pub fn is_null(&self) -> bool {
        self.asks_for_default() || matches!(&*self.body, Body::Scalar { text, plain: true, .. } if text.is_empty())
    }

    /// `null`, in any of YAML's spellings, and not a value that was left blank.
    pub fn asks_for_default(&self) -> bool {
        matches!(&*self.body, Body::Scalar { text, plain: true, .. } if NULLS.contains(&text.as_str()))
    }

    pub fn noun(&self) -> &'static str {
        match *self.body {
            _ if self.is_null() => "nothing",
            Body::Scalar { .. } => "a single value",
            Body::List(_) => "a list",
            Body::Map(_) => "a map",
        }
    }

    pub fn spanned(&self) -> Result<Spanned> {
        match &*self.body {
            Body::Scalar { text, .. } => Ok(Spanned { text: text.clone(), span: self.span }),
            _ => Err(problem!("expected a single value, but found {}", self.noun(); "if it is text, put it in quotes")
                .at(self.span)),
        }
    }

    pub fn pairs(&self) -> Result<&[(Spanned, Yaml)]> {
        match &*self.body {
            Body::Map(pairs) => Ok(pairs),
            _ if self.is_null() => Ok(&[]),
            _ => Err(problem!("expected a map, but found {}", self.noun();
                              "write `name: value` pairs, with a space after each colon")
            .at(self.span)),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.pairs().ok()?.iter().find(|(word, _)| word.text == key).map(|(_, value)| value)
    }

    /// The text of an expression. An unquoted `[1, i]` is a list to YAML, and is put back together.
    pub fn expression(&self) -> Result<(String, Origin)> {
        match &*self.body {
            _ if self.is_null() => Err(problem!("a value is missing here"; "write one after the colon").at(self.span)),
            Body::Scalar { text, origin, .. } => Ok((text.clone(), *origin)),
            Body::List(items) => {
                let items: Vec<String> = items.iter().map(|item| Ok(item.expression()?.0)).collect::<Result<_>>()?;
                Ok((format!("[{}]", items.join(", ")), Origin::Within(self.span)))
            }
            Body::Map(_) => {
                Err(problem!("expected an expression, but found a map"; "write a number, or an expression in quotes")
                    .at(self.span))
            }
        }
    }
}

pub fn parse(text: &str, limits: &Limits) -> Result<Yaml> {
    let root = parse_with(text, limits, Vec::new())?;
    // A stage or a parameter may be called Null.
    let sections = root.pairs().unwrap_or_default().iter();
    let names =
        sections.flat_map(|(_, section)| section.pairs().unwrap_or_default()).map(|(name, _)| name.text.clone());
    let taken: Vec<String> = names.filter(|name| NULLS[2..].contains(&name.as_str())).collect();
    if taken.is_empty() { Ok(root) } else { parse_with(text, limits, taken) }
}

fn parse_with(text: &str, limits: &Limits, names: Vec<String>) -> Result<Yaml> {
    let lines: Vec<Vec<char>> = text.lines().map(|line| line.chars().collect()).collect();
    let mut reader =
        Reader { events: Parser::new_from_str(text), lines, anchors: HashMap::new(), limits, names, weight: 0.0 };
    let mut root = None;
    loop {
        match reader.event()? {
            (Event::StreamEnd, _) => break,
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            event => {
                let node = reader.node(event, 0)?;
                let span = node.span;
                if !node.is_null() && root.replace(node).is_some() {
                    return Err(problem!("a second YAML document starts here"; "keep one pipeline to a file").at(span));
                }
            }
        }
    }
    match root {
        Some(root) => Ok(root),
        None => bail!("the file is empty"; "`sfe init` writes a pipeline to start from"),
    }
}

fn unquoted_ket(span: Span) -> Problem {
    problem!("YAML reads a value that starts with `|` as a block marker"; "quote it, as in initial: \"|0>\"").at(span)
}

struct Reader<'a> {
    events: Parser<'a, StrInput<'a>>,
    lines: Vec<Vec<char>>,
    anchors: HashMap<usize, Yaml>,
    limits: &'a Limits,
    /// Words that are names here, and not `null`.
    names: Vec<String>,
    weight: f64,
}

impl<'a> Reader<'a> {
    fn event(&mut self) -> Result<(Event<'a>, Span)> {
        match self.events.next() {
            Some(Ok((event, place))) => {
                let (start, end) = (place.start, place.end);
                let length =
                    if start.line() == end.line() { end.col().saturating_sub(start.col()) } else { usize::MAX / 2 };
                Ok((event, Span { line: start.line().saturating_sub(1), column: start.col(), length }))
            }
            Some(Err(error)) => Err(self.explain(&error)),
            None => bail!("the file ends too early"; "close every bracket and quotation mark"),
        }
    }

    fn explain(&self, error: &ScanError) -> Problem {
        let span = Span { line: error.marker().line().saturating_sub(1), column: error.marker().col(), length: 1 };
        let line = self.lines.get(span.line).map_or(&[][..], Vec::as_slice);
        let starts_value =
            |column: usize| line[..column].iter().rfind(|c| **c != ' ').is_some_and(|c| ":[,-".contains(*c));
        let ket = (0..line.len().min(span.column + 1))
            .rev()
            .take(4)
            .find(|&column| line[column] == '|' && starts_value(column));
        if let Some(column) = ket.filter(|&column| line[column..].iter().any(|c| ">⟩".contains(*c))) {
            return unquoted_ket(Span { column, ..span });
        }
        let help = if line.iter().take_while(|c| c.is_whitespace()).any(|&c| c != ' ') {
            "indent with plain spaces, not tabs"
        } else if error.info().contains("escape") || (line.contains(&'\\') && line.contains(&'"')) {
            "between double quotes a backslash starts an escape, so put text such as '$\\gamma$' in single quotes"
        } else if line.iter().any(|c| "“”‘’".contains(*c)) {
            "use straight quotation marks"
        } else {
            "check the indentation and brackets, and quote any expression that has `[`, `|`, `*`, `:` or `,` in it"
        };
        problem!("this is not valid YAML: {}", error.info()).help(help).at(span)
    }

    fn node(&mut self, (event, span): (Event<'a>, Span), depth: usize) -> Result<Yaml> {
        let placed = |problem: Problem| problem.at(span);
        self.limits.check(Limit::Depth, depth as f64).map_err(placed)?;
        let (body, anchor) = match event {
            Event::Alias(anchor) => {
                let node = self.anchors.get(&anchor).cloned();
                let node = node.ok_or_else(|| {
                    problem!("this alias refers to a value that contains it"; "remove the alias").at(span)
                })?;
                self.weight += node.weight;
                self.limits.check(Limit::Nodes, self.weight).map_err(placed)?;
                return self.limits.check(Limit::Depth, (depth + node.depth) as f64).map(|()| node).map_err(placed);
            }
            // This parser lets one pass inside `{…}`, but editors and other readers do not.
            Event::Scalar(text, ScalarStyle::Plain, ..) if text.starts_with('|') => return Err(unquoted_ket(span)),
            Event::Scalar(text, style, anchor, _) => (self.scalar(text.into_owned(), style, span), anchor),
            Event::SequenceStart(anchor, _) => {
                let mut items = Vec::new();
                while let Some(item) = self.child(depth)? {
                    items.push(item);
                }
                (Body::List(items), anchor)
            }
            Event::MappingStart(anchor, _) => (Body::Map(self.pairs(depth)?), anchor),
            _ => return Err(problem!("a value is missing here"; "write one").at(span)),
        };
        self.weight += 1.0;
        self.limits.check(Limit::Nodes, self.weight).map_err(placed)?;
        let node = Yaml::new(body, span);
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn child(&mut self, depth: usize) -> Result<Option<Yaml>> {
        match self.event()? {
            (Event::SequenceEnd | Event::MappingEnd, _) => Ok(None),
            event => self.node(event, depth + 1).map(Some),
        }
    }

    fn scalar(&self, text: String, style: ScalarStyle, span: Span) -> Body {
        let plain = style == ScalarStyle::Plain;
        let column = span.column + usize::from(!plain);
        let written = self.lines.get(span.line).and_then(|line| line.get(column..column + text.chars().count()));
        let exact = written.is_some_and(|written| written.iter().copied().eq(text.chars()));
        Body::Scalar {
            plain: plain && !self.names.contains(&text),
            text,
            origin: if exact { Origin::Exact(Span { column, ..span }) } else { Origin::Within(span) },
        }
    }

    fn pairs(&mut self, depth: usize) -> Result<Vec<(Spanned, Yaml)>> {
        let (mut pairs, mut merged) = (Vec::new(), Vec::new());
        let mut lines = HashMap::new();
        while let Some(key) = self.child(depth)? {
            let (key, event) = (key.spanned()?, self.event()?);
            let mut value = self.node(event, depth + 1)?;
            if value.is_null() {
                value.span = key.span;
            }
            if let Some(line) = lines.insert(key.text.clone(), key.span.line + 1) {
                return Err(problem!("duplicate key `{}`: it already stands on line {line}", key.text;
                                    "remove or rename one of them")
                .at(key.span));
            }
            match (key.text.as_str(), &*value.body) {
                ("<<", Body::List(maps)) => merged.extend(maps.iter().cloned()),
                ("<<", _) => merged.push(value),
                _ => pairs.push((key, value)),
            }
        }
        // A map's own keys win over merged ones, and earlier merged ones over later.
        let mut seen: HashSet<String> = lines.into_keys().collect();
        for map in merged {
            pairs.extend(map.pairs()?.iter().filter(|(key, _)| seen.insert(key.text.clone())).cloned());
        }
        Ok(pairs)
    }
}
