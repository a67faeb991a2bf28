//! A layer's `where`.

use super::{fields, known};
use crate::pipeline::{Either, Spanned};
use crate::stages::fields::Sign;
use crate::stages::{Gathered, Resolver};
use crate::support::error::{Problem, Result, Span, bail, problem};
use crate::support::text::{number, shorten};
use crate::table::{Schema, Type};

pub fn is_near(value: f64, wanted: f64) -> bool {
    (value - wanted).abs() <= 1e-9 * wanted.abs()
}

pub enum Filter {
    Texts(Vec<String>),
    /// A flag counts as 0 or 1.
    Numbers(Vec<f64>),
    Within {
        from: Option<f64>,
        to: Option<f64>,
    },
}

impl Filter {
    pub fn admits(&self, value: f64) -> bool {
        let near = |other: &f64| is_near(value, *other);
        match self {
            Self::Texts(_) => false,
            Self::Numbers(values) => values.iter().any(near),
            Self::Within { from, to } => {
                from.is_none_or(|from| value > from || near(&from)) && to.is_none_or(|to| value < to || near(&to))
            }
        }
    }

    /// For a column whose values may be places in a list of texts.
    pub fn admits_among(&self, value: f64, texts: &[impl AsRef<str>]) -> bool {
        match self {
            Self::Texts(wanted) => {
                texts.get(value as usize).is_some_and(|text| wanted.iter().any(|wanted| wanted == text.as_ref()))
            }
            _ => self.admits(value),
        }
    }
}

pub fn read(
    r: &mut Resolver,
    kind: Type,
    wanted: &Either<Vec<Spanned>, fields::Interval>,
    span: Span,
) -> Result<Filter> {
    let flag = |word: &Spanned| match word.text.to_lowercase().parse::<bool>() {
        Ok(flag) => Ok(f64::from(flag)),
        Err(_) => Err(Problem::unknown("value", &word.text, ["true", "false"]).at(word.span)),
    };
    match (kind, wanted) {
        (Type::Utf8, Either::Plain(words)) => Ok(Filter::Texts(words.iter().map(|word| word.text.clone()).collect())),
        (Type::Boolean, Either::Plain(words)) => words.iter().map(flag).collect::<Result<_>>().map(Filter::Numbers),
        (_, Either::Plain(words)) => {
            words.iter().map(|word| r.number_in(word)).collect::<Result<_>>().map(Filter::Numbers)
        }
        (Type::Utf8 | Type::Boolean, _) => {
            Err(problem!("only a column of numbers has a range"; "give a value, or a list").at(span))
        }
        (_, Either::Map(interval)) => Ok(Filter::Within {
            from: r.optional_unrecorded("from", interval.from, Sign::Any)?,
            to: r.optional_unrecorded("to", interval.to, Sign::Any)?,
        }),
    }
}

/// Refuses a filter that is known to leave nothing, or names what is not observed.
pub fn check(filter: &Filter, column: &str, input: &Gathered, table: &Schema) -> Result<()> {
    let (axis, texts) = (input.swept.iter().find(|axis| axis.name.text == column), known::texts(input, column));
    match filter {
        Filter::Texts(wanted) if wanted.is_empty() => bail!("this filter lists no value"; "list some, or remove it"),
        Filter::Numbers(wanted) if wanted.is_empty() => bail!("this filter lists no value"; "list some, or remove it"),
        Filter::Within { from: Some(from), to: Some(to) } if from > to => {
            bail!("this range ends before it starts"; "exchange `from` and `to`")
        }
        Filter::Texts(wanted) if axis.is_some() || column == "name" => {
            let what = if axis.is_some() { "swept value" } else { "observed name" };
            return match wanted.iter().find(|text| !texts.contains(&text.as_str())) {
                Some(text) => Err(Problem::unknown(what, text, texts)),
                None => Ok(()),
            };
        }
        _ => {}
    }
    let values = |point: usize| known::values(input, point, table, column).map(|known| known.values);
    let may_pass = |point: usize| values(point).is_none_or(|mut values| values.any(|value| filter.admits(value)));
    if known::points(input, table).any(may_pass) {
        return Ok(());
    } else if let Some(axis) = axis {
        let values = shorten(&axis.values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", "), 200);
        bail!("this filter leaves no point of the sweep"; "`{column}` takes the values {values}");
    } else if column == "period" {
        bail!("`{}` has no sample at these periods", input.name;
              "choose among its samples, or change its `periods`, `every` or `at`");
    }
    let all: Vec<f64> = known::points(input, table).take(1).filter_map(values).flatten().collect();
    let ends: Vec<String> = all.first().into_iter().chain(all.last()).map(|&end| number(end)).collect();
    bail!("this filter leaves no row of {}/{}", input.name, table.name;
          "`{column}` takes {} values from {}; keep one of them, or a range {{from, to}}", all.len(), ends.join(" to "))
}
