use super::*;
use ndarray::array;
use rand::{RngExt, SeedableRng};
use std::f64::consts::PI;

pub fn random(size: usize, seed: u64) -> Matrix {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    Matrix::from_shape_fn((size, size), |_| C64::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)))
}

#[track_caller]
pub fn assert_close(a: &Matrix, b: &Matrix, tolerance: f64) {
    let difference = a - b;
    assert!(is_finite(&difference), "not finite:\n{a}");
    assert!(largest_entry(&difference) <= tolerance, "differ by {:e}", largest_entry(&difference));
}

/// Property tests draw the same cases every time.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

#[test]
fn products_agree_with_ndarray_in_any_layout() {
    let (a, b) = (random(7, 1), random(7, 2));
    assert_close(&product(a.t(), b.view()), &a.t().dot(&b), 1e-13);
    let gapped = b.slice(ndarray::s![.., 1..4]);
    assert_close(&product(a.view(), gapped), &a.dot(&gapped), 1e-13);
}

#[test]
fn columns_multiply_as_matrices_do() {
    for (size, count, rank) in [(1, 1, 1), (9, 30, 1), (30, 30, 5), (33, 26, 13)] {
        let (a, b) = (random(size, 1), resize(&random(40, 2), size, count));
        let (mut columns, mut weights) = (Columns::new(&b), Vec::new());
        columns.multiply_watched(&Columns::new(&a), rank, |_, _, weight| weights.push(weight));
        assert_close(&columns.to_matrix(), &a.dot(&b), 1e-13);
        assert!(weights.len() == count / rank && (weights.iter().sum::<f64>().sqrt() - norm(&a.dot(&b))).abs() < 1e-12);
    }
}

#[test]
fn decompositions_rebuild_their_matrix() {
    for size in [1, 2, 9, 40] {
        let a = random(size, 3);
        let hermitian = hermitian_part(&a);
        let parts = eigh(&hermitian);
        assert!(parts.values.is_sorted());
        assert_close(&compose(&parts.values, &parts.vectors), &hermitian, 1e-12);

        let real = eigh_real(&hermitian.mapv(|z| z.re));
        assert_close(&compose(&real.values, &real.vectors.mapv(C64::from)), &hermitian.mapv(|z| z.re.into()), 1e-12);

        let parts = svd(&a);
        assert_close(&mul(&scale_columns(&parts.left, &parts.values), &dagger(&parts.right)), &a, 1e-12);

        let (values, vectors) = eig(&a);
        assert_close(&mul(&a, &vectors), &mul(&vectors, &Matrix::from_diag(&ndarray::arr1(&values))), 1e-11);
        assert_close(&mul(&a, &inverse(&a, 0.0)), &identity(size), 1e-11);
    }
}

#[test]
fn exponential_matches_closed_forms() {
    let (sin, cos) = 7.0_f64.sin_cos();
    let rotation = expm(&array![[ZERO, I * 7.0], [I * 7.0, ZERO]]);
    assert_close(&rotation, &array![[cos.into(), I * sin], [I * sin, cos.into()]], 1e-14);
    assert_close(&expm(&array![[ZERO, ONE * 50.0], [ZERO, ZERO]]), &array![[ONE, ONE * 50.0], [ZERO, ONE]], 1e-13);
}

#[test]
fn logarithm_is_principal_for_defective_and_negative_matrices() {
    assert_close(&logm(&array![[ONE, ZERO], [ZERO, -ONE]]).unwrap(), &array![[ZERO, ZERO], [ZERO, I * PI]], 1e-13);
    let small = random(5, 4) * 0.4;
    assert_close(&logm(&expm(&small)).unwrap(), &small, 1e-12);
    for seed in 0..20 {
        let basis = random(2, seed) * 0.4 + identity(2);
        let hidden = |a: Matrix| mul(&mul(&basis, &a), &inverse(&basis, 0.0));
        let log = logm(&hidden(array![[-ONE, ONE], [ZERO, -ONE]])).unwrap();
        assert_close(&log, &hidden(array![[I * PI, -ONE], [ZERO, I * PI]]), 1e-9);
    }
}

#[test]
fn packing_keeps_a_hermitian_matrix() {
    let hermitian = hermitian_part(&random(5, 5));
    assert_close(&unpack(&pack(&hermitian)), &hermitian, 1e-15);
}
