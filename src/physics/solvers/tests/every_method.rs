//! One test for all: every method that applies, forced, on one list of models.

use super::{
    MASTER, by_steps, cavity_drive, generic_drive, integrated, levels, random_state, static_drive,
    with_changing_losses, with_checks, with_loss,
};
use crate::linalg::tests::{random, scattered, seeded};
use crate::linalg::{
    C64, I, Matrix, ONE, Square, ZERO, dagger, hermitian_part, identity, largest_entry, mul, norm, resize,
};
use crate::physics::model::state::density;
use crate::physics::model::{Clock, Condition, Features, Imperfections, Model, Noise};
use crate::physics::solvers::{Ensemble, Equation, Method, Problem, Scaled, Steps, by_indices, solve};
use ndarray::array;
use proptest::prelude::*;
use std::f64::consts::TAU;
use std::sync::Arc;

pub const CONDITIONAL: Equation = Equation::Density(Condition::NothingDetected);
const EQUATIONS: [Equation; 5] =
    [Equation::Ket, Equation::Propagator, MASTER, CONDITIONAL, Equation::Map(Condition::NothingDetected)];

pub fn half_seen(model: Model) -> Model {
    model.with_imperfections(Imperfections {
        efficiency: 0.5,
        hamiltonian_gain: 0.9,
        noise_gain: -1.1,
        correlation_time: 0.0,
    })
}

fn square_wave(size: usize) -> Model {
    let [early, late] = [1, 2].map(|seed| hermitian_part(&random(size, seed)));
    let hamiltonian = Arc::new(move |t: f64| if t.fract() < 0.3137 { early.clone() } else { late.clone() });
    let features = Arc::new(Features { breaks: vec![0.0, 0.3137], ..Features::default() });
    Model { hamiltonian, features, ..static_drive(size, 256, 3, [1.0, 0.7]) }
}

/// Each with the time that it runs for.
fn models() -> Vec<(&'static str, Model, f64)> {
    let with_gain = |model: Model| Model {
        absorption: Some(Arc::new(Square::from(hermitian_part(&random(model.system.dimension, 9)) * 0.3))),
        ..model
    };
    let ramp = |size: usize| {
        let [a, b] = [5, 6].map(|seed| hermitian_part(&random(size, seed)));
        let hamiltonian = Arc::new(move |t: f64| &a * (t - 1.0) + &b * 0.4);
        Model {
            hamiltonian,
            clock: Clock { span: 2.4, steps: 600, repeats: false },
            ..static_drive(size, 1, 2, [1.0, 0.5])
        }
    };
    let cavity = cavity_drive(8, 3, 256, 0.01, 1);
    let (lowering, period) = (cavity.system.lowering().into_matrix(), cavity.system.period);
    vec![
        ("constant", static_drive(3, 256, 1, [1.0, 1.0]), 3.3),
        (
            "constant, with a loss",
            with_loss(half_seen(static_drive(8, 256, 2, [2.0, 0.5])), scattered(8, 1, 3) * 0.5, 0.3),
            3.3,
        ),
        (
            "target with gain",
            with_gain(Model::without_noise(
                levels(4),
                Clock::periodic(1.0, 256),
                static_drive(4, 1, 5, [1.0, 0.0]).hamiltonian,
            )),
            3.3,
        ),
        ("periodic", half_seen(generic_drive(3, 256, 1, 0.6)), 3.3),
        ("periodic, with changing losses", with_changing_losses(generic_drive(7, 256, 2, 0.2), 2), 3.3),
        ("periodic, with gain", with_gain(generic_drive(7, 256, 3, 0.2)), 3.3),
        ("square wave", half_seen(square_wave(2)), 3.3),
        ("ramp", with_loss(half_seen(ramp(3)), random(3, 4) * 0.3, 0.0), 2.4),
        (
            "constant, with checks",
            with_checks(half_seen(static_drive(3, 256, 1, [1.0, 1.0])), 2, 0.25, [0.2, 0.05]),
            3.3,
        ),
        ("periodic, with checks", with_checks(half_seen(generic_drive(7, 256, 4, 0.2)), 4, 2.0 / 3.0, [0.0, 0.1]), 3.3),
        ("ramp, with checks", with_checks(with_loss(ramp(3), random(3, 4) * 0.3, 0.5), 2, 0.37, [0.1, 0.0]), 2.4),
        ("checked cavity", with_checks(half_seen(cavity.clone()), 5, 0.75, [0.1, 0.0]), 4.0 * period),
        ("cavity", half_seen(cavity.clone()), 4.0 * period),
        ("lossy cavity", with_loss(cavity, lowering * 0.03, 0.5), 4.0 * period),
    ]
}

