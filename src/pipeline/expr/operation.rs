//! Sums, products and powers of values.

use super::sparse::{Noun, Sparse};
use super::value::{SPARSE_ENTRY, not_finite};
use super::{Context, Value};
use crate::linalg::{C64, ONE, Square, ZERO, mul, resize};
use crate::support::error::{Result, bail};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Operation {
    pub fn apply(self, a: Value, b: Value, context: &Context) -> Result<Value> {
        // A long sum must not pay for its whole total at each term.
        context.charge(
            60.0 + if self == Self::Add || self == Self::Subtract { b.weight() } else { a.weight().max(b.weight()) },
        )?;
        match self {
            Self::Add => a.plus(b, context),
            Self::Subtract => a.plus(b.map(|z| -z), context),
            Self::Multiply => a.times(b, context)?.checked(),
            Self::Divide => match b.scalar()? {
                ZERO => bail!("this divides by zero, which is not finite"; "change the divisor"),
                divisor if divisor.im == 0.0 => a.map(|z| z / divisor.re).checked(),
                divisor => a.map(|z| z.fdiv(divisor)).checked(),
            },
            Self::Power => a.power(&b, context)?.checked(),
        }
    }
}

/// Up to this size, products of sparse values that could round differently are taken as dense ones.
const SMALL: usize = 256;

/// The size at which two operands meet, and whether that is a size of their own.
fn common_size(a: &Value, b: &Value, context: &Context) -> Result<(usize, bool)> {
    let size = a.size().max(b.size());
    let short = |value: &Value| value.is_sized() && value.size() < size;
    if (short(a) || short(b)) && !context.is_cavity() {
        bail!("the sizes {} and {} do not agree", a.size(), b.size(); "give both operands the same number of levels");
    }
    Ok((size, a.is_sized() || b.is_sized()))
}

impl Value {
    /// The sum, charged for and checked.
    fn plus(self, other: Self, context: &Context) -> Result<Self> {
        common_size(&self, &other, context)?;
        match (self, other) {
            (Self::Sparse(a), Self::Sparse(b)) if a.noun == b.noun => {
                context.charge(SPARSE_ENTRY * a.entries.len().min(b.entries.len()) as f64)?;
                a.plus(b).map(Self::Sparse).ok_or_else(not_finite)
            }
            // An empty sum is zero.
            (Self::Scalar(ZERO), sparse @ Self::Sparse(_)) | (sparse @ Self::Sparse(_), Self::Scalar(ZERO)) => {
                sparse.checked()
            }
            (a, b) => {
                let (a, b) = (a.densified(context)?, b.densified(context)?);
                context.charge((a.weight() - b.weight()).max(0.0))?;
                a.dense_plus(b, context)?.checked()
            }
        }
    }

