use crate::engine::{Resolved, Work};
use crate::linalg::{C64, Padded, Square, ZERO};
use crate::physics::model::system::System;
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
/// Give one of `hamiltonian`, `purify` and `gate`.
#[derive(Deserialize, JsonSchema)]
pub struct TargetStage {
    /// The system that it acts on.
    system: SystemFields,
    /// H_T itself. Imaginary time is `-i * H`. With `periods` or `duration` it may use `t`.
    hamiltonian: Option<Expr>,
    /// H_T = −iγ(I − |ψ⟩⟨ψ|), under which everything but ψ decays.
    purify: Option<Purify>,
    /// H_T = i·log(G)/(periods·T), with the principal logarithm.
    gate: Option<Gate>,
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
    /// The periods that it takes.
    periods: Expr,
    /// Singular values of G below this are raised to it. A singular G needs it.
    floor: Option<Expr>,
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
        if let (Some(expr), None, None, Some(periods)) =
            (self.hamiltonian, &self.purify, &self.gate, r.length(timing, system)?)
        {
            let (target, first) = ramp(r, expr, system, periods)?;
            return Ok(written(r, target, Some(first)));
        }
        r.refuse(&["periods", "duration"], "to a target without a `hamiltonian`, or with more than that")?;
        let (matrix, gate) = match (self.hamiltonian, &self.purify, &self.gate) {
            (Some(expr), None, None) => (r.operator("hamiltonian", expr, system)?, None),
            (None, Some(purify), None) => (purify.resolve(r, system)?, None),
            (None, None, Some(gate)) => gate.resolve(r, system).map(|(matrix, gate)| (matrix, Some(gate)))?,
            _ => bail!("a target needs exactly one of `hamiltonian`, `purify` and `gate`"; "give one of them"),
        };
        let matrix = matrix.trimmed(system.dimension);
        let size = gate.map_or(matrix.size(), |gate| gate.levels);
        let levels = if system.is_cavity() { size.max(1) } else { system.dimension };
        Ok(written(r, Target { system, matrix, levels, gate_periods: gate.map(|gate| gate.periods), ramp: None }, None))
    }
}

/// `first` is a ramp's matrix at `t = 0`.
fn written(r: &mut Resolver, target: Target, first: Option<Padded>) -> (Arc<Target>, Resolved) {
    r.note_ladders(target.system, || target.patterns());
    let (system, target) = (target.system, Arc::new(target));
    let constant = target.clone();
    let task = move |work: &mut Work| {
        let matrix = first.as_ref().unwrap_or(&constant.matrix).clone();
        write_matrix(work, &TABLE, &matrix.square(system.dimension))?;
        records::store(work, &TargetRecipe { system, matrix })
    };
    (target, Resolved::new(TargetStage::TABLES, matrix_estimate(&TABLE, system.dimension), task))
}

/// With its matrix at `t = 0`.
fn ramp(r: &mut Resolver, expr: Expr, system: System, periods: f64) -> Result<(Target, Padded)> {
    r.record("periods", number(periods));
    let operator = r.changing("hamiltonian", expr, system, periods)?.operator;
    let at = |t: f64| operator.padded(t).map(|matrix| matrix.trimmed(system.dimension));
    let (mut greatest, mut reaches) = (Padded::uniform(ZERO), false);
    for t in operator.telling_times(periods) {
        let matrix = at(t)?;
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
    Ok((Target { system, matrix: greatest, levels, gate_periods: None, ramp }, first))
}

impl Purify {
    fn resolve(&self, r: &mut Resolver, system: System) -> Result<Padded> {
        let state = r.state("purify.state", self.state, system)?;
        if state.rank() > 1 {
            return Err(r.blame("state", self.state, problem!("purification needs a pure state"; "write a ket")));
        }
        r.charge(20.0 * (state.occupied().nrows() as f64).powi(2))?;
        Ok(target::purifier(state.occupied(), r.real("purify.rate", self.rate, Sign::Positive)?))
    }
}

#[derive(Clone, Copy)]
struct Extent {
    levels: usize,
    periods: f64,
}

impl Gate {
    fn resolve(&self, r: &mut Resolver, system: System) -> Result<(Padded, Extent)> {
        let gate = r.gate("gate.matrix", self.matrix, system)?;
        let periods = r.real("gate.periods", self.periods, Sign::Positive)?;
        let floor = r.real("gate.floor", (self.floor, 0.0), Sign::NotNegative)?;
        r.charge(300.0 * (gate.nrows() as f64).powi(3))?;
        let matrix = target::gate(&gate, periods * system.period, floor)
            .map_err(|problem| r.blame("matrix", self.matrix, problem))?;
        Ok((matrix, Extent { levels: gate.nrows(), periods }))
    }
}