pub fn initial(equation: Equation, size: usize) -> Matrix {
    match equation {
        Equation::Density(_) => density(&random_state(size, 2, 1)),
        Equation::Map(_) => identity(2),
        _ => random_state(size, 2, 1),
    }
}

/// By Runge–Kutta.
pub fn expected(problem: &Problem, steps: f64) -> Vec<Matrix> {
    let (model, condition) = (&problem.model, problem.equation.condition());
    let of = |initial: &Matrix| integrated(model, condition, initial, &problem.times, model.system.period / steps);
    let Equation::Map(_) = problem.equation else { return of(&problem.initial) };
    let images: Vec<Vec<Matrix>> = (0..4)
        .map(|index| of(&model.system.matrix(|n, m| f64::from((n, m) == (index / 2, index % 2)).into())))
        .collect();
    (0..problem.times.len()).map(|sample| by_indices(2, |n, m, n2, m2| images[2 * n2 + m2][sample][[n, m]])).collect()
}

/// In an entry of the state, beside its size.
fn miss(equation: Equation, found: &Scaled, expected: &Matrix) -> f64 {
    let whole = |matrix: &Matrix| if equation == Equation::Ket { mul(matrix, &dagger(matrix)) } else { matrix.clone() };
    largest_entry(&(whole(&found.true_size()) - whole(expected))) / norm(&whole(expected))
}

/// Returns the methods that have run.
pub fn assert_all_agree(
    name: &str,
    problem: &Problem,
    expected: &[Matrix],
    is_tried: impl Fn(Method) -> bool,
) -> Vec<Method> {
    let methods: Vec<Method> =
        Method::fitting(problem.shape()).chain([Method::Auto]).filter(|&method| is_tried(method)).collect();
    for &method in &methods {
        let (solution, case) = (solve(problem, method).unwrap(), format!("{name}, {:?}, {method:?}", problem.equation));
        assert!(method == Method::Auto || solution.method == method, "{case}");
        let misses = solution
            .samples
            .iter()
            .zip(expected)
            .map(|(sample, expected)| miss(problem.equation, &sample.state, expected));
        let missed = misses.fold(0.0, f64::max);
        assert!(
            solution.error <= problem.tolerance && missed < 2.0 * problem.tolerance,
            "{case}: {missed}, {}",
            solution.error
        );
        // The error that it names is not far below the true one. That has the norm's in it, and the reference's own.
        assert!(missed < 6.0 * solution.error + 5e-8, "{case}: {missed}, but {} is named", solution.error);
    }
    methods
}

#[test]
fn every_method_solves_every_model_that_it_applies_to() {
    let mut used = Vec::new();
    for (name, model, end) in models() {
        for equation in EQUATIONS {
            let times = [0.0, end / 8.0, end * 0.75, end];
            let problem = Problem {
                tolerance: 1e-6,
                ..Problem::new(model.clone(), equation, initial(equation, model.system.dimension), times)
            };
            used.extend(assert_all_agree(
                name,
                &problem,
                &expected(&problem, if name.ends_with("cavity") { 2000.0 } else { 400.0 }),
                |_| true,
            ));
        }
    }
    // The others are for trajectories, below.
    let unused: Vec<_> = Method::ALL.iter().filter(|method| !used.contains(method)).collect();
    assert_eq!(unused, [&Method::Banded, &Method::LongSteps]);
}

#[test]
fn every_method_gives_rabis_formula_after_a_thousand_periods() {
    // A circular drive is constant in the frame that turns with it.
    let (splitting, coupling, end) = (5.0, 0.8, 1000.25);
    let turning = move |t: f64| {
        let off = C64::cis(-TAU * t) * coupling;
        array![[ONE * splitting / 2.0, off], [off.conj(), -ONE * splitting / 2.0]] * 0.7
    };
    let model = Model::without_noise(levels(2), Clock::periodic(1.0, 256), Arc::new(turning));
    let rabi = coupling.hypot((splitting - TAU) / 2.0);
    let flipped = (coupling / rabi * (rabi * end).sin()).powi(2);
    for (equation, initial) in [(Equation::Ket, array![[ONE], [ZERO]]), (MASTER, array![[ONE, ZERO], [ZERO, ZERO]])] {
        let problem = Problem::new(model.clone(), equation, initial, [end]);
        for method in [Method::FloquetSplit, Method::FloquetMagnus, Method::Auto] {
            let found = solve(&problem, method).unwrap().last().density(equation).0.populations()[1];
            assert!((found - flipped).abs() < 1e-5, "{method:?}: {found}, not {flipped}");
        }
    }
}

