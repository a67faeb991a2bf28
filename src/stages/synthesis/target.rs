use crate::engine::{Resolved, Work};
use crate::linalg::{C64, Matrix, Padded, Square, ZERO, resize};
use crate::physics::model::system::{Kind, System};
use crate::physics::model::target;
use crate::physics::synthesis::cavity::reaches_cutoff;
use crate::pipeline::Expr;
use crate::stages::fields::{Sign, SystemFields, Timing};
use crate::stages::products::columns::{matrix_estimate, matrix_table, write_matrix};
use crate::stages::products::recipe::TargetRecipe;
use crate::stages::products::{Ramp, Target, records};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, bail, problem};
use crate::support::text::number;
use crate::table::Schema;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// The non-Hermitian Hamiltonian H_T to be made. It is a rate: the wanted evolution is exp(−i H_T t) for every λ.
/// Give one of `hamiltonian`, `purify`, `gate` and `rotate`.
#[derive(Deserialize, JsonSchema)]
pub struct TargetStage {
    /// The system that it acts on.
    system: SystemFields,
    /// H_T itself. Imaginary time is `-i * H`. With `periods` or `duration` it may use `t`.
    hamiltonian: Option<Expr>,
    /// H_T = −iγ(I − |ψ⟩⟨ψ|), under which everything but ψ decays. From a known pure state, `rotate` always succeeds.
    purify: Option<Purify>,
    /// H_T = i·log(G)/(periods·T), with the principal logarithm.
    gate: Option<Gate>,
    /// The Hermitian H_T that turns one ket into another by the shortest way, and leaves the rest alone.
    rotate: Option<Rotate>,
    /// How long a `hamiltonian` that uses `t` lasts, in periods.
    periods: Option<Expr>,
    /// The same in the unit of `t`.
    duration: Option<Expr>,
}

#[derive(Deserialize, JsonSchema)]
struct Purify {
    /// The pure state ψ.
    state: Expr,
    /// The rate γ.
    rate: Expr,
}

#[derive(Deserialize, JsonSchema)]
struct Gate {
    /// The gate G, which need not be unitary. In a cavity a small G leaves the other levels alone.
    matrix: Expr,
    /// Independent kets that span a code. G then acts on their amplitudes once they are normalised, and leaves the rest alone.
    basis: Option<Vec<Expr>>,
    /// The periods that it takes.
    periods: Expr,
    /// Singular values of G below this are raised to it. A singular G needs it.
    floor: Option<Expr>,
}

#[derive(Deserialize, JsonSchema)]
struct Rotate {
    /// The ket at the start.
    from: Expr,
    /// The ket at the end, up to a phase.
    to: Expr,
    /// The periods that it takes.
    periods: Expr,
}

static TABLE: Schema = matrix_table("matrix", "H_T; at t = 0, if it changes");

impl Stage for TargetStage {
    type Output = Arc<Target>;

    const KIND: &'static str = "target";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let system = self.system.resolve(r)?;
        let timing = Timing { periods: self.periods, duration: self.duration, ..Timing::default() };
        if let (Some(expr), None, None, None, Some(periods)) =
            (self.hamiltonian, &self.purify, &self.gate, &self.rotate, r.length(timing, system)?)
        {
            let (target, first) = ramp(r, expr, system, periods)?;
            return Ok(written(r, target, Some(first)));
        }
        r.refuse(&["periods", "duration"], "to a target without a `hamiltonian`, or with more than that")?;
        if self.hamiltonian.is_none() {
            r.require_small(system, "system", "a target without a `hamiltonian`")?;
        }
        let target = match (self.hamiltonian, &self.purify, &self.gate, &self.rotate) {
            (Some(expr), None, None, None) => constant(system, &r.operator("hamiltonian", expr, system)?),
            (None, Some(purify), None, None) => purify.resolve(r, system)?,
            (None, None, Some(gate), None) => gate.resolve(r, system)?,
            (None, None, None, Some(rotate)) => rotate.resolve(r, system)?,
            _ => {
                bail!("a target needs exactly one of `hamiltonian`, `purify`, `gate` and `rotate`"; "give one of them")
            }
        };
        Ok(written(r, target, None))
    }
}

fn constant(system: System, matrix: &Padded) -> Target {
    let matrix = matrix.trimmed(system.dimension);
    let levels = if system.is_cavity() { matrix.size().max(1) } else { system.dimension };
    Target { system, matrix, levels, gate_periods: None, kets: None, ramp: None }
}

/// One that does its work in so many periods. In a cavity it is about all the levels that it was written on.
fn timed(system: System, matrix: &Padded, periods: f64, kets: Option<Matrix>) -> Target {
    let levels = if system.is_cavity() { matrix.size() } else { system.dimension };
    Target { levels, gate_periods: Some(periods), kets, ..constant(system, matrix) }
}

