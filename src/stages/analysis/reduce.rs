use crate::engine::{Resolved, Work};
use crate::physics::analysis::entanglement::partial_trace;
use crate::physics::model::state::Density;
use crate::physics::model::system::System;
use crate::pipeline::{Expr, Reference};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::states::{STATES, StatesWriter, store_logs};
use crate::stages::products::{Input, States};
use crate::stages::{Resolver, Stage};
use crate::support::error::Result;
use crate::table::Schema;

/// The states of some subsystems, by a partial trace over the others. It stands wherever an evolution can.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct ReduceStage {
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage, in a system with `dimensions`.
    from: Reference,
    /// The subsystems to keep, counted from 0. They stay in the system's order.
    #[schemars(extend("default" = [0]))]
    keep: Option<Expr>,
}

impl Stage for ReduceStage {
    type Output = States;

    const KIND: &'static str = "reduce";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&STATES];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let whole: Input<States> = r.input_of_any_size("from", self.from)?;
        let keep = r.subsystems("keep", self.keep, whole.system)?;
        let subsystems = whole.system.subsystems.only(&keep);
        let system =
            System { dimension: subsystems.sizes().iter().product(), subsystems, is_large: false, ..whole.system };
        r.require_small(system, "keep", "the state of these subsystems")?;
        let reduced = States { system, rank: system.dimension, are_kets: false, ..States::clone(&whole) };
        let (estimate, output) = (whole.reading() + reduced.writing(), reduced.clone());
        let task = move |work: &mut Work| {
            let (mut states, mut logs) = (StatesWriter::new(work, &reduced, EdgeWatch::nothing(system))?, Vec::new());
            for sample in whole.read(work)? {
                let sample = sample?;
                states.add(
                    (sample.t, sample.period),
                    &Density::Mixed(partial_trace(&sample.density, whole.system.subsystems, &keep)),
                )?;
                logs.push(sample.logs);
            }
            store_logs(work, &logs, &whole.times)?;
            states.finish(work)
        };
        Ok((output, Resolved::new(Self::TABLES, estimate, task)))
    }
}