#[test]
fn every_method_for_a_mean_solves_the_mean() {
    let model = with_changing_losses(half_seen(generic_drive(4, 32, 4, 0.4)), 1);
    // Over 64 times the mean of so few harmonics is exact.
    let mean = |state: &Matrix, condition| {
        let rate = |step: u32| {
            let frozen = |t: f64| crate::physics::solvers::Liouvillian::new(&model, t, condition).matrix();
            mul(&frozen(f64::from(step) / 64.0), state) / 64.0
        };
        (0..64).map(rate).reduce(|sum, term| sum + term).unwrap()
    };
    for (equation, condition) in [(MASTER, Condition::None), (CONDITIONAL, Condition::NothingDetected)] {
        let problem =
            Problem { is_averaged: true, ..Problem::new(model.clone(), equation, initial(equation, 4), [0.25, 7.25]) };
        let (generator, column) =
            (mean(&identity(16), condition), problem.initial.to_shape((16, 1)).unwrap().to_owned());
        let expected = [0.25, 7.25]
            .map(|t| mul(&crate::linalg::expm(&(&generator * t)), &column).into_shape_with_order((4, 4)).unwrap());
        assert_eq!(
            assert_all_agree("mean", &problem, &expected, |_| true),
            [Method::Series, Method::Powers, Method::Krylov, Method::Auto]
        );
    }
}

#[test]
fn every_method_for_trajectories_averages_to_the_master_equation() {
    const COUNT: u64 = 20_000;
    let (mut used, mut scores) = (Vec::new(), Vec::new());
    for (name, model, end) in models().into_iter().filter(|(_, model, _)| model.absorption.is_none()) {
        let (size, times) = (model.system.dimension, [0.0, end / 8.0, end / 4.0]);
        let (observable, initial) = (hermitian_part(&random(size, 11)), random_state(size, 1, 2));
        let exact = integrated(&model, Some(Condition::None), &density(&initial), &times, model.system.period / 400.0);
        // A quarter of the drive's steps, at which a bias of first order would show.
        let clock = Clock { steps: model.clock.steps / if model.is_static() { 1 } else { 4 }, ..model.clock };
        let clock = if model.is_static() && model.checks.is_none() { Clock::periodic(end, 1024) } else { clock };
        let ends = Problem::new(model.clone(), MASTER, initial.clone(), times).ends(clock.span, clock.repeats);
        let schedule = crate::physics::model::Schedule::cut(clock, ends);
        for equation in [Equation::Kraus, Equation::Noise] {
            let problem = Problem {
                steps: Steps::Given(schedule.clone()),
                ..Problem::new(model.clone(), equation, initial.clone(), times)
            };
            for method in Method::fitting(problem.shape()) {
                let ensemble = Ensemble::new(&problem, method).unwrap();
                let tally = ensemble.sampler(problem.clone(), 1, 0, |_| vec![observable.clone()]).run(0..COUNT);
                for (moments, exact) in tally.moments.iter().zip(&exact).skip(1) {
                    scores.push((moments.mean - mul(exact, &observable).diag().sum().re) / moments.stderr());
                    assert!(scores[scores.len() - 1].abs() < 4.0, "{name}, {equation:?}, {method:?}: {scores:?}");
                }
                used.push(ensemble.method);
            }
        }
    }
    assert!([Method::Split, Method::Banded, Method::LongSteps].iter().all(|method| used.contains(method)));
    let spread = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    assert!((0.5..1.5).contains(&spread), "{spread}");
}

#[test]
fn written_steps_stay_as_written_and_their_error_is_measured() {
    for steps in [4, 30, 64, 256] {
        let model = with_changing_losses(generic_drive(4, steps, 1, 0.6), 1);
        for equation in [Equation::Ket, MASTER] {
            let problem = Problem {
                steps: Steps::Written,
                ..Problem::new(model.clone(), equation, initial(equation, 4), [1.5, 4.0])
            };
            let solution = solve(&problem, Method::Auto).unwrap();
            let plain =
                by_steps(&model, equation, &problem.initial, &[3 * steps as u64 / 2, 4 * steps as u64], Method::Split);
            let mut missed = 0.0_f64;
            for ((sample, plain), exact) in solution.samples.iter().zip(&plain).zip(expected(&problem, 1000.0)) {
                assert!(miss(equation, &sample.state, &plain.state.true_size()) < 1e-9);
                let exact =
                    crate::physics::solvers::Sample { state: Scaled::new(exact, 0.0), rounding: 0.0 }.density(equation);
                let (found, log) = sample.density(equation);
                let entries =
                    (found.into_matrix() - exact.0.into_matrix()).iter().map(|z| z.norm()).fold(0.0, f64::max);
                missed = missed.max(entries).max((log - exact.1).abs() / log.abs().max(1.0));
            }
            assert!((solution.error / missed - 1.0).abs() < 0.1, "{steps}: {} for {missed}", solution.error);
        }
    }
}

