//! The fields that describe a laboratory's hardware.

use crate::linalg::{Matrix, Square, hermitian_part};
use crate::physics::model::hermitian::ROUNDING;
use crate::physics::model::system::System;
use crate::physics::synthesis::design::Deviation;
use crate::physics::synthesis::design::pulses::Line;
use crate::pipeline::{Expr, Named};
use crate::stages::Resolver;
use crate::stages::fields::{Sign, check_hermitian};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "Line")]
pub struct LineFields {
    /// Hermitian and constant. In a cavity, in the laboratory's frame.
    operator: Expr,
    /// The greatest size of its waveform: a rate for a control, and the root of one for noise.
    limit: Expr,
}

#[derive(Deserialize, JsonSchema)]
pub struct Robust {
    /// g, for factors 1 ± g on all the controls.
    gain: Option<Expr>,
    /// For an addition of ± size·operator to the drift.
    drift: Option<Uncertainty>,
}

#[derive(Deserialize, JsonSchema)]
struct Uncertainty {
    /// Hermitian and constant.
    operator: Expr,
    /// A rate.
    size: Expr,
}

/// Its Hermitian part, on all the system's levels.
pub fn hermitian(r: &mut Resolver, field: &str, expr: Expr, system: System) -> Result<Matrix> {
    let operator = r.operator(field, expr, system)?.square(system.dimension);
    r.charge(10.0 * Square::product_cost(system.dimension))?;
    let (rounding, operator) = (ROUNDING * operator.largest_entry(), operator.into_matrix());
    let help = "write A + dag(A) if the adjoint is missing. A loss belongs in the `channels` of an environment";
    check_hermitian(&operator, rounding, "this operator", help).map_err(|problem| r.blame(field, expr, problem))?;
    Ok(hermitian_part(&operator))
}

/// The controls and then the noise, each sorted by name, so that the order in which they were written does not matter.
pub fn lines(
    r: &mut Resolver,
    [controls, noise]: [&Named<LineFields>; 2],
    system: System,
) -> Result<(Vec<String>, Vec<Line>)> {
    let mut lines: Vec<(String, Line)> = Vec::new();
    for (group, written, is_noise) in [("controls", controls, false), ("noise", noise, true)] {
        for (name, fields) in &written.0 {
            if name.text.is_empty() || lines.iter().any(|(known, _)| *known == name.text) {
                let problem = problem!("a line cannot be called `{}`, since the tables could not tell it from another", name.text;
                                       "give it a name of its own");
                return Err(problem.at(name.span));
            }
            let field = format!("{group}.{}.operator", name.text);
            let operator = hermitian(r, &field, fields.operator, system)?;
            if operator.iter().all(|entry| entry.norm_sqr() == 0.0) {
                return Err(r.blame(&field, fields.operator, problem!("this operator is zero"; "leave the line out")));
            }
            let limit = r.real(&format!("{group}.{}.limit", name.text), fields.limit, Sign::Positive)?;
            lines.push((name.text.clone(), Line { operator, limit, is_noise }));
        }
    }
    if lines.is_empty() {
        let problem =
            problem!("a design needs something to drive"; "list `controls`, as in {{x: {{operator: sx, limit: 1}}}}");
        return Err(problem.at(r.place_of("controls")));
    }
    lines.sort_by(|a, b| (a.1.is_noise, &a.0).cmp(&(b.1.is_noise, &b.0)));
    Ok(lines.into_iter().unzip())
}

impl Robust {
    /// One for each way in which the hardware may be off, at its upper end.
    pub fn resolve(&self, r: &mut Resolver, system: System) -> Result<Vec<Deviation>> {
        let mut deviations = Vec::new();
        let gain = r.real("robust.gain", (self.gain, 0.0), Sign::NotNegative)?;
        if gain > 0.5 {
            let problem = problem!("the controls would be off by up to {}%", approximately(100.0 * gain, 3);
                                   "write the deviation, of at most 0.5, such as 0.02 for ±2%");
            return Err(problem.at(r.place_of("robust")));
        } else if gain > 0.0 {
            deviations.push(Deviation { gain, drift: None });
        }
        if let Some(Uncertainty { operator, size }) = self.drift {
            let operator = hermitian(r, "robust.drift.operator", operator, system)?;
            let size = r.real("robust.drift.size", size, Sign::NotNegative)?;
            deviations.extend((size > 0.0).then(|| Deviation { gain: 0.0, drift: Some(operator * size) }));
        }
        Ok(deviations)
    }
}
