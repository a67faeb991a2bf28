//! Checks and carriers, beyond the models that every method solves.

use super::every_method::{CONDITIONAL, assert_all_agree, expected, half_seen, initial};
use super::{
    MASTER, generic_drive, integrated, levels, on_carrier, random_state, static_drive, with_checks, with_loss,
};
use crate::linalg::tests::{random, seeded};
use crate::linalg::{Matrix, ONE, Square, ZERO, hermitian_part, identity, largest_entry, mul, norm, resize, unpack};
use crate::physics::model::state::{density, unit_trace};
use crate::physics::model::{Checks, Clock, Condition, Imperfections, Model, Schedule};
use crate::physics::solvers::{Ensemble, Equation, Method, Problem, Steps, solve};
use ndarray::array;
use proptest::prelude::*;
use std::sync::Arc;

/// Rabi flopping by an angle of 1 in a unit of time, with a check that it is still in level 0.
fn zeno(interval: f64, false_alarm: f64) -> Model {
    let flip = Arc::new(Square::from(array![[ZERO, ONE], [ONE, ZERO]] * 0.7));
    let checks = Checks { keep: Arc::new(resize(&identity(1), 2, 2).into()), interval, miss: 0.0, false_alarm };
    Model { checks: Some(checks), ..Model::without_noise(levels(2), Clock::periodic(interval, 4), flip) }
}

#[test]
fn a_billion_checks_give_zenos_closed_forms() {
    let (interval, count, ground) = (1e-4_f64, 1e9, array![[ONE], [ZERO]]);
    let last = |equation: Equation, initial: Matrix, count: f64| {
        let problem = Problem::new(zeno(interval, 1e-9), equation, initial, [count * interval]);
        solve(&problem, Method::Auto).unwrap().last().density(equation)
    };
    let each = (-interval.sin().powi(2)).ln_1p() + (-1e-9_f64).ln_1p();
    assert!((last(Equation::Ket, ground.clone(), count).1 / (count * each) - 1.0).abs() < 1e-5);
    assert!((last(CONDITIONAL, density(&ground), count).1 / (count * each) - 1.0).abs() < 1e-5);
    // Unread, each check shrinks the inversion by cos 2θ.
    let inversion = 2.0 * last(MASTER, density(&ground), 5e7).0.populations()[0] - 1.0;
    assert!((inversion - (5e7 * (2.0 * interval).cos().ln()).exp()).abs() < 1e-5, "{inversion}");
}

#[test]
fn a_state_of_which_nothing_passes_is_zero_by_every_method() {
    let model = Model { hamiltonian: Arc::new(Square::zeros(2)), ..zeno(0.5, 0.0) };
    for (equation, initial) in [(Equation::Ket, array![[ZERO], [ONE]]), (CONDITIONAL, density(&array![[ZERO], [ONE]]))]
    {
        let problem = Problem::new(model.clone(), equation, initial, [0.25, 0.5, 40.0]);
        for method in Method::fitting(problem.shape()) {
            let samples = solve(&problem, method).unwrap().samples;
            assert_eq!(samples.iter().map(|sample| sample.state.is_zero()).collect::<Vec<_>>(), [false, true, true]);
        }
    }
}

