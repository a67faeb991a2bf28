mod delimited;
mod files;
mod printed;
mod random;

use super::read;
use crate::linalg::{C64, I, Matrix, ONE, ZERO};
use crate::pipeline::expr::Value;
use crate::support::error::Result;
use crate::support::limits::Limits;
use ndarray::{Array2, array};

/// The one reading of a file that has one.
fn only(bytes: &[u8], name: Option<&str>) -> Result<Value> {
    let mut readings = read(bytes, name, &Limits::default())?;
    assert_eq!(readings.len(), 1);
    Ok(readings.remove(0))
}

/// What a square matrix or a column should be read as.
fn value(matrix: &Matrix) -> Value {
    if matrix.is_square() {
        Value::operator(matrix.clone(), true)
    } else {
        Value::ket(matrix.iter().copied().collect(), true)
    }
}

fn assert_read(texts: &[&str], expected: &Matrix) {
    for text in texts {
        assert_eq!(only(text.as_bytes(), None), Ok(value(expected)), "{text}");
    }
}

/// Each text with words from the cause of its refusal.
fn assert_refused(cases: &[(&str, &str)]) {
    for (text, cause) in cases {
        let problem = only(text.as_bytes(), None).expect_err(text);
        assert!(problem.cause.contains(cause) && problem.help.is_some(), "{text}: {problem}");
    }
}

fn real(matrix: Array2<f64>) -> Matrix {
    matrix.mapv(C64::from)
}

fn complex() -> Matrix {
    array![[ONE, 2.0 - 0.5 * I], [-3.0 * ONE, 4.0 * I]]
}
