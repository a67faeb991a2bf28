use super::special::{DisplacementDiagonal, hermite_functions, quadrature};
use super::*;
use crate::linalg::tests::{assert_close, random, seeded};
use crate::linalg::{C64, Matrix, ONE, Padded, ZERO, dagger, expm, hermitian_part};
use crate::physics::model::Periodic;
use crate::physics::model::system::{Kind, System};
use proptest::prelude::*;

/// By its power series, which shares nothing with the transform.
fn dawson(u: f64) -> f64 {
    let terms = (0..200)
        .scan(u, |power, n| Some(std::mem::replace(power, *power * u * u / f64::from(n + 1)) / f64::from(2 * n + 1)));
    terms.sum::<f64>() * (-u * u).exp()
}

fn vacuum_projector(lambda: f64) -> Transform {
    Transform::new(&Padded::with_zeros(Matrix::ones((1, 1))), lambda)
}

#[test]
fn the_vacuum_projector_gives_dawsons_function() {
    let xs = [-3.0, -0.4, 0.0, 0.9, 2.2];
    for (x, v) in xs.iter().zip(vacuum_projector(0.4).values(&xs)(1.3)) {
        let u = x / 0.4_f64.sqrt();
        assert!((v - 2.0 * (1.0 - 2.0 * u * dawson(u))).abs() < 1e-13, "at {x}");
    }
}

#[test]
fn the_minimum_is_refined_beyond_any_grid() {
    let least = (0..200_000)
        .map(|step| 1.4 + 1e-6 * f64::from(step))
        .map(|u| 2.0 * (1.0 - 2.0 * u * dawson(u)))
        .fold(0.0, f64::min);
    assert!((Minimiser::new(&vacuum_projector(1.0)).minimum(&vacuum_projector(1.0), 0.0) - least).abs() < 1e-11);
}

#[test]
fn displacement_elements_match_the_matrix_exponential() {
    let lowering = cavity(90, 1.0, 1.0).lowering().into_matrix();
    let displacement = expm(&((dagger(&lowering) - &lowering) * 1.7));
    for (n, order) in [(0, 0), (3, 0), (2, 5), (20, 7)] {
        let mut only = vec![ZERO; n + 1];
        only[n] = ONE;
        assert!(
            (DisplacementDiagonal::new(order, n + 1).sum(&only, 1.7) - displacement[[n + order, n]]).norm() < 1e-12
        );
    }
}

#[test]
fn high_oscillator_states_keep_their_norm() {
    let norm: f64 = quadrature(55.0, 110.0)
        .iter()
        .map(|(u, weight)| 2.0 * weight * hermite_functions(*u, 1001)[1000].powi(2))
        .sum();
    assert!((norm - 1.0).abs() < 1e-11, "{norm}");
}

#[test]
fn unbounded_operators_reach_the_cutoff() {
    let system = cavity(12, 1.0, 1.0);
    for operator in [system.number(), system.position()].map(crate::linalg::Square::into_matrix) {
        assert!(reaches_cutoff(&Padded::with_zeros(operator.clone()).trimmed(12), 12));
        assert!(!reaches_cutoff(&Padded::with_zeros(crate::linalg::resize(&operator, 11, 11)).trimmed(12), 12));
    }
    assert!(!reaches_cutoff(&Padded::new(Matrix::zeros((5, 5)), ONE), 12));
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_drives_mean_is_its_target(
        seed in 0..1000_u64,
        levels in 1..14_usize,
        spare in 1..30_usize,
        lambda in 0.1..3.0,
        rest in -1.0..1.0,
    ) {
        let system = cavity(levels + spare, lambda, 1.7);
        let target = Padded::new(hermitian_part(&random(levels, seed)), C64::new(rest, 0.0));
        let drive = Projection::new(std::sync::Arc::new(Transform::new(&target, lambda)), system);
        let steps = system.dimension + levels - 1;
        let sum = (0..steps)
            .map(|step| drive.at(system.period * (step as f64 + 0.5) / steps as f64))
            .reduce(|a, b| a + b)
            .unwrap();
        assert_close(&(sum / steps as f64), &target.dense(system.dimension), 1e-13);
    }

    #[test]
    fn no_point_lies_below_the_minimum(seed in 0..1000_u64, levels in 1..8_usize, theta in 0.0..6.0) {
        let transform = Transform::new(&Padded::with_zeros(hermitian_part(&random(levels, seed))), 1.0);
        let xs: Vec<f64> = (-6000..=6000).map(|step| f64::from(step) * 0.002).collect();
        let gap =
            transform.values(&xs)(theta).into_iter().fold(0.0, f64::min) - Minimiser::new(&transform).minimum(&transform, theta);
        prop_assert!((-1e-12..2e-4).contains(&gap), "{gap}");
    }
}

fn cavity(dimension: usize, lambda: f64, omega: f64) -> System {
    System::new(Kind::Cavity, dimension, lambda, std::f64::consts::TAU / omega)
}
