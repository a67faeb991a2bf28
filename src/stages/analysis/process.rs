use crate::engine::{Resolved, Work};
use crate::linalg::{Matrix, ONE, Padded, identity, norm, resize};
use crate::physics::analysis::map::tabulate;
use crate::physics::analysis::process::{self, Quality};
use crate::physics::model::Condition;
use crate::physics::model::state::Density;
use crate::physics::model::system::System;
use crate::physics::solvers::continuous;
use crate::physics::solvers::ideal::{self, Entries};
use crate::physics::solvers::powers::{RESOLVED, Scaled};
use crate::physics::solvers::rounding::{Evolution, Watched};
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::{Stepping, Timing};
use crate::stages::products::columns::{matrix_estimate, matrix_table, write_matrix};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::recipe::DriveRecipe;
use crate::stages::products::rounding::RoundingWatch;
use crate::stages::products::states::probability;
use crate::stages::products::{Drive, Input, Played, Running};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, bail, problem};
use crate::support::text::approximately;
use crate::table::{Field, Pairing, Schema, Type, cells};
use std::sync::Arc;

/// How well a drive makes a gate G. With K the no-jump propagator on the first `levels` states, the fidelity is
/// |Tr G†K| / √(Tr G†G · Tr K†K). Where jumps are missed, the squares are summed over all the Kraus operators of the
/// conditional map.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct ProcessStage {
    /// A `drive` or `environment` stage.
    from: Reference,
    /// How long, in periods. By default those of a ramp or of the target's `gate`, or else 1.
    periods: Option<Expr>,
    /// In place of `periods`: how long, in the unit of `t`.
    duration: Option<Expr>,
    /// The gate G. By default the target's own evolution, exp(−i H_T t).
    to: Option<Expr>,
    /// How many of the first levels to compare. By default those that `to`, or else the target, acts on.
    levels: Option<Expr>,
}

static OPERATOR: Schema =
    Schema { pairing: Pairing::ByKeys, ..matrix_table("operator", "K, with no jump of any channel") };
static SUMMARY: Schema = Schema::analysis(
    "summary",
    "one row",
    &[
        Field::value("fidelity", "from 0 to 1"),
        Field::value("success_min", "the least success probability over inputs: K's least squared singular value"),
        Field::value("success_max", "the greatest"),
        Field::note("log_success_min", Type::Float64, "the natural logarithm of `success_min`"),
        Field::note("log_success_max", Type::Float64, "that of `success_max`"),
    ],
);

impl Stage for ProcessStage {
    type Output = ();

    const KIND: &'static str = "process";
    const VERSION: u32 = 4;
    const TABLES: &'static [&'static Schema] = &[&OPERATOR, &SUMMARY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        let system = drive.system;
        r.require_white_noise(&drive, "a process")?;
        let usual = drive.periods.or(drive.target.as_ref().and_then(|target| target.gate_periods)).unwrap_or(1.0);
        let timing = Timing { periods: self.periods, duration: self.duration, ..Timing::default() };
        let times = r.end_time(timing, usual, system, Stepping::unless_ideal(&drive))?;
        let written = match self.to {
            Some(expr) if system.is_cavity => Some(Padded::new(r.gate("to", expr, system)?, ONE)),
            // With `levels`, a gate on just those is whole even in a larger system.
            Some(expr) => Some(r.operator("to", expr, System { is_cavity: self.levels.is_some(), ..system })?),
            None => None,
        };
        let own_levels = written.as_ref().filter(|_| system.is_cavity).map_or(drive.levels(), Padded::size);
        let levels = r.levels(self.levels, own_levels, system)?;
        let written = written.map(|gate| gate.dense(levels));
        drive.doubt_about("the compared levels", &identity(levels)).into_iter().for_each(|doubt| r.warn(doubt));
        if written.as_ref().is_some_and(|gate| norm(gate) == 0.0) {
            return Err(
                problem!("the gate is zero on the first {levels} levels"; "give one that is not").at(r.place_of("to"))
            );
        } else if written.is_none() && drive.target.is_none() {
            bail!("a drive that was given directly has no target to compare with"; "give the gate as `to`");
        }
        let changing: Vec<_> =
            drive.target.iter().filter_map(|target| Some(target.ramp.as_ref()?.operator.clone())).collect();
        let (played, edges) = (r.played(drive, timing, times, times.every)?, r.edges(&changing, times.end));
        if !played.is_continuous() {
            r.warn_if_coarse(played.per_period, played.wanted);
        }
        let estimate = played.stepping() + matrix_estimate(&OPERATOR, levels);
        let process = Process { played, edges, levels, written };
        Ok(((), Resolved::new(Self::TABLES, estimate, move |work: &mut Work| process.run(work))))
    }
}

