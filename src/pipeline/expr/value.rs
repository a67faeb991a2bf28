//! What an expression evaluates to, and the arithmetic of such values.

use crate::linalg::{C64, Matrix, ONE, Padded, ZERO, dagger, largest_entry, mul, resize};
use crate::physics::model::system::System;
use crate::support::error::{Result, bail, problem};
use crate::support::limits::{Limit, Limits};
use crate::support::text::number;
use std::cell::Cell;

/// `sized` tells a value that was written out, such as `[1, 0]`, from one that fits any size, such as `|0>` or `I`.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Scalar(C64),
    Ket { column: Matrix, sized: bool },
    Bra { row: Matrix, sized: bool },
    Operator { matrix: Padded, sized: bool },
}

/// The system that an expression is evaluated in, and the work that this has taken.
pub struct Context<'a> {
    system: Option<System>,
    pub limits: &'a Limits,
    work: Cell<f64>,
    /// Which way to read a file that has several, and the most that any file has had.
    reading: usize,
    readings: Cell<usize>,
}

impl<'a> Context<'a> {
    pub fn new(system: Option<System>, limits: &'a Limits) -> Self {
        Self { system, limits, work: Cell::new(0.0), reading: 0, readings: Cell::new(1) }
    }

    pub fn system(&self) -> Result<System> {
        self.system.ok_or_else(|| problem!("a state or operator cannot stand in this field"; "write a number"))
    }

    pub(super) fn choose(&self, readings: &[Value]) -> Value {
        self.readings.set(self.readings.get().max(readings.len()));
        readings[self.reading.min(readings.len() - 1)].clone()
    }

    /// For another try, if a file that leaves its zeros out can be read in another way.
    pub fn next_reading(&self) -> Option<Self> {
        (self.reading + 1 < self.readings.get())
            .then(|| Self { reading: self.reading + 1, ..Self::new(self.system, self.limits) })
    }

    pub fn work(&self) -> f64 {
        self.work.get()
    }

    pub fn charge(&self, work: f64) -> Result<()> {
        self.work.set(self.work.get() + work);
        self.limits.check(Limit::Work, self.work.get())
    }

    /// Charges, before it is made, for a square matrix and so many products of that size.
    pub fn charge_matrix(&self, size: usize, products: f64) -> Result<()> {
        let size = size as f64;
        self.limits.check(Limit::Dimension, size)?;
        self.charge(size * size * (6.0 + products * size / 6.0))
    }

    /// The size at which two operands meet.
    fn common_size(&self, a: &Value, b: &Value) -> Result<(usize, bool)> {
        let size = a.size().max(b.size());
        let short = |value: &Value| value.is_sized() && value.size() < size;
        if (short(a) || short(b)) && !self.system.is_some_and(|system| system.is_cavity) {
            bail!("the sizes {} and {} do not agree", a.size(), b.size();
                  "give both operands the same number of levels");
        }
        Ok((size, a.is_sized() || b.is_sized()))
    }
}

impl Value {
    pub fn operator(block: Matrix, sized: bool) -> Self {
        Self::Operator { matrix: Padded::with_zeros(block), sized }
    }

    pub fn multiple_of_identity(factor: C64) -> Self {
        Self::Operator { matrix: Padded::uniform(factor), sized: false }
    }

