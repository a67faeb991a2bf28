use crate::engine::{Estimate, Resolved, Resolver, Stage};
use crate::linalg::{Matrix, resize};
use crate::physics::analysis::fidelity::fidelity;
use crate::physics::model::state::factor;
use crate::pipeline::{Either, Expr, Reference};
use crate::stages::fields::values::State;
use crate::stages::products::columns::{PERIOD, SUCCESS, T, analysis};
use crate::stages::products::shape::Shape;
use crate::stages::products::states;
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Field, Schema, cells};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

/// The root fidelity Tr √(√ρ σ √ρ), as in the paper and QuTiP.
#[derive(Deserialize, JsonSchema)]
pub struct Fidelity {
    /// An `evolve` or `ensemble` stage.
    from: Reference,
    /// A fixed state, or `{stage: NAME}` to compare with another evolution at the times that both sample.
    to: Either<Expr, Other>,
}

#[derive(Deserialize, JsonSchema)]
struct Other {
    /// An `evolve` or `ensemble` stage.
    stage: Reference,
}

static TABLE: Schema =
    analysis("fidelity", "one row to a sample", &[T, PERIOD, Field::value("fidelity", "from 0 to 1"), SUCCESS]);

enum Against {
    State(State),
    Stage(Shape),
}

impl Stage for Fidelity {
    const KIND: &'static str = "fidelity";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let shape = r.shape("from", self.from, states::KINDS)?;
        let samples = shape.samples().len() as f64;
        let mut estimate = states::reading(&shape)
            + Estimate::rows(&TABLE, samples)
            + Estimate::work(samples * shape.decomposition_seconds(), 0.0);
        let against = match &self.to {
            Either::Plain(expr) => Against::State(r.state("to", *expr, shape.system)?),
            Either::Map(Other { stage }) => {
                let other = r.shape("to", *stage, states::KINDS)?;
                check_comparable(&shape, &other).map_err(|problem| problem.at(r.place_of("to")))?;
                estimate = estimate + states::reading(&other);
                Against::Stage(other)
            }
        };
        Ok(Resolved::new(shape.clone(), Self::TABLES, estimate, move |work| {
            let samples = states::read(work, "from", &shape)?;
            let others =
                if let Against::Stage(other) = &against { states::read(work, "to", other)? } else { Vec::new() };
            let reference = |t: f64| -> Option<Matrix> {
                match &against {
                    Against::State(state) => Some(state.occupied().clone()),
                    Against::Stage(other) => {
                        other.samples().index_of(t / other.system.period).map(|index| factor(&others[index].density))
                    }
                }
            };
            // What lies beyond one cavity's cutoff does not overlap the other's state.
            let compare = |sample: &states::Sample| {
                reference(sample.t)
                    .map(|other| fidelity(&sample.density, &resize(&other, shape.system.dimension, other.ncols())))
            };
            let values: Vec<Option<f64>> = samples.par_iter().map(compare).collect();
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
        }))
    }
}

fn check_comparable(shape: &Shape, other: &Shape) -> Result<()> {
    let (ours, theirs) = (shape.system, other.system);
    if ours.dimension != theirs.dimension && !ours.is_cavity && !theirs.is_cavity {
        return Err(problem!("the two stages have {} and {} levels", ours.dimension, theirs.dimension;
                     "compare evolutions of one system"));
    }
    let mut later = shape.samples().periods().skip(1);
    match later.any(|period| other.samples().index_of(period * ours.period / theirs.period).is_some()) {
        true => Ok(()),
        false => Err(
            problem!("the two stages sample no time in common after t = 0"; "give them the same `periods` and `every`"),
        ),
    }
}
