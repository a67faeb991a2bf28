//! Functions that take an operator as a whole, and not entry by entry.

use super::{Context, Operation, Value};
use crate::linalg::{C64, Eigh, I, Matrix, Padded, compose, eigh, expm, logm, norm_bound};
use crate::physics::model::hermitian::{is_exactly_hermitian, is_hermitian};
use crate::support::error::{Result, problem};

pub fn exponential(value: &Value, context: &Context) -> Result<Value> {
    let Value::Operator { matrix, sized } = value else { return Ok(Value::Scalar(value.scalar()?.exp())) };
    context.charge_matrix(matrix.size(), 16.0 + matrix.block.norm_bound().max(1.0).log2())?;
    context.notes().depends_on_size = true;
    Ok(Value::Operator { matrix: Padded::new(expm(&matrix.block.matrix()), matrix.rest.exp()), sized: *sized })
}

/// `cos A` or `sin A`, from `exp(±iA)`.
pub fn harmonic(is_cosine: bool, value: &Value, context: &Context) -> Result<Value> {
    let weight = if is_cosine { C64::new(0.5, 0.0) } else { C64::new(0.0, -0.5) };
    let term = |turn: C64, weight: C64| Ok(exponential(&value.clone().map(|z| z * turn), context)?.map(|z| z * weight));
    Operation::Add.apply(term(I, weight)?, term(-I, weight.conj())?, context)
}

pub fn root(value: &Value, context: &Context) -> Result<Value> {
    let Value::Operator { matrix, sized } = value else { unreachable!("a dense operator") };
    context.charge_matrix(matrix.size(), 0.0)?;
    let is_diagonal = matrix.block.entries().iter().all(|(row, col, _)| row == col);
    let block = if is_diagonal {
        matrix.block.clone().map(|z| (z + C64::ZERO).sqrt())
    } else {
        let is_exact = is_exactly_hermitian(&matrix.block);
        context.charge_matrix(matrix.size(), if is_exact { 15.0 } else { 1000.0 })?;
        context.notes().depends_on_size = true;
        let general = if is_exact { None } else { logm(&matrix.block.matrix()).map(|log| expm(&(log * 0.5))) };
        let hermitian = || if is_exact { matrix.block.clone() } else { matrix.block.hermitian_part() }.into_matrix();
        let root = general.or_else(|| is_hermitian(&matrix.block).then(|| hermitian_root(&hermitian())));
        root.ok_or_else(|| {
            problem!("this operator is singular and not Hermitian, so `sqrt` cannot find a root of it";
                                    "take the root of a Hermitian or an invertible one")
        })?
        .into()
    };
    Ok(Value::Operator { matrix: Padded { block, rest: (matrix.rest + C64::ZERO).sqrt() }, sized: *sized })
}

fn hermitian_root(matrix: &Matrix) -> Matrix {
    let Eigh { values, vectors } = eigh(matrix);
    // The root would magnify the rounding of a zero eigenvalue to 1e-8, and might make it imaginary.
    let rounding = 8.0 * f64::EPSILON * norm_bound(matrix) * (values.len() as f64).sqrt();
    let roots = |sign: f64| {
        values.iter().map(|value| if sign * value > rounding { value.abs().sqrt() } else { 0.0 }).collect::<Vec<_>>()
    };
    compose(&roots(1.0), &vectors) + compose(&roots(-1.0), &vectors) * I
}
