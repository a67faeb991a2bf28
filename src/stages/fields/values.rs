//! Evaluating fields. Each helper records what it returns, so nothing that a stage uses can miss its key.

use crate::engine::Resolver;
use crate::engine::store::Digest;
use crate::linalg::{
    C64, Matrix, Padded, ZERO, eigh, hermitian_part, largest_entry, non_hermitian_entry, norm, resize,
};
use crate::physics::model::state;
use crate::physics::model::system::System;
use crate::pipeline::expr::{Context, Term, Value};
use crate::pipeline::{Expr, Grid, GridFields};
use crate::support::error::{Result, bail, problem};
use crate::support::limits::Limit;
use crate::support::text::{approximately, number};

#[derive(Clone, Copy)]
pub enum Sign {
    Any,
    NotNegative,
    Positive,
}

/// A field's expression, or else its default.
pub enum Given<T> {
    Written(Expr),
    Default(T),
}

impl<T> From<Expr> for Given<T> {
    fn from(expr: Expr) -> Self {
        Self::Written(expr)
    }
}

impl<T> From<(Option<Expr>, T)> for Given<T> {
    fn from((expr, default): (Option<Expr>, T)) -> Self {
        expr.map_or(Self::Default(default), Self::Written)
    }
}

/// The factor of a normalised state, without its empty last levels.
#[derive(Clone)]
pub struct State(Matrix);

impl State {
    pub fn rank(&self) -> usize {
        self.0.ncols()
    }

    pub fn occupied(&self) -> &Matrix {
        &self.0
    }

    pub fn factor(&self, system: System) -> Matrix {
        resize(&self.0, system.dimension, self.rank())
    }
}

impl Resolver<'_> {
    /// A real number that is not recorded, for a caller that records what it makes of it.
    pub fn unrecorded(&mut self, field: &str, given: impl Into<Given<f64>>, range: Sign) -> Result<f64> {
        let convert = |term: Term, _: &Context| match (term.constant()?.real()?, range) {
            (value, Sign::NotNegative) if value < 0.0 => {
                bail!("{} is negative", number(value); "write a number of at least 0")
            }
            (value, Sign::Positive) if value <= 0.0 => {
                bail!("{} is not positive", number(value); "write a number above 0")
            }
            (value, _) if value.abs() > 1e100 || (value != 0.0 && value.abs() < 1e-100) => {
                bail!("{} is too extreme to compute with", number(value);
                      "use units that keep it between 1e-100 and 1e100")
            }
            (value, _) => Ok(value),
        };
        match given.into() {
            Given::Written(expr) => self.evaluate(field, expr, None, convert),
            Given::Default(value) => Ok(value),
        }
    }

    pub fn real(&mut self, field: &str, given: impl Into<Given<f64>>, range: Sign) -> Result<f64> {
        let value = self.unrecorded(field, given, range)?;
        self.record(field, number(value));
        Ok(value)
    }

    pub fn whole(&mut self, field: &str, given: impl Into<Given<u64>>, least: u64) -> Result<u64> {
        let value = match given.into() {
            Given::Written(expr) => {
                self.evaluate(field, expr, None, |term, _| term.constant()?.whole(least as i64))? as u64
            }
            Given::Default(value) => value,
        };
        self.record(field, value.to_string());
        Ok(value)
    }

    /// A count of the system's first levels.
    pub fn levels(&mut self, expr: Option<Expr>, default: usize, system: System) -> Result<usize> {
        let levels = self.whole("levels", (expr, default as u64), 1)? as usize;
        if levels > system.dimension {
            let problem = problem!("`levels` is {levels}, but the system has only {}", system.dimension; "lower it");
            return Err(problem.at(self.place_of("levels")));
        }
        Ok(levels)
    }

    pub fn choice<T: serde::Serialize>(&mut self, field: &str, choice: T) -> T {
        self.record(field, serde_json::json!(choice).as_str().expect("a plain enum"));
        choice
    }

    pub fn grid(&mut self, field: &str, written: Option<&GridFields>, default: Grid) -> Result<Grid> {
        let grid = Grid {
            from: self.real(&format!("{field}.from"), (written.map(|grid| grid.from), default.from), Sign::Any)?,
            to: self.real(&format!("{field}.to"), (written.map(|grid| grid.to), default.to), Sign::Any)?,
            points: self.whole(
                &format!("{field}.points"),
                (written.map(|grid| grid.points), default.points as u64),
                1,
            )? as usize,
        };
        if grid.points > 1 && grid.from == grid.to {
            let problem = problem!("the grid `{field}` starts where it ends"; "change `to`, or ask for 1 point");
            return Err(problem.at(self.place_of(field)));
        }
        Ok(grid)
    }

    /// A constant operator, at the size at which it was written.
    pub fn operator(&mut self, field: &str, expr: Expr, system: System) -> Result<Padded> {
        let operator =
            self.evaluate(field, expr, Some(system), |term, _| moderate(term.constant()?.into_operator(system)?))?;
        self.record(field, describe(&operator.trimmed(system.dimension)));
        Ok(operator)
    }

    pub fn state(&mut self, field: &str, expr: Expr, system: System) -> Result<State> {
        let (description, factor) = self.evaluate(field, expr, Some(system), |term, context| {
            let value = term.constant()?;
            value.check_fits(system)?;
            match value {
                Value::Ket { column, .. } => {
                    let ket = occupied(&(&column / nonzero(norm(&column))?));
                    Ok((terms(&ket, |row, _| format!("|{row}>")), ket))
                }
                Value::Operator { matrix, .. } => density(&matrix, system, context),
                other => bail!("this is {}, where a state is needed", other.noun();
                               "write a ket such as \"|0>\", or a density matrix"),
            }
        })?;
        self.record(field, description);
        Ok(State(factor))
    }

    /// Refuses a size before anything of that size is made.
    pub fn afford(&self, field: &str, bytes: f64) -> Result<()> {
        self.limits().check(Limit::MemoryBytes, bytes).map_err(|problem| problem.at(self.place_of(field)))
    }
}