#[test]
fn a_krylov_basis_follows_a_state_of_which_a_period_leaves_next_to_nothing() {
    for (eta, offset) in [(1.0, 0.0), (40.0, 1.0), (400.0, 2.0)] {
        let noise = Noise::Direct {
            operator: Arc::new(Square::from(identity(3) * offset + resize(&identity(1), 3, 3) * 0.05)),
            eta,
        };
        let model = with_loss(
            Model {
                drive: Model::new(levels(3), Clock::periodic(1.0, 1), Arc::new(Square::zeros(3)), noise).drive,
                ..generic_drive(3, 64, 1, 1.0)
            },
            random(3, 2) * 0.1,
            0.0,
        );
        let (initial, positions) = (initial(CONDITIONAL, 3), [64 * 7, 64 * 30 + 5]);
        let [leapt, stepped] = [Method::FloquetSplit, Method::Split]
            .map(|method| by_steps(&model, CONDITIONAL, &initial, &positions, method));
        for (leapt, stepped) in leapt.iter().zip(&stepped) {
            assert!(norm(&(&leapt.state.matrix - &stepped.state.matrix)) < 1e-9, "{eta}");
            assert!((leapt.state.log_norm - stepped.state.log_norm).abs() < 1e-9 * (1.0 - stepped.state.log_norm));
        }
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    /// The sizes lie on both sides of where a Liouvillian stops being a matrix, and of where an operator may be sparse. The
    /// lengths lie on both sides of one period, and of where a basis or a power pays.
    #[test]
    fn random_models_are_solved_alike_on_both_sides_of_each_threshold(
        seed in 0..1000_u64,
        size in prop::sample::select(vec![1, 2, 6, 7, 16, 17, 47, 48]),
        is_static: bool,
        losses in 0..2_usize,
        end in prop::sample::select(vec![0.37, 1.0, 2.0, 11.0]),
        scale in prop::sample::select(vec![1e-9, 1.0, 1e9]),
        equation in prop::sample::select(vec![Equation::Ket, MASTER, CONDITIONAL]),
    ) {
        let part = |seed: u64| hermitian_part(&scattered(size, 2, seed)) * (0.4 * scale);
        let (a, b) = (part(seed), part(seed + 1) * f64::from(!is_static));
        let system = crate::physics::model::system::System { period: 1.0 / scale, ..levels(size) };
        let hamiltonian: Arc<dyn crate::physics::model::Periodic> = match is_static {
            true => Arc::new(Square::from(a + identity(size) * (30.0 * scale))),
            false => Arc::new(move |t: f64| &a + &b * (TAU * scale * t).sin()),
        };
        let noise = Noise::Direct { operator: Arc::new(Square::from(part(seed + 2))), eta: 0.3 / scale };
        let mut model = half_seen(Model::new(system, Clock::periodic(system.period, 256), hamiltonian, noise));
        if losses > 0 {
            model = with_loss(model, scattered(size, 1, seed + 3) * (I * 0.3 * scale.sqrt()), 0.5);
        }
        let end: f64 = if size > 20 { f64::min(end, 2.0) } else { end };
        let initial = if equation == Equation::Ket { random_state(size, 1, seed) } else { density(&random_state(size, 1, seed)) };
        let problem = Problem::new(model, equation, initial, [end / 3.0 / scale, end / scale]);
        // Runge–Kutta would need many steps for the offset, which changes no state.
        let mut plain = problem.clone();
        if is_static {
            plain.model.hamiltonian = Arc::new(plain.model.hamiltonian.square(0.0).shifted((-0.9 * 30.0 * scale).into()));
        }
        assert_all_agree("random", &problem, &expected(&plain, 120.0), |method| size < 17 || !matches!(method, Method::Powers | Method::Magnus | Method::FloquetMagnus) || equation == Equation::Ket);
    }
}