/// The stage with its fields evaluated.
struct Process {
    played: Played,
    /// The times that the integration of a ramp's target must not pass over.
    edges: Arc<[f64]>,
    levels: usize,
    /// The gate, unless it is the target's own evolution.
    written: Option<Matrix>,
}

impl Process {
    /// The compared levels within a space of this size, as a state of norm 1.
    fn columns(&self, size: usize) -> Matrix {
        resize(&identity(self.levels), size, self.levels) / (self.levels as f64).sqrt()
    }

    fn last(&self, evolution: Evolution, rounding: &mut RoundingWatch) -> Scaled {
        let Watched { state, error } = evolution.last().expect("a sample");
        rounding.add(self.played.times.end, error);
        state
    }

    /// The target's own evolution on the compared levels.
    fn ideal_gate(&self, rounding: &mut RoundingWatch) -> Matrix {
        let drive = &self.played.drive;
        let (target, instants) =
            (drive.target.as_ref().expect("`to` or a target"), [self.played.times.end * drive.system.period].into());
        let wanted = if target.ramp.is_some() {
            let model =
                DriveRecipe::Ideal { target: target.operator(), is_hermitian: false }.model_on(drive.clock(), None);
            self.last(continuous::kets(&model, &self.columns(drive.system.dimension), instants, &self.edges), rounding)
        } else {
            let columns = self.columns(self.levels.max(target.matrix.size()));
            let evolution = ideal::evolve(target.matrix.square(columns.nrows()), &columns, instants, Entries::Written);
            self.last(Box::new(evolution), rounding)
        };
        resize(&wanted.matrix, self.levels, self.levels)
    }

    /// K on the compared levels.
    fn propagator(&self, work: &mut Work, running: &Running, rounding: &mut RoundingWatch) -> Scaled {
        let (levels, columns) = (self.levels, self.columns(self.played.drive.system.dimension));
        let made = self.last(running.kets(&columns), rounding);
        let mut edge = EdgeWatch::for_drive(&self.played.drive);
        // A process on all levels is about the truncated system itself.
        if edge.is_open && levels < columns.nrows() {
            edge.follow(&self.played, &running.solver, &columns, Condition::NothingDetected);
            edge.add(self.played.times.end, &Density::of_factor(&made.matrix));
            edge.report(work);
        }
        Scaled { matrix: resize(&made.matrix, levels, levels), log_norm: made.log_norm + (levels as f64).ln() / 2.0 }
    }

    /// Of the conditional map, where some jumps are missed.
    fn quality_of_map(&self, running: &Running, gate: &Matrix, rounding: &mut RoundingWatch) -> Quality {
        let mut errors = Vec::new();
        let map = tabulate(self.levels, self.played.drive.system.dimension, |state| {
            let Watched { state, error } =
                running.densities(state, Condition::NothingDetected).last().expect("a sample");
            errors.push((error, state.log_norm));
            (state.matrix, state.log_norm)
        });
        // What has decayed counts for as little as is left of it.
        errors.iter().for_each(|(error, log)| rounding.add(self.played.times.end, error * (log - map.log_norm).exp()));
        process::quality_of_map(&map, gate)
    }

    fn run(&self, work: &mut Work) -> Result<()> {
        let (drive, running, mut rounding) = (&self.played.drive, self.played.start(work)?, RoundingWatch::default());
        let gate = self.written.clone().unwrap_or_else(|| self.ideal_gate(&mut rounding));
        let made = self.propagator(work, &running, &mut rounding);
        let (quality, resolved) = if drive.misses_jumps() {
            (self.quality_of_map(&running, &gate, &mut rounding), RESOLVED)
        } else {
            (process::quality(&made, &gate), RESOLVED * RESOLVED)
        };
        rounding.report(work, "the propagator", drive.system);
        // Rounding must not make a probability exceed 1, though a target's squared norm may.
        let ceiling = if drive.is_ideal() { f64::MAX.ln() - 1.0 } else { 0.0 };
        let (fidelity, [least, most]) = (quality.fidelity, quality.log_success.map(|log| log.min(ceiling)));
        work.headline(format!(
            "gate fidelity {}, with probability {} to {}",
            approximately(fidelity, 7),
            probability(least),
            probability(most)
        ));
        if least - most < resolved.ln() {
            work.warn(format!(
                "`success_min` is below {} of `success_max`, where rounding decides it; read it as an upper \
                 bound. Use fewer `periods` to resolve it",
                approximately(resolved, 1)
            ));
        }
        work.single_row(&SUMMARY, cells![fidelity, least.exp(), most.exp(), least, most])?;
        write_matrix(work, &OPERATOR, &made.true_size().into())
    }
}
