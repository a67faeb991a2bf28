//! The names that expressions may use: parameters, swept names and loaded files.

use super::de::Expression;
use super::expr::{self, Array, Binding, Context, Mention, Names, Origin, Syntax, Term, Value};
use super::yaml::{Spanned, Yaml};
use super::{Axis, Source};
use crate::support::error::{Problem, Result, problem};
use crate::support::limits::Limit;
use crate::support::text::number;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

pub struct Scope {
    params: BTreeMap<String, Expression>,
    /// In the order written.
    pub axes: Vec<Axis>,
    loaded: Mutex<BTreeMap<Array, Arc<[Value]>>>,
}

impl Scope {
    /// The swept names have no values yet.
    pub(super) fn new(params: &[(Spanned, Yaml)], sweep: &[(Spanned, Yaml)], source: &Source) -> Result<Self> {
        let names = || params.iter().chain(sweep).map(|(name, _)| name);
        names().try_for_each(check_name)?;
        if let Some((name, _)) = sweep.iter().find(|(name, _)| params.iter().any(|(other, _)| other.text == name.text))
        {
            return Err(
                problem!("`{}` is both a parameter and swept", name.text; "remove it from `params`").at(name.span)
            );
        }
        let mut settings = BTreeMap::new();
        for (name, text) in &source.settings {
            let within = |problem: Problem| problem.within(format!("--set {name}={text}"));
            if !names().any(|known| known.text == *name) {
                return Err(within(Problem::unknown("parameter", name, names().map(|known| &known.text))));
            }
            if sweep.iter().any(|(swept, _)| swept.text == *name) {
                continue;
            }
            let syntax = expr::parse(text, Origin::Elsewhere, &source.limits).map_err(within)?;
            settings.insert(name.as_str(), Expression { text: text.clone(), syntax });
        }
        let mut param = |(name, node): &(Spanned, Yaml)| {
            let expression =
                settings.remove(name.text.as_str()).map_or_else(|| Expression::parse(node, &source.limits), Ok)?;
            Ok((name.text.clone(), expression))
        };
        let scope = Self {
            params: params.iter().map(&mut param).collect::<Result<_>>()?,
            axes: sweep.iter().map(|(name, _)| Axis::of_numbers(name, Vec::new())).collect(),
            loaded: Mutex::default(),
        };
        scope.check_params(source)?;
        Ok(scope)
    }

    /// A mistake in a parameter is reported even if no stage uses it yet.
    fn check_params(&self, source: &Source) -> Result<()> {
        let mut found = BTreeSet::new();
        for (name, param) in &self.params {
            self.follow(&param.syntax, source, &mut vec![name.clone()], &mut found)?;
            if param.syntax.is_arithmetic() {
                self.constant(&param.syntax, source).map_err(|problem| problem.within(format!("`{name}`")))?;
            }
        }
        Ok(())
    }

    /// The parameters, swept names and files that an expression uses, directly or through parameters.
    pub fn uses(&self, syntax: &Syntax, source: &Source, found: &mut BTreeSet<Mention>) -> Result<()> {
        self.follow(syntax, source, &mut Vec::new(), found)
    }

    fn follow(
        &self,
        syntax: &Syntax,
        source: &Source,
        path: &mut Vec<String>,
        found: &mut BTreeSet<Mention>,
    ) -> Result<()> {
        let mut mentions = Vec::new();
        syntax.mentions(&mut mentions);
        for (mention, span) in mentions {
            let outcome = match &mention {
                Mention::Name(name) if path.contains(name) => {
                    Err(problem!("the parameters form a cycle: {} -> {name}", path.join(" -> ");
                             "give one of them a value"))
                }
                _ if found.contains(&mention) => continue,
                Mention::File(array) => self.load(array, source).map(drop),
                Mention::Name(name) if self.params.contains_key(name) => {
                    path.push(name.clone());
                    let outcome = source.limits.check(Limit::Depth, path.len() as f64);
                    let outcome = outcome.and_then(|()| self.follow(&self.params[name].syntax, source, path, found));
                    path.pop();
                    outcome
                }
                Mention::Name(name) if self.axis(name).is_some() => {
                    let listed = self.axis(name).map_or(&[][..], |axis| &self.axes[axis].expressions);
                    path.push(name.clone());
                    let outcome = source
                        .limits
                        .check(Limit::Depth, path.len() as f64)
                        .and_then(|()| listed.iter().try_for_each(|item| self.follow(item, source, path, found)));
                    path.pop();
                    outcome.map_err(|problem| problem.within(format!("`{name}` stands in an expression")))
                }
                Mention::Name(name) if expr::builtins().any(|builtin| builtin == name) => continue,
                Mention::Name(name) => Err(self.unknown(name)),
            };
            outcome.map_err(|problem| problem.at(span))?;
            found.insert(mention);
        }
        Ok(())
    }

