//! Each quick method against the plain one that it stands for.

use super::{
    MASTER, by_steps, cavity_drive, generic_drive, integrated, levels, random_state, static_drive,
    with_changing_losses, with_loss,
};
use crate::linalg::tests::{assert_close, random, scattered, seeded};
use crate::linalg::{
    self, C64, I, Matrix, ONE, Square, ZERO, dagger, eigh, expm, hermitian_part, identity, mul, norm, resize,
};
use crate::physics::model::state::{density, unit_trace};
use crate::physics::model::system::System;
use crate::physics::model::{Clock, Condition, Imperfections, Model, Noise, Schedule};
use crate::physics::solvers::parts::faber::{Range, Series};
use crate::physics::solvers::parts::stepper::{BUDGET, Purpose, Stepper};
use crate::physics::solvers::{Equation, Liouvillian, Method, Problem, Sample, Steps, solve};
use ndarray::array;
use proptest::prelude::*;
use std::sync::Arc;

fn under_target(hamiltonian: impl Into<Square>, initial: &Matrix, times: &[f64], method: Method) -> Vec<Sample> {
    let hamiltonian = hamiltonian.into();
    let model = Model::of_target(System { lambda: 1.0, ..levels(hamiltonian.size()) }, &hamiltonian);
    solve(&Problem::new(model, Equation::Ket, initial.clone(), times), method).unwrap().samples
}

fn densities(samples: Vec<Sample>) -> Vec<Matrix> {
    samples.iter().map(|sample| unit_trace(&sample.state.matrix)).collect()
}

/// Every step of the whole clock as a matrix, with no use of any symmetry.
fn plainly_stepped(model: &Model, initial: &Matrix, positions: &[u64]) -> Vec<Matrix> {
    let length = model.clock.dt() / model.system.lambda;
    let step = |step: usize| {
        let half = expm(&(model.hamiltonian.at(model.clock.midpoint(step)) * (-I * length / 2.0)));
        half.dot(&expm(&(model.ungauged_damping(model.clock.midpoint(step)).into_matrix() * -length))).dot(&half)
    };
    let (steps, mut state, mut now) = ((0..model.clock.steps).map(step).collect::<Vec<_>>(), initial.clone(), 0);
    let sample = |&position: &u64| {
        (std::mem::replace(&mut now, position)..position)
            .for_each(|at| state = mul(&steps[at as usize % steps.len()], &state));
        state.clone()
    };
    positions.iter().map(sample).collect()
}

fn assert_as_plainly_stepped(model: Model, rank: usize, positions: &[u64]) {
    let initial = random_state(model.system.dimension, rank, 3);
    let times: Vec<f64> = positions.iter().map(|&position| position as f64 * model.clock.dt()).collect();
    let problem = Problem {
        steps: Steps::Written,
        tolerance: 1e-13,
        ..Problem::new(model.clone(), Equation::Propagator, initial.clone(), times)
    };
    let (plain, gauge) = (plainly_stepped(&model, &initial, positions), super::super::gauge::logs(&problem));
    for method in [Method::Split, Method::FloquetSplit, Method::Doubling]
        .into_iter()
        .filter(|method| method.applies(problem.shape()).is_ok())
    {
        let Some(samples) = super::super::measure::unmeasured(&problem, method.stepped().unwrap()) else {
            assert!(method == Method::Doubling && model.clock.steps != 256);
            continue;
        };
        for ((ours, plain), gauge) in samples.iter().zip(&plain).zip(&gauge) {
            assert_close(
                &(&ours.state.matrix * (ours.state.log_norm - gauge - norm(plain).ln()).exp()),
                &(plain / norm(plain)),
                2e-12,
            );
        }
    }
}

