//! Evenly spaced values.

use super::Expr;
use schemars::JsonSchema;
use serde::Deserialize;

/// Evenly spaced values, ends included.
#[derive(Deserialize, JsonSchema)]
pub struct GridFields {
    /// The first value.
    pub from: Expr,
    /// The last value.
    pub to: Expr,
    /// How many values.
    pub points: Expr,
}

#[derive(Clone, Copy)]
pub struct Grid {
    pub from: f64,
    pub to: f64,
    pub points: usize,
}

impl Grid {
    pub fn centred(reach: f64, points: usize) -> Self {
        Self { from: -reach, to: reach, points }
    }

    /// Rounded, so that 0.3 is the same number in every grid that passes through it and in a list.
    pub fn values(&self) -> Vec<f64> {
        let last = self.points - 1;
        let scale = self.from.abs().max(self.to.abs());
        let value = |index: usize| {
            let exact = self.from * ((last - index) as f64 / last as f64) + self.to * (index as f64 / last as f64);
            let short = if exact.abs() < 1e-15 * scale { 0.0 } else { crate::support::text::rounded(exact, 12) };
            if (short - exact).abs() <= 4.0 * f64::EPSILON * scale { short } else { exact }
        };
        (0..=last)
            .map(|index| {
                if index == 0 {
                    self.from
                } else if index == last {
                    self.to
                } else {
                    value(index)
                }
            })
            .collect()
    }

    /// With equal ratios, and rounded likewise. The ends must have one sign.
    pub fn logarithmic_values(&self) -> Vec<f64> {
        let exponents = Self { from: self.from.abs().log10(), to: self.to.abs().log10(), ..*self };
        let slack = 8.0 * f64::EPSILON * (1.0 + exponents.from.abs().max(exponents.to.abs()));
        let mut values = Vec::new();
        for exponent in exponents.values() {
            let exact = 10.0_f64.powf(exponent).copysign(self.from);
            let short = crate::support::text::rounded(exact, 10);
            values.push(if (short / exact - 1.0).abs() <= slack { short } else { exact });
        }
        values[self.points - 1] = self.to;
        values[0] = self.from;
        values
    }
}
