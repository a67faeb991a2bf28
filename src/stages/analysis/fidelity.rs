use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{Matrix, resize};
use crate::physics::analysis::fidelity::fidelity;
use crate::physics::model::state::factor;
use crate::pipeline::{Either, Expr, Reference};
use crate::stages::fields::MovingState;
use crate::stages::products::columns::{PERIOD, SUCCESS, T};
use crate::stages::products::states::Sample;
use crate::stages::products::{Input, Series, States};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Field, Plot, Schema, cells};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

/// The root fidelity Tr √(√ρ σ √ρ), as in the paper and QuTiP.
#[derive(Deserialize, JsonSchema)]
pub struct FidelityStage {
    /// An `evolve`, `ensemble` or `reduce` stage.
    from: Reference,
    /// A state, which may use `t`; or `{stage: NAME}` to compare with another evolution at the times that both sample.
    to: Either<Expr, Other>,
}

#[derive(Deserialize, JsonSchema)]
struct Other {
    /// An `evolve`, `ensemble` or `reduce` stage.
    stage: Reference,
}

static TABLE: Schema =
    Schema::analysis("fidelity", "one row to a sample", &[T, PERIOD, Field::value("fidelity", "from 0 to 1"), SUCCESS])
        .plotted(Plot::in_time("fidelity"));

enum Against {
    State(MovingState),
    Stage(Input<States>),
}

impl Stage for FidelityStage {
    type Output = Series;

    const KIND: &'static str = "fidelity";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let states: Input<States> = r.input("from", self.from)?;
        let samples = states.times.len() as f64;
        let mut estimate = states.decomposing() + Estimate::rows(&TABLE, samples);
        let against = match &self.to {
            Either::Plain(expr) => Against::State(r.moving_state("to", *expr, states.system, states.times)?),
            Either::Map(Other { stage }) => {
                let other: Input<States> = r.input("to", *stage)?;
                check_comparable(&states, &other).map_err(|problem| problem.at(r.place_of("to")))?;
                estimate = estimate + other.reading();
                Against::Stage(other)
            }
        };
        let task = move |work: &mut Work| {
            let samples = states.read(work)?;
            let others = if let Against::Stage(other) = &against { other.read(work)? } else { Vec::new() };
            let reference = |t: f64| -> Result<Option<Matrix>> {
                match &against {
                    Against::State(state) => state.at(t).map(Some),
                    Against::Stage(other) => {
                        Ok(other.times.index_of(t / other.system.period).map(|index| factor(&others[index].density)))
                    }
                }
            };
            // What lies beyond one cavity's cutoff does not overlap the other's state.
            let compare = |sample: &Sample| {
                Ok(reference(sample.t)?
                    .map(|other| fidelity(&sample.density, &resize(&other, states.system.dimension, other.ncols()))))
            };
            let values: Vec<Option<f64>> = samples.par_iter().map(compare).collect::<Result<_>>()?;
            let rows: Vec<_> =
                samples.iter().zip(values).filter_map(|(sample, value)| Some((sample, value?))).collect();
            let mut table = work.table(&TABLE)?;
            rows.iter().try_for_each(|(sample, value)| {
                table.row(cells![sample.t, sample.period, *value, sample.log_success.exp()])
            })?;
            if let Some((sample, value)) = rows.last() {
                work.headline(format!("fidelity {} {}", approximately(*value, 7), sample.when()));
            }
            table.finish()
        };
        Ok((states.series(Vec::new()), Resolved::new(Self::TABLES, estimate, task)))
    }
}

fn check_comparable(states: &States, other: &States) -> Result<()> {
    let (ours, theirs) = (states.system, other.system);
    if ours.dimension != theirs.dimension && !ours.is_cavity && !theirs.is_cavity {
        return Err(problem!("the two stages have {} and {} levels", ours.dimension, theirs.dimension;
                     "compare evolutions of one system"));
    }
    let mut later = states.times.periods().skip(1);
    match later.any(|period| other.times.index_of(period * ours.period / theirs.period).is_some()) {
        true => Ok(()),
        false => Err(
            problem!("the two stages sample no time in common after t = 0"; "give them the same `periods` and `every`"),
        ),
    }
}