#[test]
fn a_cavity_without_jumps_takes_the_same_steps_by_every_route() {
    let gains = Imperfections { hamiltonian_gain: -1.4, noise_gain: 1.2, ..Imperfections::NONE };
    for (levels, steps, strength) in [(2, 256, 0.01), (3, 250, 0.003), (2, 75, 0.3), (6, 512, 0.05), (2, 1024, 1.5)] {
        let drive = cavity_drive(14, levels, steps, strength, 1);
        let displaced = (drive.system.lowering().into_matrix() + identity(14) * 0.7) * 0.05;
        let period = steps as u64;
        let strided: Vec<u64> = (0..40).map(|sample| 16 * sample).collect();
        for model in [drive.clone(), with_loss(drive.with_imperfections(gains), displaced, 1.0)] {
            for (rank, positions) in [
                (1, &[0, 3][..]),
                (1, &[period, 5 * period]),
                (2, &[0, 7, 3 * period + 2]),
                (14, &[period]),
                (1, &strided),
            ] {
                assert_as_plainly_stepped(model.clone(), rank, positions);
            }
        }
    }
}

#[test]
fn a_sparse_drive_acts_on_a_ket_as_its_matrices_do() {
    struct Swaying(Square, Square);
    impl crate::physics::model::Periodic for Swaying {
        fn at(&self, t: f64) -> Matrix {
            self.square(t).into_matrix()
        }

        fn square(&self, t: f64) -> Square {
            self.0.clone().plus(self.1.clone().map(|z| z * (std::f64::consts::TAU * t).cos()))
        }
    }
    let swaying = |seed: u64| {
        let [a, b] = [seed, seed + 1].map(|seed| Square::from(scattered(90, 1, seed)).hermitian_part());
        Arc::new(Swaying(a, b))
    };
    let model =
        Model::new(levels(90), Clock::periodic(1.0, 6), swaying(1), Noise::Direct { operator: swaying(3), eta: 0.4 });
    assert_as_plainly_stepped(model, 1, &[0, 4, 29]);
}

#[test]
fn half_a_period_of_a_cavity_stands_for_the_other_half() {
    let halved = cavity_drive(9, 3, 64, 0.05, 2);
    let halved = with_loss(halved.clone(), halved.system.lowering().into_matrix() * 0.02, 0.0);
    assert_eq!(halved.fitted(halved.clock.into()).cycle, 32);
    let (whole, initial) =
        (Model { harmonics: None, repeats_in_half: false, ..halved.clone() }, density(&random_state(9, 1, 1)));
    for positions in [&[0, 40, 200][..], &[64, 1280]] {
        let [halved, whole] =
            [&halved, &whole].map(|model| densities(by_steps(model, MASTER, &initial, positions, Method::Split)));
        halved.iter().zip(&whole).for_each(|(halved, whole)| assert_close(halved, whole, 1e-11));
    }
}

#[test]
fn the_split_steps_are_of_second_order() {
    let initial = random_state(4, 2, 1);
    let errors = |steps: usize, losses: u64| {
        let (model, end) = (with_changing_losses(generic_drive(4, steps, 1, 0.6), losses), [5 * steps as u64 / 2]);
        [(Equation::Ket, initial.clone()), (MASTER, density(&initial))].map(|(equation, initial)| {
            let ours = by_steps(&model, equation, &initial, &end, Method::Auto)[0].state.true_size();
            norm(&(ours - &integrated(&model, equation.condition(), &initial, &[2.5], 2.5 / 4000.0)[0]))
        })
    };
    for (coarse, fine) in [0, 2].into_iter().flat_map(|losses| errors(128, losses).into_iter().zip(errors(256, losses)))
    {
        assert!(fine < 2e-5 && (coarse / fine - 4.0).abs() < 0.05, "{coarse} {fine}");
    }
}

