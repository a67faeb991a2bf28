use crate::engine::{Estimate, Resolved, Split, Work};
use crate::linalg::{C64, I, Matrix, identity, resize};
use crate::physics::analysis::superoperator;
use crate::physics::model::{Condition, Schedule};
use crate::physics::solvers::{self, Ensemble, Equation, Method, Problem, TOLERANCE, Tally, averaged_liouvillian};
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::DEFAULT_SEED;
use crate::stages::products::blocks::{self, Size};
use crate::stages::products::columns::{IM, RE};
use crate::stages::products::sums::{self, Totals};
use crate::stages::products::{Drive, Input, Protocol, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Field, Schema, Type, cells};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DEFAULT_TRAJECTORIES: u64 = 10_000;

const MAP: Equation = Equation::Map(Condition::None);

/// The stroboscopic generator 𝓛, defined by Δρ_nm/T = −(i/λ) Σ 𝓛^{nm,n′m′} ρ_n′m′.
#[derive(Deserialize, JsonSchema)]
pub struct SuperoperatorStage {
    /// A `drive` or `environment` stage. Every jump counts, detected or not, and either outcome of a check.
    from: Reference,
    /// `averaged` is the paper's closed formula. `exact` is iλ(Φ − 1)/T from the master equation's one-period map Φ,
    /// and `sampled` is the same from noise trajectories.
    #[schemars(extend("default" = Source::default()))]
    method: Option<Source>,
    /// How many of the first levels to report. By default those that the target acts on, or else all.
    levels: Option<Expr>,
    /// Sampled: how many trajectories.
    #[schemars(extend("default" = DEFAULT_TRAJECTORIES))]
    trajectories: Option<Expr>,
    /// Sampled: the seed.
    #[schemars(extend("default" = DEFAULT_SEED))]
    seed: Option<Expr>,
    /// Exact: the [method](solvers.md). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that the steps may leave in any entry of Φ, or of the averaged 𝓛 beside its largest.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

/// The field `method`.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Source {
    #[default]
    Averaged,
    Exact,
    Sampled,
}

static TABLE: Schema = Schema::analysis(
    "superoperator",
    "𝓛^{nm,n′m′}",
    &[
        Field::index("n", "n"),
        Field::index("m", "m"),
        Field::index("n2", "n′"),
        Field::index("m2", "m′"),
        RE.with_stderr("stderr"),
        IM.with_stderr("stderr"),
        Field::note("stderr", Type::Float64, "the standard error of the complex entry; 0 unless sampled"),
    ],
);

impl Stage for SuperoperatorStage {
    type Output = ();

    const KIND: &'static str = "superoperator";
    const VERSION: u32 = 2;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        let method = r.choice("method", self.method.unwrap_or_default());
        r.require_period(&drive, "a superoperator")?;
        r.require_white_noise(&drive, "a superoperator")?;
        if method == Source::Averaged {
            r.require_no_checks(&drive, "an averaged superoperator", "the `method` `exact` or `sampled`")?;
        }
        if drive
            .checks()
            .is_some_and(|checks| checks.common_cycle(drive.system.period).is_none_or(|cycle| cycle.spans > 1))
        {
            let problem = problem!("a superoperator needs every period to be the same, but the checks differ from one to the next";
                                   "give them an `every` of 1, 1/2, 1/3 and so on");
            return Err(problem.at(r.place_of("from")));
        }
        if drive.repeats_after > 1 {
            let problem = problem!("a superoperator needs every period to be the same, but this design takes {}", drive.repeats_after;
                                   "use a `process`, or make the system's `period` that of the whole gate");
            return Err(problem.at(r.place_of("from")));
        }
        let levels = r.levels(self.levels, drive.levels(), drive.system)?;
        if method != Source::Exact {
            r.refuse(&["solver"], "unless the `method` is `exact`")?;
        }
        let solver = self.solver.filter(|_| method == Source::Exact);
        let equation = if method == Source::Sampled { Equation::Noise } else { MAP };
        let solving = r.solving(solver, self.tolerance, drive.shape(equation, 1.0), Some(&drive))?;
        let (mut protocol, mut schedule) = (r.one_cycle(drive.clone(), 1.0)?, Schedule::from(drive.clock()));
        let split = match method {
            Source::Sampled => {
                r.require_trajectories(&drive)?;
                schedule = r.trajectory_steps(&mut protocol)?.schedule;
                let total = r.whole("trajectories", (self.trajectories, DEFAULT_TRAJECTORIES), 1)?;
                Some(split(&protocol, &schedule, levels, total, r.whole("seed", (self.seed, DEFAULT_SEED), 0)?))
            }
            _ => r.refuse(&["trajectories", "seed"], "unless the `method` is `sampled`").map(|()| None)?,
        };
        let entries = (levels as f64).powi(4);
        let per_period = drive.steps as f64 * cost::column_seconds(drive.system);
        let work = match &split {
            Some(split) => {
                let total = split.total as f64;
                Estimate {
                    output: split.layout.count(total) * (32.0 * entries + 1000.0),
                    ..Estimate::work(total * split.seconds_each, 200.0 * entries)
                }
            }
            None => {
                Estimate::work(2.0 * per_period * (levels * levels * drive.system.dimension) as f64, 64.0 * entries)
            }
        };
        let estimate = drive.stepping(drive.clock(), equation) + Estimate::rows(&TABLE, entries) + work;
        let resolved = Resolved::new(Self::TABLES, estimate, move |work| {
            let without_errors = |matrix: Matrix| matrix.into_iter().map(|entry| (entry, 0.0)).collect();
            let problem = Problem { tolerance: solving.aim, ..protocol.problem(work, MAP, identity(levels))? };
            let entries: Vec<(C64, f64)> = match method {
                Source::Averaged => {
                    let (liouvillian, error) = averaged_liouvillian(&problem);
                    solving.report(work, error, None);
                    without_errors(liouvillian * (I * drive.system.lambda))
                }
                Source::Exact => {
                    let map = solving.solve(work, problem)?.last().state.true_size();
                    without_errors(superoperator::from_period_map(&map, drive.system))
                }
                Source::Sampled => sampled(
                    work,
                    protocol.trajectories(work, MAP, identity(levels), schedule.clone())?,
                    solving.tolerance,
                )?,
            };
            let mut table = work.table(&TABLE)?;
            for (index, (entry, stderr)) in entries.into_iter().enumerate() {
                let [n, m, n2, m2] = [3, 2, 1, 0].map(|place| index / levels.pow(place) % levels);
                table.row(cells![n, m, n2, m2, entry.re, entry.im, stderr])?;
            }
            table.finish()
        });
        Ok(((), Resolved { split, ..resolved }))
    }
}

