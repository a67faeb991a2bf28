use super::analysis::{fidelity, jba, spectrum, superoperator, wigner};
use super::model::system::System;
use super::model::{Channel, Clock, Condition, Midpoint, Model, Noise, Structure, state, target};
use super::solvers::ideal::{self, Entries};
use super::solvers::master::Master;
use super::solvers::rounding::Watched;
use super::solvers::stepper::BUDGET;
use super::solvers::{Solver, averaged, no_jump};
use crate::linalg::tests::{assert_close, random, seeded};
use crate::linalg::{
    self, C64, I, Matrix, ONE, Padded, ZERO, dagger, expm, hermitian_part, identity, mul, norm, resize,
};
use ndarray::array;
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

pub fn cavity(dimension: usize, lambda: f64, omega: f64) -> System {
    System::new(true, dimension, lambda, TAU / omega)
}

/// Nothing in it commutes, and the noise operator has both signs.
pub fn generic_drive(dimension: usize, steps: usize, seed: u64, strength: f64) -> Model {
    let periodic = |seed: u64| {
        let [a, b] = [seed, seed + 1].map(|seed| hermitian_part(&random(dimension, seed)));
        Arc::new(move |t: f64| (&a + &b * (TAU * t).cos()) * strength)
    };
    let system = System::new(false, dimension, 0.7, 1.0);
    let noise = Noise { operator: periodic(4 * seed + 2), eta: 0.4, lambda: system.lambda };
    Model::new(system, Clock::periodic(system.period, steps), periodic(4 * seed), Arc::new(noise), Structure::Dense)
}

/// A channel that is not Hermitian, at `λ = 0.7`.
struct Loss(Matrix);

impl Channel for Loss {
    fn jump(&self, at: Midpoint) -> Matrix {
        &self.0 * (1.0 + 0.5 * (TAU * at.t).sin())
    }

    fn damping(&self, at: Midpoint) -> linalg::Square {
        (dagger(&self.jump(at)).dot(&self.jump(at)) * 0.35).into()
    }
}

fn with_losses(mut model: Model, count: u64) -> Model {
    for seed in 0..count {
        let loss = Loss(random(model.system.dimension, 50 + seed) * 0.3);
        model = model.with_channel(Arc::new(loss), 0.0);
    }
    model
}

pub fn random_state(dimension: usize, rank: usize, seed: u64) -> Matrix {
    let factor = resize(&random(dimension, seed + 99), dimension, rank);
    &factor / norm(&factor)
}

/// Runge–Kutta on the equation as written, with or without its jump term.
fn integrated(model: &Model, initial: &Matrix, duration: f64, jumps: f64) -> Matrix {
    let rate = |t: f64, rho: &Matrix| {
        let commutator = (model.hamiltonian.at(t) * (-I / model.system.lambda)).dot(rho);
        let mut rate = dagger(&commutator) + commutator;
        for jump in model.channels.iter().map(|channel| channel.jump(Midpoint { step: 0, t })) {
            let loss = dagger(&jump).dot(&jump) * 0.5;
            rate = rate + jump.dot(rho).dot(&dagger(&jump)) * jumps - loss.dot(rho) - rho.dot(&loss);
        }
        rate
    };
    let h = duration / 4000.0;
    (0..4000).map(|step| f64::from(step) * h).fold(initial.clone(), |rho, t| {
        let k1 = rate(t, &rho);
        let k2 = rate(t + h / 2.0, &(&rho + &k1 * (h / 2.0)));
        let k3 = rate(t + h / 2.0, &(&rho + &k2 * (h / 2.0)));
        let k4 = rate(t + h, &(&rho + &k3 * h));
        rho + (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0)
    })
}

