//! Each quick method against the plain one that it stands for.

use super::ideal::{self, Entries};
use super::liouvillian::Liouvillian;
use super::master::Master;
use super::series::{Range, Series};
use super::{Solver, constant, no_jump};
use crate::linalg::tests::{assert_close, random, scattered, seeded};
use crate::linalg::{C64, I, Matrix, Padded, Square, eigh, expm, hermitian_part, identity, mul, norm};
use crate::physics::model::environment::{Imperfections, Lindblad};
use crate::physics::model::state::{density, unit_trace};
use crate::physics::model::system::System;
use crate::physics::model::target::decompose;
use crate::physics::model::{Clock, Condition, Model, Noise, Structure};
use crate::physics::synthesis::gauge::Rule;
use crate::physics::synthesis::{Modulation, synthesise};
use crate::physics::tests::{cavity, random_state};
use proptest::prelude::*;
use std::sync::Arc;

/// The paper's drive for a random target on so many levels.
pub fn cavity_drive(cutoff: usize, levels: usize, steps: usize, strength: f64, seed: u64) -> Model {
    let system = cavity(cutoff, 0.7, 1.3);
    let target = Padded::new(random(levels, seed) * strength, C64::new(0.3, -0.1) * strength);
    let modulation = Modulation::fourier(system, Clock::periodic(system.period, steps), &decompose(&target));
    synthesise(&modulation, Rule { is_playable: true, is_constant: false, margin: 0.001 }.apply(&modulation))
}

/// Nothing in it commutes, and the noise operator has both signs.
pub fn static_drive(size: usize, steps: usize, seed: u64, [turning, noise]: [f64; 2]) -> Model {
    let constant = |seed: u64, strength: f64| {
        let operator = hermitian_part(&random(size, seed)) * (strength / (size as f64).sqrt());
        Arc::new(move |_: f64| operator.clone())
    };
    let system = System::new(false, size, 0.7, 1.0);
    let noise = Arc::new(Noise { operator: constant(2 * seed + 1, noise), eta: 0.4, lambda: system.lambda });
    Model::new(system, Clock::periodic(1.0, steps), constant(2 * seed, turning), noise, Structure::Static)
}

pub fn with_loss(model: Model, jump: Matrix, efficiency: f64) -> Model {
    let lambda = model.system.lambda;
    model.with_channel(Arc::new(Lindblad::constant(jump, lambda)), efficiency)
}

