//! The functions of the language.

use super::analytic::{exponential, harmonic, root};
use super::sparse::{Noun, Sparse};
use super::{Context, Value, kron};
use crate::linalg::{C64, Matrix};
use crate::physics::model::state;
use crate::support::error::{Problem, Result, bail};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tanh,
    Step,
    Min,
    Max,
    Mod,
    Range,
    Abs,
    Conj,
    Re,
    Im,
    Coherent,
    Thermal,
    /// Binding turns these two into exponentials.
    Displace,
    Squeeze,
    Mixed,
    Dag,
    Kron,
    /// A `kron` within a factor of another, where the system's dimension says nothing about its size.
    InnerKron,
    /// `on(k, A)`, which binding turns into a `kron` unless the system is large.
    On,
    /// Gives a factor of a `kron` the size of its subsystems.
    Sized,
    Project,
    Negate,
    Ket,
    List,
}

/// Names that a user's parameter may have too, since pipelines could use them before they were functions.
pub const SHARED_NAMES: [&str; 9] = ["mod", "range", "on", "tanh", "step", "min", "max", "displace", "squeeze"];

const NAMED: [(&str, Function); 24] = [
    ("sqrt", Function::Sqrt),
    ("exp", Function::Exp),
    ("log", Function::Log),
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tanh", Function::Tanh),
    ("step", Function::Step),
    ("min", Function::Min),
    ("max", Function::Max),
    ("mod", Function::Mod),
    ("range", Function::Range),
    ("abs", Function::Abs),
    ("conj", Function::Conj),
    ("re", Function::Re),
    ("im", Function::Im),
    ("coherent", Function::Coherent),
    ("thermal", Function::Thermal),
    ("displace", Function::Displace),
    ("squeeze", Function::Squeeze),
    ("mixed", Function::Mixed),
    ("dag", Function::Dag),
    ("kron", Function::Kron),
    ("on", Function::On),
    ("project", Function::Project),
];

impl Function {
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.iter().map(|(name, _)| *name).chain(["sum", "load"])
    }

    pub fn named(name: &str) -> Result<Self> {
        let found = NAMED.iter().find(|(known, _)| *known == name);
        found.map(|(_, function)| *function).ok_or_else(|| Problem::unknown("function", name, Self::names()))
    }

    pub fn check_count(self, name: &str, count: usize) -> Result<()> {
        let usage = match (self, count) {
            (Self::Kron | Self::Min | Self::Max, 2..) | (Self::Project | Self::On | Self::Mod | Self::Range, 2) => {
                return Ok(());
            }
            (Self::Kron, _) => "A, B, …",
            (Self::Min | Self::Max, _) => "u, v, …",
            (Self::Mod, _) => "j, N",
            (Self::Range, _) => "first, last",
            (Self::On, _) => "subsystem, A",
            (Self::Project, _) => "A, levels",
            (_, 1) => return Ok(()),
            _ => "value",
        };
        bail!("`{name}` cannot take {}", crate::support::text::counted(count, "argument"); "write {name}({usage})")
    }

    pub fn apply(self, mut arguments: Vec<Value>, context: &Context) -> Result<Value> {
        context.charge(arguments.iter().map(|argument| 60.0 + argument.weight()).sum())?;
        if matches!(self, Self::Exp | Self::Sqrt | Self::Sin | Self::Cos | Self::Project | Self::List) {
            arguments = arguments.into_iter().map(|argument| argument.densified(context)).collect::<Result<_>>()?;
        }
        let first = &arguments[0];
        match self {
            Self::Sqrt if first.kind() == Noun::Operator => root(first, context)?,
            Self::Sin | Self::Cos if first.kind() == Noun::Operator => harmonic(self == Self::Cos, first, context)?,
            Self::Sqrt => Value::Scalar(first.scalar()?.sqrt()),
            Self::Log => Value::Scalar(first.scalar()?.ln()),
            Self::Sin => Value::Scalar(first.scalar()?.sin()),
            Self::Cos => Value::Scalar(first.scalar()?.cos()),
            Self::Tanh => Value::Scalar(tanh(first.scalar()?)),
            Self::Step => Value::Scalar(f64::from(first.real()? >= 0.0).into()),
            Self::Min | Self::Max => {
                let values = arguments.iter().map(Value::real).collect::<Result<Vec<f64>>>()?.into_iter();
                Value::Scalar(values.reduce(if self == Self::Min { f64::min } else { f64::max }).expect("two").into())
            }
            Self::Mod => match arguments[1].real()? {
                0.0 => bail!("this divides by zero, which is not finite"; "change the divisor"),
                divisor => Value::Scalar(first.real()?.rem_euclid(divisor).into()),
            },
            Self::Range => {
                let first = first.whole(i64::MIN)?;
                let last = arguments[1].whole(first)?;
                context.charge(60.0 * (last - first) as f64)?;
                Value::ket((first..=last).map(|number| (number as f64).into()).collect(), true)
            }
            Self::Abs => Value::Scalar(first.scalar()?.norm().into()),
            Self::Exp => exponential(first, context)?,
            Self::Conj => arguments.remove(0).map(|z| z.conj()),
            Self::Re => arguments.remove(0).map(|z| z.re.into()),
            Self::Im => arguments.remove(0).map(|z| z.im.into()),
            Self::Negate => arguments.remove(0).map(|z| -z),
            Self::Dag => arguments.remove(0).dagger(),
            Self::Ket => Value::Sparse(Sparse::basis(levels(first.whole(0)? + 1, context)? - 1)),
            Self::Coherent => {
                let amplitudes = state::coherent(first.scalar()?, context.mode()?.dimension);
                note_kept(amplitudes.iter().map(C64::norm_sqr).sum(), context)?;
                context.charge(60.0 * amplitudes.len() as f64)?;
                Value::ket(amplitudes, true)
            }
            Self::Thermal => {
                let mean = first.real()?;
                if mean < 0.0 {
                    bail!("a thermal state cannot hold {mean} quanta"; "give a mean number of at least 0");
                }
                let populations = state::thermal(mean, context.mode()?.dimension);
                note_kept(populations.iter().sum(), context)?;
                mixture(&populations, context)?
            }
            Self::Mixed => mixture(&vec![1.0; levels(first.whole(1)?, context)?], context)?,
            Self::Project => {
                let size = levels(arguments[1].whole(1)?, context)?;
                let noun = if first.kind() == Noun::Number { Noun::Operator } else { first.kind() };
                context.charge_value(noun, size)?;
                Value::of(noun, first.matrix(size), false)
            }
            Self::Kron | Self::InnerKron => kron::apply(&arguments, self == Self::Kron, context)?,
            Self::On => kron::local(first.whole(0)? as usize, arguments.remove(1), context)?,
            Self::Displace | Self::Squeeze => unreachable!("binding replaces it"),
            Self::Sized => {
                let size = arguments[1].whole(1)? as usize;
                kron::sized(arguments.remove(0), size, context)?
            }
            Self::List => list(&arguments, context)?,
        }
        .checked()
    }
}

