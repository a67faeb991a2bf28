use super::tests::{assert_close, random, seeded};
use super::*;
use proptest::prelude::*;

/// A sum of random products on a few subsystems each, as local terms and entry by entry.
fn both_forms(sizes: &[usize], seed: u64) -> [Square; 2] {
    let size: usize = sizes.iter().product();
    let mut sums = [Square::Local(Local::zeros(sizes)), Square::zeros(size)];
    for term in 0..5 {
        let mut products = sums.clone().map(|sum| sum.map(|_| ZERO).shifted(ONE));
        for factor in 0..1 + term % 2 {
            let seed = seed * 100 + term * 10 + factor;
            let site = (seed * 7919 % 101) as usize % sizes.len();
            let own = Square::Dense(random(sizes[site], seed).mapv(|z| if z.re > 0.3 { ZERO } else { z }));
            let (levels, stride) = (sizes[site], sizes[site + 1..].iter().product::<usize>());
            let mut entries = Vec::new();
            for rest in (0..size).filter(|level| level / stride % levels == 0) {
                entries
                    .extend(own.entries().iter().map(|&(row, col, z)| (rest + row * stride, rest + col * stride, z)));
            }
            let local = Square::Local(Local::on(sizes, site, levels, &own.entries()));
            products = [products[0].times(&local), products[1].times(&Square::from_entries(size, entries))];
        }
        sums = [0, 1].map(|form| sums[form].clone().plus(products[form].clone()));
    }
    sums
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn local_terms_act_as_their_entries_do(sizes in prop::collection::vec(2_usize..5, 6..9), seed in 0_u64..1000) {
        let [local, listed] = both_forms(&sizes, seed);
        prop_assert!(matches!(local, Square::Local(_)));
        let gap = |a: &Square, b: &Square| Square::from_entries(a.size(), a.entries().into_owned()).plus(b.clone().map(|z| -z)).largest_entry();
        prop_assert!(gap(&local, &listed) < 1e-14 && gap(&local.dagger(), &listed.dagger()) < 1e-14);
        prop_assert!(local.entries().is_sorted_by_key(|&(row, col, _)| (row, col)));
        let ket = random_column(local.size(), seed);
        assert_close(&local.apply(&ket), &listed.apply(&ket), 1e-14);
        prop_assert!((local.mean() - listed.mean()).norm() < 1e-12 && (local.entry(5, 5) - listed.entry(5, 5)).norm() < 1e-14);
        prop_assert!(local.hermitian_part().hermitian_defect() < 1e-15 && local.hermitian_defect() > 1e-3);
        prop_assert!(local.hermitian_part().bounds()[0] <= least_eigenvalue(&listed.hermitian_part()) + 1e-9);
    }

    #[test]
    fn a_schur_form_rebuilds_its_matrix(size in 1_usize..30, seed in 0_u64..1000, shape in 0..3) {
        let entry = |(row, col): (usize, usize)| C64::from(f64::from(row == (col + 1) % size && (shape == 1 || row > 0)));
        let matrix = if shape == 0 { random(size, seed) } else { Matrix::from_shape_fn((size, size), entry) };
        let mut schur = Schur::new(&matrix);
        schur.sort(|z| z.im);
        assert_close(&sandwich(&schur.basis(), &schur.triangle), &matrix, 1e-12);
        prop_assert!(schur.triangle.indexed_iter().all(|((row, col), z)| row <= col || *z == ZERO));
        prop_assert!(schur.triangle.diag().to_vec().is_sorted_by(|a, b| a.im >= b.im - 1e-9));
    }
}

#[test]
fn gmres_solves_a_system() {
    let (matrix, wanted) = (random(60, 1) + identity(60) * 3.0, random_column(60, 2));
    let (found, residual) = gmres(|vector| mul(&matrix, vector), &mul(&matrix, &wanted), 1e-12);
    assert_close(&found, &wanted, 1e-10);
    assert!(residual <= 1e-12);
}

#[test]
fn a_search_finds_every_copy_of_an_eigenvalue() {
    let value = |level: usize| C64::new(if level % 100 == 7 { 2.0 } else { level as f64 / 300.0 }, 0.1);
    let apply = &|vector: &Matrix| column(vector.iter().enumerate().map(|(level, z)| z * value(level)).collect());
    let basis = Search { size: 300, apply, merit: |z| z.re, allowance: 5000 }.leading(4).unwrap();
    for level in [7, 107, 207, 299] {
        assert!((basis.0.iter().map(|vector| vector[[level, 0]].norm_sqr()).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}
