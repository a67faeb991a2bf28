//! The operations and functions of the language.

use super::value::{Context, Value};
use crate::linalg::{C64, Matrix, ONE, Padded, ZERO, expm, norm_bound, resize};
use crate::physics::model::state;
use crate::support::error::{Problem, Result, bail};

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
        context.charge(60.0 + 6.0 * a.entries().max(b.entries()) as f64)?;
        match self {
            Self::Add => a.plus(b, context)?,
            Self::Subtract => a.plus(b.map(|z| -z), context)?,
            Self::Multiply => a.times(b, context)?,
            Self::Divide => match b.scalar()? {
                ZERO => bail!("this divides by zero, which is not finite"; "change the divisor"),
                divisor if divisor.im == 0.0 => a.map(|z| z / divisor.re),
                divisor => a.map(|z| z.fdiv(divisor)),
            },
            Self::Power => a.power(&b, context)?,
        }
        .checked()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Abs,
    Conj,
    Re,
    Im,
    Coherent,
    Thermal,
    Mixed,
    Dag,
    Kron,
    /// A `kron` within a factor of another, where the system's dimension says nothing about its size.
    InnerKron,
    Project,
    Negate,
    Ket,
    List,
}

const NAMED: [(&str, Function); 15] = [
    ("sqrt", Function::Sqrt),
    ("exp", Function::Exp),
    ("log", Function::Log),
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("abs", Function::Abs),
    ("conj", Function::Conj),
    ("re", Function::Re),
    ("im", Function::Im),
    ("coherent", Function::Coherent),
    ("thermal", Function::Thermal),
    ("mixed", Function::Mixed),
    ("dag", Function::Dag),
    ("kron", Function::Kron),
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
            (Self::Kron, 2..) | (Self::Project, 2) => return Ok(()),
            (Self::Kron, _) => "A, B, …",
            (Self::Project, _) => "A, levels",
            (_, 1) => return Ok(()),
            _ => "value",
        };
        bail!("`{name}` cannot take {}", crate::support::text::counted(count, "argument"); "write {name}({usage})")
    }

    pub fn apply(self, mut arguments: Vec<Value>, context: &Context) -> Result<Value> {
        context.charge(arguments.iter().map(|argument| 60.0 + 6.0 * argument.entries() as f64).sum())?;
        let first = &arguments[0];
        match self {
            Self::Sqrt => Value::Scalar(first.scalar()?.sqrt()),
            Self::Log => Value::Scalar(first.scalar()?.ln()),
            Self::Sin => Value::Scalar(first.scalar()?.sin()),
            Self::Cos => Value::Scalar(first.scalar()?.cos()),
            Self::Abs => Value::Scalar(first.scalar()?.norm().into()),
            Self::Exp => exponential(first, context)?,
            Self::Conj => arguments.remove(0).map(|z| z.conj()),
            Self::Re => arguments.remove(0).map(|z| z.re.into()),
            Self::Im => arguments.remove(0).map(|z| z.im.into()),
            Self::Negate => arguments.remove(0).map(|z| -z),
            Self::Dag => arguments.remove(0).dagger(),
            Self::Ket => {
                let level = levels(first.whole(0)? + 1, context)? - 1;
                Value::ket((0..=level).map(|n| if n == level { ONE } else { ZERO }).collect(), false)
            }
            Self::Coherent => {
                let amplitudes = state::coherent(first.scalar()?, context.system()?.dimension);
                check_kept(amplitudes.iter().map(C64::norm_sqr).sum(), context)?;
                context.charge(60.0 * amplitudes.len() as f64)?;
                Value::ket(amplitudes, true)
            }
            Self::Thermal => {
                let mean = first.real()?;
                if mean < 0.0 {
                    bail!("a thermal state cannot hold {mean} quanta"; "give a mean number of at least 0");
                }
                let populations = state::thermal(mean, context.system()?.dimension);
                check_kept(populations.iter().sum(), context)?;
                mixture(&populations, context)?
            }
            Self::Mixed => mixture(&vec![1.0; levels(first.whole(1)?, context)?], context)?,
            Self::Project => project(first, levels(arguments[1].whole(1)?, context)?, context)?,
            Self::Kron | Self::InnerKron => kron(&arguments, self == Self::Kron, context)?,
            Self::List => list(&arguments, context)?,
        }
        .checked()
    }
}

