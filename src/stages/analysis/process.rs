use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{Matrix, ONE, Padded, dagger, identity, inner, mul, norm, orthonormal, resize, svd};
use crate::physics::analysis::process;
use crate::physics::model::state::Density;
use crate::physics::model::system::{Kind, System};
use crate::physics::model::target::on_kets;
use crate::physics::model::{Condition, Features};
use crate::physics::solvers::{Equation, Method, NOTICEABLE, Problem, RESOLVED, Scaled, TOLERANCE};
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::{Stepping, Timing};
use crate::stages::products::columns::{matrix_table, write_entries};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::rounding::RoundingWatch;
use crate::stages::products::states::probability;
use crate::stages::products::{Drive, Input, Protocol, Solving};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, bail, problem};
use crate::support::text::approximately;
use crate::table::{Field, Pairing, Schema, Type, cells};
use std::sync::Arc;

/// How well a drive makes a gate G. With K the no-jump propagator on the first `levels` states, or on a
/// `subspace`, the fidelity is
/// |Tr G†K| / √(Tr G†G · Tr K†K). Where jumps are missed, the squares are summed over all the Kraus operators of the
/// conditional map. What ends outside those states lowers the success, as if a perfect check followed, and not the fidelity.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct ProcessStage {
    /// A `drive` or `environment` stage.
    from: Reference,
    /// How long, in periods. By default those of a ramp or of the target's `gate`, or else 1.
    periods: Option<Expr>,
    /// In place of `periods`: how long, in the unit of `t`.
    duration: Option<Expr>,
    /// The gate G. By default the target's own evolution, exp(−i H_T t). One with as many levels as the `subspace` has
    /// kets acts on their amplitudes.
    to: Option<Expr>,
    /// How many of the first levels to compare. By default those that `to`, or else the target, acts on.
    levels: Option<Expr>,
    /// In place of `levels`: independent kets. By default those of a design, or the target's code.
    subspace: Option<Vec<Expr>>,
    /// The [method](solvers.md). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that the steps may leave in any entry of K, beside its largest.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

static OPERATOR: Schema = Schema {
    pairing: Pairing::ByKeys,
    ..matrix_table(
        "operator",
        "K, with no jump of any channel, and every check passed within its kept space. On a subspace, in the orthonormal basis nearest to its kets, with more rows if G leads out of it",
    )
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
        Field::value("leakage", "the share of the kept runs that end outside the compared states, over all inputs. Without a check at the end, the fidelity is √(1 − leakage) times as great").yielding(),
    ],
);

impl Stage for ProcessStage {
    type Output = ();

    const KIND: &'static str = "process";
    const VERSION: u32 = 5;
    const TABLES: &'static [&'static Schema] = &[&OPERATOR, &SUMMARY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        let system = drive.system;
        r.require_white_noise(&drive, "a process")?;
        let usual = drive.periods.or(drive.target.as_ref().and_then(|target| target.gate_periods)).unwrap_or(1.0);
        let timing = Timing { periods: self.periods, duration: self.duration, ..Timing::default() };
        let times = r.end_time(timing, usual, system, Stepping::unless_ideal(&drive))?;
        let Compared { inputs, written, is_subspace } = self.compared(r, &drive)?;
        let levels = inputs.ncols();
        if let Some(warning) =
            drive.warning_about(if is_subspace { "the compared states" } else { "the compared levels" }, &inputs)
        {
            r.warn(warning);
        }
        if written.as_ref().is_some_and(|gate| norm(gate) == 0.0) {
            return Err(problem!("the gate is zero on the {levels} compared states"; "give one that is not")
                .at(r.place_of("to")));
        } else if written.is_none() && drive.target.is_none() {
            bail!("a drive that was given directly has no target to compare with"; "give the gate as `to`");
        }
        let ramp = drive.target.as_ref().and_then(|target| target.ramp.as_ref()).filter(|_| written.is_none());
        let features = Arc::new(r.features(ramp.map(|ramp| &ramp.operator), times.end, system.period));
        let equation = if drive.misses_jumps() { MAP } else { Equation::Propagator };
        let solving = r.solving(self.solver, self.tolerance, drive.shape(equation, times.end), Some(&drive))?;
        let protocol = r.protocol(drive, timing, times, false)?;
        let estimate =
            protocol.drive.stepping(protocol.clock, equation) + Estimate::rows(&OPERATOR, (levels * levels) as f64);
        let process = Process { protocol, solving, features, compared: Compared { inputs, written, is_subspace } };
        Ok(((), Resolved::new(Self::TABLES, estimate, move |work: &mut Work| process.run(work))))
    }
}

