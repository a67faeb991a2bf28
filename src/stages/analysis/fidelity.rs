use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{Matrix, resize};
use crate::physics::analysis::fidelity::fidelity;
use crate::physics::model::state::{Density, factor};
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
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage.
    from: Reference,
    /// A state, which may use `t`; or `{stage: NAME}` to compare with another evolution at the times that both sample.
    to: Either<Expr, Other>,
}

#[derive(Deserialize, JsonSchema)]
struct Other {
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage.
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
        let states: Input<States> = r.input_of_any_size("from", self.from)?;
        let samples = states.times.len() as f64;
        let mut estimate = states.decomposing() + Estimate::rows(&TABLE, samples);
        let against = match &self.to {
            Either::Plain(expr) => Against::State(r.moving_state("to", *expr, states.system, &states.times)?),
            Either::Map(Other { stage }) => {
                let other: Input<States> = r.input_of_any_size("to", *stage)?;
                check_comparable(&states, &other).map_err(|problem| problem.at(r.place_of("to")))?;
                estimate = estimate + other.reading();
                Against::Stage(other)
            }
        };
        let series = states.series(Vec::new());
        let task = move |work: &mut Work| {
            let (mut table, mut headline, size) = (work.table(&TABLE)?, String::new(), states.system.dimension);
            let mut write = |sample: &Sample, value: f64| {
                headline = format!("fidelity {} {}", approximately(value, 7), sample.when());
                table.row(cells![sample.t, sample.period, value, sample.logs.success.exp()])
            };
            // What lies beyond one cavity's cutoff does not overlap the other's state.
            let compare =
                |sample: &Sample, other: Matrix| fidelity(&sample.density, &resize(&other, size, other.ncols()));
            match &against {
                Against::State(state) => {
                    let value = |sample: &Sample| state.at(sample.t).map(|other| compare(sample, other));
                    states.measure(work, value, |sample, value| write(sample, value?))?
                }
                Against::Stage(other) => {
                    let mut pairs = common_samples(work, &states, other)?.peekable();
                    while pairs.peek().is_some() {
                        let some: Vec<[Sample; 2]> = pairs.by_ref().take(states.together()).collect::<Result<_>>()?;
                        let value =
                            |[ours, theirs]: &[Sample; 2]| compare(ours, factor_of_rank(&theirs.density, other.rank));
                        let values: Vec<f64> = some.par_iter().map(value).collect();
                        some.iter().zip(values).try_for_each(|([sample, _], value)| write(sample, value))?;
                    }
                }
            }
            work.headline(headline);
            table.finish()
        };
        Ok((series, Resolved::new(Self::TABLES, estimate, task)))
    }
}

/// A ket is read off its density matrix, with no decomposition.
fn factor_of_rank(density: &Density, rank: usize) -> Matrix {
    if rank == 1 { density.factor(1) } else { factor(&density.matrix()) }
}

/// The samples of the two stages at each time that they share.
fn common_samples(
    work: &Work,
    states: &Input<States>,
    other: &Input<States>,
) -> Result<impl Iterator<Item = Result<[Sample; 2]>>> {
    let mut others = other.read(work)?.enumerate().peekable();
    Ok(states.read(work)?.filter_map(move |sample| {
        let Ok(sample) = sample else { return sample.err().map(Err) };
        let wanted = other.times.index_of(sample.t / other.system.period)?;
        while others.next_if(|(index, _)| *index < wanted).is_some() {}
        let (_, theirs) = others.next_if(|(index, _)| *index == wanted)?;
        Some(theirs.map(|theirs| [sample, theirs]))
    }))
}

fn check_comparable(states: &States, other: &States) -> Result<()> {
    let (ours, theirs) = (states.system, other.system);
    if ours.dimension != theirs.dimension && !ours.is_cavity() && !theirs.is_cavity() {
        return Err(problem!("the two stages have {} and {} levels", ours.dimension, theirs.dimension;
                     "compare evolutions of one system"));
    }
    // A steady state has the one time 0.
    let mut later = states.times.periods().filter(|&period| period > 0.0 || states.times.end == 0.0);
    match later.any(|period| other.times.index_of(period * ours.period / theirs.period).is_some()) {
        true => Ok(()),
        false => Err(
            problem!("the two stages sample no time in common after t = 0"; "give them the same `periods` and `every`"),
        ),
    }
}
