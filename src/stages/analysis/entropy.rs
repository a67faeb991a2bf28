use crate::engine::{Estimate, Resolved, Work};
use crate::physics::analysis::entanglement::{entropy, purity};
use crate::pipeline::Reference;
use crate::stages::products::columns::{PERIOD, SUCCESS, T};
use crate::stages::products::{Input, Series, States};
use crate::stages::{Resolver, Stage};
use crate::support::error::Result;
use crate::support::text::approximately;
use crate::table::{Field, Plot, Schema, cells};

/// How mixed the states are. For a part of a pure state, the entropy is that of its entanglement with the rest.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct EntropyStage {
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage.
    from: Reference,
}

static TABLE: Schema = Schema::analysis(
    "entropy",
    "one row to a sample",
    &[
        T,
        PERIOD,
        Field::value("purity", "Tr ρ²"),
        Field::value("entropy", "von Neumann's, −Tr ρ ln ρ, in nats"),
        SUCCESS,
    ],
)
.plotted(Plot::in_time("entropy"));

impl Stage for EntropyStage {
    type Output = Series;

    const KIND: &'static str = "entropy";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let states: Input<States> = r.input_of_any_size("from", self.from)?;
        let estimate = states.decomposing() + Estimate::rows(&TABLE, states.times.len() as f64);
        let series = states.series(Vec::new());
        let task = move |work: &mut Work| {
            let (mut table, mut headline) = (work.table(&TABLE)?, String::new());
            states.measure(
                work,
                |sample| entropy(&sample.density),
                |sample, entropy| {
                    headline = format!("entropy {} {}", approximately(entropy, 5), sample.when());
                    table.row(cells![
                        sample.t,
                        sample.period,
                        purity(&sample.density),
                        entropy,
                        sample.logs.success.exp()
                    ])
                },
            )?;
            work.headline(headline);
            table.finish()
        };
        Ok((series, Resolved::new(Self::TABLES, estimate, task)))
    }
}
