use super::*;
use crate::linalg::tests::{assert_close, random, seeded};
use crate::linalg::{C64, I, Matrix, Padded, ZERO, dagger, eigh, expm, hermitian_part, mul};
use proptest::prelude::*;
use std::f64::consts::PI;

/// `hopping(j)` is to the right and to the left between the sites `j` and `j + 1`.
fn chain(size: usize, energy: impl Fn(usize) -> f64, hopping: impl Fn(usize) -> [f64; 2]) -> Matrix {
    Matrix::from_shape_fn((size, size), |(row, col)| match row.abs_diff(col) {
        0 => energy(row).into(),
        1 => hopping(row.min(col))[usize::from(row < col)].into(),
        _ => ZERO,
    })
}

fn sorted(matrix: &Matrix) -> Vec<Mode> {
    let mut modes = of_target(&Padded::with_zeros(matrix.clone()), matrix.nrows());
    modes.sort_by(|a, b| a.value.re.total_cmp(&b.value.re));
    modes
}

#[test]
fn an_open_chain_has_its_real_spectrum_however_unequal_its_hopping() {
    for (size, right, left) in [(100, 1.5_f64, 0.5), (300, 0.9, 1.1), (120, 1.0, 1e-8), (40, 1e-30, 3e-31)] {
        for (index, mode) in sorted(&chain(size, |_| 0.0, |_| [right, left])).iter().enumerate() {
            let width = 2.0 * (right * left).sqrt();
            let exact = -width * ((index + 1) as f64 * PI / (size + 1) as f64).cos();
            assert!(
                (mode.value - exact).norm() <= mode.error && mode.error < 1e-12 * width,
                "{} {}",
                mode.value,
                mode.error
            );
            assert!(mode.is_resolved && mode.vector_error < 1e-9 && (mode.trouble.is_none() || left == 1e-8));
        }
    }
}

#[test]
fn localised_modes_keep_their_tails_where_the_scales_are_largest() {
    // Strong disorder pins each mode to its site, though the scales rise by 1e17 along the chain.
    let (size, energy) = (100, |site: usize| 12.0 * (site as f64 * PI * (5.0_f64.sqrt() - 1.0)).cos());
    let matrix = chain(size, energy, |_| [1.5, 1.0 / 1.5]);
    let hermitian = eigh(&chain(size, energy, |_| [1.0, 1.0]));
    for (index, mode) in sorted(&matrix).iter().enumerate() {
        assert!((mode.value - hermitian.values[index]).norm() < 1e-12 && mode.vector_error < 1e-9);
        assert_close(&mul(&matrix, &mode.vector), &(&mode.vector * mode.value), 1e-9);
        let peak = |weights: Vec<f64>| (0..size).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap();
        let site = peak(hermitian.vectors.column(index).iter().map(|z| z.norm()).collect());
        assert!(peak(mode.vector.iter().map(|z| z.norm()).collect()).abs_diff(site) <= 13 && mode.condition < 1e3);
    }
}

#[test]
fn a_one_way_chain_has_its_diagonal_for_a_spectrum() {
    for hopping in [[1.0, 0.0], [0.0, 1.0]] {
        for (site, mode) in sorted(&chain(60, |site| 0.01 * site as f64, |_| hopping)).iter().enumerate() {
            assert!((mode.value - 0.01 * site as f64).norm() < 1e-14 && mode.error < 1e-13 && mode.trouble.is_none());
        }
        for mode in sorted(&chain(60, |_| 0.5, |_| hopping)) {
            assert!(
                (mode.value - 0.5).norm() < 1e-14 && mode.trouble == Some(Trouble::Coalesced) && mode.overlap > 0.999
            );
        }
    }
}

#[test]
fn what_no_rescaling_removes_is_owned_up_to() {
    let turn = expm(&(hermitian_part(&random(90, 1)) * I));
    let hidden = mul(&mul(&turn, &chain(90, |_| 0.0, |_| [1.5, 0.5])), &dagger(&turn));
    let modes = sorted(&hidden);
    assert!(modes.iter().any(|mode| mode.value.im.abs() > 0.1));
    for mode in modes {
        assert!(mode.value.im.abs() <= mode.error && !mode.is_resolved && mode.trouble == Some(Trouble::FarFromNormal));
    }
}

/// The spectrum of a triangular or dense matrix, in the order that `sort` gives.
fn ordered(matrix: Matrix, sort: fn(&mut [Mode])) -> Vec<C64> {
    let size = matrix.nrows();
    let mut modes = of_target(&Padded::with_zeros(matrix), size);
    sort(&mut modes);
    modes.iter().map(|mode| mode.value).collect()
}

