//! What an expression evaluates to, and the arithmetic of such values.

use super::Context;
use super::sparse::{Noun, Sparse};
use crate::linalg::{C64, Matrix, Padded, Square, ZERO, dagger, resize};
use crate::physics::model::system::System;
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::text::number;
use std::cell::Cell;

/// `sized` tells a value that was written out, such as `[1, 0]`, from one that fits any size, such as `|0>` or `I`.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Scalar(C64),
    Ket {
        column: Matrix,
        sized: bool,
    },
    Bra {
        row: Matrix,
        sized: bool,
    },
    Operator {
        matrix: Padded,
        sized: bool,
    },
    /// One of the last three, while an expression is being evaluated. No result has this form.
    Sparse(Sparse),
}

/// The work for each entry of a sparse value.
pub const SPARSE_ENTRY: f64 = 40.0;

pub fn not_finite() -> Problem {
    problem!("this is NaN or infinite"; "look for a division by zero, log(0) or an overflow")
}

impl Value {
    pub fn operator(block: impl Into<Square>, sized: bool) -> Self {
        Self::Operator { matrix: Padded::with_zeros(block), sized }
    }

    pub fn multiple_of_identity(factor: C64) -> Self {
        Self::Operator { matrix: Padded::uniform(factor), sized: false }
    }

    pub fn ket(amplitudes: Vec<C64>, sized: bool) -> Self {
        Self::Ket { column: ndarray::Array1::from(amplitudes).insert_axis(ndarray::Axis(1)), sized }
    }

    /// A matrix as a value of this kind.
    pub(super) fn of(noun: Noun, matrix: Matrix, sized: bool) -> Self {
        match noun {
            Noun::Number => Self::Scalar(matrix[[0, 0]]),
            Noun::Ket => Self::Ket { column: matrix, sized },
            Noun::Bra => Self::Bra { row: matrix, sized },
            Noun::Operator => Self::operator(matrix, sized),
        }
    }

    /// The value as a plain matrix on so many levels. A number stands for that multiple of the identity.
    pub(super) fn matrix(&self, size: usize) -> Matrix {
        match self {
            Self::Scalar(factor) => Padded::uniform(*factor).dense(size),
            Self::Ket { column, .. } => resize(column, size, 1),
            Self::Bra { row, .. } => resize(row, 1, size),
            Self::Operator { matrix, .. } => matrix.dense(size),
            Self::Sparse(_) => self.clone().into_dense().matrix(size),
        }
    }

    pub fn into_dense(self) -> Self {
        match self {
            Self::Sparse(Sparse { noun: Noun::Operator, size, sized, entries }) => {
                let entries = entries.into_iter().map(|((row, col), entry)| (row, col, entry)).collect();
                Self::Operator { matrix: Padded::with_zeros(Square::from_entries(size, entries)), sized }
            }
            Self::Sparse(sparse) => Self::of(sparse.noun, sparse.to_matrix(), sparse.sized),
            dense => dense,
        }
    }

    /// The same, and pays for that.
    pub(super) fn densified(self, context: &Context) -> Result<Self> {
        let (is_listed, dense) = (matches!(self, Self::Sparse(_)), self.into_dense());
        if is_listed {
            context.charge(dense.weight())?;
        }
        Ok(dense)
    }

    /// Undoes `into_dense` for a multiple of `|j⟩` or `⟨j|`.
    pub fn compacted(self) -> Self {
        match &self {
            Self::Ket { column: vector, sized: false } | Self::Bra { row: vector, sized: false }
                if vector.iter().filter(|entry| **entry != ZERO).count() == 1 =>
            {
                Self::Sparse(Sparse::from_matrix(self.kind(), vector, false))
            }
            _ => self,
        }
    }

    /// Without the levels from `size` on.
    pub(super) fn cut(self, size: usize) -> Self {
        match self {
            fitting if fitting.size() <= size => fitting,
            Self::Operator { matrix, sized } => {
                Self::Operator { matrix: Padded { block: matrix.square(size), ..matrix }, sized }
            }
            other => Self::of(other.kind(), other.matrix(size), other.is_sized()),
        }
    }

