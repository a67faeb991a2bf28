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
fn the_real_series_is_the_exponential() {
    for size in [1e-6, 0.05, 3.0] {
        let a = hermitian_part(&random(9, 1)).mapv(|z| z.re * size);
        assert_close(&cis(&a), &expm(&a.mapv(|entry| I * entry)), 1e-15);
    }
}

#[test]
fn no_thread_decomposes_with_other_last_bits() {
    let matrix = hermitian_part(&random(300, 1));
    let on_a_new_thread = || std::thread::scope(|scope| scope.spawn(|| eigh(&matrix).vectors).join().unwrap());
    assert!(eigh(&matrix).vectors == on_a_new_thread() && on_a_new_thread() == on_a_new_thread());
}

#[test]
fn columns_multiply_as_matrices_do() {
    for (size, count) in [(1, 1), (9, 30), (30, 4), (33, 26), (47, 2), (100, 50)] {
        let (a, b) = (random(size, 1), resize(&random(100, 2), size, count));
        let mut columns = Columns::new(&b);
        columns.multiply(&Columns::new(&a));
        assert_close(&columns.to_matrix(), &a.dot(&b), 1e-13);
    }
}

#[test]
fn decompositions_rebuild_their_matrix() {
    for size in [1, 2, 3, 4, 5, 6, 9, 40] {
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
fn decompositions_of_a_wide_or_tall_matrix_rebuild_it() {
    for (rows, cols) in [(1, 6), (3, 4), (6, 7), (4, 30)] {
        let wide = resize(&random(cols, 8), rows, cols);
        for a in [dagger(&wide), wide] {
            let parts = svd(&a);
            let [left, right] = [&parts.left, &parts.right].map(|side| resize(side, side.nrows(), rows));
            assert_close(&mul(&scale_columns(&left, &parts.values), &dagger(&right)), &a, 1e-12);
        }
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

/// With about so many entries to a row.
pub fn scattered(size: usize, per_row: usize, seed: u64) -> Matrix {
    let (chances, values) = (random(size, seed + 500), random(size, seed));
    Matrix::from_shape_fn((size, size), |place| {
        if chances[place].re.abs() * (size as f64) < per_row as f64 { values[place] } else { ZERO }
    })
}

#[test]
fn the_least_eigenvalue_of_a_large_matrix_matches_closed_forms() {
    let chain = |size: usize, more: &[(usize, usize, C64)]| {
        let hops = (1..size).map(|site| (site, site - 1, I * 2.0));
        Square::from_entries(size, hops.chain(more.iter().copied()).collect()).hermitian_part()
    };
    let open = -2.0 * (PI / 2001.0).cos();
    // An open chain, a ring, a bound state, and two bound states that hardly differ.
    let wells = [(100, 100, -ONE), (500, 500, -ONE - 1e-7)];
    for (matrix, least) in [
        (chain(2000, &[]), open),
        (chain(600, &[(0, 599, I * 2.0)]), -2.0),
        (chain(600, &wells[..1]), -5.0_f64.sqrt()),
        (chain(600, &wells), -(4.0 + (1.0 + 1e-7_f64).powi(2)).sqrt()),
        (Square::zeros(300).shifted(ONE * 0.3), 0.3),
    ] {
        assert!((least_eigenvalue(&matrix) - least).abs() < 1e-13, "{} for {least}", least_eigenvalue(&matrix));
    }
    assert!((spread(&chain(2000, &[]).map(|z| z * 1e-30)) * 1e30 + 2.0 * open).abs() < 1e-13);
    for matrix in [random(260, 1), scattered(260, 2, 1), Matrix::ones((260, 260))].map(|matrix| hermitian_part(&matrix))
    {
        assert!((least_eigenvalue(&matrix.clone().into()) - eigh(&matrix).values[0]).abs() < 1e-11);
    }
}

#[test]
fn a_product_in_bands_is_the_whole_product() {
    for size in [192, 203, 801] {
        let (a, b) = (resize(&random(size, 1), size, 30), resize(&random(101, 2), 101, 30));
        assert_close(&shared_product(a.view(), b.t()), &a.dot(&b.t()), 1e-13);
    }
}

#[test]
fn the_complex_kernel_agrees_on_every_instruction_set() {
    use pulp::WithSimd;
    // Seven lines of rows and these counts of columns reach every shape of tile.
    for count in [1, 2, 7] {
        let (matrix, states) = (Columns::new(&random(53, 1)), Columns::new(&resize(&random(53, 2), 53, count)));
        let columns: Vec<&[f64]> = states.floats.chunks(112).collect();
        let check = |run: &dyn Fn(complex::Job)| {
            let mut out = states.clone();
            run(complex::Job {
                matrix: &matrix.floats,
                size: 53,
                stride: 56,
                spans: &[],
                columns: &columns,
                out: &mut out.floats,
            });
            assert_close(&out.to_matrix(), &matrix.to_matrix().dot(&states.to_matrix()), 1e-13);
        };
        check(&|job| job.run());
        check(&|job| job.with_simd(pulp::Scalar::new()));
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            check(&|job| pulp::Simd::vectorize(avx2, job));
        }
    }
}

proptest::proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_trimmed_matrix_multiplies_as_the_whole(size in 1..90_usize, band in 0..12_usize, count in 1..9_usize, seed in 0..1000_u64) {
        // Some rows are empty, and some matrices close into a ring.
        let (full, empty) = (random(size, seed), seed as usize % size..seed as usize % size + 20);
        let apart = |row: usize, col: usize| row.abs_diff(col).min(if seed % 2 == 0 { size - row.abs_diff(col) } else { size });
        let is_filled = |(row, col): (usize, usize)| apart(row, col) <= band && !empty.contains(&row);
        let whole = Matrix::from_shape_fn(full.dim(), |place| full[place] * if is_filled(place) { 1.0 } else { 1e-30 });
        let (mut matrix, states) = (Columns::new(&whole), resize(&random(size.max(count), seed + 1), size, count));
        let share = matrix.trim();
        assert!(seed % 2 == 0 || empty.len() >= size || share <= (8 + 2 * band) as f64 / size as f64);
        // A product of it is no longer confined to the band.
        let mut square = matrix.clone();
        square.multiply(&matrix);
        for (matrix, whole) in [(square, whole.dot(&whole)), (matrix, whole)] {
            let mut product = Columns::new(&states);
            product.multiply(&matrix);
            assert_close(&product.to_matrix(), &whole.dot(&states), 1e-12);
        }
    }

    #[test]
    fn a_sparse_matrix_behaves_as_the_dense_one(size in 48..70_usize, per_row in 0..4_usize, other in 0..9_usize, seed in 0..1000_u64) {
        let (a, b) = (scattered(size, per_row, seed), scattered(size, other, seed + 1));
        let (sparse, dense, b_square) = (Square::from(a.clone()), Square::Dense(a.clone()), Square::from(b.clone()));
        assert!(matches!(sparse, Square::Sparse(_)) && sparse == dense);
        let numbers = |a: &Square| (a.norm_bound(), a.largest_entry(), a.hermitian_defect(), a.hermitian_part().bounds());
        assert_eq!(numbers(&sparse), numbers(&dense));
        let exact = |a: &Square| {
            let (padded, sum) = (Padded::new(a.clone(), I), a.clone().plus(b_square.clone()));
            let resized = [a.resized(50, I), a.resized(90, I), padded.trimmed(size).block, padded.trimmed(90).block];
            (resized, a.dagger(), a.hermitian_part(), a.clone().shifted(I), sum)
        };
        assert_eq!(exact(&sparse), exact(&dense));
        assert_close(&sparse.times(&b_square).matrix(), &a.dot(&b), 1e-14);
        for width in [1, 3] {
            assert_close(&sparse.apply(&resize(&b, size, width)), &a.dot(&resize(&b, size, width)), 1e-14);
        }
    }

    #[test]
    fn products_with_a_real_form_are_those_with_its_matrix(size in 1..60_usize, per_row in 1..80_usize, parts in 0..3_usize, seed in 0..1000_u64) {
        let matrix = scattered(size, per_row.pow(2) / 80 + 1, seed).mapv(|z| [z, z.re.into(), I * z.im][parts]);
        let (split, state) = (Split::new(matrix.clone().into()), hermitian_part(&random(size, seed + 1)));
        let (plain, mut drift) = (pack(&state), RealMatrix::zeros((size, size)));
        let turned = transposed(plain.view());
        split.add_drift(&mut drift, [plain.view(), turned.view()]);
        assert_close(&unpack(&drift), &(hermitian_part(&matrix.dot(&state)) * 2.0), 1e-12);
        assert_close(&unpack(&split.sandwich([plain.view(), turned.view()])), &sandwich(&matrix, &state), 1e-11);
    }
}