#[test]
fn shortcuts_over_many_periods_match_plain_stepping() {
    for (dimension, strength, losses) in [(2, 0.3, 0), (12, 0.05, 0), (12, 0.6, 0), (3, 0.3, 1)] {
        let (model, initial) =
            (with_changing_losses(generic_drive(dimension, 16, 2, strength), losses), random_state(dimension, 1, 2));
        for (equation, initial, bound) in [(MASTER, density(&initial), 1e-11), (Equation::Propagator, initial, 1e-10)] {
            let times = [0, 5, 16, 800, 4797, 4800].map(|position| f64::from(position) / 16.0);
            let problem = Problem {
                steps: Steps::Written,
                tolerance: 1e-13,
                ..Problem::new(model.clone(), equation, initial, times)
            };
            let [leapt, stepped] = [Method::FloquetSplit, Method::Split]
                .map(|method| super::super::measure::unmeasured(&problem, method.stepped().unwrap()).unwrap());
            for (leapt, stepped) in leapt.iter().zip(&stepped) {
                assert_close(&leapt.state.matrix, &stepped.state.matrix, bound);
                assert!((leapt.state.log_norm - stepped.state.log_norm).abs() < 1e-10);
            }
        }
    }
}

#[test]
fn a_billion_periods_of_dephasing_end_in_the_even_mixture() {
    let (model, initial) = (generic_drive(12, 16, 2, 0.05), density(&random_state(12, 1, 2)));
    assert_close(
        &densities(by_steps(&model, MASTER, &initial, &[16_000_000_000], Method::Auto))[0],
        &(identity(12) / 12.0),
        1e-6,
    );
}

#[test]
fn steps_beyond_the_budget_give_the_same_bits() {
    let model = generic_drive(3, 50, 3, 0.5);
    let transfers = |budget| {
        let stepper = Stepper::new(model.clone(), model.clock.into(), Purpose::Drive, budget);
        let mut cursor = stepper.cursor();
        [49, 0, 17, 16, 33]
            .map(|step| (cursor.step(step).transfer.to_matrix(), stepper.frame(step as u64).into_owned()))
    };
    assert_eq!(transfers(0), transfers(BUDGET));
    assert_eq!(transfers(7000), transfers(BUDGET));
}

#[test]
fn a_targets_evolution_is_exact_at_an_exceptional_point() {
    // H² = 0, so exp(−iHt) = 1 − iHt.
    for method in [Method::Series, Method::Powers] {
        let end =
            under_target(array![[ONE, -I], [-I, -ONE]], &array![[ONE], [ZERO]], &[0.0, 25.0, 50.0], method).remove(2);
        assert_close(&end.state.true_size(), &array![[ONE - I * 50.0], [-ONE * 50.0]], 1e-9);
    }
}

#[test]
fn a_state_that_decays_beside_one_that_does_not_is_never_lost() {
    let end = under_target(array![[-I, ZERO], [ZERO, ZERO]], &array![[ONE], [ZERO]], &[1e5], Method::Auto).remove(0);
    assert!(end.rounding < 1e-9);
    assert_close(&end.state.matrix, &array![[ONE], [ZERO]], 1e-12);
    assert!((end.state.log_norm + 1e5).abs() < 1e-8);
}

#[test]
fn the_closed_form_of_a_cavitys_mean_is_the_sum_over_its_steps() {
    // The fewer steps alias.
    for steps in [64, 17, 6, 1] {
        let model = cavity_drive(12, 4, steps, 0.1, 3);
        assert_close(
            &model.floquet(model.clock.into()).matrix(),
            &model.clock.mean(|t| model.effective(t)).matrix(),
            1e-14,
        );
    }
}

