//! The search's propagator against the solvers, and its slopes against finite differences.

use super::objective::{Objective, Vector};
use super::pulses::{Hardware, Line, peak, sampled_waves};
use super::{Deviation, Request, design};
use crate::linalg::tests::{random, seeded};
use crate::linalg::{C64, I, RealMatrix, expm, hermitian_part, mul, norm, orthonormal, resize, svd};
use crate::physics::model::system::{Kind, System};
use crate::physics::model::{Checks, Loss};
use proptest::prelude::*;
use std::sync::Arc;

/// Random operators on four levels, in odd units, and a target on a random plane.
fn request(kind: Kind, seed: u64) -> Request {
    let (system, operator) = (System::new(kind, 4, 0.7, 3e-6), |own: u64| hermitian_part(&random(4, 10 * seed + own)));
    let line = |own: u64, limit: f64, is_noise: bool| Line { operator: operator(own), limit, is_noise };
    let lines =
        vec![line(1, 2e6, false), line(2, 2e6, false), line(3, 2e6, false), line(4, 700.0, true), line(5, 700.0, true)];
    let subspace = orthonormal(&resize(&random(4, seed + 77), 4, 2));
    let gate = expm(&(random(2, seed) * 0.1));
    Request {
        hardware: Hardware { system, drift: operator(0) * 1e6, lines, cycle: system.period },
        losses: Vec::new(),
        checks: None,
        features: Arc::default(),
        wanted: mul(&subspace, &gate) / svd(&gate).values[0],
        subspace,
        harmonics: 5,
        deviations: Vec::new(),
        tolerance: 1e-7,
        seed,
    }
}

/// With all that a request can have: a loss that turns, two checks in a cycle, and a deviation.
fn with_everything(kind: Kind) -> Request {
    let (plain, jump) = (request(kind, 1), random(4, 3) * 100.0);
    let (cycle, kept) = (plain.hardware.cycle, orthonormal(&resize(&random(4, 78), 4, 3)));
    let keep = Arc::new(mul(&kept, &crate::linalg::dagger(&kept)).into());
    Request {
        losses: vec![Loss::changing(move |t| &jump * (1.0 + (std::f64::consts::TAU * t / cycle).cos()), 0.7, 1.0)],
        checks: Some(Checks { keep, interval: cycle / 2.0, miss: 0.0, false_alarm: 0.1 }),
        deviations: vec![Deviation { gain: 0.1, drift: Some(hermitian_part(&random(4, 9)) * 1e5) }],
        ..plain
    }
}

fn some_coefficients(count: usize) -> Vector {
    random(count, 5).row(0).mapv(|z| 0.1 * z.re)
}

#[test]
fn the_quick_propagator_tends_to_that_of_the_solvers() {
    for kind in [Kind::Levels, Kind::Cavity] {
        let (request, x) = (with_everything(kind), some_coefficients(55));
        let misses = [100, 400].map(|steps| {
            let objective = Objective::new(&request, steps);
            let units = &objective.propagator.units;
            let coefficients = RealMatrix::from_shape_fn((5, 11), |(line, wave)| x[11 * line + wave] * units[line]);
            let played = request.play(&coefficients, &request.deviations[0], 64).unwrap().made;
            norm(&(mul(&request.outcomes(), &played) - &objective.value(&x).paths[1].end))
        });
        assert!(misses[1] < 2e-4 && (misses[0] / misses[1] - 16.0).abs() < 1.0, "{kind:?}: {misses:?}");
    }
}

#[test]
fn the_slopes_are_those_of_finite_differences() {
    for kind in [Kind::Levels, Kind::Cavity] {
        let (objective, x) = (Objective::new(&with_everything(kind), 2000), some_coefficients(55));
        let slopes = objective.slopes(&x, &objective.value(&x));
        for index in (0..55).step_by(4) {
            let [up, down] = [1e-6, -1e-6].map(|step| {
                let mut moved = x.clone();
                moved[index] += step;
                objective.value(&moved)
            });
            let gap = (up.residual - down.residual) / 2e-6 - slopes.residual.row(index);
            assert!(gap.dot(&gap).sqrt() < 1e-4, "{kind:?}, {index}: {gap}");
            assert!(((up.loss - down.loss) / 2e-6 - slopes.loss[index]).abs() < 1e-4, "{kind:?}, {index}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn random_hardware_makes_a_random_target_within_its_limits(seed in 0..1000_u64) {
        let request = request(Kind::Levels, seed);
        let made = design(&request, &|_, _| {}).unwrap();
        // By Runge–Kutta, which shares nothing with the design.
        let model = request.hardware.model(&made.coefficients, crate::physics::model::Clock::periodic(3e-6, 1));
        let end = crate::physics::solvers::tests::integrated(&model, None, &request.subspace, &[3e-6], 1e-9).remove(0);
        let played = request.miss(end);
        prop_assert!(played.error < 2e-7 && (played.factor - made.miss.factor).abs() < 1e-7, "{}", played.error);
        for (row, line) in made.coefficients.rows().into_iter().zip(&request.hardware.lines) {
            prop_assert!(sampled_waves(5, 9973, 0.3).dot(&row).iter().all(|value| value.abs() <= line.limit));
        }
    }
}

#[test]
fn a_peak_between_samples_is_not_missed() {
    for shift in [0.0, 0.01, 0.7] {
        let wave = C64::cis(shift) * (-I * 3.0);
        let found = peak(ndarray::aview1(&[1.0, 0.0, wave.re, 0.0, wave.im]));
        assert!((4.0..4.0004).contains(&found), "{found}");
    }
}
