//! An environment's `checks`.

use super::Sign;
use crate::linalg::{ONE, Square};
use crate::physics::model::Checks;
use crate::physics::model::hermitian::ROUNDING;
use crate::physics::model::system::System;
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::records::key::complex;
use crate::support::error::{Result, bail};
use std::sync::Arc;

/// The channel of failed checks in a table of jumps.
pub const CHECK_CHANNEL: &str = "check";

const DEFAULT_EVERY: f64 = 1.0;
const DEFAULT_CHANCE: f64 = 0.0;

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[schemars(rename = "Checks")]
pub struct CheckFields {
    /// A projector P, such as `|0><0| + |1><1|`, or `(1 + cos(pi*n))/2` for even parity. In a cavity, in the rotating frame.
    keep: Expr,
    /// Periods between checks, which may be a fraction. A sample at the time of a check comes after it.
    #[schemars(extend("default" = DEFAULT_EVERY))]
    every: Option<Expr>,
    /// The probability that a state outside P passes.
    #[schemars(extend("default" = DEFAULT_CHANCE))]
    miss: Option<Expr>,
    /// The probability that a state within P fails.
    #[schemars(extend("default" = DEFAULT_CHANCE))]
    false_alarm: Option<Expr>,
}

impl CheckFields {
    pub fn resolve(&self, r: &mut Resolver, system: System) -> Result<Checks> {
        let written = r.operator("checks.keep", self.keep, system)?.square(system.dimension);
        r.charge(5.0 * written.cost(system.dimension))?;
        let keep = projector(written).map_err(|problem| r.blame("checks.keep", self.keep, problem))?;
        Ok(Checks {
            keep: Arc::new(keep),
            interval: system.period * r.real("checks.every", (self.every, DEFAULT_EVERY), Sign::Positive)?,
            miss: r.real("checks.miss", (self.miss, DEFAULT_CHANCE), Sign::Share)?,
            false_alarm: r.real("checks.false_alarm", (self.false_alarm, DEFAULT_CHANCE), Sign::Share)?,
        })
    }
}

/// Without the rounding that it was written with, which would add up over many checks.
fn projector(written: Square) -> Result<Square> {
    const HELP: &str = "write a sum of |ψ><ψ| over orthonormal kets, such as |0><0| + |1><1|. An imperfect check has \
                        `miss` and `false_alarm`";
    for (other, what) in [(written.dagger(), "P†"), (written.times(&written), "P²")] {
        let gap = other.clone().plus(written.clone().map(|z| -z));
        if let Some(&(row, col, _)) = gap.entries().iter().find(|(_, _, gap)| gap.norm() > ROUNDING) {
            bail!("this is no projector: the entry ({row}, {col}) of P is {}, but that of {what} is {}",
                  complex(written.entry(row, col)), complex(other.entry(row, col)); "{HELP}");
        }
    }
    if written.largest_entry() <= ROUNDING {
        bail!("this is zero on all {} levels, so no state would be kept", written.size(); "{HELP}");
    }
    let mut keep = written.hermitian_part();
    if keep.entries().iter().all(|(row, col, _)| row == col) {
        return Ok(keep.map(|z| z.re.round().into()));
    }
    for _ in 0..2 {
        // P²(3 − 2P) squares the distance of each eigenvalue from 0 or 1.
        keep = keep.times(&keep).times(&keep.clone().map(|z| z * -2.0).shifted(ONE * 3.0)).hermitian_part();
    }
    Ok(keep)
}
