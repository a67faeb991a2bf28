//! Reading constant operators.

use crate::linalg::{Matrix, Padded, ZERO, hermitian_defect};
use crate::physics::model::system::System;
use crate::pipeline::Expr;
use crate::pipeline::expr::Context;
use crate::stages::Resolver;
use crate::stages::products::records::key;
use crate::support::error::{Result, bail, problem};

impl Resolver<'_> {
    /// A constant operator, at the size at which it was written.
    pub fn operator(&mut self, field: &str, expr: Expr, system: System) -> Result<Padded> {
        self.operator_in(field, expr, Context::new(Some(system), self.limits()))
    }

    fn operator_in(&mut self, field: &str, expr: Expr, context: Context) -> Result<Padded> {
        let system = context.system()?;
        let (operator, notes) =
            self.evaluate(field, expr, context, |term, _| term.constant()?.into_operator(system))?;
        self.warn_if_cut(field, notes.lost_from_mode, system);
        self.warn_if_unsettled(field, &notes);
        self.record(field, key::operator(&operator, system));
        Ok(operator)
    }

    /// A gate on the levels that it was written for: all of them, unless it is a small one in a cavity.
    pub fn gate(&mut self, field: &str, expr: Expr, system: System) -> Result<Matrix> {
        // Cut out of a larger space, a unitary would be singular in its top levels.
        let written = self.operator_in(field, expr, Context::new(Some(system), self.limits()).truncating())?;
        let is_small = system.is_cavity() && written.size() > 0 && [ZERO, 1.0.into()].contains(&written.rest);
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

/// To within `tolerance`, which is in the units of the entries.
pub fn check_hermitian(matrix: &Matrix, tolerance: f64, what: &str, help: &str) -> Result<()> {
    match hermitian_defect(matrix) {
        (defect, (row, col)) if defect > tolerance => {
            bail!("{what} must be Hermitian, but its entry ({row}, {col}) is {}, and ({col}, {row}) is {}",
                                  key::complex(matrix[[row, col]]), key::complex(matrix[[col, row]]); "{help}")
        }
        _ => Ok(()),
    }
}
