//! MATLAB's level 5 `.mat` files, which `save -v6` and `-v7`, Octave and SciPy write.

use super::array::{choose, rows_and_columns, zeros};
use crate::linalg::{C64, Matrix, ZERO};
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::limits::{Limit, Limits};
use crate::support::text::shorten;
use flate2::bufread::ZlibDecoder;
use std::io::Read;

const HEADER_BYTES: usize = 128;
/// Enough of a variable to hold its name.
const HEAD_BYTES: u64 = 1024;

// The types of elements.
const UINT8: u32 = 2;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

// The classes of arrays, and their flags.
const SPARSE: u32 = 5;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const OPAQUE: u32 = 17;
const COMPLEX: u32 = 0x800;
const LOGICAL: u32 = 0x200;

fn damaged(cause: impl std::fmt::Display) -> Problem {
    problem!("it is not a readable .mat file: {cause}"; "save it again, in MATLAB or Octave with -v7")
}

fn cut_short() -> Problem {
    damaged("it is cut short")
}

/// Level 4 has no signature: it begins with a type, two sizes, a flag for complex numbers and a name.
fn is_level_4(bytes: &[u8]) -> bool {
    [false, true].into_iter().any(|is_big_endian| {
        let mut stream = Stream { rest: bytes, is_big_endian };
        let [Ok(kind), Ok(_), Ok(_), Ok(0 | 1), Ok(length @ 2..=64)] = [(); 5].map(|()| stream.word()) else {
            return false;
        };
        kind < 1053 && stream.rest.get(length as usize - 1) == Some(&0)
    })
}

/// HDF5's signature stands at the start, as Octave has it, or after a block of the writer's own of 512·2ⁿ bytes.
pub fn is_hdf5(bytes: &[u8]) -> bool {
    let mut starts = (9..20).map(|power| 1 << power).chain([0]);
    starts.any(|start| bytes.get(start..).is_some_and(|rest| rest.starts_with(b"\x89HDF")))
}

pub fn is_mat(bytes: &[u8]) -> bool {
    let has_text = bytes.starts_with(b"MATLAB 5") || (bytes.starts_with(b"MATLAB 7.") && bytes.contains(&0));
    has_text || matches!(bytes.get(124..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI")) || is_level_4(bytes)
}

#[derive(Clone, Copy)]
struct Element<'a> {
    kind: u32,
    bytes: &'a [u8],
}

/// A run of elements, each of which is its type, its length and its bytes.
struct Stream<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

/// What a variable begins with.
struct Head {
    flags: u32,
    shape: Vec<usize>,
    name: String,
}

impl<'a> Stream<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..length).ok_or_else(cut_short)
    }

    fn unsigned(&self, bytes: &[u8]) -> u64 {
        let append = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    fn word(&mut self) -> Result<u32> {
        self.take(4).map(|bytes| self.unsigned(bytes) as u32)
    }

    fn element(&mut self) -> Result<Element<'a>> {
        let tag = self.word()?;
        // Up to four bytes share eight with their type and length.
        if tag >> 16 != 0 {
            let bytes =
                self.take(4)?.get(..(tag >> 16) as usize).ok_or_else(|| damaged("an element has a wrong length"))?;
            return Ok(Element { kind: tag & 0xffff, bytes });
        }
        let length = self.word()? as usize;
        let bytes = self.take(length)?;
        if tag != COMPRESSED {
            self.take((length.next_multiple_of(8) - length).min(self.rest.len()))?;
        }
        Ok(Element { kind: tag, bytes })
    }

    /// At most `most` numbers. MATLAB stores an array in the narrowest type that holds it, whatever its class.
    fn decode(&self, element: Element, most: usize) -> Result<Vec<f64>> {
        let (width, convert): (usize, fn(u64) -> f64) = match element.kind {
            1 => (1, |bits| (bits as i8).into()),
            UINT8 => (1, |bits| bits as f64),
            3 => (2, |bits| (bits as i16).into()),
            4 => (2, |bits| bits as f64),
            5 => (4, |bits| (bits as i32).into()),
            6 => (4, |bits| bits as f64),
            7 => (4, |bits| f32::from_bits(bits as u32).into()),
            9 => (8, f64::from_bits),
            12 => (8, |bits| bits as i64 as f64),
            13 => (8, |bits| bits as f64),
            other => return Err(damaged(format!("it has an element of type {other} where numbers belong"))),
        };
        Ok(element.bytes.chunks_exact(width).take(most).map(|bytes| convert(self.unsigned(bytes))).collect())
    }

    /// A negative number becomes an index that is out of every range.
    fn indices(&mut self, most: usize) -> Result<Vec<usize>> {
        let element = self.element()?;
        Ok(self.decode(element, most)?.into_iter().map(|index| index as i64 as usize).collect())
    }

    fn head(&mut self) -> Result<Head> {
        let flags = self.indices(1)?.first().map_or(0, |&flags| flags as u32);
        let shape = if flags & 0xff == OPAQUE { Vec::new() } else { self.indices(64)? };
        Ok(Head { flags, shape, name: String::from_utf8_lossy(self.element()?.bytes).into_owned() })
    }

    /// So many entries, from their real parts and, if the flags say so, their imaginary parts.
    fn entries(&mut self, count: usize, flags: u32) -> Result<Vec<C64>> {
        let mut part = || {
            let mut element = self.element()?;
            // MATLAB labels the bytes of a sparse logical array as doubles.
            if flags & LOGICAL != 0 && element.bytes.len() < 8 * count && element.kind == 9 {
                element.kind = UINT8;
            }
            // A sparse array may have room to spare.
            let numbers = self.decode(element, count + usize::from(flags & 0xff != SPARSE))?;
            if numbers.len() == count { Ok(numbers) } else { Err(damaged("an array's entries do not match its size")) }
        };
        let re = part()?;
        let im = if flags & COMPLEX != 0 { part()? } else { vec![0.0; count] };
        Ok(re.into_iter().zip(im).map(|(re, im)| C64::new(re, im)).collect())
    }
}