#[test]
fn the_solvers_are_second_order_against_runge_kutta() {
    let initial = random_state(4, 2, 1);
    let errors = |steps: usize, losses: u64| {
        let solver = Solver::new(with_losses(generic_drive(4, steps, 1, 0.6), losses));

        let (rho, end) = (state::density(&initial), [0, 5 * steps as u64 / 2]);
        let quiet = no_jump::evolve(&solver, &initial, &end).last().unwrap().state.true_size();
        let master = Master::new(&solver, Condition::None).evolve(&rho, &end).remove(1);
        [(mul(&quiet, &dagger(&quiet)), 0.0), (master, 1.0)]
            .map(|(ours, jumps)| norm(&(ours - integrated(&solver.model, &rho, 2.5, jumps))))
    };
    for (coarse, fine) in [0, 2].into_iter().flat_map(|losses| errors(128, losses).into_iter().zip(errors(256, losses)))
    {
        assert!(fine < 2e-5 && (coarse / fine - 4.0).abs() < 0.05, "{coarse} {fine}");
    }
}

#[test]
fn shortcuts_over_many_periods_match_plain_stepping() {
    for (dimension, strength, losses) in [(2, 0.3, 0), (12, 0.05, 0), (12, 0.6, 0), (3, 0.3, 1)] {
        let solver = Solver::new(with_losses(generic_drive(dimension, 16, 2, strength), losses));
        let initial = random_state(dimension, 1, 2);
        let plain: Vec<u64> = (0..=600).map(|half| 8 * half).collect();
        let rho = state::density(&initial);
        let stepped = Master::new(&solver, Condition::None).evolve(&rho, &plain);
        let leapt = Master::new(&solver, Condition::None).evolve(&rho, &[0, 16, 800, 4800]);
        [0, 2, 100, 600].iter().zip(&leapt).for_each(|(&index, leapt)| assert_close(leapt, &stepped[index], 1e-11));

        let stepped = no_jump::evolve(&solver, &initial, &plain).last().unwrap().state;
        let leapt = no_jump::evolve(&solver, &initial, &[0, 5, 4797, 4800]).last().unwrap().state;
        assert_close(&leapt.matrix, &stepped.matrix, 1e-10);
        assert!((leapt.log_norm - stepped.log_norm).abs() < 1e-10);
    }
}

#[test]
fn a_billion_periods_of_dephasing_end_in_the_even_mixture() {
    let solver = Solver::new(generic_drive(12, 16, 2, 0.05));
    let end = Master::new(&solver, Condition::None)
        .evolve(&state::density(&random_state(12, 1, 2)), &[0, 16_000_000_000])
        .remove(1);
    assert_close(&end, &(identity(12) / 12.0), 1e-6);
}

#[test]
fn steps_beyond_the_budget_give_the_same_bits() {
    let initial = state::density(&random_state(3, 1, 3));
    let end = |budget| {
        Master::new(&Solver::within(generic_drive(3, 50, 3, 0.5), budget), Condition::None)
            .evolve(&initial, &[0, 125])
            .remove(1)
    };
    assert_eq!(end(0), end(BUDGET));
    assert_eq!(end(3000), end(BUDGET));
}

#[test]
fn the_averaged_master_equation_is_the_exponential_of_its_superoperator() {
    let drive = with_losses(generic_drive(5, 32, 4, 0.4), 1);
    let rho = state::density(&random_state(5, 2, 4));
    let propagator = expm(&(superoperator::averaged(&drive, 5) * (-I * 7.25 / drive.system.lambda)));
    let expected = mul(&propagator, &rho.to_shape((25, 1)).unwrap().to_owned()).into_shape_with_order((5, 5)).unwrap();
    assert_close(&averaged::evolve(&drive, &rho, &[0, 8, 232], drive.dt())[2], &expected, 1e-11);
}

#[test]
fn the_exact_superoperator_moves_a_state_as_runge_kutta_does() {
    let solver = Solver::new(generic_drive(3, 512, 5, 0.4));
    let rho = state::density(&random_state(3, 1, 5));
    let change = mul(&superoperator::exact(&solver, 3), &rho.to_shape((9, 1)).unwrap().to_owned()) * (-I / 0.7);
    assert_close(
        &(change.into_shape_with_order((3, 3)).unwrap() + &rho),
        &integrated(&solver.model, &rho, 1.0, 1.0),
        2e-6,
    );
}