    pub fn ket(amplitudes: Vec<C64>, sized: bool) -> Self {
        Self::Ket { column: ndarray::Array1::from(amplitudes).insert_axis(ndarray::Axis(1)), sized }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Scalar(_) => "a number",
            Self::Ket { .. } => "a ket",
            Self::Bra { .. } => "a bra",
            Self::Operator { .. } => "an operator",
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Scalar(_) => 0,
            Self::Ket { column: vector, .. } | Self::Bra { row: vector, .. } => vector.len(),
            Self::Operator { matrix, .. } => matrix.size(),
        }
    }

    pub(super) fn is_sized(&self) -> bool {
        matches!(
            self,
            Self::Ket { sized: true, .. } | Self::Bra { sized: true, .. } | Self::Operator { sized: true, .. }
        )
    }

    pub(super) fn entries(&self) -> usize {
        if matches!(self, Self::Operator { .. }) { self.size().pow(2) } else { self.size() }
    }

    pub fn scalar(&self) -> Result<C64> {
        match self {
            Self::Scalar(value) => Ok(*value),
            other => bail!("this is {}, where a number is needed", other.noun(); "write a number"),
        }
    }

    pub fn real(&self) -> Result<f64> {
        let value = self.scalar()?;
        if value.im.abs() > 1e-14 * value.re.abs() {
            bail!("this is the complex number {value}, where a real one is needed"; "take re(…) or abs(…) of it");
        }
        Ok(value.re)
    }

    /// A whole number from `least` up, allowing for rounding.
    pub fn whole(&self, least: i64) -> Result<i64> {
        let value = self.real()?;
        if (value - value.round()).abs() > 1e-9 + 4.0 * f64::EPSILON * value.abs() || value.round() < least as f64 {
            let range = if least > i64::MIN { format!(" of at least {least}") } else { String::new() };
            bail!("{} is not a whole number{range}", number(value);
                  "write one, such as {}", (value.round() as i64).max(least));
        } else if value.abs() >= 2.0_f64.powi(53) {
            bail!("{} is too large to count exactly", number(value); "stay below 9e15");
        }
        Ok(value.round() as i64)
    }

    /// Checks that a state or operator fits the system: a smaller literal only does so in a cavity.
    pub fn check_fits(&self, system: System) -> Result<()> {
        let (size, dimension) = (self.size(), system.dimension);
        match system.is_cavity {
            true if size > dimension => {
                bail!("this has {size} levels, beyond the cutoff of {dimension}";
                      "raise the cutoff, or use project(…, levels)")
            }
            false if size > dimension || (size < dimension && self.is_sized()) => {
                bail!("this has {size} levels, but the system's dimension is {dimension}"; "make the sizes agree")
            }
            _ => Ok(()),
        }
    }

    /// The value as an operator of the system. A number stands for that multiple of the identity.
    pub fn into_operator(self, system: System) -> Result<Padded> {
        self.check_fits(system)?;
        let operator = match self {
            Self::Scalar(factor) => Padded::uniform(factor),
            Self::Operator { matrix, .. } => matrix,
            other => {
                bail!("this is {}, where an operator is needed", other.noun();
                      "write an operator, such as |0><1| or [[1, 0], [0, -1]]")
            }
        };
        if largest_entry(&operator.block).max(operator.rest.l1_norm()) > 1e100 {
            bail!("this operator is too large to compute with"; "use units that keep its entries below 1e100");
        }
        Ok(operator)
    }

    pub(super) fn map(mut self, function: impl Fn(C64) -> C64) -> Self {
        match &mut self {
            Self::Scalar(value) => *value = function(*value),
            Self::Ket { column: vector, .. } | Self::Bra { row: vector, .. } => vector.mapv_inplace(function),
            Self::Operator { matrix, .. } => {
                matrix.block.mapv_inplace(&function);
                matrix.rest = function(matrix.rest);
            }
        }
        self
    }

    /// Refuses NaN and infinity, and drops the sign of zero, which would put `sqrt(-1)` on the wrong branch.
    pub(super) fn checked(self) -> Result<Self> {
        let finite = Cell::new(true);
        let value = self.map(|z| {
            finite.set(finite.get() & z.is_finite());
            z + ZERO
        });
        if !finite.get() {
            bail!("this is NaN or infinite"; "look for a division by zero, log(0) or an overflow");
        }
        Ok(value)
    }

    pub(super) fn dagger(self) -> Self {
        match self {
            Self::Scalar(value) => Self::Scalar(value.conj()),
            Self::Ket { column, sized } => Self::Bra { row: dagger(&column), sized },
            Self::Bra { row, sized } => Self::Ket { column: dagger(&row), sized },
            Self::Operator { matrix, sized } => Self::Operator { matrix: matrix.dagger(), sized },
        }
    }

    pub(super) fn plus(self, other: Self, context: &Context) -> Result<Self> {
        let (size, sized) = context.common_size(&self, &other)?;
        Ok(match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => Self::Scalar(a + b),
            (Self::Scalar(factor), other @ Self::Operator { .. })
            | (other @ Self::Operator { .. }, Self::Scalar(factor)) => {
                return other.plus(Self::multiple_of_identity(factor), context);
            }
            // An empty sum is zero.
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

    pub(super) fn times(self, other: Self, context: &Context) -> Result<Self> {
        let (size, sized) = context.common_size(&self, &other)?;
        Ok(match (self, other) {
            (Self::Scalar(factor), other) | (other, Self::Scalar(factor)) => other.map(|z| z * factor),
            (Self::Bra { row, .. }, Self::Ket { column, .. }) => {
                Self::Scalar(row.iter().zip(&column).map(|(a, b)| a * b).sum())
            }
            (a, b) => {
                let products = matches!((&a, &b), (Self::Operator { .. }, Self::Operator { .. }));
                context.charge_matrix(size, f64::from(u8::from(products)))?;
                match (a, b) {
                    (Self::Ket { column, .. }, Self::Bra { row, .. }) => {
                        Self::operator(mul(&resize(&column, size, 1), &resize(&row, 1, size)), sized)
                    }
                    (Self::Operator { matrix, .. }, Self::Ket { column, .. }) => {
                        Self::Ket { column: mul(&matrix.dense(size), &resize(&column, size, 1)), sized }
                    }
                    (Self::Bra { row, .. }, Self::Operator { matrix, .. }) => {
                        Self::Bra { row: mul(&resize(&row, 1, size), &matrix.dense(size)), sized }
                    }
                    (Self::Operator { matrix: a, .. }, Self::Operator { matrix: b, .. }) => {
                        Self::Operator { matrix: a.times(&b), sized }
                    }
                    (a, b) => {
                        bail!("cannot multiply {} by {}", a.noun(), b.noun();
                              "use dag(…) for an adjoint, or kron(…) for a tensor product")
                    }
                }
            }
        })
    }

    pub(super) fn power(self, exponent: &Self, context: &Context) -> Result<Self> {
        match self {
            Self::Scalar(base) => Ok(Self::Scalar(scalar_power(base, exponent.scalar()?))),
            Self::Operator { .. } => {
                let exponent = exponent.whole(0).map_err(|problem| problem.within("the power of an operator"))?;
                let bits = (0..64 - exponent.leading_zeros()).rev();
                bits.into_iter().try_fold(Self::multiple_of_identity(ONE), |power, bit| {
                    let square = power.clone().times(power, context)?;
                    if exponent >> bit & 1 == 1 { square.times(self.clone(), context) } else { Ok(square) }
                })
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
