use crate::engine::{Estimate, Resolved, Resolver, Stage};
use crate::physics::model::state::expectation;
use crate::pipeline::{Expr, Named, Reference};
use crate::stages::products::columns::{IM, NAME, PERIOD, RE, SUCCESS, T, analysis};
use crate::stages::products::states;
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Schema, cells};

/// Expectation values Tr ρO.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct Expect {
    /// An `evolve` or `ensemble` stage.
    from: Reference,
    /// Operators by name. They may use `t`, and need not be Hermitian.
    observe: Named<Expr>,
}

static TABLE: Schema = analysis("expect", "one row to a sample and name", &[T, PERIOD, NAME, RE, IM, SUCCESS]);

impl Stage for Expect {
    const KIND: &'static str = "expect";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let shape = r.shape("from", self.from, states::KINDS)?;
        let observables = r.observables(&self.observe, shape.system, shape.samples(), false)?;
        if observables.is_empty() {
            return Err(
                problem!("`observe` is empty"; "name an operator, as in {{quanta: n}}").at(r.place_of("observe"))
            );
        }
        let estimate =
            states::reading(&shape) + Estimate::rows(&TABLE, (shape.samples().len() * observables.len()) as f64);
        Ok(Resolved::new(shape.clone(), Self::TABLES, estimate, move |work| {
            let samples = states::read(work, "from", &shape)?;
            let mut table = work.table(&TABLE)?;
            let mut last = Vec::new();
            for sample in &samples {
                last = observables
                    .iter()
                    .map(|(name, operator)| (name, expectation(&sample.density, &operator.matrix(sample.t))))
                    .collect();
                for (name, value) in &last {
                    table.row(cells![
                        sample.t,
                        sample.period,
                        name.as_str(),
                        value.re,
                        value.im,
                        sample.log_success.exp()
                    ])?;
                }
            }
            let shown: Vec<String> = last
                .iter()
                .take(3)
                .map(|(name, value)| format!("Re <{name}> = {}", approximately(value.re, 5)))
                .collect();
            work.headline(format!("{} {}", shown.join(", "), samples[samples.len() - 1].when()));
            table.finish()
        }))
    }
}