/// Every step of the whole clock as a matrix, with no use of any symmetry.
fn plainly_stepped(model: &Model, initial: &Matrix, positions: &[u64]) -> Vec<Matrix> {
    let length = model.dt() / model.system.lambda;
    let step = |step: usize| {
        let half = expm(&(model.hamiltonian.at(model.midpoint(step).t) * (-I * length / 2.0)));
        half.dot(&expm(&(model.damping(model.midpoint(step)).into_matrix() * -length))).dot(&half)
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
    let (plain, solver) = (plainly_stepped(&model, &initial, positions), Solver::new(model));
    for (ours, plain) in no_jump::stepped(&solver, &initial, positions).zip(plain) {
        assert_close(&(ours.state.true_size() / norm(&plain)), &(&plain / norm(&plain)), 2e-12);
    }
}

#[test]
fn a_cavity_without_jumps_takes_the_same_steps_by_every_route() {
    let gains = Imperfections { hamiltonian_gain: -1.4, noise_gain: 1.2, ..Imperfections::NONE };
    for (levels, steps, strength) in [(2, 256, 0.01), (3, 250, 0.003), (2, 75, 0.3), (6, 512, 0.05), (2, 1024, 1.5)] {
        let drive = cavity_drive(14, levels, steps, strength, 1);
        let displaced = (drive.system.lowering() + identity(14) * 0.7) * 0.05;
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
    let (system, noise) = (System::new(false, 90, 0.7, 1.0), Noise { operator: swaying(3), eta: 0.4, lambda: 0.7 });
    let model = Model::new(system, Clock::periodic(1.0, 6), swaying(1), Arc::new(noise), Structure::Written);
    assert_as_plainly_stepped(model, 1, &[0, 4, 29]);
}

#[test]
fn half_a_period_of_a_cavity_stands_for_the_other_half() {
    let halved = cavity_drive(9, 3, 64, 0.05, 2);
    let halved = with_loss(halved.clone(), halved.system.lowering() * 0.02, 0.0);
    assert_eq!(halved.cycle, 32);
    let (whole, initial) = (Model { cycle: 64, ..halved.clone() }, density(&random_state(9, 1, 1)));
    for positions in [&[0, 40, 200][..], &[64, 1280]] {
        let [halved, whole] = [&halved, &whole]
            .map(|model| Master::new(&Solver::new(model.clone()), Condition::None).evolve(&initial, positions));
        halved.iter().zip(&whole).for_each(|(halved, whole)| assert_close(halved, whole, 1e-11));
    }
}

#[test]
fn the_closed_form_of_a_cavitys_mean_is_the_sum_over_its_steps() {
    // The fewer steps alias.
    for steps in [64, 17, 6, 1] {
        let model = cavity_drive(12, 4, steps, 0.1, 3);
        assert_close(&model.floquet().matrix(), &model.clock.mean(|at| model.effective(at)).matrix(), 1e-14);
    }
}

#[test]
fn the_series_keeps_the_digits_of_a_chain_with_a_strong_skin_effect() {
    // A diagonal similarity makes it Hermitian, and spans 2^150 in doing so.
    const SITES: usize = 150;
    let hops = (1..SITES).flat_map(|site| [(site, site - 1, 2.0.into()), (site - 1, site, 0.5.into())]);
    let start = Matrix::from_shape_fn((SITES, 1), |(site, _)| f64::from(site == 5).into());
    let end =
        ideal::evolve(Square::from_entries(SITES, hops.collect()), &start, [0.0, 3.0, 12.0].into(), Entries::Written)
            .last()
            .unwrap();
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
    assert!(end.error < 1e-9);
}

/// The exponential of the Liouvillian as a matrix.
fn exponentiated(model: &Model, condition: Condition, initial: &Matrix, t: f64) -> Matrix {
    let propagator = expm(&(Liouvillian::new(model, model.midpoint(0), condition).matrix() * t));
    mul(&propagator, &initial.to_shape((initial.len(), 1)).unwrap().to_owned())
        .into_shape_with_order(initial.dim())
        .unwrap()
}

#[test]
fn a_long_static_master_equation_matches_its_closed_form() {
    // H and L commute, so each coherence turns and decays by itself.
    let (model, initial) = (static_drive(26, 256, 1, [1.0, 0.02]), density(&random_state(26, 1, 1)));
    let jump = model.jumps(0).remove(0);
    let energies = mul(&jump, &jump) * 4000.0;
    let (parts, model) = (eigh(&jump), Model { hamiltonian: Arc::new(move |_: f64| energies.clone()), ..model });
    let times = [0.0, 7000.0, 14000.0, 21000.0, 23456.7];
    for (sample, t) in constant::densities(&model, Condition::None, &initial, times.into()).zip(times) {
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
        for ((state, log), t) in series.evolve(|state| mul(&generator, state), start.clone(), times.into(), |_| {}).zip(times) {
            let exact = mul(&expm(&(&generator * t)), &start);
            assert_close(&(state * (log - norm(&exact).ln()).exp()), &(&exact / norm(&exact)), 1e-12);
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
            for (sample, t) in constant::densities(&model, condition, &initial, times.into()).zip(times) {
                let exact = exponentiated(&model, condition, &initial, t);
                assert_close(&(sample.state.true_size() / norm(&exact)), &(&exact / norm(&exact)), 1e-11);
            }
        }
    }
}
