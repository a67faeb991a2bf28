//! The `system` field.

use super::Sign;
use crate::physics::model::subsystems::{LARGEST_SUBSYSTEM, MOST_SUBSYSTEMS, Subsystems};
use crate::physics::model::system::System;
use crate::pipeline::Expr;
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
    /// Levels, in place of `dimension`: the sizes of its subsystems, the most significant first, as in `[2, 8]`.
    dimensions: Option<Expr>,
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

impl SystemFields {
    pub fn resolve(&self, r: &mut Resolver) -> Result<System> {
        let is_cavity = r.choice("system.kind", self.kind) == SystemKind::Cavity;
        let (sizes, clocks) = (
            [("cutoff", self.cutoff), ("dimension", self.dimension)],
            [("omega", self.omega), ("period", self.period)],
        );
        let own = usize::from(!is_cavity);
        for pair in [sizes, clocks] {
            if let (name, Some(expr)) = pair[1 - own] {
                return Err(r.blame(
                    name,
                    expr,
                    problem!("this kind of system has no such field"; "use `{}`", pair[own].0),
                ));
            }
        }
        let (dimension, subsystems) = match (self.dimensions, sizes[own]) {
            (Some(expr), _) if is_cavity => return Err(r.blame("dimensions", expr, one_mode())),
            (Some(_), (_, Some(expr))) => {
                return Err(r.blame("dimension", expr, problem!("`dimensions` says this already"; "leave it out")));
            }
            (Some(expr), _) => declared(r, expr)?,
            (None, (name, Some(expr))) => (single(r, name, expr, is_cavity)?, Subsystems::NONE),
            (None, (name, None)) => {
                return Err(problem!("the system has no `{name}`"; "add `{name}: …`").at(r.place_of("system")));
            }
        };
        r.record(&format!("system.{}", sizes[own].0), dimension.to_string());
        let period = match is_cavity {
            true => TAU / r.real("system.omega", (self.omega, DEFAULT_OMEGA), Sign::Positive)?,
            false => r.real("system.period", (self.period, TAU), Sign::Positive)?,
        };
        let lambda = r.real("system.lambda", (self.lambda, DEFAULT_LAMBDA), Sign::Positive)?;
        Ok(System { subsystems, ..System::new(is_cavity, dimension, lambda, period) })
    }
}

fn one_mode() -> Problem {
    problem!("a cavity is one mode"; "for several, use `kind: levels` with `dimensions`, as in [10, 10]")
}

fn single(r: &mut Resolver, name: &str, expr: Expr, is_cavity: bool) -> Result<usize> {
    let (sizes, is_list) = r.wholes(&format!("system.{name}"), expr, 1 + u64::from(is_cavity))?;
    let dimension = sizes[0] * if is_cavity { r.refinement().cutoff } else { 1 };
    let fits = match (is_list, is_cavity) {
        (true, true) => Err(one_mode()),
        (true, false) => Err(problem!("this is a list"; "give the sizes of subsystems as `dimensions`")),
        _ => r.limits().check(Limit::Dimension, dimension as f64),
    };
    fits.map(|()| dimension).map_err(|problem| r.blame(name, expr, problem))
}

fn declared(r: &mut Resolver, expr: Expr) -> Result<(usize, Subsystems)> {
    let (sizes, _) = r.wholes("system.dimensions", expr, 2)?;
    let mut fits = r.limits().check(Limit::Dimension, sizes.iter().map(|&size| size as f64).product());
    if sizes.len() > MOST_SUBSYSTEMS || sizes.iter().any(|&size| size > LARGEST_SUBSYSTEM) {
        fits = Err(
            problem!("there may be {MOST_SUBSYSTEMS} subsystems of {LARGEST_SUBSYSTEM} levels at most"; "use fewer or smaller ones"),
        );
    }
    fits.map_err(|problem| r.blame("dimensions", expr, problem))?;
    r.record("system.dimensions", format!("{sizes:?}"));
    Ok((sizes.iter().product(), Subsystems::new(&sizes)))
}

impl Resolver<'_> {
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
