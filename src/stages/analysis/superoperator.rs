use crate::engine::{Estimate, Resolved, Split};
use crate::linalg::C64;
use crate::physics::analysis::superoperator;
use crate::physics::solvers::trajectories::Tally;
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::DEFAULT_SEED;
use crate::stages::products::blocks::{self, Size};
use crate::stages::products::columns::{IM, RE};
use crate::stages::products::sums::{self, Totals};
use crate::stages::products::{Drive, Input, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::Result;
use crate::table::{Field, Schema, Type, cells};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DEFAULT_TRAJECTORIES: u64 = 10_000;

/// The stroboscopic generator 𝓛, defined by Δρ_nm/T = −(i/λ) Σ 𝓛^{nm,n′m′} ρ_n′m′.
#[derive(Deserialize, JsonSchema)]
pub struct SuperoperatorStage {
    /// A `drive` or `environment` stage. Every jump counts, detected or not.
    from: Reference,
    /// `averaged` is the paper's closed formula. `exact` is iλ(Φ − 1)/T from the master equation's one-period map Φ,
    /// and `sampled` is the same from noise trajectories.
    #[schemars(extend("default" = Method::default()))]
    method: Option<Method>,
    /// How many of the first levels to report. By default those that the target acts on, or else all.
    levels: Option<Expr>,
    /// Sampled: how many trajectories.
    #[schemars(extend("default" = DEFAULT_TRAJECTORIES))]
    trajectories: Option<Expr>,
    /// Sampled: the seed.
    #[schemars(extend("default" = DEFAULT_SEED))]
    seed: Option<Expr>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Method {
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
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        let method = r.choice("method", self.method.unwrap_or_default());
        r.require_period(&drive, "a superoperator")?;
        r.require_white_noise(&drive, "a superoperator")?;
        let levels = r.levels(self.levels, drive.levels(), drive.system)?;
        if method != Method::Averaged {
            r.warn_if_coarse(drive.steps as f64, drive.wanted_steps);
        }
        let split = match method {
            Method::Sampled => {
                r.require_trajectories(&drive)?;
                let total = r.whole("trajectories", (self.trajectories, DEFAULT_TRAJECTORIES), 1)?;
                Some(split(&drive, levels, total, r.whole("seed", (self.seed, DEFAULT_SEED), 0)?))
            }
            _ => r.refuse(&["trajectories", "seed"], "unless the `method` is `sampled`").map(|()| None)?,
        };
        let entries = (levels as f64).powi(4);
        let per_period = drive.steps as f64 * cost::column_seconds(drive.system);
        let solving = match &split {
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
        let estimate = drive.stepping() + Estimate::rows(&TABLE, entries) + solving;
        let resolved = Resolved::new(Self::TABLES, estimate, move |work| {
            let without_errors = |matrix: crate::linalg::Matrix| matrix.into_iter().map(|entry| (entry, 0.0)).collect();
            let entries: Vec<(C64, f64)> = match method {
                Method::Averaged => without_errors(superoperator::averaged(&drive.solver(work)?.model, levels)),
                Method::Exact => without_errors(superoperator::exact(&*drive.solver(work)?, levels)),
                Method::Sampled => {
                    let mut totals = Totals::new(Vec::new());
                    work.blocks(|block| {
                        totals.add(sums::decode(block));
                        Ok(())
                    })?;
                    let pairs = totals.moments.as_chunks().0.iter();
                    pairs.map(|[re, im]| (C64::new(re.mean, im.mean), re.stderr().hypot(im.stderr()))).collect()
                }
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

fn split(drive: &Input<Drive>, levels: usize, total: u64, seed: u64) -> Split {
    let (system, steps, entries, drive) = (drive.system, drive.steps, (levels as f64).powi(4), drive.clone());
    Split {
        version: blocks::VERSION,
        extent_fields: &["trajectories"],
        total,
        kept: 0,
        layout: Size { dimension: system.dimension, steps }.sampled_map(levels),
        seconds_each: (steps * levels) as f64 * cost::column_seconds(system) + 2e-8 * entries,
        seconds_per_block: cost::restepping_seconds(system, drive.clock()).max(1e-7 * entries),
        prepare: Box::new(move |work| {
            let solver = drive.solver(work)?;
            solver.stepper()?.prepare(&[0]);
            Ok(Box::new(move |trajectories| {
                let stepper = solver.stepper().expect("it had one above");
                let moments = superoperator::sampled(stepper, levels, seed, trajectories.clone());
                sums::encode(&Tally {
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
