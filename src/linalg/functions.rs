//! Functions of a matrix. None uses eigenvectors, so all hold for defective matrices.

use super::{
    C64, I, Matrix, RealMatrix, dagger, eig, identity, is_finite, mul, norm, norm_bound, product, resize,
    scale_columns, svd,
};
use std::f64::consts::{PI, TAU};

/// Scaling and squaring of a Taylor series.
pub fn expm(a: &Matrix) -> Matrix {
    let (excess, squarings) = shrunk_series(a, 1e-18);
    (0..squarings).fold(excess + identity(a.nrows()), |power, _| mul(&power, &power))
}

/// `exp(ia)` for a real symmetric matrix.
pub fn cis(a: &RealMatrix) -> Matrix {
    let size = a.rows().into_iter().map(|row| row.fold(0.0, |sum, entry| sum + entry.abs())).fold(0.0, f64::max);
    if size > 0.5 {
        return expm(&a.mapv(|entry| I * entry));
    }
    // The cosine and the sine take the terms in turn.
    let (mut parts, mut term, mut bound) = ([RealMatrix::eye(a.nrows()), a.clone()], a.clone(), size);
    for order in 2..20_u8 {
        bound *= size / f64::from(order);
        if bound < 1e-18 {
            break;
        }
        term = product(term.view(), a.view()) * (if order % 2 == 0 { -1.0 } else { 1.0 } / f64::from(order));
        parts[usize::from(order % 2)] += &term;
    }
    ndarray::Zip::from(&parts[0]).and(&parts[1]).map_collect(|&re, &im| C64::new(re, im))
}

/// `exp(a) − 1`, which keeps the digits of a small `a`. Terms below `negligible` are left out.
pub fn expm_minus_one(a: &Matrix, negligible: f64) -> Matrix {
    let (excess, squarings) = shrunk_series(a, negligible);
    (0..squarings).fold(excess, |excess, _| mul(&excess, &excess) + excess * 2.0)
}

/// `exp(a/2ⁿ) − 1`, and `n`.
fn shrunk_series(a: &Matrix, negligible: f64) -> (Matrix, i32) {
    let size = norm_bound(a);
    let squarings = (size * 2.0).log2().ceil().clamp(0.0, 1100.0) as i32;
    let shrink = 0.5_f64.powi(squarings);
    let small = a * shrink;
    let (mut term, mut excess, mut bound) = (small.clone(), small.clone(), 1.0);
    for order in 2..20 {
        bound *= size * shrink / f64::from(order);
        if bound * size * shrink < negligible {
            break;
        }
        term = mul(&term, &small);
        let reciprocal = 1.0 / f64::from(order);
        ndarray::Zip::from(&mut term).and(&mut excess).for_each(|term, sum| {
            *term *= reciprocal;
            *sum += *term;
        });
    }
    (excess, squarings)
}

/// The inverse, with singular values below `floor` times the greatest raised to that.
pub fn inverse(a: &Matrix, floor: f64) -> Matrix {
    let parts = svd(a);
    let reciprocals: Vec<f64> = parts.values.iter().map(|value| 1.0 / value.max(floor * parts.values[0])).collect();
    mul(&scale_columns(&parts.right, &reciprocals), &dagger(&parts.left))
}

/// The orthonormal columns that are nearest to these.
pub fn orthonormal(columns: &Matrix) -> Matrix {
    let (parts, count) = (svd(columns), columns.ncols());
    mul(&resize(&parts.left, columns.nrows(), count), &dagger(&parts.right))
}

/// The principal logarithm, with `log(−1) = iπ`, or nothing if no result exponentiates back to `a`.
pub fn logm(a: &Matrix) -> Option<Matrix> {
    let eigenvalues = eig(a).0;
    // Rounding scatters a defective negative eigenvalue to both sides of the cut, the further the longer its chain.
    [1e-12, 1e-7, 1e-4, 1e-2].into_iter().find_map(|scatter| {
        let phases = eigenvalues.iter().map(|z| if z.arg() < scatter - PI { z.arg() + TAU } else { z.arg() });
        let sizes = eigenvalues.iter().map(|z| z.norm().ln());
        // Centring the spectrum on 1 turns the cut away from every eigenvalue.
        let centre = middle(sizes) + I * middle(phases);
        let log = log_off_the_cut(&(a * (-centre).exp()))? + identity(a.nrows()) * centre;
        (is_finite(&log) && norm(&(expm(&log) - a)) <= 1e-9 * norm(a)).then_some(log)
    })
}

fn middle(values: impl Iterator<Item = f64> + Clone) -> f64 {
    (values.clone().fold(f64::INFINITY, f64::min) + values.fold(f64::NEG_INFINITY, f64::max)) / 2.0
}

/// Square roots bring `a` near the identity, where the series of `log(1 + x)` converges.
fn log_off_the_cut(a: &Matrix) -> Option<Matrix> {
    let one = identity(a.nrows());
    let (mut root, mut roots) = (a.clone(), 0);
    while norm_bound(&(&root - &one)) > 0.25 {
        root = sqrtm(&root).filter(|_| roots < 100)?;
        roots += 1;
    }
    let x = root - &one;
    let series = (1..=28).rev().fold(&one * 0.0, |tail, order| mul(&x, &(&one / f64::from(order) - tail)));
    Some(series * C64::from(2.0_f64.powi(roots)))
}

/// The Denman–Beavers iteration.
fn sqrtm(a: &Matrix) -> Option<Matrix> {
    let (mut root, mut reciprocal) = (a.clone(), identity(a.nrows()));
    for _ in 0..100 {
        let next = (&root + inverse(&reciprocal, 0.0)) * 0.5;
        reciprocal = (&reciprocal + inverse(&root, 0.0)) * 0.5;
        if !is_finite(&next) || !is_finite(&reciprocal) {
            return None;
        }
        // Convergence is quadratic, so this step has already brought the error down to rounding.
        if norm(&(&next - &root)) <= 1e-10 * norm(&next) {
            return Some(next);
        }
        root = next;
    }
    None
}
