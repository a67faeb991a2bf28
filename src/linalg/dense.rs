//! Everyday operations on dense matrices.

use super::kernel::vectorised;
use super::{C64, Matrix, ZERO, product};
use ndarray::ArrayView2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn identity(size: usize) -> Matrix {
    Matrix::eye(size)
}

pub fn column(entries: Vec<C64>) -> Matrix {
    Matrix::from_shape_vec((entries.len(), 1), entries).expect("one column")
}

/// A unit column that has a share in every direction.
pub fn random_column(size: usize, seed: u64) -> Matrix {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let entries = Matrix::from_shape_simple_fn((size, 1), || {
        C64::new(random.random_range(-1.0..1.0), random.random_range(-1.0..1.0))
    });
    &entries / norm(&entries)
}

pub fn mul(a: &Matrix, b: &Matrix) -> Matrix {
    product(a.view(), b.view())
}

pub fn dagger(a: &Matrix) -> Matrix {
    Matrix::from_shape_fn((a.ncols(), a.nrows()), |(row, col)| a[[col, row]].conj())
}

/// `a · b · a†`
pub fn sandwich(a: &Matrix, b: &Matrix) -> Matrix {
    mul(&mul(a, b), &dagger(a))
}

/// `a · diag(factors)`
pub fn scale_columns(a: &Matrix, factors: &[f64]) -> Matrix {
    Matrix::from_shape_fn(a.dim(), |(row, col)| a[[row, col]] * factors[col])
}

/// `vectors · diag(values) · vectors†`
pub fn compose(values: &[f64], vectors: &Matrix) -> Matrix {
    mul(&scale_columns(vectors, values), &dagger(vectors))
}

/// `Σ weight·matrix`, a stretch at a time so that the sum stays in the nearest cache.
pub fn combination(weights: &[f64], matrices: &[Matrix]) -> Matrix {
    const STRETCH: usize = 512;
    let mut sum = Matrix::zeros(matrices[0].dim());
    for (index, sums) in sum.as_slice_mut().expect("the standard layout").chunks_mut(STRETCH).enumerate() {
        for (&weight, matrix) in weights.iter().zip(matrices) {
            let terms = &matrix.as_slice().expect("the standard layout")[index * STRETCH..];
            vectorised(
                #[inline(always)]
                || sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * weight),
            );
        }
    }
    sum
}

/// `Tr a†b`
pub fn inner(a: &Matrix, b: &Matrix) -> C64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

pub fn largest_entry(a: &Matrix) -> f64 {
    a.iter().fold(0.0, |most, z| most.max(z.re.abs()).max(z.im.abs()))
}

/// The Frobenius norm, safe from under- and overflow.
pub fn norm(a: &Matrix) -> f64 {
    let scale = largest_entry(a);
    if scale == 0.0 { 0.0 } else { scale * a.iter().map(|z| (z / scale).norm_sqr()).sum::<f64>().sqrt() }
}

/// The greatest absolute row or column sum, which bounds the spectral norm.
pub fn norm_bound(a: &Matrix) -> f64 {
    let greatest_row = |a: ArrayView2<C64>| {
        a.rows().into_iter().map(|row| row.iter().map(|z| z.l1_norm()).sum::<f64>()).fold(0.0, f64::max)
    };
    greatest_row(a.view()).max(greatest_row(a.t()))
}

pub fn is_finite(a: &Matrix) -> bool {
    a.iter().all(|z| z.is_finite())
}

pub fn hermitian_part(a: &Matrix) -> Matrix {
    Matrix::from_shape_fn(a.dim(), |(row, col)| (a[[row, col]] + a[[col, row]].conj()) * 0.5)
}

/// The leading `rows × cols` block, padded with zeros where `a` is smaller.
pub fn resize(a: &Matrix, rows: usize, cols: usize) -> Matrix {
    Matrix::from_shape_fn((rows, cols), |place| a.get(place).copied().unwrap_or(ZERO))
}

/// The greatest difference between an entry and the conjugate of its mirror image, and where that is.
pub fn hermitian_defect(a: &Matrix) -> (f64, (usize, usize)) {
    let mut worst = (0.0, (0, 0));
    for ((row, col), entry) in a.indexed_iter() {
        let defect = (entry - a[[col, row]].conj()).l1_norm();
        if defect > worst.0 {
            worst = (defect, (row, col));
        }
    }
    worst
}
