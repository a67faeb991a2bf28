//! Positive systems, by faer's Cholesky factorisation. It is `LDLᵀ`, since faer's `LLᵀ` does not keep a pivot that it
//! has replaced.

use super::RealMatrix;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{LdltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::ldlt::solve::solve_in_place;
use faer::{Mat, Par};
use ndarray::Array1;

/// A pivot below this share of its diagonal entry is rounding, which reaches some hundred ε in a matrix of 100 rows.
const LOST: f64 = 1e-13;

/// `a⁻¹b` for a symmetric `a ≥ 0`. Directions that are lost in rounding are left out. It is NaN if `a` is not finite.
pub fn solve_positive(a: &RealMatrix, b: &Array1<f64>) -> Array1<f64> {
    let size = b.len();
    // With a unit diagonal, faer's absolute threshold is a relative one.
    let scales = a.diag().mapv(|entry| if entry > 0.0 { 1.0 / entry.sqrt() } else { 0.0 });
    let mut factor = Mat::from_fn(size, size, |row, col| a[[col, row]] * scales[row] * scales[col]);
    let mut x = Mat::from_fn(size, 1, |row, _| b[row] * scales[row]);
    // A huge pivot in place of a lost one gives its direction no share of the solution.
    let signs = vec![1; size];
    let regularisation = LdltRegularization {
        dynamic_regularization_signs: Some(&signs),
        dynamic_regularization_epsilon: LOST,
        dynamic_regularization_delta: 1e100,
    };
    let mut buffer = MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut buffer);
    if cholesky_in_place(factor.as_mut(), regularisation, Par::Seq, stack, Default::default()).is_err() {
        return Array1::from_elem(size, f64::NAN);
    }
    solve_in_place(factor.as_ref(), factor.diagonal(), x.as_mut(), Par::Seq, stack);
    Array1::from_shape_fn(size, |row| x[(row, 0)] * scales[row])
}

#[test]
fn it_solves_in_any_units_and_leaves_out_what_is_singular() {
    for (size, rank) in [(0, 0), (1, 1), (3, 2), (40, 40), (99, 99), (99, 30)] {
        let units = Array1::from_shape_fn(size, |row| 10.0_f64.powi(row as i32 % 40 - 20));
        let entries = super::tests::random(size, 1);
        let root = RealMatrix::from_shape_fn((size, rank), |(row, col)| entries[[row, col]].re * units[row]);
        let a = root.dot(&root.t());
        let b = a.dot(&units.recip());
        let x = solve_positive(&a, &b);
        assert!(((a.dot(&x) - &b) / &units).iter().all(|miss| miss.abs() < 1e-9), "{size}, {rank}");
    }
    let x = solve_positive(
        &ndarray::array![[4.0, 4.0, 0.0], [4.0, 4.0, 0.0], [0.0, 0.0, 0.0]],
        &ndarray::array![2.0, 7.0, 1.0],
    );
    assert!((x[0] - 0.5).abs() < 1e-15 && x[1].abs() < 1e-50 && x[2] == 0.0, "{x}");
}
