//! The `system` field.

use super::Sign;
use crate::physics::analysis::spectrum::Room;
use crate::physics::model::subsystems::{LARGEST_SUBSYSTEM, MOST_SUBSYSTEMS, Subsystems};
use crate::physics::model::system::{Kind, System};
use crate::pipeline::{Either, Expr};
use crate::stages::Resolver;
use crate::support::error::{Problem, Result, problem};
use crate::support::limits::Limit;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

const DEFAULT_LAMBDA: f64 = 1.0;
const DEFAULT_OMEGA: f64 = 1.0;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum SystemKind {
    Cavity,
    Levels,
}

/// An oscillator in its rotating frame, or a system with finitely many levels.
#[derive(Deserialize, JsonSchema)]
pub struct SystemFields {
    /// The kind of system.
    kind: SystemKind,
    /// Cavity, required: the number of Fock states kept.
    cutoff: Option<Expr>,
    /// Levels: the number of levels.
    dimension: Option<Expr>,
    /// Levels, in place of `dimension`: the sizes of its subsystems, the most significant first, as in `[2, 8]`; or so
    /// many equal ones.
    dimensions: Option<Either<Expr, Equal>>,
    /// The dimensionless Planck constant λ.
    #[schemars(extend("default" = DEFAULT_LAMBDA))]
    lambda: Option<Expr>,
    /// Cavity: its frequency ω. The period is 2π/ω.
    #[schemars(extend("default" = DEFAULT_OMEGA))]
    omega: Option<Expr>,
    /// Levels: the period T of the drive.
    #[schemars(extend("default" = "2*pi"))]
    period: Option<Expr>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "EqualSubsystems")]
struct Equal {
    /// The levels of each.
    size: Expr,
    /// How many there are.
    count: Expr,
}

impl SystemFields {
    pub fn resolve(&self, r: &mut Resolver) -> Result<System> {
        let (kind, dimension, subsystems, period);
        match r.choice("system.kind", self.kind) {
            SystemKind::Cavity => {
                refuse(r, [("dimension", self.dimension, "cutoff"), ("period", self.period, "omega")])?;
                if let Some(Either::Plain(expr) | Either::Map(Equal { count: expr, .. })) = self.dimensions {
                    return Err(r.blame("dimensions", expr, one_mode()));
                }
                (kind, dimension, subsystems) = (Kind::Cavity, single(r, Kind::Cavity, self.cutoff)?, Subsystems::NONE);
                r.record("system.cutoff", dimension.to_string());
                period = TAU / r.real("system.omega", (self.omega, DEFAULT_OMEGA), Sign::Positive)?;
            }
            SystemKind::Levels => {
                refuse(r, [("cutoff", self.cutoff, "dimension"), ("omega", self.omega, "period")])?;
                kind = Kind::Levels;
                (dimension, subsystems) = match (&self.dimensions, self.dimension) {
                    (Some(_), Some(expr)) => {
                        return Err(r.blame(
                            "dimension",
                            expr,
                            problem!("`dimensions` says this already"; "leave it out"),
                        ));
                    }
                    (Some(sizes), None) => declared(r, sizes)?,
                    (None, expr) => (single(r, Kind::Levels, expr)?, Subsystems::NONE),
                };
                r.record("system.dimension", dimension.to_string());
                period = r.real("system.period", (self.period, TAU), Sign::Positive)?;
            }
        }
        let lambda = r.real("system.lambda", (self.lambda, DEFAULT_LAMBDA), Sign::Positive)?;
        let is_large = dimension as f64 > r.limits().get(Limit::Dimension);
        if is_large {
            r.record("system.large", "true");
        }
        Ok(System { subsystems, is_large, ..System::new(kind, dimension, lambda, period) })
    }
}

/// The other kind's fields, each with its name and with that of the field to use.
fn refuse(r: &Resolver, fields: [(&str, Option<Expr>, &str); 2]) -> Result<()> {
    for (name, written, own) in fields {
        if let Some(expr) = written {
            return Err(r.blame(name, expr, problem!("this kind of system has no such field"; "use `{own}`")));
        }
    }
    Ok(())
}