    pub(super) fn kind(&self) -> Noun {
        match self {
            Self::Scalar(_) => Noun::Number,
            Self::Ket { .. } => Noun::Ket,
            Self::Bra { .. } => Noun::Bra,
            Self::Operator { .. } => Noun::Operator,
            Self::Sparse(sparse) => sparse.noun,
        }
    }

    pub fn noun(&self) -> &'static str {
        self.kind().text()
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Scalar(_) => 0,
            Self::Ket { column: vector, .. } | Self::Bra { row: vector, .. } => vector.len(),
            Self::Operator { matrix, .. } => matrix.size(),
            Self::Sparse(sparse) => sparse.size,
        }
    }

    pub(super) fn is_sized(&self) -> bool {
        match self {
            Self::Scalar(_) => false,
            Self::Ket { sized, .. } | Self::Bra { sized, .. } | Self::Operator { sized, .. } => *sized,
            Self::Sparse(sparse) => sparse.sized,
        }
    }

    /// The work of going through its entries once.
    pub(super) fn weight(&self) -> f64 {
        match self {
            Self::Operator { matrix: Padded { block: Square::Dense(block), .. }, .. } => 6.0 * block.len() as f64,
            Self::Operator { matrix: Padded { block: local @ Square::Local(_), .. }, .. } => {
                SPARSE_ENTRY * local.stored() as f64
            }
            Self::Operator { matrix, .. } => SPARSE_ENTRY * matrix.block.stored() as f64 + 6.0 * self.size() as f64,
            Self::Sparse(sparse) => SPARSE_ENTRY * sparse.entries.len() as f64,
            _ => 6.0 * self.size() as f64,
        }
    }

    pub fn scalar(&self) -> Result<C64> {
        match self {
            Self::Scalar(value) => Ok(*value),
            Self::Ket { sized: true, .. } => {
                bail!("this is a list, where a single number is needed";
                      "write one number; to try several, list them under `sweep` and write that name here")
            }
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
        match system.is_cavity() {
            true if size > dimension => {
                bail!("this has {size} levels, beyond the cutoff of {dimension}";
                      "raise the cutoff, or use project(…, levels)")
            }
            false if size > dimension || (size < dimension && self.is_sized()) => {
                let pauli = if size == 2 {
                    "; `sx`, `sy` and `sz` have two levels, so write a larger spin as a matrix"
                } else {
                    ""
                };
                bail!("this has {size} levels, but the system's dimension is {dimension}"; "make the sizes agree{pauli}")
            }
            _ => Ok(()),
        }
    }

    /// The value as an operator of the system. A number stands for that multiple of the identity.
    pub fn into_operator(self, system: System) -> Result<Padded> {
        self.check_fits(system)?;
        let operator = match self.into_dense() {
            Self::Scalar(factor) => Padded::uniform(factor),
            Self::Operator { matrix, .. } => matrix,
            other => {
                bail!("this is {}, where an operator is needed", other.noun();
                      "write an operator, such as |0><1| or [[1, 0], [0, -1]]")
            }
        };
        if operator.block.largest_entry().max(operator.rest.l1_norm()) > 1e100 {
            bail!("this operator is too large to compute with"; "use units that keep its entries below 1e100");
        }
        Ok(operator)
    }

    pub fn map(mut self, function: impl Fn(C64) -> C64) -> Self {
        match &mut self {
            Self::Scalar(value) => *value = function(*value),
            Self::Ket { column: vector, .. } | Self::Bra { row: vector, .. } => vector.mapv_inplace(function),
            Self::Operator { matrix, .. } => {
                let Padded { block, rest } = std::mem::replace(matrix, Padded::uniform(ZERO));
                *matrix = Padded { block: block.map(&function), rest: function(rest) };
            }
            Self::Sparse(sparse) => sparse.entries.values_mut().for_each(|entry| *entry = function(*entry)),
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
        if finite.get() { Ok(value) } else { Err(not_finite()) }
    }

    pub fn dagger(self) -> Self {
        match self {
            Self::Scalar(value) => Self::Scalar(value.conj()),
            Self::Ket { column, sized } => Self::Bra { row: dagger(&column), sized },
            Self::Bra { row, sized } => Self::Ket { column: dagger(&row), sized },
            Self::Operator { matrix, sized } => Self::Operator { matrix: matrix.dagger(), sized },
            Self::Sparse(sparse) => Self::Sparse(sparse.dagger()),
        }
    }
}
