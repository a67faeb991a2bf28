//! NumPy's `.npy`, of any numeric type, byte order and memory order.

use super::array::rows_and_columns;
use crate::linalg::{C64, Matrix};
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::limits::{Limit, Limits};
use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use npyz::{DType, NpyFile, Order, TypeChar};
use num_complex::Complex32;

pub const MAGIC: &[u8] = b"\x93NUMPY";

fn damaged(cause: impl std::fmt::Display) -> Problem {
    problem!("it is not a readable .npy array of numbers: {cause}";
             "save a vector or matrix of floats again with numpy.save")
}

pub fn read(bytes: &[u8], limits: &Limits) -> Result<Matrix> {
    let file = open(bytes)?;
    let shape = rows_and_columns(&shape(&file), limits)?;
    Matrix::from_shape_vec(shape, entries(file)?).map_err(damaged)
}

/// An array of any shape, with its last index running fastest.
pub fn flat(bytes: &[u8], limits: &Limits) -> Result<(Vec<usize>, Vec<C64>)> {
    let file = open(bytes)?;
    // A matrix that is stored by diagonals takes up to twice its entries.
    limits.check(Limit::Dimension, (file.len() as f64 / 2.0).sqrt())?;
    Ok((shape(&file), entries(file)?))
}

/// The kind of its entries, and the bytes of each.
pub fn entry_type(bytes: &[u8]) -> Result<(TypeChar, u64)> {
    match open(bytes)?.dtype() {
        DType::Plain(kind) => Ok((kind.type_char(), kind.size_field())),
        other => Err(damaged(format!("its type is {}", other.descr()))),
    }
}

fn open(bytes: &[u8]) -> Result<NpyFile<&[u8]>> {
    check_header(bytes)?;
    NpyFile::new(bytes).map_err(damaged)
}

fn shape(file: &NpyFile<&[u8]>) -> Vec<usize> {
    file.shape().iter().map(|&length| length as usize).collect()
}

fn entries(file: NpyFile<&[u8]>) -> Result<Vec<C64>> {
    let shape = IxDyn(&shape(&file)).set_f(file.order() == Order::Fortran);
    macro_rules! first_that_fits {
        ($file:ident: $($type:ty => $convert:expr),*) => {$(
            let $file = match $file.try_data::<$type>() {
                Ok(entries) => {
                    let entries: std::io::Result<Vec<C64>> = entries.map(|entry| entry.map($convert)).collect();
                    let array = ArrayD::from_shape_vec(shape, entries.map_err(damaged)?).map_err(damaged)?;
                    return Ok(array.iter().copied().collect());
                }
                Err(file) => file,
            };
        )*};
    }
    fn real(value: impl Into<f64>) -> C64 {
        value.into().into()
    }
    first_that_fits!(file:
        C64 => |z| z, Complex32 => |z| C64::new(z.re.into(), z.im.into()), f64 => real, f32 => real, half::f16 => real,
        i64 => |n| real(n as f64), i32 => real, i16 => real, i8 => real,
        u64 => |n| real(n as f64), u32 => real, u16 => real, u8 => real, bool => real
    );
    if matches!(file.dtype(), DType::Plain(kind) if matches!(kind.type_char(), TypeChar::Float | TypeChar::Complex)) {
        bail!("its numbers are long doubles, whose bytes differ from machine to machine";
              "save array.astype(complex) in its place");
    }
    Err(damaged(format!("its type is {}", file.dtype().descr())))
}

/// The reader trusts the header's length, nesting and numbers, so admit only what a plain array has.
fn check_header(bytes: &[u8]) -> Result<()> {
    let header = match *bytes.strip_prefix(MAGIC).unwrap_or(&[]) {
        [1, _, low, high, ref rest @ ..] | [2 | 3, _, low, high, 0, 0, ref rest @ ..] => {
            rest.get(..usize::from(u16::from_le_bytes([low, high])))
        }
        _ => None,
    };
    let header = header.ok_or_else(|| damaged("its header is cut short"))?;
    let count = |wanted: u8| header.iter().filter(|&&byte| byte == wanted).count();
    let numbers = || header.split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let plain = header.iter().all(|byte| byte.is_ascii_alphanumeric() || b"{}(),:'\"<>|=_ \n".contains(byte));
    let digits: usize = numbers().map(<[u8]>::len).sum();
    if !plain || count(b'{') != 1 || count(b'(') != 1 || digits > 14 {
        return Err(damaged("its header is not that of a plain array"));
    }
    Ok(())
}