#[test]
fn postselected_trajectories_average_to_the_conditional_state_and_its_trace() {
    const COUNT: u64 = 30_000;
    let lossy = |model: Model| with_loss(model, random(4, 3) * 0.2, 0.6);
    let mut scores = Vec::new();
    for (model, rank) in [
        (with_checks(half_seen(static_drive(4, 128, 1, [1.0, 0.6])), 3, 0.25, [0.3, 0.02]), 1),
        (with_checks(lossy(half_seen(generic_drive(4, 128, 2, 0.3))), 3, 2.0 / 3.0, [0.0, 0.1]), 2),
        (lossy(half_seen(generic_drive(4, 128, 2, 0.3))), 1),
    ] {
        let (initial, times, observable) = (random_state(4, rank, 5), [0.5, 2.0], hermitian_part(&random(4, 11)));
        for equation in [Equation::Kraus, Equation::Noise] {
            let mut problem = Problem::new(model.clone(), equation, initial.clone(), times);
            problem.steps = Steps::Given(Schedule::cut(model.clock, problem.ends(1.0, true)));
            let mut ensemble = Ensemble::new(&problem, Method::Auto).unwrap();
            ensemble.is_postselected = true;
            let tally = ensemble.sampler(problem, 2, 0, |_| vec![observable.clone()]).run(0..COUNT);
            let efficiency = if equation == Equation::Noise { 0.0 } else { 1.0 };
            let seen = model.clone().with_imperfections(Imperfections { efficiency, ..Imperfections::NONE });
            let exact = integrated(&seen, Some(Condition::NothingDetected), &density(&initial), &times, 2e-3);
            for ((moments, sum), exact) in tally.moments.iter().zip(&tally.states).zip(exact) {
                let (kept, state) = (exact.diag().sum().re, unit_trace(&exact));
                scores.push((moments.count / COUNT as f64 - kept) / (kept * (1.0 - kept) / COUNT as f64).sqrt());
                scores.push((moments.mean - mul(&state, &observable).diag().sum().re) / moments.stderr());
                assert!(norm(&(unpack(sum) / moments.count - state)) < 3.0 / moments.count.sqrt());
            }
        }
    }
    let spread = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    assert!(scores.iter().all(|score| score.abs() < 4.0) && (0.5..1.5).contains(&spread), "{scores:?}");
}

#[test]
fn a_carrier_damps_as_the_plain_drive_does_and_its_jumps_leave_the_levels() {
    let [plain, carried] = [0.0, 11.0].map(|carrier| on_carrier(carrier, 150, 2, 256, 0.01, 1));
    for t in [0.3, 1.1, 4.0] {
        let corner = |matrix: &Matrix| resize(matrix, 2, 2);
        let (damping, jump) = (corner(&plain.drive.damping(t).into_matrix()), carried.drive.jump(t));
        let size = largest_entry(&damping);
        assert!(largest_entry(&(corner(&carried.drive.damping(t).into_matrix()) - &damping)) < 1e-9 * size);
        assert!(largest_entry(&(corner(&mul(&jump, &jump)) * 0.35 - &damping)) < 1e-5 * size);
        assert!(norm(&corner(&jump)) < 0.03 * norm(&corner(&plain.drive.jump(t))));
    }
}

#[test]
fn with_a_carrier_beyond_the_cutoff_every_method_still_keeps_the_probability() {
    let model = with_loss(half_seen(on_carrier(3.0, 7, 2, 256, 0.02, 1)), random(7, 1) * 0.05, 0.5);
    for equation in [MASTER, CONDITIONAL] {
        let problem = Problem::new(model.clone(), equation, initial(equation, 7), [1.7 * model.system.period]);
        assert_all_agree("carrier", &problem, &expected(&problem, 2000.0), |_| true);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The lengths lie on both sides of where powers or a basis stand in for the checks' cycles, and for the periods
    /// between two checks.
    #[test]
    fn random_checks_are_solved_alike_by_every_method(
        seed in 0..1000_u64,
        size in prop::sample::select(vec![2, 3, 7]),
        is_static: bool,
        (every, end) in prop::sample::select(vec![(0.5, 0.4), (1.0, 1.0), (0.25, 12.1), (1.5, 14.0), (0.4, 20.0), (6.0, 13.5)]),
        errors in prop::sample::select(vec![[0.0, 0.0], [0.3, 0.0], [0.1, 0.2]]),
        equation in prop::sample::select(vec![Equation::Ket, MASTER, CONDITIONAL]),
    ) {
        let model = if is_static { static_drive(size, 64, seed, [0.5, 0.4]) } else { generic_drive(size, 64, seed, 0.1) };
        let model = with_checks(half_seen(model), size.div_ceil(2), every, errors);
        let initial = if equation == Equation::Ket { random_state(size, 1, seed) } else { density(&random_state(size, 1, seed)) };
        let problem = Problem::new(model, equation, initial, [end / 4.0, end]);
        assert_all_agree("random", &problem, &expected(&problem, 100.0), |_| true);
    }
}
