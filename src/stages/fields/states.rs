//! Reading states.

use super::operators::check_hermitian;
use crate::linalg::{Matrix, Padded, ZERO, eigh, hermitian_part, norm, resize, svd};
use crate::physics::model::state;
use crate::physics::model::system::System;
use crate::pipeline::Expr;
use crate::pipeline::expr::{Context, Term, Value};
use crate::stages::Resolver;
use crate::stages::products::SampleTimes;
use crate::stages::products::records::key;
use crate::support::error::{Result, bail, problem};
use crate::support::limits::Limits;
use crate::support::text::approximately;

/// Kets with a less singular value would leave fewer than eight digits in their dual basis.
const INDEPENDENT: f64 = 1e-4;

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

pub enum MovingState {
    Fixed(State),
    Changing(Term, System),
}

impl MovingState {
    /// Its factor, without the empty last levels.
    pub fn at(&self, t: f64) -> Result<Matrix> {
        match self {
            Self::Fixed(state) => Ok(state.occupied().clone()),
            Self::Changing(term, system) => {
                let context = Context::new(Some(*system), &Limits::NONE);
                state_of(term.at(t, &context)?, *system, &context).map(|(_, factor)| factor)
            }
        }
    }
}

impl Resolver<'_> {
    pub fn state(&mut self, field: &str, expr: Expr, system: System) -> Result<State> {
        self.state_with(field, expr, system, |term, context| state_of(term.constant()?, system, context)).map(State)
    }

    /// A unit ket, without its empty last levels.
    pub fn ket(&mut self, field: &str, expr: Expr, system: System) -> Result<Matrix> {
        let State(factor) = self.state(field, expr, system)?;
        if factor.ncols() > 1 {
            return Err(self.blame(field, expr, problem!("this needs a pure state"; "write a ket")));
        }
        Ok(factor)
    }

    /// Independent unit kets, as columns.
    pub fn kets(&mut self, field: &str, list: &[Expr], system: System) -> Result<Matrix> {
        let mut kets = Matrix::zeros((0, 0));
        for (index, &expr) in list.iter().enumerate() {
            let field = format!("{field}.{index}");
            let ket = self.ket(&field, expr, system)?;
            kets = resize(&kets, kets.nrows().max(ket.nrows()), index + 1);
            kets.column_mut(index).iter_mut().zip(&ket).for_each(|(place, entry)| *place = *entry);
            self.charge(10.0 * kets.len() as f64 * kets.ncols() as f64)?;
            if kets.nrows() <= index || svd(&kets).values[index] < INDEPENDENT {
                let problem = problem!("this ket is a combination of those before it, or nearly so"; "leave it out");
                return Err(self.blame(&field, expr, problem));
            }
        }
        if list.is_empty() {
            return Err(
                problem!("`{field}` is empty"; "list some kets, as in [\"|0>\", \"|1>\"]").at(self.place_of(field))
            );
        }
        Ok(kets)
    }

    /// A state that may use `t`, and is checked at these times.
    pub fn moving_state(
        &mut self,
        field: &str,
        expr: Expr,
        system: System,
        times: &SampleTimes,
    ) -> Result<MovingState> {
        self.state_with(field, expr, system, |term, context| {
            if let Term::Constant(value) = term {
                return state_of(value, system, context).map(|(key, factor)| (key, MovingState::Fixed(State(factor))));
            }
            for t in times.instants(system) {
                context.begin_attempt();
                let state = term.at(t, context).and_then(|value| state_of(value, system, context));
                state.map_err(|problem| problem.within(format!("at t = {}", approximately(t, 6))))?;
            }
            Ok((key::term(&term, system), MovingState::Changing(term, system)))
        })
    }

    fn state_with<T>(
        &mut self,
        field: &str,
        expr: Expr,
        system: System,
        convert: impl Fn(Term, &Context) -> Result<(String, T)>,
    ) -> Result<T> {
        let ((description, state), notes) =
            self.evaluate(field, expr, Context::new(Some(system), self.limits()), convert)?;
        self.warn_if_cut(field, notes.lost_from_mode.max(notes.lost_from_result), system);
        self.warn_if_unsettled(field, &notes);
        self.record(field, description);
        Ok(state)
    }
}

/// The text for a key, and the factor.
fn state_of(value: Value, system: System, context: &Context) -> Result<(String, Matrix)> {
    value.check_fits(system)?;
    match value {
        Value::Ket { column, .. } => {
            let ket = occupied(&(&column / nonzero(norm(&column))?));
            Ok((key::ket(&ket), ket))
        }
        Value::Operator { matrix, .. } => density(&matrix, system, context),
        other => {
            bail!("this is {}, where a state is needed", other.noun(); "write a ket such as \"|0>\", or a density matrix")
        }
    }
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

fn density(operator: &Padded, system: System, context: &Context) -> Result<(String, Matrix)> {
    let size = if operator.rest == ZERO { operator.size() } else { system.dimension };
    if system.is_large && context.is_large(size) {
        bail!("this is a density matrix, and a system of {} levels has only kets", system.dimension; "write a ket, such as |0>");
    }
    let matrix = operator.dense(size);
    nonzero(norm(&matrix))?;
    check_hermitian(
        &matrix,
        state::TOLERANCE * norm(&matrix),
        "a density matrix",
        "correct the entries, or write a ket",
    )?;
    let is_diagonal = matrix.indexed_iter().all(|((row, col), z)| row == col || *z == ZERO);
    context.charge_matrix(size, if is_diagonal { 0.0 } else { 12.0 })?;
    let values = if is_diagonal { matrix.diag().iter().map(|z| z.re).collect() } else { eigh(&matrix).values };
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    if least < -state::TOLERANCE * norm(&matrix) {
        bail!("a density matrix must be positive, but this one has the negative eigenvalue {}", approximately(least, 3);
              "correct the entries, or write a ket");
    }
    let density = hermitian_part(&matrix) / matrix.diag().sum().re;
    let factor = state::factor(&density);
    Ok((key::operator(&Padded::with_zeros(density), system), occupied(&(&factor / norm(&factor)))))
}