/// `first` is a ramp's matrix at `t = 0`.
fn written(r: &mut Resolver, target: Target, first: Option<Padded>) -> (Arc<Target>, Resolved) {
    r.note_ladders(target.system, || target.patterns());
    let (system, target) = (target.system, Arc::new(target));
    let constant = target.clone();
    let task = move |work: &mut Work| {
        let matrix = first.as_ref().unwrap_or(&constant.matrix).clone();
        write_matrix(work, &TABLE, &matrix.square(system.dimension), system)?;
        records::store(work, &TargetRecipe { system, matrix })
    };
    (target, Resolved::new(TargetStage::TABLES, matrix_estimate(&TABLE, system), task))
}

/// With its matrix at `t = 0`.
fn ramp(r: &mut Resolver, expr: Expr, system: System, periods: f64) -> Result<(Target, Padded)> {
    r.record("periods", number(periods));
    let operator = r.changing("hamiltonian", expr, system, periods)?.operator;
    let at = |t: f64| operator.padded(t).map(|matrix| matrix.trimmed(system.dimension));
    let (mut greatest, mut reaches) = (Padded::uniform(ZERO), false);
    for t in operator.telling_times(periods) {
        let matrix = at(t)?;
        if system.is_large {
            greatest = if matrix.norm_bound() > greatest.norm_bound() { matrix } else { greatest };
            continue;
        }
        let (size, larger) = (matrix.size().max(greatest.size()), |a: C64, b: C64| C64::from(a.norm().max(b.norm())));
        let either = greatest.square(size).plus(matrix.square(size).map(|z| z.norm().into()));
        let entry =
            |&(row, col, _): &(usize, usize, C64)| (row, col, larger(greatest.entry(row, col), matrix.entry(row, col)));
        let block = Square::from_entries(size, either.entries().iter().map(entry).collect());
        greatest = Padded { block, rest: larger(greatest.rest, matrix.rest) };
        reaches |= system.is_cavity() && reaches_cutoff(&matrix, system.dimension);
    }
    let (first, levels) = (at(0.0)?, if system.is_cavity() { greatest.size().max(1) } else { system.dimension });
    let ramp = Some(Ramp { operator, periods, reaches_cutoff: reaches });
    Ok((Target { system, matrix: greatest, levels, gate_periods: None, kets: None, ramp }, first))
}

impl Purify {
    fn resolve(&self, r: &mut Resolver, system: System) -> Result<Target> {
        let ket = r.ket("purify.state", self.state, system)?;
        r.charge(20.0 * (ket.nrows() as f64).powi(2))?;
        let matrix = target::purifier(&ket, r.real("purify.rate", self.rate, Sign::Positive)?);
        Ok(Target { kets: Some(ket), ..constant(system, &matrix) })
    }
}

impl Gate {
    fn resolve(&self, r: &mut Resolver, system: System) -> Result<Target> {
        let kets = self.basis.as_ref().map(|basis| r.kets("gate.basis", basis, system)).transpose()?;
        let code = |kets: &Matrix| System::new(Kind::Levels, kets.ncols(), system.lambda, system.period);
        let gate = r.gate("gate.matrix", self.matrix, kets.as_ref().map_or(system, code))?;
        let periods = r.real("gate.periods", self.periods, Sign::Positive)?;
        let floor = r.real("gate.floor", (self.floor, 0.0), Sign::NotNegative)?;
        r.charge(300.0 * (gate.nrows() as f64).powi(3))?;
        let mut matrix = target::gate(&gate, periods * system.period, floor)
            .map_err(|problem| r.blame("matrix", self.matrix, problem))?;
        if let Some(kets) = &kets {
            r.charge(20.0 * (kets.len() * kets.nrows()) as f64)?;
            matrix = Padded::with_zeros(target::on_kets(&matrix.block.matrix(), kets));
        }
        Ok(timed(system, &matrix, periods, kets))
    }
}

impl Rotate {
    fn resolve(&self, r: &mut Resolver, system: System) -> Result<Target> {
        let (from, to) = (r.ket("rotate.from", self.from, system)?, r.ket("rotate.to", self.to, system)?);
        let (periods, size) = (r.real("rotate.periods", self.periods, Sign::Positive)?, from.nrows().max(to.nrows()));
        r.charge(40.0 * (size as f64).powi(2))?;
        let Some((matrix, plane)) =
            target::rotation(&resize(&from, size, 1), &resize(&to, size, 1), periods * system.period)
        else {
            return Err(r.blame("to", self.to, problem!("this is the same state as `from`"; "write another")));
        };
        Ok(timed(system, &matrix, periods, Some(plane)))
    }
}
