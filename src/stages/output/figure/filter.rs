//! A layer's `where`.

use super::fields;
use crate::pipeline::{Either, Spanned};
use crate::stages::fields::Sign;
use crate::stages::products::{Product, SampleTimes};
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
    if let Some((_, values)) = input.swept.iter().find(|(name, _)| *name == column)
        && !values.iter().any(|&value| filter.admits(value))
    {
        let values = shorten(&values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", "), 200);
        bail!("this filter leaves no point of the sweep"; "`{column}` takes the values {values}");
    }
    if let (Filter::Texts(names), "name") = (filter, column) {
        let observed = input.products[0].observed();
        if let Some(name) = names.iter().find(|name| !observed.contains(name)) {
            return Err(Problem::unknown("observed name", name, observed));
        }
    }
    let mut periods = input.products.iter().map_while(Product::sample_times).flat_map(SampleTimes::periods).peekable();
    if column == "period"
        && !table.lists_events
        && periods.peek().is_some()
        && !periods.any(|period| filter.admits(period))
    {
        bail!("`{}` has no sample at these periods", input.name;
              "choose among its samples, or change its `periods` or `every`");
    }
    Ok(())
}