fn one_mode() -> Problem {
    problem!("a cavity is one mode"; "for several, use `kind: levels` with `dimensions`, as in [10, 10]")
}

fn single(r: &mut Resolver, kind: Kind, written: Option<Expr>) -> Result<usize> {
    let (name, least, factor, limit) = match kind {
        Kind::Cavity => ("cutoff", 2, r.refinement().cutoff, Limit::Dimension),
        Kind::Levels => ("dimension", 1, 1, Limit::KetDimension),
    };
    let expr =
        written.ok_or_else(|| problem!("the system has no `{name}`"; "add `{name}: …`").at(r.place_of("system")))?;
    let (sizes, is_list) = r.wholes(&format!("system.{name}"), expr, least)?;
    let fits = match kind {
        _ if !is_list => r.limits().check(limit, (sizes[0] * factor) as f64).map(|()| sizes[0] * factor),
        Kind::Cavity => Err(one_mode()),
        Kind::Levels => Err(problem!("this is a list"; "give the sizes of subsystems as `dimensions`")),
    };
    fits.map_err(|problem| r.blame(name, expr, problem))
}

fn declared(r: &mut Resolver, written: &Either<Expr, Equal>) -> Result<(usize, Subsystems)> {
    let (sizes, expr) = match *written {
        Either::Plain(expr) => (r.wholes("system.dimensions", expr, 2)?.0, expr),
        Either::Map(Equal { size, count }) => {
            let size = r.unrecorded_whole("system.dimensions.size", size, 2)? as usize;
            let number = r.unrecorded_whole("system.dimensions.count", count, 1)? as usize;
            (vec![size; number.min(2 * MOST_SUBSYSTEMS)], count)
        }
    };
    let mut fits = r.limits().check(Limit::KetDimension, sizes.iter().map(|&size| size as f64).product());
    if fits.is_ok() && (sizes.len() > MOST_SUBSYSTEMS || sizes.iter().any(|&size| size > LARGEST_SUBSYSTEM)) {
        fits = Err(
            problem!("there may be {MOST_SUBSYSTEMS} subsystems of {LARGEST_SUBSYSTEM} levels at most"; "use fewer or smaller ones"),
        );
    }
    fits.map_err(|problem| r.blame("dimensions", expr, problem))?;
    r.record("system.dimensions", format!("{sizes:?}"));
    Ok((sizes.iter().product(), Subsystems::new(&sizes)))
}

impl Resolver<'_> {
    pub fn room(&self) -> Room {
        Room { dimension: self.limits().get(Limit::Dimension), bytes: self.limits().get(Limit::MemoryBytes) }
    }

    /// For `what` at this field, which needs full matrices.
    pub fn require_small(&self, system: System, field: &str, what: &str) -> Result<()> {
        let dimension = system.dimension as f64;
        let problem = match self.limits().check(Limit::Dimension, dimension) {
            Ok(()) => return Ok(()),
            Err(problem) => {
                problem.within(format!("{what} needs full matrices, and a system of {dimension} levels has only kets"))
            }
        };
        Err(problem.at(self.place_of(field)))
    }

    /// Some of a system's subsystems by their numbers; by default the first.
    pub fn subsystems(&mut self, field: &str, expr: Option<Expr>, system: System) -> Result<Vec<usize>> {
        let count = system.subsystems.sizes().len();
        if !system.subsystems.are_several() {
            let problem = problem!("these states have no subsystems to tell apart";
                                   "declare them in the system, as in `kind: levels, dimensions: [2, 8]`");
            return Err(problem.at(self.place_of("from")));
        }
        let chosen = self.indices(field, expr, 1, false)?;
        if let Some(beyond) = chosen.iter().find(|&&index| index >= count) {
            let problem = problem!("there is no subsystem {beyond}"; "count them from 0 to {}", count - 1);
            return Err(problem.at(self.place_of(field)));
        }
        Ok(chosen)
    }
}
