use super::analysis::{fidelity, jba, spectrum, superoperator, wigner};
use super::model::{Condition, state, target};
use super::solvers::tests::{generic_drive, integrated, random_state};
use super::solvers::{Equation, Method, Problem, averaged_liouvillian, solve};
use crate::linalg::tests::{assert_close, random, seeded};
use crate::linalg::{C64, I, Matrix, ONE, Padded, ZERO, expm, identity, mul};
use ndarray::array;
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

#[test]
fn the_averaged_master_equation_is_the_exponential_of_its_superoperator() {
    let (drive, rho) = (
        super::solvers::tests::with_changing_losses(generic_drive(5, 32, 4, 0.4), 1),
        state::density(&random_state(5, 2, 4)),
    );
    let (liouvillian, _) =
        averaged_liouvillian(&Problem::new(drive.clone(), Equation::Map(Condition::None), identity(5), [1.0]));
    let expected = mul(&expm(&(liouvillian * 7.25)), &rho.to_shape((25, 1)).unwrap().to_owned())
        .into_shape_with_order((5, 5))
        .unwrap();
    let problem = Problem {
        is_averaged: true,
        ..Problem::new(drive, Equation::Density(Condition::None), rho, [0.0, 0.25, 7.25])
    };
    assert_close(&solve(&problem, Method::Auto).unwrap().last().state.true_size(), &expected, 1e-11);
}

#[test]
fn the_exact_superoperator_moves_a_state_as_runge_kutta_does() {
    let (drive, rho) = (generic_drive(3, 512, 5, 0.4), state::density(&random_state(3, 1, 5)));
    let map =
        solve(&Problem::new(drive.clone(), Equation::Map(Condition::None), identity(3), [1.0]), Method::Auto).unwrap();
    let generator = superoperator::from_period_map(&map.last().state.true_size(), drive.system);
    let change = mul(&generator, &rho.to_shape((9, 1)).unwrap().to_owned()) * (-I / 0.7);
    let expected = integrated(&drive, Some(Condition::None), &rho, &[1.0], 1.0 / 4000.0);
    assert_close(&(change.into_shape_with_order((3, 3)).unwrap() + &rho), &expected[0], 2e-6);
}

#[test]
fn wigner_functions_match_closed_forms() {
    let mut fock = Matrix::zeros((201, 201));
    fock[[200, 200]] = ONE;
    let radii: Vec<f64> = (0..=30_000).map(|step| f64::from(step) * 1e-3).collect();
    let values = wigner::wigner(&fock, 1.0, &radii, &[0.0]);
    assert!((values[0] - 1.0 / PI).abs() < 1e-13 && values.iter().all(|w| w.abs() <= values[0]));
    let integral: f64 = radii.iter().zip(&values).map(|(r, w)| TAU * r * w * 1e-3).sum();
    assert!((integral - 1.0).abs() < 1e-6, "{integral}");

    // A coherent state with 200 quanta is a displaced vacuum, through the interference of all its diagonals.
    let (alpha, lambda) = (C64::new(10.0, -10.0), 0.5);
    let ket = Matrix::from_shape_vec((340, 1), state::coherent(alpha, 340)).unwrap();
    let (xs, ps) = ([0.0, 9.6, 10.0], [-10.3, 10.0]);
    for (index, w) in wigner::wigner(&state::density(&ket), lambda, &xs, &ps).into_iter().enumerate() {
        let distance = (xs[index / 2] - 10.0).powi(2) + (ps[index % 2] + 10.0).powi(2);
        assert!((w - (-distance / lambda).exp() / (PI * lambda)).abs() < 1e-9);
    }
}

#[test]
fn gates_exponentiate_back_and_singular_ones_need_a_floor() {
    for gate in [array![[ONE, ONE], [ZERO, ONE]], array![[ZERO, ONE], [ONE, ZERO]], -identity(2), random(6, 6)] {
        assert_close(&expm(&(target::gate(&gate, 3.0, 0.0).unwrap().block.into_matrix() * (-I * 3.0))), &gate, 1e-11);
    }
    let projector = array![[ONE, ZERO], [ZERO, ZERO]];
    assert!(target::gate(&projector, 1.0, 0.0).unwrap_err().help.unwrap().contains("floor"));
    assert_close(
        &expm(&(target::gate(&projector, 1.0, 1e-3).unwrap().block.into_matrix() * -I)),
        &array![[ONE, ZERO], [ZERO, ONE * 1e-3]],
        1e-13,
    );
}

#[test]
fn condition_numbers_tell_a_coalescence_from_a_degeneracy() {
    let modes = |gamma: f64| spectrum::of_target(&Padded::with_zeros(array![[ONE, -I * gamma], [-I * gamma, -ONE]]), 4);
    for mode in &modes(0.6)[..2] {
        assert!((mode.value.norm() - 0.8).abs() < 1e-14 && (mode.condition - 1.0 / 0.8).abs() < 1e-13);
    }
    assert!(
        modes(1.0)[..2]
            .iter()
            .all(|mode| mode.condition > 1e6 && mode.overlap > 1.0 - 1e-12 && mode.value.norm() < 1e-7)
    );
    let degenerate = target::purifier(&random_state(6, 1, 7), 1.0);
    assert!(spectrum::of_target(&degenerate, 8).iter().all(|mode| (mode.condition - 1.0).abs() < 1e-9));
}

#[test]
fn the_amplifier_is_bistable_in_the_window_that_we_document_and_latches() {
    let amplifier = |pump| jba::Amplifier { quality: 20.0, frequency: 0.88, pump };
    for (pump, expected) in [(0.03, false), (0.060, false), (0.065, true), (0.120, true), (0.125, false), (0.2, false)]
    {
        assert_eq!(jba::is_bistable(amplifier(pump).branches()), expected, "at {pump}");
    }
    let working = amplifier(0.105);
    let [small, large] = working.branches();
    assert!((small - 0.54).abs() < 0.005 && (large - 1.55).abs() < 0.005, "{small} {large}");
    let after = |height: f64| working.read(working.armed(), 600.0, |fraction| height * (PI * fraction).sin().powi(2));
    assert!((after(0.2) - small).abs() < 0.005 && (after(0.3) - large).abs() < 0.005);
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_fidelity_of_qubits_matches_its_closed_form(seed in 0..1000_u64, rank in 1..3_usize) {
        let (rho, other) = (state::density(&random_state(2, 2, seed)), random_state(2, rank, seed + 1));
        let sigma = state::density(&other);
        let determinant = |m: &Matrix| (m[[0, 0]] * m[[1, 1]] - m[[0, 1]] * m[[1, 0]]).re;
        let mixedness = if rank == 1 { 0.0 } else { 2.0 * (determinant(&rho) * determinant(&sigma)).sqrt() };
        prop_assert!(
            (fidelity::fidelity(&state::Density::Mixed(rho.clone()), &other) - (state::expectation(&rho, &sigma.clone().into()).re + mixedness).sqrt()).abs() < 1e-12
        );
    }

    #[test]
    fn a_state_has_fidelity_one_with_itself_and_no_more(seed in 0..1000_u64, rank in 1..9_usize) {
        let rho = state::density(&random_state(8, rank, seed));
        prop_assert!((1.0 - 1e-12..=1.0).contains(&fidelity::fidelity(&state::Density::Mixed(rho.clone()), &state::factor(&rho))));
    }
}