#[test]
fn the_steady_state_is_first_however_weak_the_damping() {
    for rate in [1e-3, 1e-10, 1e-13, 1e-20, 0.0] {
        // A decaying qubit, with ρ as (ρ₀₀, ρ₀₁, ρ₁₀, ρ₁₁).
        let exact = [ZERO, I - rate / 2.0, -I - rate / 2.0, C64::from(-rate)];
        let mut liouvillian = Matrix::from_diag(&ndarray::arr1(&exact));
        liouvillian[[0, 3]] = rate.into();
        let values = ordered(liouvillian, sort_slowest_first);
        assert!(values[0].norm() <= 1e-3 * rate, "{values:?}");
        if rate > 1e-14 {
            assert!((1..4).all(|index| (values[index] - exact[[0, 2, 1, 3][index]]).norm() < 1e-15), "{values:?}");
        }
    }
}

#[test]
fn a_vague_eigenvalue_does_not_tie_two_sharp_ones() {
    let values = [C64::new(2e-12, -1.0), C64::new(1e-12, 0.5), C64::new(0.0, 1.0)];
    let mut modes = of_target(&Padded::with_zeros(Matrix::from_diag(&ndarray::arr1(&values))), 3);
    modes.iter_mut().find(|mode| (mode.value - values[1]).norm() < 0.1).unwrap().error = 1.0;
    sort_by_energy(&mut modes);
    assert!((modes[2].value - values[0]).norm() < 1e-14);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_error_covers_an_exceptional_point_of_any_order(seed in 0..1000_u64, order in 2..7_usize, others in 0..6_usize) {
        let size = order + others;
        let exact = |level: usize| level.saturating_sub(order - 1) as f64;
        let turn = expm(&(hermitian_part(&random(size, seed)) * I));
        // A Newton step makes it unitary to the last digit. Its defect would move the eigenvalues from `exact`.
        let turn = &turn * 1.5 - mul(&turn, &mul(&dagger(&turn), &turn)) * 0.5;
        let jordan = chain(size, exact, |site| [f64::from(site + 1 < order), 0.0]);
        for (level, mode) in sorted(&mul(&mul(&turn, &jordan), &dagger(&turn))).iter().enumerate() {
            let expected = if level < order { 30.0 * 1e-15_f64.powf(1.0 / order as f64) } else { 1e-12 };
            prop_assert!((mode.value - exact(level)).norm() <= mode.error && mode.error < expected, "{} {}", mode.value, mode.error);
            prop_assert_eq!(mode.trouble, (level < order).then_some(Trouble::Coalesced));
        }
    }

    #[test]
    fn energies_tie_only_within_their_own_errors(seed in 0..1000_u64, digits in 3..13_i32, unit in -30..30_i32) {
        // Pairs that tie, a small splitting apart, and one level far from them.
        let (splitting, unit) = (10.0_f64.powi(-digits), 10.0_f64.powi(unit));
        let exact = [(0.0, -0.1), (0.0, 0.2), (splitting, -0.3), (splitting, 0.1), (1.0, -0.2)].map(|(re, im)| C64::new(re, im) * unit);
        let turn = expm(&(hermitian_part(&random(5, seed)) * I));
        let matrix = mul(&mul(&turn, &Matrix::from_diag(&ndarray::arr1(&exact))), &dagger(&turn));
        for (value, exact) in ordered(matrix, sort_by_energy).iter().zip(exact) {
            prop_assert!((value - exact).norm() < 1e-13 * unit, "{value} against {exact}");
        }
    }

    #[test]
    fn any_rescaling_and_order_of_the_levels_is_undone(seed in 0..1000_u64, size in 2..30_usize, band in 1..30_usize) {
        let (full, logs) = (hermitian_part(&random(size, seed)), random(size, seed + 1));
        let hermitian = Matrix::from_shape_fn(full.dim(), |(row, col)| if row.abs_diff(col) <= band { full[[row, col]] } else { ZERO });
        let mut levels: Vec<usize> = (0..size).collect();
        levels.sort_by(|&a, &b| logs[[a, 0]].im.total_cmp(&logs[[b, 0]].im));
        let log = |level: usize| levels[level] as f64 * 2.0 + 3.0 * logs[[levels[level], 0]].re;
        let scaled = Matrix::from_shape_fn(full.dim(), |(row, col)| hermitian[[levels[row], levels[col]]] * (log(row) - log(col)).exp());
        for (mode, exact) in sorted(&scaled).iter().zip(eigh(&hermitian).values) {
            prop_assert!((mode.value - exact).norm() < 1e-12 && mode.error < 1e-11, "{} {exact} {}", mode.value, mode.error);
        }
    }
}
