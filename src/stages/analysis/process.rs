use crate::engine::{Resolved, Work};
use crate::linalg::{Matrix, ONE, Padded, identity, norm, resize};
use crate::physics::analysis::process;
use crate::physics::model::state::Density;
use crate::physics::model::system::{Kind, System};
use crate::physics::model::{Condition, Features};
use crate::physics::solvers::{Equation, Method, Problem, RESOLVED, Scaled, TOLERANCE};
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::{Stepping, Timing};
use crate::stages::products::columns::{matrix_estimate, matrix_table, write_matrix};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::rounding::RoundingWatch;
use crate::stages::products::states::probability;
use crate::stages::products::{Drive, Input, Protocol, Solving};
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
    /// The [method](physics.md#solvers). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that the steps may leave in any entry of K, beside its largest.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

static OPERATOR: Schema = Schema {
    pairing: Pairing::ByKeys,
    ..matrix_table("operator", "K, with no jump of any channel, and every check passed within its kept space")
};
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
            Some(expr) if system.is_cavity() => Some(Padded::new(r.gate("to", expr, system)?, ONE)),
            // With `levels`, a gate on just those is whole even in a larger system.
            Some(expr) if self.levels.is_some() => {
                Some(r.operator("to", expr, System { kind: Kind::Cavity, ..system })?)
            }
            Some(expr) => Some(r.operator("to", expr, system)?),
            None => None,
        };
        let own_levels = written.as_ref().filter(|_| system.is_cavity()).map_or(drive.levels(), Padded::size);
        let levels = r.levels(self.levels, own_levels, system)?;
        let written = written.map(|gate| gate.dense(levels));
        if let Some(warning) = drive.warning_about("the compared levels", &identity(levels)) {
            r.warn(warning);
        }
        if written.as_ref().is_some_and(|gate| norm(gate) == 0.0) {
            return Err(
                problem!("the gate is zero on the first {levels} levels"; "give one that is not").at(r.place_of("to"))
            );
        } else if written.is_none() && drive.target.is_none() {
            bail!("a drive that was given directly has no target to compare with"; "give the gate as `to`");
        }
        let ramp = drive.target.as_ref().and_then(|target| target.ramp.as_ref()).filter(|_| written.is_none());
        let features = Arc::new(r.features(ramp.map(|ramp| &ramp.operator), times.end, system.period));
        let equation = if drive.misses_jumps() { MAP } else { Equation::Propagator };
        let solving = r.solving(self.solver, self.tolerance, drive.shape(equation, times.end), Some(&drive))?;
        let protocol = r.protocol(drive, timing, times, false)?;
        let estimate = protocol.drive.stepping(protocol.clock, equation) + matrix_estimate(&OPERATOR, levels);
        let process = Process { protocol, solving, features, levels, written };
        Ok(((), Resolved::new(Self::TABLES, estimate, move |work: &mut Work| process.run(work))))
    }
}

/// Where some jumps are missed.
const MAP: Equation = Equation::Map(Condition::NothingDetected);

/// The stage with its fields evaluated.
struct Process {
    protocol: Protocol,
    solving: Solving,
    /// Of a ramp's target.
    features: Arc<Features>,
    levels: usize,
    /// The gate, unless it is the target's own evolution.
    written: Option<Matrix>,
}

impl Process {
    /// The compared levels within a space of this size, as a state of norm 1.
    fn columns(&self, size: usize) -> Matrix {
        resize(&identity(self.levels), size, self.levels) / (self.levels as f64).sqrt()
    }

    fn last(
        &self,
        work: &mut Work,
        solving: Solving,
        problem: Problem,
        rounding: &mut RoundingWatch,
    ) -> Result<Scaled> {
        let end = solving.solve(work, problem)?.samples.pop().expect("a sample");
        rounding.add(self.protocol.times.end, end.rounding);
        Ok(end.state)
    }

    /// The target's own evolution on the compared levels.
    fn ideal_gate(&self, work: &mut Work, rounding: &mut RoundingWatch) -> Result<Matrix> {
        let target = self.protocol.drive.target.as_ref().expect("`to` or a target");
        let model = match target.ramp {
            Some(_) => target.changing_model(self.features.clone()),
            None => target.constant_model(&target.matrix, self.levels.max(target.matrix.size())),
        };
        let (columns, end) = (self.columns(model.system.dimension), self.protocol.times.end * target.system.period);
        let wanted = self.last(
            work,
            self.solving.for_target(),
            Problem::new(model, Equation::Propagator, columns, [end]),
            rounding,
        )?;
        Ok(resize(&wanted.matrix, self.levels, self.levels))
    }

    /// K on the compared levels.
    fn propagator(&self, work: &mut Work, rounding: &mut RoundingWatch) -> Result<Scaled> {
        let (levels, size, end) = (self.levels, self.protocol.drive.system.dimension, self.protocol.times.end);
        let problem = self.protocol.problem(work, Equation::Propagator, self.columns(size))?;
        let made = self.last(work, self.solving, problem.clone(), rounding)?;
        // A process on all levels is about the truncated system itself.
        if levels < size {
            let mut edge = EdgeWatch::for_drive(&self.protocol.drive);
            if edge.is_open {
                edge.follow(&Problem { equation: Equation::Ket, ..problem }, end, true)?;
                edge.add(end, &Density::of_factor(&made.matrix));
                edge.report(work);
            }
        }
        Ok(Scaled {
            matrix: resize(&made.matrix, levels, levels),
            log_norm: made.log_norm + (levels as f64).ln() / 2.0,
        })
    }

    fn run(&self, work: &mut Work) -> Result<()> {
        let (drive, mut rounding) = (&self.protocol.drive, RoundingWatch::default());
        let mut map = None;
        if drive.misses_jumps() {
            let problem = self.protocol.problem(work, MAP, identity(self.levels))?;
            map = Some(self.last(work, self.solving, problem, &mut rounding)?);
        }
        let made = self.propagator(work, &mut rounding)?;
        let gate = self.written.clone().map_or_else(|| self.ideal_gate(work, &mut rounding), Ok)?;
        let (quality, resolved) = match map {
            Some(map) => (process::quality_of_map(&map, &gate), RESOLVED),
            None => (process::quality(&made, &gate), RESOLVED * RESOLVED),
        };
        rounding.report(work, "the propagator", drive.system);
        // Rounding must not make a probability exceed 1, though a target's squared norm may.
        let ceiling = if drive.is_hermitian() { 0.0 } else { f64::MAX.ln() - 1.0 };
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