/// A count of levels that the system has.
fn levels(count: i64, context: &Context) -> Result<usize> {
    let system = context.system()?;
    let (word, dimension) = (if system.is_cavity { "cutoff" } else { "dimension" }, system.dimension);
    if count > dimension as i64 {
        bail!("level {} lies beyond the {word} of {dimension}, which allows |0> to |{}>", count - 1, dimension - 1;
              "raise the {word} to at least {count}");
    }
    context.charge(6.0 * count as f64).map(|()| count as usize)
}

fn check_kept(population: f64, context: &Context) -> Result<()> {
    if population < 0.5 && context.system()?.is_cavity {
        bail!("most of this state lies beyond the cutoff, which keeps {population:.1e} of it"; "raise the cutoff");
    }
    Ok(())
}

fn mixture(weights: &[f64], context: &Context) -> Result<Value> {
    context.charge_matrix(weights.len(), 0.0)?;
    let total: f64 = weights.iter().sum();
    let populations: ndarray::Array1<C64> = weights.iter().map(|weight| C64::from(weight / total)).collect();
    Ok(Value::operator(Matrix::from_diag(&populations), false))
}

fn exponential(value: &Value, context: &Context) -> Result<Value> {
    let Value::Operator { matrix, sized } = value else { return Ok(Value::Scalar(value.scalar()?.exp())) };
    context.charge_matrix(matrix.size(), 16.0 + norm_bound(&matrix.block).max(1.0).log2())?;
    Ok(Value::Operator { matrix: Padded { block: expm(&matrix.block), rest: matrix.rest.exp() }, sized: *sized })
}

/// The value as a plain matrix on so many levels.
fn dense(value: &Value, size: usize) -> Matrix {
    match value {
        Value::Scalar(factor) => Padded::uniform(*factor).dense(size),
        Value::Ket { column, .. } => resize(column, size, 1),
        Value::Bra { row, .. } => resize(row, 1, size),
        Value::Operator { matrix, .. } => matrix.dense(size),
    }
}

/// A matrix as the same kind of value as `model`.
fn like(model: &Value, matrix: Matrix, sized: bool) -> Value {
    match model {
        Value::Ket { .. } => Value::Ket { column: matrix, sized },
        Value::Bra { .. } => Value::Bra { row: matrix, sized },
        _ => Value::operator(matrix, sized),
    }
}

fn project(value: &Value, levels: usize, context: &Context) -> Result<Value> {
    context.charge_matrix(levels, 0.0)?;
    Ok(like(value, dense(value, levels), false))
}

/// Factors with no size of their own share equally what the system's dimension leaves, or else are qubits.
fn kron(factors: &[Value], outermost: bool, context: &Context) -> Result<Value> {
    if let Some(odd) = factors.iter().find(|factor| factor.noun() != factors[0].noun() || factor.scalar().is_ok()) {
        bail!("`kron` cannot join {} with {}", factors[0].noun(), odd.noun(); "give it only operators, or only kets");
    }
    let system = context.system()?;
    let (sized, bare): (Vec<&Value>, Vec<&Value>) = factors.iter().partition(|factor| factor.is_sized());
    let left = system.dimension as f64 / sized.iter().map(|factor| factor.size() as f64).product::<f64>();
    let share = left.powf(1.0 / bare.len() as f64).round();
    let inferred = outermost && !system.is_cavity && share >= 1.0 && share.powi(bare.len() as i32) == left;
    let bare_size = if inferred { share as usize } else { 2 };
    if let Some(large) = bare.iter().find(|factor| factor.size() > bare_size) {
        bail!("a factor of `kron` reaches level {}, but would have {bare_size} levels", large.size() - 1;
              "write that factor out, as in [0, 0, 1], so that its size is clear");
    }
    let joined = factors.iter().try_fold(Matrix::ones((1, 1)), |joined, factor| {
        let size = if factor.is_sized() { factor.size() } else { bare_size };
        context.charge_matrix(joined.nrows().max(joined.ncols()) * size, 0.0)?;
        Ok::<_, Problem>(ndarray::linalg::kron(&joined, &dense(factor, size)))
    })?;
    Ok(like(&factors[0], joined.as_standard_layout().into_owned(), true))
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
