//! Random matrices, written in each text form and read back.

use super::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The rows of a matrix between `before` and `after`.
fn written(matrix: &Matrix, [before, between, new_row, after]: [&str; 4], entry: fn(C64) -> String) -> String {
    let rows = matrix.rows().into_iter().map(|row| row.iter().map(|&z| entry(z)).collect::<Vec<_>>().join(between));
    format!("{before}{}{after}", rows.collect::<Vec<_>>().join(new_row))
}

fn forms(matrix: &Matrix) -> Vec<String> {
    let python: fn(C64) -> String = |z| format!("{:.17e}{:+.17e}j", z.re, z.im);
    let julia: fn(C64) -> String = |z| format!("{:?} {} {:?}im", z.re, if z.im < 0.0 { '-' } else { '+' }, z.im.abs());
    let pair: fn(C64) -> String = |z| format!("({:?},{:?})", z.re, z.im);
    let fortran: fn(C64) -> String = |z| format!("({:E}, {:E})", z.re, z.im).replace('E', "D");
    let wolfram: fn(C64) -> String = |z| format!("Complex[{:e},\n {:e}]", z.re, z.im).replace("e-", "`20.*^-");
    let (rows, cols) = matrix.dim();
    let kind = if cols == 1 { "ket" } else { "oper" };
    let qutip = format!("Quantum object: shape=({rows}, {cols}), type='{kind}'\nQobj data =\n[[");
    let octave = format!("# name: m\n# type: complex matrix\n# rows: {rows}\n# columns: {cols}\n ");
    let places = |first: usize| -> String {
        let line =
            |((row, col), z): ((usize, usize), &C64)| format!("{} {} {} {}\n", row + first, col + first, z.re, z.im);
        matrix.indexed_iter().map(line).collect()
    };
    vec![
        written(matrix, ["# data\n(", ") (", ")\n(", ")\n"], python),
        written(matrix, ["[[", " ", "]\n [", "]]"], python),
        written(matrix, ["array([[", ",\n ", "],\n [", "]], dtype=complex128)"], python),
        written(matrix, [&qutip, " ", "]\n [", "]]"], python),
        written(matrix, ["", "\t", "\n", "\n"], julia),
        written(matrix, ["ComplexF64[", " ", "; ", "]"], julia),
        written(matrix, [&format!("{rows}×{cols} Matrix{{ComplexF64}}:\n "), "  ", "\n ", ""], julia),
        written(matrix, ["", " ", "\n", ""], pair),
        written(matrix, [&octave, " ", "\n ", "\n\n"], pair),
        written(matrix, [" ", "   ", "\n ", "\n"], fortran),
        written(matrix, ["(* data *)\n{{", ", ", "},\n {", "}}"], wolfram),
        format!("# row col re im\n{}", places(0)),
        format!("%%MatrixMarket matrix coordinate complex general\n{rows} {cols} {}\n{}", matrix.len(), places(1)),
    ]
}

#[test]
fn every_form_reads_back_exactly() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for round in 0..60 {
        let size = random.random_range(2..7);
        let mut part = || match random.random_range(0..3) {
            0 => f64::from(random.random_range(-2..3)),
            1 => f64::from(random.random_range(-40..40)) / 8.0,
            _ => random.random_range(-1.0..1.0) * 10.0_f64.powi(random.random_range(-20..20)),
        };
        let matrix = Matrix::from_shape_simple_fn((size, [size, 1][round % 2]), || C64::new(part(), part()));
        forms(&matrix).iter().for_each(|text| assert_read(&[text], &matrix));
    }
}

#[test]
fn a_form_that_declares_its_size_or_closes_a_bracket_is_refused_without_its_last_line() {
    let texts = forms(&Matrix::from_elem((2, 2), ONE + I));
    for index in [1, 2, 3, 6, 8, 10, 12] {
        let (short, _) = texts[index].trim_end().rsplit_once('\n').unwrap();
        assert!(only(short.as_bytes(), None).is_err(), "{short}");
    }
}