    fn dense_plus(self, other: Self, context: &Context) -> Result<Self> {
        let (size, sized) = common_size(&self, &other, context)?;
        Ok(match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => Self::Scalar(a + b),
            (Self::Scalar(factor), other @ Self::Operator { .. })
            | (other @ Self::Operator { .. }, Self::Scalar(factor)) => {
                return other.dense_plus(Self::multiple_of_identity(factor), context);
            }
            (Self::Scalar(ZERO), other) | (other, Self::Scalar(ZERO)) => other,
            (Self::Ket { column: a, .. }, Self::Ket { column: b, .. }) => {
                Self::Ket { column: resize(&a, size, 1) + resize(&b, size, 1), sized }
            }
            (Self::Bra { row: a, .. }, Self::Bra { row: b, .. }) => {
                Self::Bra { row: resize(&a, 1, size) + resize(&b, 1, size), sized }
            }
            (Self::Operator { matrix: a, .. }, Self::Operator { matrix: b, .. }) => {
                Self::Operator { matrix: a.plus(&b), sized }
            }
            (a, b) => bail!("cannot add {} and {}", a.noun(), b.noun(); "add kets to kets, and operators to operators"),
        })
    }

    fn times(self, other: Self, context: &Context) -> Result<Self> {
        let (size, sized) = common_size(&self, &other, context)?;
        let Some(noun) = self.kind().times(other.kind()) else {
            bail!("cannot multiply {} by {}", self.noun(), other.noun();
                  "use dag(…) for an adjoint, or kron(…) for a tensor product")
        };
        let (a, b) = match (self, other) {
            (Self::Scalar(factor), other) | (other, Self::Scalar(factor)) => return Ok(other.map(|z| z * factor)),
            (Self::Sparse(a), Self::Sparse(b))
                if size > SMALL || (a.noun == Noun::Ket && (a.is_real() || b.is_real())) =>
            {
                context.charge(SPARSE_ENTRY * a.terms_with(&b))?;
                let product = Self::Sparse(a.times(&b, noun));
                return Ok(if noun == Noun::Number { product.into_dense() } else { product });
            }
            (Self::Sparse(a), Self::Sparse(b)) if a.noun == Noun::Ket => {
                context.charge_matrix(size, 0.0)?;
                let product = mul(&Self::Sparse(a).matrix(size), &Self::Sparse(b).matrix(size));
                return Ok(Self::Sparse(Sparse::from_matrix(noun, &product, sized)));
            }
            (a, b) => (a.densified(context)?, b.densified(context)?),
        };
        context.notes().depends_on_size = true;
        Ok(match (a, b) {
            (Self::Bra { row, .. }, Self::Ket { column, .. }) => {
                Self::Scalar(row.iter().zip(&column).map(|(a, b)| a * b).sum())
            }
            (Self::Operator { matrix: a, .. }, Self::Operator { matrix: b, .. }) if context.is_large(size) => {
                let pairs = a.block.stored() as f64 * b.block.stored() as f64;
                let is_local = [&a, &b].iter().any(|factor| matches!(factor.block, Square::Local(_)));
                context.charge(SPARSE_ENTRY * if is_local { pairs } else { pairs / size as f64 })?;
                Self::Operator { matrix: a.sparse_times(&b), sized }
            }
            (Self::Operator { matrix, .. }, ket @ Self::Ket { .. }) if context.is_large(size) => {
                context.charge(matrix.block.cost(1))?;
                Self::of(noun, matrix.square(size).apply(&ket.matrix(size)), sized)
            }
            (bra @ Self::Bra { .. }, operator @ Self::Operator { .. }) if context.is_large(size) => {
                operator.dagger().times(bra.dagger(), context)?.dagger()
            }
            (Self::Operator { matrix: a, .. }, Self::Operator { matrix: b, .. }) => {
                context.charge_matrix(size, 1.0)?;
                Self::Operator { matrix: a.times(&b), sized }
            }
            (a, b) => {
                context.charge_matrix(size, 0.0)?;
                Self::of(noun, mul(&a.matrix(size), &b.matrix(size)), sized)
            }
        })
    }

    fn power(self, exponent: &Self, context: &Context) -> Result<Self> {
        match self.densified(context)? {
            Self::Scalar(base) => Ok(Self::Scalar(scalar_power(base, exponent.scalar()?))),
            base @ Self::Operator { .. } => {
                let exponent = exponent.whole(0).map_err(|problem| problem.within("the power of an operator"))?;
                let mut power = Self::multiple_of_identity(ONE);
                for bit in (0..64 - exponent.leading_zeros()).rev() {
                    power = power.clone().times(power, context)?;
                    if exponent >> bit & 1 == 1 {
                        power = power.times(base.clone(), context)?;
                    }
                }
                Ok(power)
            }
            other => bail!("{} has no powers", other.noun(); "raise a number or an operator"),
        }
    }
}

/// Real where it can be, so that `(-1)^2` and `2^0.5` carry no imaginary rounding.
fn scalar_power(base: C64, exponent: C64) -> C64 {
    let whole = exponent.im == 0.0 && exponent.re.fract() == 0.0;
    if base.im == 0.0 && exponent.im == 0.0 && (whole || base.re >= 0.0) {
        base.re.powf(exponent.re).into()
    } else if whole && exponent.re.abs() < 1e6 {
        base.powi(exponent.re as i32)
    } else if exponent == C64::from(0.5) {
        base.sqrt()
    } else {
        (base.ln() * exponent).exp()
    }
}