#[test]
fn the_series_keeps_the_digits_of_a_chain_with_a_strong_skin_effect() {
    // A diagonal similarity makes it Hermitian, and spans 2^150 in doing so.
    const SITES: usize = 150;
    let hops = (1..SITES).flat_map(|site| [(site, site - 1, 2.0.into()), (site - 1, site, 0.5.into())]);
    let start = Matrix::from_shape_fn((SITES, 1), |(site, _)| f64::from(site == 5).into());
    let end =
        under_target(Square::from_entries(SITES, hops.collect()), &start, &[0.0, 3.0, 12.0], Method::Series).remove(2);
    // J_n(x) by its recurrence from far above, for the wave and its image behind the wall.
    let mut bessel = vec![0.0; 302];
    bessel[300] = 1e-250;
    (1..=300).rev().for_each(|n| bessel[n - 1] = 2.0 * n as f64 / 24.0 * bessel[n] - bessel[n + 1]);
    let sum = 2.0 * bessel.iter().step_by(2).sum::<f64>() - bessel[0];
    let wave = |distance: usize| (-I).powu(distance as u32) * bessel[distance] / sum;
    let exact = Matrix::from_shape_fn((SITES, 1), |(site, _)| {
        (wave(site.abs_diff(5)) - wave(site + 7)) * 2.0_f64.powi(site as i32 - 5)
    });
    assert_close(&(end.state.true_size() / norm(&exact)), &(&exact / norm(&exact)), 1e-12);
    assert!(end.rounding < 1e-9);
}

/// The exponential of the Liouvillian as a matrix.
fn exponentiated(model: &Model, condition: Condition, initial: &Matrix, t: f64) -> Matrix {
    let propagator = expm(&(Liouvillian::new(model, 0.0, condition).matrix() * t));
    mul(&propagator, &initial.to_shape((initial.len(), 1)).unwrap().to_owned())
        .into_shape_with_order(initial.dim())
        .unwrap()
}

