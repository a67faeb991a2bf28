//! Columns that a layer computes: an expression of the table's columns, or of the observables that it lists by `name`.

use crate::linalg::I;
use crate::pipeline::Spanned;
use crate::pipeline::expr::{self, Formula, Function, Meaning, Mention, Origin, Variables};
use crate::stages::Resolver;
use crate::support::error::{Problem, Result, bail};
use crate::table::{Field, Role, Type};

#[derive(Clone, PartialEq)]
pub enum Variable {
    Column(String),
    /// Its value in the row that has this name, and the same other keys.
    Observable(String),
}

pub struct Computed {
    /// As it was written, which is also its name as a column.
    pub text: String,
    pub formula: Formula,
    pub variables: Vec<Variable>,
}

/// What the names in a layer's expressions can stand for.
pub struct Vocabulary<'a> {
    /// `stage/table`
    pub source: String,
    pub columns: &'a [(String, Field)],
    pub observed: &'a [String],
}

struct Binder<'a, 'r> {
    vocabulary: &'a Vocabulary<'a>,
    r: &'a Resolver<'r>,
    variables: Vec<Variable>,
}

/// The names in what may be an expression, to choose a table by.
pub fn mentioned(r: &Resolver, word: &Spanned) -> Vec<String> {
    let mut mentions = Vec::new();
    if let Ok(syntax) = expr::parse(&word.text, Origin::Elsewhere, r.limits()) {
        syntax.mentions(&mut mentions);
    }
    let names = mentions.into_iter().filter_map(|(mention, _)| match mention {
        Mention::Name(name) => Some(name),
        Mention::File(_) => None,
    });
    names.chain([word.text.clone()]).collect()
}

impl Computed {
    pub fn new(r: &Resolver, word: &Spanned, vocabulary: &Vocabulary) -> Result<Self> {
        let text = word.text.clone();
        // An observable's name may be any text.
        if vocabulary.observed.contains(&text) {
            let variables = vec![Variable::Observable(text.clone())];
            return Ok(Self { text, formula: Formula::Variable(0).then(Function::Re), variables });
        }
        let mut binder = Binder { vocabulary, r, variables: Vec::new() };
        let syntax = expr::parse(&text, Origin::Within(word.span), r.limits())?;
        let formula = Formula::new(&syntax, &mut binder).map_err(|problem| problem.at(word.span))?;
        Ok(Self { text, formula, variables: binder.variables })
    }

    pub fn observables(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().filter_map(|variable| match variable {
            Variable::Observable(name) => Some(name.as_str()),
            Variable::Column(_) => None,
        })
    }

    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().filter_map(|variable| match variable {
            Variable::Column(name) => Some(name.as_str()),
            Variable::Observable(_) => None,
        })
    }

    /// Whether it is one observable, as it stands.
    pub fn is_observable(&self) -> bool {
        self.observables().eq([self.text.as_str()])
    }

    /// What its values follow from, for the key.
    pub fn description(&self) -> String {
        let name = |variable: &Variable| match variable {
            Variable::Column(name) => name.clone(),
            Variable::Observable(name) => format!("<{name}>"),
        };
        format!("{} of {}", self.formula, self.variables.iter().map(name).collect::<Vec<_>>().join(", "))
    }
}

impl Binder<'_, '_> {
    fn variable(&mut self, variable: Variable) -> usize {
        self.variables.iter().position(|known| *known == variable).unwrap_or_else(|| {
            self.variables.push(variable);
            self.variables.len() - 1
        })
    }
}

impl<'r> Variables<'r> for Binder<'_, 'r> {
    fn meaning(&mut self, name: &str, in_parameter: bool) -> Result<Meaning<'r>> {
        let (Vocabulary { source, columns, observed }, scope) = (self.vocabulary, self.r.scope());
        let field = |name: &str| columns.iter().find(|(known, _)| known == name).map(|(_, field)| field);
        let is_complex =
            !in_parameter && ["re", "im"].iter().all(|part| field(part).is_some_and(|part| part.role == Role::Value));
        let column = field(name).filter(|_| !in_parameter || name == "t" || scope.axis(name).is_some());
        let formula = if let Some(field) = column {
            if field.kind == Type::Utf8 {
                bail!("the column `{name}` holds text, which cannot be computed with"; "use it in `by`, `split` or `where`");
            }
            Formula::Variable(self.variable(Variable::Column(name.to_owned())))
        } else if !in_parameter && observed.iter().any(|known| known == name) {
            Formula::Variable(self.variable(Variable::Observable(name.to_owned())))
        } else if let Some(syntax) = scope.param(name) {
            match self.r.constant(syntax).and_then(|value| value.scalar()) {
                Ok(value) => Formula::Constant(value),
                Err(_) => return Ok(Meaning::Parameter(syntax)),
            }
        } else if scope.axis(name).is_some() {
            bail!("{source} does not depend on the swept name `{name}`"; "draw a stage that does, or write a number");
        } else {
            match name {
                "i" => Formula::Constant(I),
                "pi" | "π" => Formula::Constant(std::f64::consts::PI.into()),
                "abs" | "phase" if is_complex => {
                    let [re, im] = ["re", "im"].map(|part| self.variable(Variable::Column(part.to_owned())));
                    match name {
                        "abs" => Formula::complex(re, im).then(Function::Abs),
                        _ => Formula::complex(re, im).then(Function::Log).then(Function::Im),
                    }
                }
                _ => {
                    let known = columns.iter().map(|(name, _)| name).chain(*observed).map(String::as_str);
                    let polar = ["abs", "phase"].into_iter().filter(|_| is_complex);
                    return Err(Problem::unknown("column", name, known.chain(polar)).within(source));
                }
            }
        };
        Ok(Meaning::Formula(formula))
    }
}