/// The states that a process is about.
struct Compared {
    /// Orthonormal columns.
    inputs: Matrix,
    /// What the gate makes of them, unless it is the target's own evolution.
    written: Option<Matrix>,
    /// They are no mere first levels, so whatever the gate leads them to counts too.
    is_subspace: bool,
}

impl ProcessStage {
    fn compared(&self, r: &mut Resolver, drive: &Drive) -> Result<Compared> {
        let system = drive.system;
        // A gate on few levels is then whole even in a larger system.
        let open = System { kind: Kind::Cavity, ..system };
        let usual = drive.target.as_ref().and_then(|target| target.code());
        let usual = drive.subspace.as_deref().map(|own| usual.filter(|code| spans(own, code)).unwrap_or(own)).or(usual);
        let kets = match &self.subspace {
            Some(list) => {
                r.refuse(&["levels"], "beside `subspace`").and_then(|()| r.kets("subspace", list, system)).map(Some)?
            }
            None => usual.filter(|_| self.levels.is_none()).cloned(),
        };
        if let Some(kets) = kets {
            let (kets, count) = (resize(&kets, system.dimension, kets.ncols()), kets.ncols());
            let (inputs, gate) = (orthonormal(&kets), self.to.map(|expr| r.operator("to", expr, open)).transpose()?);
            let whole = |gate: Padded| match gate.size() == count {
                true => on_kets(&gate.dense(count), &kets),
                false => gate.dense(system.dimension),
            };
            return Ok(Compared { written: gate.map(|gate| mul(&whole(gate), &inputs)), inputs, is_subspace: true });
        }
        let written = match self.to {
            Some(expr) if system.is_cavity() => Some(Padded::new(r.gate("to", expr, system)?, ONE)),
            Some(expr) => Some(r.operator("to", expr, if self.levels.is_some() { open } else { system })?),
            None => None,
        };
        let own_levels = written.as_ref().filter(|_| system.is_cavity()).map_or(drive.levels(), Padded::size);
        let levels = r.levels(self.levels, own_levels, system)?;
        Ok(Compared { inputs: identity(levels), written: written.map(|gate| gate.dense(levels)), is_subspace: false })
    }
}

/// Whether some kets span just these orthonormal columns.
fn spans(columns: &Matrix, kets: &Matrix) -> bool {
    let inside = mul(&dagger(columns), &resize(kets, columns.nrows(), kets.ncols()));
    columns.ncols() == kets.ncols() && norm(&inside) > (1.0 - 1e-9) * norm(kets)
}

/// These orthonormal columns, and more if they are needed to span an `image` too.
fn extended(columns: &Matrix, image: &Matrix) -> Matrix {
    let rest = svd(&(image - mul(columns, &mul(&dagger(columns), image))));
    let count = rest.values.iter().filter(|&&value| value > NOTICEABLE * norm(image)).count();
    let more = resize(&rest.left, columns.nrows(), count);
    ndarray::concatenate![ndarray::Axis(1), *columns, more].as_standard_layout().into_owned()
}

/// Where some jumps are missed.
const MAP: Equation = Equation::Map(Condition::NothingDetected);

/// A smaller share of the runs is below the errors of most hardware, and stands only in the headline.
const NOTABLE_LEAKAGE: f64 = 1e-3;

/// The stage with its fields evaluated.
struct Process {
    protocol: Protocol,
    solving: Solving,
    /// Of a ramp's target.
    features: Arc<Features>,
    compared: Compared,
}