/// The first `most` bytes of a variable, from its flags on.
fn unpack(element: Element, most: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match element.kind {
        MATRIX => element.bytes.take(most).read_to_end(&mut bytes),
        COMPRESSED => {
            let mut inflated = ZlibDecoder::new(element.bytes);
            inflated.read_exact(&mut [0; 8]).and_then(|()| inflated.take(most).read_to_end(&mut bytes))
        }
        other => return Err(damaged(format!("it has an element of type {other} where a variable belongs"))),
    }
    .map_err(damaged)?;
    Ok(bytes)
}

pub fn read(bytes: &[u8], name: Option<&str>, limits: &Limits) -> Result<Matrix> {
    let is_big_endian = match bytes.get(124..HEADER_BYTES) {
        Some(b"\0\x01IM") => false,
        Some(b"\x01\0MI") => true,
        // Such a file calls itself version 7.0 if an early MATLAB wrote it.
        Some(b"\0\x02IM" | b"\x02\0MI") => {
            bail!("it is a .mat file in HDF5, as version 7.3 is, which `load` does not read";
                  "save it again with save('file.mat', 'H', '-v7')")
        }
        _ if is_level_4(bytes) => {
            bail!("it is a version 4 .mat file, which `load` does not read";
                  "save it again with -v7, or in SciPy with format='5'")
        }
        _ => return Err(damaged("its header is cut short or altered")),
    };
    let mut file = Stream { rest: &bytes[HEADER_BYTES..], is_big_endian };
    let mut variables = Vec::new();
    while !file.rest.is_empty() {
        let element = file.element()?;
        let head = Stream { rest: &unpack(element, HEAD_BYTES)?, is_big_endian }.head()?;
        // MATLAB keeps the insides of objects in a variable without a name.
        variables.extend((!head.name.is_empty()).then_some((head, element)));
    }
    let names: Vec<&str> = variables.iter().map(|(head, _)| head.name.as_str()).collect();
    let (head, element) = &variables[choose(&names, name)?];
    let class = head.flags & 0xff;
    if class != SPARSE && !NUMERIC.contains(&class) {
        let kind = match class {
            1 => "a cell array",
            2 => "a struct",
            4 => "text",
            _ => "an object",
        };
        bail!("`{}` is {kind}, and not an array of numbers", shorten(&head.name, 60);
              "save the matrix as a variable of its own");
    }
    let (rows, cols) = rows_and_columns(&head.shape, limits)?;
    let bytes = unpack(*element, (limits.get(Limit::DataBytes) + 1.0) as u64)?;
    limits.check(Limit::DataBytes, bytes.len() as f64)?;
    let mut variable = Stream { rest: &bytes, is_big_endian };
    variable.head()?;
    if class == SPARSE {
        return sparse(&mut variable, head.flags, zeros(rows, cols, limits)?);
    }
    let entries = variable.entries(rows * cols, head.flags)?;
    Ok(Matrix::from_shape_fn((rows, cols), |(row, col)| entries[col * rows + row]))
}

/// The row of each entry, where each column starts among them, and their values.
fn sparse(variable: &mut Stream, flags: u32, mut matrix: Matrix) -> Result<Matrix> {
    let mismatch = || damaged("the parts of its sparse matrix do not agree");
    let cols = matrix.ncols();
    let (rows, starts) = (variable.indices(matrix.len())?, variable.indices(cols + 2)?);
    if starts.len() != cols + 1 || starts[0] != 0 || !starts.is_sorted() || starts[cols] > rows.len() {
        return Err(mismatch());
    }
    let entries = variable.entries(starts[cols], flags)?;
    for col in 0..cols {
        for index in starts[col]..starts[col + 1] {
            let entry = matrix.get_mut((rows[index], col)).ok_or_else(mismatch)?;
            // SciPy writes an entry twice if it holds it twice, and twice true is true.
            *entry = if flags & LOGICAL != 0 && *entry != ZERO { *entry } else { *entry + entries[index] };
        }
    }
    Ok(matrix)
}
