//! Reading constant operators.

use crate::linalg::{Matrix, Padded, ZERO, non_hermitian_entry};
use crate::physics::model::system::System;
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::products::records::key;
use crate::support::error::{Result, bail, problem};

impl Resolver<'_> {
    /// A constant operator, at the size at which it was written.
    pub fn operator(&mut self, field: &str, expr: Expr, system: System) -> Result<Padded> {
        let operator = self.evaluate(field, expr, Some(system), |term, _| term.constant()?.into_operator(system))?;
        self.record(field, key::operator(&operator.trimmed(system.dimension)));
        Ok(operator)
    }

    /// A gate on the levels that it was written for: all of them, unless it is a small one in a cavity.
    pub fn gate(&mut self, field: &str, expr: Expr, system: System) -> Result<Matrix> {
        let written = self.operator(field, expr, system)?;
        let is_small = system.is_cavity && written.size() > 0 && [ZERO, 1.0.into()].contains(&written.rest);
        if is_small && written.size() == 1 && written.rest == ZERO {
            let problem = problem!("a gate on |0> alone is ambiguous: does it remove the other levels, or leave them \
                                alone?";
                               "write out the levels that it acts on, as in [[1, 0], [0, 0]]");
            return Err(self.blame(field, expr, problem));
        }
        let size = if is_small { written.size() } else { system.dimension };
        self.record(&format!("{field}.levels"), size.to_string());
        Ok(written.dense(size))
    }
}

pub fn check_hermitian(matrix: &Matrix, what: &str, help: &str) -> Result<()> {
    match non_hermitian_entry(matrix) {
        Some((row, col)) => {
            bail!("{what} must be Hermitian, but its entry ({row}, {col}) is {}, and ({col}, {row}) is {}",
                                  key::complex(matrix[[row, col]]), key::complex(matrix[[col, row]]); "{help}")
        }
        None => Ok(()),
    }
}