pub fn moderate(operator: Padded) -> Result<Padded> {
    if largest_entry(&operator.block).max(operator.rest.l1_norm()) > 1e100 {
        bail!("this operator is too large to compute with"; "use units that keep its entries below 1e100");
    }
    Ok(operator)
}

fn nonzero(size: f64) -> Result<f64> {
    if size < 1e-300 || !size.is_finite() {
        bail!("this state is zero (or beyond the range of floats), and cannot be normalised";
              "give it an amplitude that is not zero");
    }
    Ok(size)
}

fn occupied(factor: &Matrix) -> Matrix {
    let last = factor.indexed_iter().filter(|(_, z)| **z != ZERO).map(|((row, _), _)| row).max();
    resize(factor, last.unwrap_or(0) + 1, factor.ncols())
}

pub fn check_hermitian(matrix: &Matrix, what: &str, help: &str) -> Result<()> {
    match non_hermitian_entry(matrix) {
        Some((row, col)) => {
            bail!("{what} must be Hermitian, but its entry ({row}, {col}) is {}, and ({col}, {row}) is {}",
                                  complex(matrix[[row, col]]), complex(matrix[[col, row]]); "{help}")
        }
        None => Ok(()),
    }
}

fn density(operator: &Padded, system: System, context: &Context) -> Result<(String, Matrix)> {
    let size = if operator.rest == ZERO { operator.size() } else { system.dimension };
    let matrix = operator.dense(size);
    nonzero(norm(&matrix))?;
    check_hermitian(&matrix, "a density matrix", "correct the entries, or write a ket")?;
    let is_diagonal = matrix.indexed_iter().all(|((row, col), z)| row == col || *z == ZERO);
    context.charge_matrix(size, if is_diagonal { 0.0 } else { 12.0 })?;
    let values = if is_diagonal { matrix.diag().iter().map(|z| z.re).collect() } else { eigh(&matrix).values };
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    if least < -1e-9 * norm(&matrix) {
        bail!("a density matrix must be positive, but this one has the negative eigenvalue {}", approximately(least, 3);
              "correct the entries, or write a ket");
    }
    let density = hermitian_part(&matrix) / matrix.diag().sum().re;
    let factor = state::factor(&density);
    Ok((describe(&Padded::with_zeros(density).trimmed(system.dimension)), occupied(&(&factor / norm(&factor)))))
}

pub fn complex(z: C64) -> String {
    match (z.re == 0.0, z.im == 0.0) {
        (_, true) => number(z.re),
        (true, _) => format!("{}i", number(z.im)),
        _ => format!("({}{}{}i)", number(z.re), if z.im < 0.0 { '-' } else { '+' }, number(z.im.abs())),
    }
}

/// A few entries are written out exactly; many are stood for by their digest.
fn terms(matrix: &Matrix, basis: impl Fn(usize, usize) -> String) -> String {
    let filled = || matrix.indexed_iter().filter(|(_, z)| **z != ZERO);
    match filled().take(10).count() {
        0 => "0".to_owned(),
        1..=9 => filled()
            .map(|((row, col), z)| format!("{}*{}", complex(*z), basis(row, col)))
            .collect::<Vec<_>>()
            .join(" + "),
        _ => {
            let bytes: Vec<u8> =
                matrix.iter().flat_map(|z| [z.re + 0.0, z.im + 0.0]).flat_map(f64::to_le_bytes).collect();
            format!("{}x{} matrix {}", matrix.nrows(), matrix.ncols(), Digest::of(&bytes))
        }
    }
}

/// The text that stands for a trimmed operator in a key.
pub fn describe(operator: &Padded) -> String {
    let block = terms(&operator.block, |row, col| format!("|{row}><{col}|"));
    if operator.rest == ZERO {
        block
    } else {
        format!("{block}, and {} on the diagonal from level {}", complex(operator.rest), operator.size())
    }
}