/// Each entry with its standard error. `map` is the problem that their mean solves, with their steps.
fn sampled(work: &mut Work, map: Problem, tolerance: f64) -> Result<Vec<(C64, f64)>> {
    let mut totals = Totals::new(Vec::new(), false, false);
    work.blocks(|block| {
        totals.add(sums::decode(block));
        Ok(())
    })?;
    let means = totals.means();
    let pairs = means.as_chunks().0.iter();
    let entries: Vec<_> = pairs.map(|[re, im]| (C64::new(re.0, im.0), re.1.hypot(im.1))).collect();

    let (system, steps) = (map.model.system, map.model.clock.steps);
    let stderr = entries.iter().map(|entry| entry.1).fold(0.0, f64::max) * system.period / system.lambda;
    let tolerance = tolerance.max(stderr / 2.0);
    let bias = solvers::solve(&Problem { tolerance, ..map }, Method::Split)?.error;
    work.solved_by(Method::Split.name());
    work.measured_error(bias);
    if bias > tolerance {
        work.warn(format!(
            "{steps} steps to a period leave a bias of {} in the period's map, beside a standard error of {}. Raise \
             `steps` to about {}",
            approximately(bias, 2),
            approximately(stderr, 2),
            approximately(1.5 * steps as f64 * (bias / tolerance).sqrt(), 2)
        ));
    }
    Ok(entries)
}

fn split(protocol: &Protocol, schedule: &Schedule, levels: usize, total: u64, seed: u64) -> Split {
    let (protocol, schedule, drive) = (protocol.clone(), schedule.clone(), &protocol.drive);
    let (system, steps, entries) = (drive.system, drive.steps, levels.pow(4));
    Split {
        version: if drive.channels().is_empty() && drive.checks().is_none() {
            blocks::VERSION
        } else {
            blocks::JUMPING_VERSION
        },
        extent_fields: &["trajectories", "tolerance"],
        total,
        kept: 0,
        layout: Size { dimension: system.dimension, steps }.sampled_map(levels),
        seconds_each: (steps * levels) as f64 * cost::column_seconds(system) + 2e-8 * entries as f64,
        seconds_per_block: cost::restepping_seconds(system, drive.clock()).max(1e-7 * entries as f64),
        prepare: Box::new(move |work| {
            let columns = resize(&identity(levels), system.dimension, levels);
            let problem = protocol.trajectories(work, Equation::Noise, columns, schedule.clone())?;
            let sampler = Ensemble::new(&problem, Method::Split)?.sampler(problem, seed, 0, |_| Vec::new());
            let parts = move |columns: &Matrix| {
                superoperator::from_trajectory(columns, system).iter().flat_map(|z| [z.re, z.im]).collect()
            };
            Ok(Box::new(move |trajectories| {
                let moments = sampler.moments(trajectories.clone(), 2 * entries, parts);
                sums::encode(&Tally {
                    weighting: None,
                    trajectories,
                    states: Vec::new(),
                    moments,
                    traces: Vec::new(),
                    jumps: Vec::new(),
                })
            }))
        }),
        enough: None,
    }
}