    fn unknown(&self, name: &str) -> Problem {
        if ["nan", "inf", "infinity"].contains(&name.to_lowercase().as_str()) {
            return problem!("`{name}` is not a finite number"; "write a number");
        } else if ["sm", "sp", "sigmam", "sigmap"].contains(&name) {
            return problem!("unknown name `{name}`"; "write |0><1| or `a` for what lowers a qubit, and |1><0| for what raises it");
        }
        let own = self.params.keys().chain(self.axes.iter().map(|axis| &axis.name.text)).map(String::as_str);
        let problem = Problem::unknown("name", name, own.chain(expr::builtins().map(|builtin| -> &str { builtin })));
        match &problem.help {
            Some(help) if help.starts_with("did") => problem,
            _ => problem.help(format!("define `{name}` under `params` or `sweep`")),
        }
    }

    pub fn axis(&self, name: &str) -> Option<usize> {
        self.axes.iter().position(|axis| axis.name.text == name)
    }

    pub fn param(&self, name: &str) -> Option<&Syntax> {
        self.params.get(name).map(|param| &param.syntax)
    }

    fn load(&self, array: &Array, source: &Source) -> Result<Arc<[Value]>> {
        let mut loaded = self.loaded.lock().expect("no panic while loading");
        if !loaded.contains_key(array) {
            let readings =
                super::load::read(&source.attachment(&array.path)?.bytes, array.name.as_deref(), &source.limits);
            let readings = readings.map_err(|problem| problem.within(format!("cannot load {}", array.path)))?;
            loaded.insert(array.clone(), readings.into());
        }
        Ok(loaded[array].clone())
    }

    /// Binds an expression at a sweep point, with `extra` names beside the pipeline's. A swept name has one of its
    /// axis's `values` there.
    pub fn bind(&self, syntax: &Syntax, source: &Source, extra: &[(&str, Value)], context: &Context) -> Result<Term> {
        expr::bind(syntax, &Bound { scope: self, source, extra }, context)
    }

    pub fn constant(&self, syntax: &Syntax, source: &Source) -> Result<Value> {
        let mut uses = BTreeSet::new();
        self.uses(syntax, source, &mut uses)?;
        if let Some(axis) = self.axes.iter().find(|axis| uses.contains(&Mention::Name(axis.name.text.clone()))) {
            let problem = problem!("this value cannot depend on the swept name `{}`", axis.name.text;
                                   "write a number, or derive the value in `params`");
            return Err(problem.at(syntax.span));
        }
        self.bind(syntax, source, &[], &Context::new(None, &source.limits))?.constant()
    }

    /// What each parameter and loaded file is now, to tell the next run what changed.
    pub fn snapshot(&self, source: &Source) -> BTreeMap<String, String> {
        let params = self.params.iter().map(|(name, param)| {
            let value = self.constant(&param.syntax, source).and_then(|value| value.real());
            (name.clone(), value.map_or_else(|_| crate::support::text::shorten(&param.text, 200), number))
        });
        let paths: Vec<String> =
            self.loaded.lock().expect("no panic while loading").keys().map(|array| array.path.clone()).collect();
        let files = paths.into_iter().filter_map(|path| {
            let digest = blake3::hash(&source.attachment(&path).ok()?.bytes).to_hex();
            Some((path, format!("contents {}", &digest[..8])))
        });
        params.chain(files).collect()
    }
}

struct Bound<'a> {
    scope: &'a Scope,
    source: &'a Source,
    extra: &'a [(&'a str, Value)],
}

impl Names for Bound<'_> {
    fn name(&self, name: &str) -> Option<Binding<'_>> {
        match self.extra.iter().find(|(known, _)| *known == name) {
            Some((_, value)) => {
                let listed = |axis: usize| self.scope.axes[axis].expressions.get(value.real().ok()? as usize);
                Some(self.scope.axis(name).and_then(listed).map_or(Binding::Value(value.clone()), Binding::Parameter))
            }
            None => self.scope.params.get(name).map(|param| Binding::Parameter(&param.syntax)),
        }
    }

    fn file(&self, array: &Array) -> Result<Arc<[Value]>> {
        self.scope.load(array, self.source)
    }
}

fn check_name(Spanned { text: name, span }: &Spanned) -> Result<()> {
    let problem = if !expr::is_name(name) {
        problem!("`{name}` cannot be used in an expression";
                 "start a name with a letter, and go on with letters, digits and `_`; write decimals with a point")
    } else if expr::is_reserved(name) {
        problem!("`{name}` would shadow the built-in of that name"; "rename it, for example to `{name}0`")
    } else {
        return Ok(());
    };
    Err(problem.at(*span))
}
