//! Tensor products. Factors with no size of their own share equally what the system's dimension leaves.

use super::outline::{Outline, Slot};
use super::sparse::{Noun, Sparse};
use super::value::SPARSE_ENTRY;
use super::{Context, Value};
use crate::linalg::{Local, Matrix, ONE, Square};
use crate::physics::model::subsystems::Subsystems;
use crate::physics::model::system::System;
use crate::support::error::{Result, bail};
use crate::support::limits::Limit;

/// The size of each factor that has none in `own`. Nothing where the dimension does not tell, and they are qubits.
pub fn share(own: &[Option<usize>], is_outermost: bool, system: System) -> Option<usize> {
    let bare = own.iter().filter(|size| size.is_none()).count();
    let left = system.dimension as f64 / own.iter().flatten().map(|&size| size as f64).product::<f64>();
    let share = left.powf(1.0 / bare as f64).round();
    (is_outermost && !system.is_cavity() && share >= 1.0 && share.powi(bare as i32) == left).then_some(share as usize)
}

pub fn apply(factors: &[Value], is_outermost: bool, context: &Context) -> Result<Value> {
    let noun = factors[0].kind();
    if let Some(odd) = factors.iter().find(|factor| factor.kind() != noun || noun == Noun::Number) {
        bail!("`kron` cannot join {} with {}", noun.text(), odd.noun(); "give it only operators, or only kets; beside a mixed state, write |1><1| for |1>");
    }
    let own: Vec<Option<usize>> = factors.iter().map(|factor| factor.is_sized().then(|| factor.size())).collect();
    let bare_size = share(&own, is_outermost, context.system()?).unwrap_or(2);
    if let Some(large) = factors.iter().find(|factor| !factor.is_sized() && factor.size() > bare_size) {
        bail!("a factor of `kron` reaches level {}, but would have {bare_size} levels", large.size() - 1;
              "write that factor out, as in [0, 0, 1], so that its size is clear");
    }
    let sizes = own.iter().map(|size| size.unwrap_or(bare_size));
    let limit = if context.system()?.is_large { Limit::KetDimension } else { Limit::Dimension };
    context.limits.check(limit, sizes.clone().map(|size| size as f64).product())?;
    let is_large = noun == Noun::Operator && context.is_large(sizes.clone().product());
    if !is_large && !factors.iter().any(|factor| matches!(factor, Value::Sparse(_))) {
        let mut joined = Matrix::ones((1, 1));
        for (factor, size) in factors.iter().zip(sizes) {
            context.charge_value(noun, joined.nrows().max(joined.ncols()) * size)?;
            joined = ndarray::linalg::kron(&joined, &factor.matrix(size));
        }
        return Ok(Value::of(noun, joined.as_standard_layout().into_owned(), true));
    }
    let mut joined = Sparse { noun, size: 1, sized: true, entries: [((0, 0), ONE)].into() };
    for (factor, size) in factors.iter().zip(sizes) {
        let factor = match factor {
            Value::Sparse(sparse) => Sparse { size, ..sparse.clone() },
            Value::Operator { matrix, .. } if context.is_large(size) => {
                let block = matrix.square(size);
                let entries = block.entries().iter().map(|&(row, col, entry)| ((row, col), entry)).collect();
                Sparse { noun, size, sized: true, entries }
            }
            dense => context.charge_value(noun, size).map(|()| Sparse::from_matrix(noun, &dense.matrix(size), true))?,
        };
        context.charge(SPARSE_ENTRY * (joined.entries.len() * factor.entries.len()) as f64)?;
        joined = joined.kron(&factor);
    }
    // A product that is nearly full is cheaper as a matrix.
    let (rows, cols) = noun.shape(joined.size);
    let is_full = 8 * joined.entries.len() > rows * cols;
    if is_full { Value::Sparse(joined).densified(context) } else { Ok(Value::Sparse(joined)) }
}

/// In a large system: an operator on the subsystems from the number `first` on, as a sum of local terms.
pub fn local(first: usize, operator: Value, context: &Context) -> Result<Value> {
    let Value::Operator { matrix, .. } = operator.into_dense() else { unreachable!("an operator with its size") };
    let (sizes, entries) = (context.system()?.subsystems.sizes(), matrix.block.entries());
    // On several subsystems, nearly each entry becomes a term.
    context.charge(if matrix.size() > sizes[first] { 100.0 } else { 1.0 } * SPARSE_ENTRY * entries.len() as f64)?;
    let local = Local::on(&sizes, first, matrix.size(), &entries);
    Ok(Value::operator(Square::Local(local), true))
}

/// The subsystems of each factor, where they are declared.
pub fn declared(factors: &[Outline], subsystems: &[usize]) -> Result<Vec<Subsystems>> {
    let slots: Vec<Slot> = factors.iter().flat_map(Outline::slots).collect();
    let own = |slot: &Slot| if let Slot::Sized(size) = slot { Some(*size) } else { None };
    let rest = subsystems.iter().product::<usize>() as f64
        / slots.iter().filter_map(own).map(|size| size as f64).product::<f64>();
    let stretches = slots.iter().filter(|slot| own(slot).is_none()).eq([&Slot::Any]) && rest.fract() == 0.0;
    let (mut next, mut parts) = (0, Vec::new());
    for (place, factor) in factors.iter().enumerate() {
        let first = next;
        for slot in factor.slots() {
            let wanted = own(&slot).or(stretches.then_some(rest as usize));
            let fits =
                |&end: &usize| wanted.is_none_or(|wanted| subsystems[next..end].iter().product::<usize>() == wanted);
            let Some(end) = (next + 1..=subsystems.len()).find(fits) else {
                let size = own(&slot).map_or(String::new(), |size| format!(", of {size} levels,"));
                bail!("factor {} of this `kron`{size} does not fit the subsystems {subsystems:?}", place + 1;
                      "give one factor for each subsystem, in their order, or use on(k, A)");
            };
            next = end;
        }
        parts.push(Subsystems::new(&subsystems[first..next]));
    }
    if next < subsystems.len() {
        bail!("this `kron` leaves out the last {} of the subsystems {subsystems:?}", subsystems.len() - next;
              "give one factor for each subsystem, with `I` for those that it leaves alone, or use on(k, A)");
    }
    Ok(parts)
}

/// A value with exactly so many levels.
pub fn sized(value: Value, size: usize, context: &Context) -> Result<Value> {
    if value.size() > size || (value.is_sized() && value.size() != size) {
        bail!("{} of {} levels does not fit a subsystem of {size}", value.noun(), value.size();
              "check the order of `dimensions`, which counts from 0");
    }
    Ok(match value {
        Value::Scalar(_) => value,
        Value::Sparse(sparse) => Value::Sparse(Sparse { size, sized: true, ..sparse }),
        Value::Operator { matrix, .. } if matrix.size() == 0 => {
            context.charge(SPARSE_ENTRY * size as f64)?;
            let entries = (0..size).map(|level| ((level, level), matrix.rest)).collect();
            Value::Sparse(Sparse { noun: Noun::Operator, size, sized: true, entries })
        }
        Value::Operator { matrix, .. } if context.is_large(size) => Value::operator(matrix.square(size), true),
        dense => {
            context.charge_value(dense.kind(), size).map(|()| Value::of(dense.kind(), dense.matrix(size), true))?
        }
    })
}
