//! Tensor products. Factors with no size of their own share equally what the system's dimension leaves.

use super::sparse::{Noun, Sparse};
use super::value::SPARSE_ENTRY;
use super::{Context, Value};
use crate::linalg::{Matrix, ONE};
use crate::physics::model::system::System;
use crate::support::error::{Result, bail};
use crate::support::limits::Limit;

/// The size of each factor that has none in `own`. Nothing where the dimension does not tell, and they are qubits.
pub fn share(own: &[Option<usize>], is_outermost: bool, system: System) -> Option<usize> {
    let bare = own.iter().filter(|size| size.is_none()).count();
    let left = system.dimension as f64 / own.iter().flatten().map(|&size| size as f64).product::<f64>();
    let share = left.powf(1.0 / bare as f64).round();
    (is_outermost && !system.is_cavity && share >= 1.0 && share.powi(bare as i32) == left).then_some(share as usize)
}

pub fn apply(factors: &[Value], is_outermost: bool, context: &Context) -> Result<Value> {
    let noun = factors[0].kind();
    if let Some(odd) = factors.iter().find(|factor| factor.kind() != noun || noun == Noun::Number) {
        bail!("`kron` cannot join {} with {}", noun.text(), odd.noun(); "give it only operators, or only kets");
    }
    let own: Vec<Option<usize>> = factors.iter().map(|factor| factor.is_sized().then(|| factor.size())).collect();
    let bare_size = share(&own, is_outermost, context.system()?).unwrap_or(2);
    if let Some(large) = factors.iter().find(|factor| !factor.is_sized() && factor.size() > bare_size) {
        bail!("a factor of `kron` reaches level {}, but would have {bare_size} levels", large.size() - 1;
              "write that factor out, as in [0, 0, 1], so that its size is clear");
    }
    let sizes = own.iter().map(|size| size.unwrap_or(bare_size));
    context.limits.check(Limit::Dimension, sizes.clone().map(|size| size as f64).product())?;
    if !factors.iter().any(|factor| matches!(factor, Value::Sparse(_))) {
        let mut joined = Matrix::ones((1, 1));
        for (factor, size) in factors.iter().zip(sizes) {
            context.charge_matrix(joined.nrows().max(joined.ncols()) * size, 0.0)?;
            joined = ndarray::linalg::kron(&joined, &factor.matrix(size));
        }
        return Ok(Value::of(noun, joined.as_standard_layout().into_owned(), true));
    }
    let mut joined = Sparse { noun, size: 1, sized: true, entries: [((0, 0), ONE)].into() };
    for (factor, size) in factors.iter().zip(sizes) {
        let factor = match factor {
            Value::Sparse(sparse) => Sparse { size, ..sparse.clone() },
            dense => context.charge_matrix(size, 0.0).map(|()| Sparse::from_matrix(noun, &dense.matrix(size), true))?,
        };
        context.charge(SPARSE_ENTRY * (joined.entries.len() * factor.entries.len()) as f64)?;
        joined = joined.kron(&factor);
    }
    // A product that is nearly full is cheaper as a matrix.
    let (rows, cols) = noun.shape(joined.size);
    let is_full = 8 * joined.entries.len() > rows * cols;
    if is_full { Value::Sparse(joined).densified(context) } else { Ok(Value::Sparse(joined)) }
}
