use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{identity, sandwich};
use crate::physics::analysis::entanglement::purity;
use crate::physics::analysis::spectrum::Room;
use crate::physics::analysis::steady::{self, Steady};
use crate::physics::model::state::Density;
use crate::physics::model::system::System;
use crate::physics::model::{Checks, Condition};
use crate::physics::solvers::{Equation, Method, Resolvent, TOLERANCE};
use crate::pipeline::{Expr, Reference};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::states::{KETS, STATES, StatesWriter, Whose};
use crate::stages::products::{Drive, Input, Protocol, SampleTimes, Solving, States, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::Result;
use crate::support::limits::Limit;
use crate::support::text::approximately;
use crate::table::Schema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// No steps are refined beyond this error, which their rounding reaches.
const FINEST: f64 = 1e-12;

/// The state that is left after a long time; under a periodic model, at whole periods. It stands wherever an evolution
/// can, with the one sample t = 0. If it depends on the start, a warning says so.
#[derive(Deserialize, JsonSchema)]
pub struct SteadyStage {
    /// A `drive` or `environment` stage.
    from: Reference,
    /// `master` is the mean over all runs, and `no_jump` the state that the kept runs settle to.
    #[schemars(extend("default" = Runs::default()))]
    method: Option<Runs>,
    /// For a model that depends on time: the [method](solvers.md) for one period. By default the cheapest that
    /// applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that may be left in the state.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Runs {
    #[default]
    Master,
    NoJump,
}

impl Stage for SteadyStage {
    type Output = States;

    const KIND: &'static str = "steady";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&STATES, &KETS];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input_of_any_size("from", self.from)?;
        let (system, periods) = (drive.system, r.periods_of_cycle(&drive, "a steady state")?);
        r.require_white_noise(&drive, "a steady state")?;
        let equation = match r.choice("method", self.method.unwrap_or_default()) {
            Runs::Master => Equation::Map(Condition::None),
            Runs::NoJump if drive.misses_jumps() => Equation::Map(Condition::NothingDetected),
            Runs::NoJump => Equation::Propagator,
        };
        let is_constant = drive.is_static && drive.checks().is_none();
        if !is_constant || equation != Equation::Propagator {
            r.require_small(system, "from", "a steady state that is mixed or periodic")?;
        }
        let mut estimate = Estimate::work(50.0 * cost::decomposition_seconds(system), 1000.0 * cost::entries(system));
        if is_constant {
            r.refuse(&["solver"], "to a constant model, which is not integrated")?;
        } else if equation.condition().is_some() {
            let levels = kept_levels(&drive, equation).map_or(system.dimension, Checks::passed_dimension);
            let (pairs, what) =
                (System { dimension: levels * levels, ..system }, format!("the map of a period on {levels} levels"));
            let fits = r.limits().check(Limit::Dimension, pairs.dimension as f64);
            fits.map_err(|problem| problem.within(what).at(r.place_of("from")))?;
            estimate = Estimate::work(10.0 * cost::decomposition_seconds(pairs), 100.0 * cost::entries(pairs));
        }
        let solver = self.solver.filter(|_| !is_constant);
        let solving = r.solving(solver, self.tolerance, drive.shape(equation, periods), Some(&drive))?;
        let (protocol, room) = (r.one_cycle(drive.clone(), periods)?, r.room());
        if system.is_large {
            r.record("store", "kets");
        }
        let states = States {
            system,
            times: SampleTimes::listed(&[0.0], system),
            rank: if is_constant && equation == Equation::Propagator { 1 } else { system.dimension },
            are_kets: system.is_large,
            whose: Whose::Steady,
        };
        let (estimate, output) =
            (estimate + states.writing() + drive.stepping(protocol.clock, equation), states.clone());
        let task = move |work: &mut Work| {
            let steady = match is_constant {
                true => of_constant(work, &protocol, equation, room)?,
                false => of_cycle(work, &protocol, equation, solving)?,
            };
            write(work, &drive, &states, &steady, solving.tolerance)
        };
        Ok((output.clone(), Resolved::new(&[output.table()], estimate, task)))
    }
}

/// The checks, if the state lies in the space that passes them.
fn kept_levels(drive: &Drive, equation: Equation) -> Option<&Checks> {
    drive.checks().filter(|_| equation == Equation::Map(Condition::NothingDetected))
}

fn of_constant(work: &mut Work, protocol: &Protocol, equation: Equation, room: Room) -> Result<Steady> {
    let (model, _) = &*protocol.drive.model(work)?;
    let (steady, method) = match equation.condition() {
        Some(condition) => (steady::of_liouvillian(model, condition, &Resolvent::new(model, condition))?, "resolvent"),
        None => steady::of_kets(model, room)?,
    };
    work.solved_by(method);
    Ok(steady)
}

/// The error of one cycle adds up over all that the state remembers, so a slow relaxation needs finer steps.
fn of_cycle(work: &mut Work, protocol: &Protocol, equation: Equation, solving: Solving) -> Result<Steady> {
    let (drive, is_for_kets) = (&protocol.drive, equation == Equation::Propagator);
    let size = drive.system.dimension;
    let basis = kept_levels(drive, equation).map_or_else(|| identity(size), Checks::passed_basis);
    let problem =
        protocol.problem(work, equation, if is_for_kets { &basis / (size as f64).sqrt() } else { basis.clone() })?;
    let mut attempt = |aim: f64| -> Result<(Steady, f64, f64)> {
        let solution = Solving { aim, tolerance: f64::INFINITY, ..solving }.solve(work, problem.clone())?;
        let (steady, cycles) = steady::of_cycle(&solution.last().state.matrix, is_for_kets);
        // Where it is not unique, nothing relaxes and no steps would help.
        let cycles = if steady.spread > solving.tolerance { 1.0 } else { cycles };
        Ok((steady, solution.error * cycles, cycles))
    };
    let (mut steady, mut error, cycles) = attempt(solving.aim)?;
    if error > solving.tolerance && !drive.has_written_steps {
        (steady, error, _) = attempt((solving.aim / (2.0 * cycles)).max(FINEST))?;
    }
    solving.report(work, error.min(1.0), drive.has_written_steps.then_some(drive.steps as f64));
    Ok(Steady { state: Density::Mixed(sandwich(&basis, &steady.state.into_matrix())), ..steady })
}

fn write(work: &mut Work, drive: &Drive, states: &States, steady: &Steady, tolerance: f64) -> Result<()> {
    work.measured_error(steady.spread);
    if steady.spread > tolerance {
        work.warn(format!(
            "the steady state is not unique, or relaxes too slowly for rounding to tell: different starts end {} apart. \
             This is one of them; for a mixed state, the mean over a long time from all levels alike. For your own start, \
             use an `evolve` stage",
            approximately(steady.spread, 2)
        ));
    }
    work.headline(format!("purity {}", approximately(purity(&steady.state), 5)));
    let mut table = StatesWriter::new(work, states, EdgeWatch::for_drive(drive))?;
    table.add((0.0, 0.0), &steady.state)?;
    table.finish(work)
}
