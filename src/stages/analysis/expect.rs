use crate::engine::{Estimate, Resolved, Work};
use crate::pipeline::{Expr, Named, Reference};
use crate::stages::products::columns::{IM, NAME, PERIOD, RE, SUCCESS, T};
use crate::stages::products::{Input, Series, States};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Plot, Schema, cells};

/// Expectation values Tr ρO.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct ExpectStage {
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage.
    from: Reference,
    /// Operators by name. They may use `t`, and need not be Hermitian.
    observe: Named<Expr>,
}

static TABLE: Schema = Schema::analysis("expect", "one row to a sample and name", &[T, PERIOD, NAME, RE, IM, SUCCESS])
    .plotted(Plot::in_time("re"));

impl Stage for ExpectStage {
    type Output = Series;

    const KIND: &'static str = "expect";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let states: Input<States> = r.input_of_any_size("from", self.from)?;
        let observables = r.observables(&self.observe, states.system, &states.times, false)?;
        if observables.is_empty() {
            return Err(
                problem!("`observe` is empty"; "name an operator, as in {{quanta: n}}").at(r.place_of("observe"))
            );
        }
        let estimate = states.reading() + Estimate::rows(&TABLE, (states.times.len() * observables.len()) as f64);
        let series = states.series(observables.iter().map(|(name, _)| name.clone()).collect());
        let task = move |work: &mut Work| {
            let (mut table, mut headline) = (work.table(&TABLE)?, String::new());
            let constant: Vec<_> =
                observables.iter().map(|(_, operator)| operator.is_constant().then(|| operator.whole(0.0))).collect();
            for sample in states.read(work)? {
                let (sample, mut shown) = (sample?, Vec::new());
                for ((name, operator), constant) in observables.iter().zip(&constant) {
                    let value = match constant {
                        Some(operator) => sample.density.expectation(operator),
                        None => sample.density.expectation(&operator.whole(sample.t)),
                    };
                    table.row(cells![
                        sample.t,
                        sample.period,
                        name.as_str(),
                        value.re,
                        value.im,
                        sample.logs.success.exp()
                    ])?;
                    shown.push((name, value.re));
                }
                if sample.period == states.times.end {
                    let shown =
                        shown.iter().take(3).map(|(name, value)| format!("Re <{name}> = {}", approximately(*value, 5)));
                    headline = format!("{} {}", shown.collect::<Vec<_>>().join(", "), sample.when());
                }
            }
            work.headline(headline);
            table.finish()
        };
        Ok((series, Resolved::new(Self::TABLES, estimate, task)))
    }
}