#[test]
fn the_ideal_evolution_is_exact_at_an_exceptional_point() {
    // H² = 0, so exp(−iHt) = 1 − iHt.
    let hamiltonian = array![[ONE, -I], [-I, -ONE]];
    let end = ideal::evolve(hamiltonian.into(), &array![[ONE], [ZERO]], [0.0, 25.0, 50.0].into(), Entries::Written)
        .last()
        .unwrap()
        .state;
    assert_close(&end.true_size(), &array![[ONE - I * 50.0], [-ONE * 50.0]], 1e-9);
}

#[test]
fn a_state_that_decays_beside_one_that_does_not_is_never_lost() {
    let Watched { state: end, error } =
        ideal::evolve(array![[-I, ZERO], [ZERO, ZERO]].into(), &array![[ONE], [ZERO]], [1e5].into(), Entries::Written)
            .last()
            .unwrap();
    assert!(error < 1e-9);
    assert_close(&end.matrix, &array![[ONE], [ZERO]], 1e-12);
    assert!((end.log_norm + 1e5).abs() < 1e-8);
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
    fn the_error_that_rounding_makes_of_a_fast_mode_is_not_understated(seed in 0..1000_u64, dimension in 2..7_usize) {
        // The state is an eigenvector, and should stay one.
        let basis = expm(&(hermitian_part(&random(dimension, seed)) * I));
        let rates: Vec<f64> = (0..dimension).map(|level| 1.0 / (1.0 + level as f64)).collect();
        let (hamiltonian, initial) = (linalg::compose(&rates, &basis) * -I, resize(&basis, dimension, 1));
        let evolution: Vec<Watched> = ideal::evolve(hamiltonian.into(), &initial, (0..20).map(|sample| 5.0 * f64::from(sample)).collect(), Entries::Written).collect();
        for Watched { state, error } in &evolution {
            let actual = norm(&(state::density(&state.matrix) - state::density(&initial))) / 2.0;
            prop_assert!(actual <= (10.0 * error).max(1e-6), "{actual} {error}");
        }
        prop_assert!(evolution[3].error < 1e-6 && evolution[19].error > 0.1);
    }


    #[test]
    fn the_master_equation_keeps_a_density_matrix(
        seed in 0..1000_u64,
        dimension in 1..7_usize,
        steps in 1..40_usize,
        strength in 0.0..3.0,
    ) {
        let solver = Solver::new(generic_drive(dimension, steps, seed, strength));
        let rho = state::density(&random_state(dimension, 1, seed));
        // The period map is not renormalised, so its trace is a real check.
        let end = Master::new(&solver, Condition::None).period_map(&rho).0;
        prop_assert!((end.diag().sum() - ONE).norm() < 1e-11);
        assert_close(&end, &dagger(&end), 1e-14);
        prop_assert!(linalg::eigh(&end).values[0] > -1e-12);
    }

    #[test]
    fn the_fidelity_of_qubits_matches_its_closed_form(seed in 0..1000_u64, rank in 1..3_usize) {
        let (rho, other) = (state::density(&random_state(2, 2, seed)), random_state(2, rank, seed + 1));
        let sigma = state::density(&other);
        let determinant = |m: &Matrix| (m[[0, 0]] * m[[1, 1]] - m[[0, 1]] * m[[1, 0]]).re;
        let mixedness = if rank == 1 { 0.0 } else { 2.0 * (determinant(&rho) * determinant(&sigma)).sqrt() };
        prop_assert!(
            (fidelity::fidelity(&rho, &other) - (state::expectation(&rho, &sigma.clone().into()).re + mixedness).sqrt()).abs() < 1e-12
        );
    }

    #[test]
    fn a_state_has_fidelity_one_with_itself_and_no_more(seed in 0..1000_u64, rank in 1..9_usize) {
        let rho = state::density(&random_state(8, rank, seed));
        prop_assert!((1.0 - 1e-12..=1.0).contains(&fidelity::fidelity(&rho, &state::factor(&rho))));
    }
}