/// A count of levels that the system has.
fn levels(count: i64, context: &Context) -> Result<usize> {
    let system = context.system()?;
    let (word, dimension) = (if system.is_cavity() { "cutoff" } else { "dimension" }, system.dimension);
    if count > dimension as i64 {
        bail!("level {} lies beyond the {word} of {dimension}, which allows |0> to |{}>", count - 1, dimension - 1;
              "raise the {word} to at least {count}");
    }
    Ok(count as usize)
}

fn note_kept(population: f64, context: &Context) -> Result<()> {
    if population < 0.5 && context.is_cavity() {
        bail!("most of this state lies beyond the cutoff, which keeps {population:.1e} of it"; "raise the cutoff");
    }
    let mut notes = context.notes();
    (notes.lost_from_mode, notes.depends_on_size) = (notes.lost_from_mode.max(1.0 - population), true);
    Ok(())
}

/// With unit trace on the levels of the system.
fn mixture(weights: &[f64], context: &Context) -> Result<Value> {
    context.charge_matrix(weights.len(), 0.0)?;
    let total: f64 = weights.iter().take(context.system()?.dimension).sum();
    let populations: ndarray::Array1<C64> = weights.iter().map(|weight| C64::from(weight / total)).collect();
    Ok(Value::operator(Matrix::from_diag(&populations), false))
}

/// The usual formula overflows long before its value is anything but ±1.
fn tanh(z: C64) -> C64 {
    if z.im == 0.0 || z.re.abs() > 20.0 { z.re.tanh().into() } else { z.tanh() }
}

/// `[a, b]` is a ket, and `[[a, b], [c, d]]` an operator.
fn list(items: &[Value], context: &Context) -> Result<Value> {
    if let Value::Scalar(_) = items[0] {
        return Ok(Value::ket(items.iter().map(Value::scalar).collect::<Result<_>>()?, true));
    }
    let size = items.len();
    context.charge_matrix(size, 0.0)?;
    let mut entries = Vec::new();
    for (index, item) in items.iter().enumerate() {
        match item {
            Value::Ket { column, sized: true } if column.len() == size => entries.extend(column),
            _ => {
                bail!("row {} of this matrix is not a list of {size} numbers", index + 1;
                      "write a square matrix, as in [[1, 0], [0, -1]]")
            }
        }
    }
    Ok(Value::operator(Matrix::from_shape_vec((size, size), entries).expect("square"), true))
}