impl Process {
    /// The inputs, as a state of norm 1.
    fn columns(&self) -> Matrix {
        &self.compared.inputs / norm(&self.compared.inputs)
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

    /// What the target's own evolution makes of the inputs, on as many levels as they have.
    fn ideal_gate(&self, work: &mut Work, rounding: &mut RoundingWatch) -> Result<Matrix> {
        let (target, columns) = (self.protocol.drive.target.as_ref().expect("`to` or a target"), self.columns());
        let problem = target.problem(&columns, self.protocol.times.end * target.system.period, self.features.clone());
        Ok(resize(
            &self.last(work, self.solving.for_target(), problem, rounding)?.matrix,
            columns.nrows(),
            columns.ncols(),
        ))
    }

    /// K from the inputs to these orthonormal columns, and the share of its squared norm that lies outside them.
    fn propagator(&self, work: &mut Work, outputs: &Matrix, rounding: &mut RoundingWatch) -> Result<(Scaled, f64)> {
        let (levels, size, end) =
            (self.compared.inputs.ncols(), self.protocol.drive.system.dimension, self.protocol.times.end);
        let problem = self.protocol.problem(work, Equation::Propagator, resize(&self.columns(), size, levels))?;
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
        let matrix = mul(&dagger(outputs), &resize(&made.matrix, outputs.nrows(), levels));
        let leakage = 1.0 - (norm(&matrix) / norm(&made.matrix)).powi(2);
        Ok((Scaled { matrix, log_norm: made.log_norm + (levels as f64).ln() / 2.0 }, leakage))
    }

    /// That share where jumps are missed: of the state that an even mixture of the inputs ends in.
    fn mixed_leakage(&self, work: &mut Work, outputs: &Matrix, rounding: &mut RoundingWatch) -> Result<f64> {
        let size = self.protocol.drive.system.dimension;
        let [inputs, outputs] = [&self.columns(), outputs].map(|columns| resize(columns, size, columns.ncols()));
        let equation = Equation::Density(Condition::NothingDetected);
        let problem = self.protocol.problem(work, equation, mul(&inputs, &dagger(&inputs)))?;
        let end = self.last(work, self.solving, problem, rounding)?.matrix;
        Ok(1.0 - inner(&outputs, &mul(&end, &outputs)).re / end.diag().sum().re)
    }

    fn run(&self, work: &mut Work) -> Result<()> {
        let (drive, mut rounding) = (&self.protocol.drive, RoundingWatch::default());
        let Compared { inputs, written, is_subspace } = &self.compared;
        let image = written.clone().map_or_else(|| self.ideal_gate(work, &mut rounding), Ok)?;
        let outputs = if *is_subspace { extended(inputs, &image) } else { inputs.clone() };
        let (gate, mut map, mut mixed_leakage) = (mul(&dagger(&outputs), &image), None, None);
        if drive.misses_jumps() {
            let problem = self.protocol.problem(work, MAP, outputs.clone())?;
            map = Some(self.last(work, self.solving, problem, &mut rounding)?);
            mixed_leakage = Some(self.mixed_leakage(work, &outputs, &mut rounding)?);
        }
        let (made, pure_leakage) = self.propagator(work, &outputs, &mut rounding)?;
        let leakage = mixed_leakage.unwrap_or(pure_leakage).clamp(0.0, 1.0);
        let (quality, resolved) = match map {
            Some(map) => (process::quality_of_map(&map, &gate), RESOLVED),
            None => (process::quality(&made, &gate), RESOLVED * RESOLVED),
        };
        rounding.report(work, "the propagator", drive.system);
        // Rounding must not make a probability exceed 1, though a target's squared norm may.
        let ceiling = if drive.is_hermitian() { 0.0 } else { f64::MAX.ln() - 1.0 };
        let (fidelity, [least, most]) = (quality.fidelity, quality.log_success.map(|log| log.min(ceiling)));
        // Less would not show in the fidelity's digits.
        let leaked = if leakage > 1e-7 { format!("; leakage {}", approximately(leakage, 2)) } else { String::new() };
        work.headline(format!(
            "gate fidelity {}, with probability {} to {}{leaked}",
            approximately(fidelity, 7),
            probability(least),
            probability(most)
        ));
        if leakage > NOTABLE_LEAKAGE.max(1.0 - fidelity * fidelity) {
            work.warn(format!(
                "a share of {} of the kept runs ends outside the compared states, and `fidelity` leaves those out. With them \
                 it is {}. To discard them in the experiment too, end with `checks`",
                approximately(leakage, 2),
                approximately(fidelity * (1.0 - leakage).sqrt(), 5)
            ));
        }
        if least - most < resolved.ln()
            && drive.checks().is_some_and(|checks| checks.passed_dimension() < inputs.ncols())
        {
            work.warn(
                "the checks drop some of the compared states altogether, so `success_min` is 0 but for rounding. Compare \
                 only those that they keep, with `levels` or `subspace`"
                    .to_owned(),
            );
        } else if least - most < resolved.ln() {
            work.warn(format!(
                "`success_min` is below {} of `success_max`, where rounding decides it; read it as an upper \
                 bound. Use fewer `periods` to resolve it",
                approximately(resolved, 1)
            ));
        }
        work.single_row(&SUMMARY, cells![fidelity, least.exp(), most.exp(), least, most, leakage])?;
        let (operator, mut table) = (made.true_size(), work.table(&OPERATOR)?);
        write_entries(&mut table, &[], operator.dim(), |row, whole| {
            whole.copy_from_slice(&operator.row(row).to_vec())
        })?;
        table.finish()
    }
}