#[test]
fn a_long_static_master_equation_matches_its_closed_form() {
    // H and L commute, so each coherence turns and decays by itself.
    let (model, initial) = (static_drive(26, 256, 1, [1.0, 0.02]), density(&random_state(26, 1, 1)));
    let jump = model.drive.jump(0.0);
    let energies = mul(&jump, &jump) * 4000.0;
    let (parts, model) = (eigh(&jump), Model { hamiltonian: Arc::new(Square::from(energies)), ..model });
    let times = [0.0, 7000.0, 14000.0, 21000.0, 23456.7];
    for (sample, t) in
        solve(&Problem::new(model, MASTER, initial.clone(), times), Method::Auto).unwrap().samples.iter().zip(times)
    {
        let mut exact = crate::linalg::sandwich(&crate::linalg::dagger(&parts.vectors), &initial);
        for ((j, k), entry) in exact.indexed_iter_mut() {
            let (s, other) = (parts.values[j], parts.values[k]);
            *entry *= (C64::new(-(s - other).powi(2) / 2.0, -4000.0 / 0.7 * (s * s - other * other)) * t).exp();
        }
        assert_close(&unit_trace(&sample.state.matrix), &crate::linalg::sandwich(&parts.vectors, &exact), 1e-9);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_series_is_the_exponential_however_far_from_normal(seed in 0..1000_u64, turning in 0.0..30.0_f64, damping in 0.0..3.0_f64, lean in 0.0..1.0) {
        let leaning = Matrix::from_shape_fn((9, 9), |(row, col)| C64::new(if col == row + 1 { lean } else { 0.0 }, 0.0));
        let generator = hermitian_part(&random(9, seed)) * (I * turning * turning / 30.0) + hermitian_part(&random(9, seed + 1)) * damping + leaning;
        let [real, imaginary] = [generator.clone(), &generator * I].map(|part| Square::from(hermitian_part(&part)).bounds());
        let series = Series::strict(Range { real, imaginary: imaginary[1].max(-imaginary[0]) });
        let (start, times) = (random_state(9, 2, seed), [0.0, 1e-9, 0.01, 0.02, 0.5, 0.5, 4.0]);
        for ((state, log), t) in series.evolve(&Square::Dense(generator.clone()), start.clone(), &times, |_| {}).into_iter().zip(times) {
            let exact = mul(&expm(&(&generator * t)), &start);
            assert_close(&(state * (log - norm(&exact).ln()).exp()), &(&exact / norm(&exact)), 1e-12);
        }
    }

    #[test]
    fn the_error_that_rounding_makes_of_a_fast_mode_is_not_understated(seed in 0..1000_u64, dimension in 2..7_usize) {
        // The state is an eigenvector, and should stay one.
        let basis = expm(&(hermitian_part(&random(dimension, seed)) * I));
        let rates: Vec<f64> = (0..dimension).map(|level| 1.0 / (1.0 + level as f64)).collect();
        let (initial, times): (_, Vec<f64>) = (resize(&basis, dimension, 1), (0..20).map(|sample| 5.0 * f64::from(sample)).collect());
        for method in [Method::Series, Method::Powers] {
            let evolution = under_target(linalg::compose(&rates, &basis) * -I, &initial, &times, method);
            for Sample { state, rounding } in &evolution {
                let actual = norm(&(density(&state.matrix) - density(&initial))) / 2.0;
                prop_assert!(actual <= (10.0 * rounding).max(1e-6), "{method:?}: {actual} {rounding}");
            }
            prop_assert!(evolution[3].rounding < 1e-6 && evolution[19].rounding > 0.1);
        }
    }

    #[test]
    fn the_master_equation_keeps_a_density_matrix(seed in 0..1000_u64, dimension in 1..7_usize, steps in 1..40_usize, strength in 0.0..3.0) {
        let (model, initial) = (generic_drive(dimension, steps, seed, strength), density(&random_state(dimension, 1, seed)));
        // It is not renormalised, so its trace is a real check.
        let end = by_steps(&model, MASTER, &initial, &[steps as u64], Method::Split)[0].state.true_size();
        prop_assert!((end.diag().sum() - ONE).norm() < 1e-11);
        assert_close(&end, &dagger(&end), 1e-14);
        prop_assert!(eigh(&end).values[0] > -1e-12);
    }

    #[test]
    fn steps_end_at_every_cut_and_are_never_longer_than_the_clocks(
        cuts in prop::collection::vec(0.0..40.0, 0..12),
        steps in 1..50_usize,
        repeats: bool,
    ) {
        let clock = Clock { span: if repeats { 1.7 } else { 40.0 }, steps, repeats };
        let schedule = Schedule::cut(clock, cuts.iter().copied());
        for schedule in [schedule.halved(), schedule.halved().halved().joined(4, &cuts).unwrap(), schedule] {
            prop_assert!(cuts.iter().all(|&t| (schedule.time(schedule.position(t)) - t).abs() < 1e-11));
            let intervals: Vec<_> = (0..schedule.steps).map(|step| schedule.interval(step)).collect();
            prop_assert!(intervals.iter().all(|step| step.length <= clock.dt() * (1.0 + 1e-6)));
            prop_assert!(intervals.windows(2).all(|pair| (pair[1].middle - pair[0].middle - pair[0].length.midpoint(pair[1].length)).abs() < 1e-12));
            prop_assert!((intervals.iter().map(|step| step.length).sum::<f64>() - clock.span).abs() < 1e-11);
        }
    }

    #[test]
    fn a_static_liouvillian_needs_no_steps(
        seed in 0..1000_u64,
        size in 2..11_usize,
        strengths in [0.0..3.0, 0.0..3.0],
        losses in 0..3_usize,
        efficiency in 0.0..1.0,
    ) {
        let mut model = static_drive(size, 256, seed, strengths).with_imperfections(Imperfections { efficiency, ..Imperfections::NONE });
        for per_row in [1, size].into_iter().take(losses) {
            model = with_loss(model, scattered(size, per_row, seed + 7) * 0.4, 0.5);
        }
        let (initial, times) = (density(&random_state(size, 2, seed)), [0.0, 0.3, 2.0]);
        for condition in [Condition::None, Condition::NothingDetected] {
            let problem = Problem::new(model.clone(), Equation::Density(condition), initial.clone(), times);
            for (sample, t) in solve(&problem, Method::Auto).unwrap().samples.iter().zip(times) {
                let exact = exponentiated(&model, condition, &initial, t);
                assert_close(&(sample.state.true_size() / norm(&exact)), &(&exact / norm(&exact)), 1e-11);
            }
        }
    }
}
