//! NumPy's `.npy`, of any numeric type, byte order and memory order.

use crate::linalg::{C64, Matrix};
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::limits::{Limit, Limits};
use ndarray::ShapeBuilder;
use npyz::{NpyFile, Order};
use num_complex::Complex32;

fn damaged(cause: impl std::fmt::Display) -> Problem {
    problem!("it is not a readable .npy array of numbers: {cause}";
             "save a vector or matrix of floats again with numpy.save")
}

pub fn read(bytes: &[u8], limits: &Limits) -> Result<Matrix> {
    check_header(bytes)?;
    let file = NpyFile::new(bytes).map_err(damaged)?;
    let (rows, cols) = match *file.shape() {
        [rows] => (rows as usize, 1),
        [rows, cols] => (rows as usize, cols as usize),
        ref shape => bail!("its array has {} axes", shape.len(); "save a vector or a matrix"),
    };
    limits.check(Limit::Dimension, rows.max(cols) as f64)?;
    let shape = (rows, cols).set_f(file.order() == Order::Fortran);
    macro_rules! first_that_fits {
        ($file:ident: $($type:ty => $convert:expr),*) => {$(
            let $file = match $file.try_data::<$type>() {
                Ok(entries) => {
                    let entries: std::io::Result<Vec<C64>> = entries.map(|entry| entry.map($convert)).collect();
                    let matrix = Matrix::from_shape_vec(shape, entries.map_err(damaged)?).map_err(damaged)?;
                    return Ok(matrix.as_standard_layout().into_owned());
                }
                Err(file) => file,
            };
        )*};
    }
    fn real(value: impl Into<f64>) -> C64 {
        value.into().into()
    }
    first_that_fits!(file:
        C64 => |z| z, Complex32 => |z| C64::new(z.re.into(), z.im.into()), f64 => real, f32 => real,
        i64 => |n| real(n as f64), i32 => real, i16 => real, i8 => real,
        u64 => |n| real(n as f64), u32 => real, u16 => real, u8 => real, bool => real
    );
    Err(damaged(format!("its type is {}", file.dtype().descr())))
}

/// The reader trusts the header's length, nesting and numbers, so admit only what a plain array has.
fn check_header(bytes: &[u8]) -> Result<()> {
    let header = match bytes[6..] {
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
