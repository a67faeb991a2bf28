//! The modulation of a system of `levels`, which the user may write.

use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::Parts;
use crate::physics::model::{Clock, Periodic, Schedule};
use crate::pipeline::Expr;
use crate::pipeline::expr::{Signals, Value};
use crate::stages::Resolver;
use crate::stages::fields::{Checked, Steps};
use crate::stages::products::recipe::Form;
use crate::stages::products::records::key;
use crate::stages::products::{Ramp, Timed, Written};
use crate::support::error::{Result, bail};
use crate::support::text::approximately;

/// More steps than this tell nothing new about a mean.
const MOST_STEPS_AVERAGED: usize = 1 << 14;

/// Each field, and the name of its mean.
const FIELDS: [(&str, &str); 2] = [("hamiltonian", "HR"), ("damping", "HI")];

pub struct Rates {
    pub steps: Steps,
    pub form: Form,
    pub written: Vec<Written>,
}

/// `expressions` are those of the two `FIELDS`.
pub fn resolve(
    r: &mut Resolver,
    system: System,
    parts: Parts,
    expressions: [Option<Expr>; 2],
    steps: Option<Expr>,
) -> Result<Rates> {
    let parts = [parts.real, parts.imaginary];
    if expressions.iter().any(Option::is_some) {
        for ((_, name), part) in FIELDS.iter().zip(&parts) {
            r.define(name, Value::Operator { matrix: Padded::with_zeros(part.square(system.dimension)), sized: true });
        }
    }
    let mut rates = Vec::new();
    let mut written: Vec<(Checked, usize)> = Vec::new();
    for (index, ((field, _), expr)) in FIELDS.into_iter().zip(expressions).enumerate() {
        if let Some(expr) = expr {
            let checked = r.driving(field, expr, system, 1.0 / system.period, None)?;
            rates.push(checked.written.operator.clone());
            written.push((checked, index));
        } else {
            rates.push(Timed::constant(parts[index].clone(), system));
            r.record(field, key::timed(&rates[index]));
        }
    }
    let steps = r.steps_for(steps, [(&rates[0], &rates[0]), (&rates[1], &rates[1])], 1.0, 0)?;
    for (checked, index) in &mut written {
        // The gauge needs h(t) at the ends of the steps too.
        if *index == 0 {
            r.check_steps(checked, steps.count, 0.5)
        } else {
            r.check_steps(checked, 2 * steps.count, 0.0)
        }?;
        let steps = steps.count.min(MOST_STEPS_AVERAGED);
        r.check_with(checked, steps as f64, |rate| check_mean(rate, &parts[*index], FIELDS[*index].1, steps, system))?;
    }
    let rates = rates.into_boxed_slice().try_into().ok().expect("two fields");
    Ok(Rates {
        steps,
        form: Form::Levels(rates),
        written: written.into_iter().map(|(checked, _)| checked.written).collect(),
    })
}

/// A target that changes is played as its own two parts.
pub fn of_ramp(r: &mut Resolver, ramp: &Ramp, steps: Option<Expr>) -> Result<Rates> {
    r.refuse(&["hamiltonian", "damping"], "to a target that depends on `t`, which is played as it is written")?;
    let rates = ramp.operator.parts();
    let steps = r.steps_for(steps, [(&rates[0], &rates[0]), (&rates[1], &rates[1])], ramp.periods, 0)?;
    Ok(Rates { steps, form: Form::Levels(Box::new(rates)), written: Vec::new() })
}

fn check_mean(rate: &Timed, wanted: &Padded, name: &str, steps: usize, system: System) -> Result<()> {
    let lacking = wanted.square(system.dimension).map(|z| -z);
    // The mean of its size counts too, since what is wanted may be zero.
    let cells = Signals::of(&rate.term).mesh(system.period);
    let size = cells.cells().map(|(t, width)| rate.square(t).largest_entry() * width / system.period).sum::<f64>();
    let size = [0.113, 0.523]
        .map(|fraction| rate.square(fraction * system.period).largest_entry())
        .into_iter()
        .fold(lacking.largest_entry().max(size), f64::max);
    let (features, _) = rate.features(system.period);
    let error = |steps: usize| {
        let clock = Clock::periodic(system.period, if rate.is_constant() { 1 } else { steps });
        let mean = Schedule::cut(clock, features.cuts(clock.dt())).mean(|t| rate.whole(t));
        mean.plus(lacking.clone()).largest_entry()
    };
    // At a kink the steps' own mean errs as 1/steps², which is not the user's mistake.
    let stepped = error(steps);
    if stepped <= 1e-9 * size {
        return Ok(());
    }
    match error(16 * steps.max(512) + 1) {
        error if error <= 1e-6 * size && stepped <= 1e-2 * size => Ok(()),
        error if error <= 1e-6 * size => {
            bail!("{steps} steps would alias it: over them its mean misses `{name}` by {}", approximately(stepped, 3);
                  "use more `steps`")
        }
        error => bail!("its mean over a period must be `{name}`, but an entry differs by {}", approximately(error, 3);
                       "add to `{name}` only terms whose mean is zero, as in (1 + cos(t)) * {name}"),
    }
}
