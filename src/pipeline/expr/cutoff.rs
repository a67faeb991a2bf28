//! A product of truncated matrices is wrong in its top levels. So in a cavity an expression is bound again with ever
//! more levels, until the part of it below the cutoff stops moving.

use super::signals::with_arbitrary_coefficients;
use super::sparse::Noun;
use super::{Context, Term, Value};
use crate::linalg::{largest_entry, norm};
use crate::support::error::Result;

const FIRST_MARGIN: usize = 16;

/// A relative change below this is rounding.
const SETTLED: f64 = 1e-10;

/// In periods: when a function of `t` is compared.
const PROBES: [f64; 3] = [0.113, 0.347, 0.761];

/// `bind` makes `plain` again, with the context's mode. The plain term stands if it is right, and so keeps its key.
pub fn corrected(plain: Term, bind: impl Fn() -> Result<Term>, context: &Context) -> Term {
    let Ok(system) = context.system() else { return plain };
    if !context.notes().uses_mode && matches!(plain, Term::Constant(_)) {
        return plain;
    }
    let cutoff = system.dimension;
    // A term that cannot be evaluated, or is too large as written, is for the field to refuse.
    let first = match samples(&plain, system.period, context) {
        Ok(first) if first[0].size() <= cutoff && context.notes().is_sensitive() => first,
        _ => return plain,
    };
    let (mut best, mut previous, mut moved) = (None, first.clone(), None);
    let mut margin = FIRST_MARGIN;
    while moved.is_none_or(|moved| moved > SETTLED) && margin <= (2 * cutoff).max(256) {
        context.begin_attempt();
        let attempt = || bind().and_then(|term| Ok((samples(&term, system.period, context)?, term)));
        let Ok((values, term)) = context.with_mode_size(cutoff + margin, attempt) else { break };
        context.notes().lost_from_result = share_beyond(&values[0], cutoff);
        moved = Some(distance(&previous, &values, cutoff));
        if distance(&first, &values, cutoff) > SETTLED && moved > Some(SETTLED) {
            best = Some(match term {
                Term::Constant(value) => Term::Constant(value.cut(cutoff)),
                term => Term::WithMode(cutoff + margin, Box::new(term)),
            });
        }
        (previous, margin) = (values, 2 * margin);
    }
    context.begin_attempt();
    context.notes().unsettled = Some(moved.unwrap_or(1.0)).filter(|&moved| moved > SETTLED);
    best.unwrap_or(plain)
}

/// Its values at a few times, and with arbitrary coefficients, since a pulse may hide a part of it at all those times.
fn samples(term: &Term, period: f64, context: &Context) -> Result<Vec<Value>> {
    if let Term::Constant(value) = term {
        return Ok(vec![value.clone()]);
    }
    let mut values = Vec::new();
    for probe in PROBES {
        context.begin_attempt();
        values.push(term.at(probe * period, context)?);
    }
    context.begin_attempt();
    values.push(with_arbitrary_coefficients(term, &mut 0.0).at(PROBES[0] * period, context)?);
    Ok(values)
}

/// The greatest relative difference below the cutoff.
fn distance(old: &[Value], new: &[Value], cutoff: usize) -> f64 {
    let relative = |(old, new): (&Value, &Value)| {
        let size = new.size().clamp(1, cutoff);
        let (old, new) = (old.matrix(size), new.matrix(size));
        largest_entry(&(&old - &new)) / largest_entry(&new).max(largest_entry(&old)).max(f64::MIN_POSITIVE)
    };
    old.iter().zip(new).map(relative).fold(0.0, f64::max)
}

fn share_beyond(value: &Value, cutoff: usize) -> f64 {
    let matrix = value.matrix(value.size());
    let weights: Vec<f64> = match value.kind() {
        Noun::Operator => matrix.diag().iter().map(|entry| entry.norm()).collect(),
        _ => (&matrix / norm(&matrix).max(f64::MIN_POSITIVE)).iter().map(|entry| entry.norm_sqr()).collect(),
    };
    weights.iter().skip(cutoff).sum::<f64>() / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE)
}
