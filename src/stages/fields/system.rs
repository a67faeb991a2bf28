//! The `system` field.

use super::Sign;
use crate::physics::model::system::System;
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::support::error::{Result, problem};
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
    /// Levels, required: the number of levels.
    dimension: Option<Expr>,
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
        let (name, size) = sizes[own];
        let size =
            size.ok_or_else(|| problem!("the system has no `{name}`"; "add `{name}: …`").at(r.place_of("system")))?;
        let field = format!("system.{name}");
        let dimension = r.whole(&field, size, 1 + u64::from(is_cavity))? as usize
            * if is_cavity { r.refinement().cutoff } else { 1 };
        r.limits().check(Limit::Dimension, dimension as f64).map_err(|problem| r.blame(name, size, problem))?;
        r.record(&field, dimension.to_string());
        let period = match is_cavity {
            true => TAU / r.real("system.omega", (self.omega, DEFAULT_OMEGA), Sign::Positive)?,
            false => r.real("system.period", (self.period, TAU), Sign::Positive)?,
        };
        Ok(System {
            is_cavity,
            dimension,
            lambda: r.real("system.lambda", (self.lambda, DEFAULT_LAMBDA), Sign::Positive)?,
            period,
        })
    }
}
