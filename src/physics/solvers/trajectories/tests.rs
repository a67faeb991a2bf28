use super::*;
use crate::linalg::tests::{assert_close, random};
use crate::linalg::{Matrix, dagger, hermitian_part, identity, mul, norm, resize, unpack};
use crate::physics::analysis::superoperator;
use crate::physics::model::state::{density, expectation};
use crate::physics::model::system::System;
use crate::physics::model::{Clock, Condition, Model, Noise, Structure};
use crate::physics::solvers::master::Master;
use crate::physics::solvers::stepper::{BUDGET, Stepper};
use crate::physics::solvers::tests::{cavity_drive, static_drive};
use crate::physics::solvers::{Solver, constant, no_jump};
use crate::physics::tests::{generic_drive, random_state};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::sync::Arc;

fn observable() -> Matrix {
    hermitian_part(&random(3, 11))
}

fn probes(stepper: &Stepper, positions: &[u64]) -> Probes {
    Probes::new(stepper, Basis::Steps, positions.to_vec(), 20, |_| vec![observable()])
}

fn kraus(stepper: &Stepper, positions: &[u64], initial: &Matrix, count: u64) -> Tally {
    kraus::run(
        stepper,
        &Products::new(stepper, positions, Products::BUDGET),
        &probes(stepper, positions),
        initial,
        1,
        0..count,
    )
}

#[test]
fn both_unravellings_average_to_the_master_equation() {
    let solver = Solver::new(generic_drive(3, 500, 1, 0.8));
    let stepper = solver.stepper().unwrap();
    let positions = [0, 130, 500, 870];
    for rank in [1, 2] {
        let initial = random_state(3, rank, 1);
        let exact = Master::new(&solver, Condition::None).evolve(&density(&initial), &positions);
        let noise = noise::run(stepper, &probes(stepper, &positions), &initial, 1, 0..20_000);
        for tally in [noise, kraus(stepper, &positions, &initial, 20_000)] {
            for ((moments, sum), exact) in tally.moments.iter().zip(&tally.states).zip(&exact) {
                let error = (moments.mean - expectation(exact, &observable().into()).re).abs();
                assert!(error < 4.0 * moments.stderr() + 1e-13, "{error} against {}", moments.stderr());
                // No entry of a density matrix spreads by more than ½.
                let mean = unpack(sum) / 20_000.0;
                assert_close(&mean, exact, 4.0 * 0.5 / 20_000.0_f64.sqrt());
                assert!((expectation(&mean, &observable().into()).re - moments.mean).abs() < 1e-11);
            }
        }
    }
}

#[test]
fn noise_trajectories_are_unitary_even_with_large_kicks() {
    for strength in [0.1, 30.0] {
        let solver = Solver::new(generic_drive(3, 8, 2, strength));
        let stepper = solver.stepper().unwrap();
        // Each trajectory carries the whole identity, and is seen before anything normalises it.
        let mut seen = 0;
        noise::propagate(stepper, &identity(3), 5, 0..20, &[40], |_, _, states| {
            for unitary in states.to_matrix().axis_chunks_iter(ndarray::Axis(1), 3).map(|columns| columns.to_owned()) {
                assert_close(&mul(&dagger(&unitary), &unitary), &identity(3), 1e-12);
                seen += 1;
            }
        });
        assert_eq!(seen, 20);
    }
}

/// The paper's method: a fresh draw at every step. Returns the jumps' positions and the last value of the observable.
fn literal(stepper: &Stepper, initial: &Matrix, end: u64, rng: &mut ChaCha8Rng) -> (Vec<u64>, f64) {
    let (mut cursor, mut state, mut jumps) = (stepper.cursor(), mul(&stepper.frame(0), initial), Vec::new());
    for position in 0..end {
        let step = cursor.step(stepper.model.step_at(position));
        let after = |factors: &[f64]| Matrix::from_shape_fn(state.dim(), |place| state[place] * factors[place.0]);
        let mut next = after(&step.no_jump);
        if rng.random::<f64>() > norm(&next).powi(2) {
            next = after(&step.jump);
            jumps.push(position + 1);
        }
        state = step.transfer.to_matrix().dot(&next) / norm(&next);
    }
    (jumps, expectation(&density(&mul(&dagger(&stepper.frame(end)), &state)), &observable().into()).re)
}

#[test]
fn one_threshold_per_jump_has_the_distribution_of_a_draw_per_step() {
    const COUNT: u64 = 40_000;
    let (solver, initial) = (Solver::new(generic_drive(3, 7, 3, 1.0)), random_state(3, 1, 3));
    let stepper = solver.stepper().unwrap();
    let ours = kraus(stepper, &[0, 3, 17], &initial, COUNT);
    let mut rng = ChaCha8Rng::seed_from_u64(9);
    let theirs: Vec<_> = (0..COUNT).map(|_| literal(stepper, &initial, 17, &mut rng)).collect();

    // Each trajectory falls in one cell, by its first two jumps.
    let mut cells = std::collections::BTreeMap::<_, [f64; 2]>::new();
    let records: Vec<&[Jump]> = ours.jumps.chunk_by(|a, b| a.trajectory == b.trajectory).collect();
    cells.entry((None, None)).or_default()[0] = (COUNT as usize - records.len()) as f64;
    records.iter().for_each(|jumps| {
        cells.entry((Some(jumps[0].position), jumps.get(1).map(|jump| jump.position))).or_default()[0] += 1.0
    });
    theirs
        .iter()
        .for_each(|(jumps, _)| cells.entry((jumps.first().copied(), jumps.get(1).copied())).or_default()[1] += 1.0);
    let chi_squared: f64 = cells.values().map(|[a, b]| (a - b).powi(2) / (a + b)).sum();
    let freedom = cells.len() as f64 - 1.0;
    assert!(freedom > 100.0 && chi_squared < freedom + 4.0 * (2.0 * freedom).sqrt(), "{chi_squared} on {freedom}");

    let mut last = Moments::default();
    theirs.iter().for_each(|(_, value)| last.add(*value, 1.0));
    assert!((last.mean - ours.moments[2].mean).abs() < 4.0 * last.stderr().hypot(ours.moments[2].stderr()));
    assert!((last.stderr() / ours.moments[2].stderr() - 1.0).abs() < 0.02);

    let survival = (2.0 * no_jump::evolve(&solver, &initial, &[0, 17]).last().unwrap().state.log_norm).exp();
    assert!(
        (cells[&(None, None)][0] / COUNT as f64 - survival).abs()
            < 4.0 * (survival * (1.0 - survival) / COUNT as f64).sqrt()
    );
}

#[test]
fn a_trajectory_depends_on_neither_its_block_nor_the_memory_budget() {
    let initial = random_state(3, 2, 4);
    let run = |budget: usize, block: std::ops::Range<u64>| {
        let solver = Solver::within(generic_drive(3, 40, 4, 1.0), budget);
        let stepper = solver.stepper().unwrap();
        let probes = probes(stepper, &[0, 25, 130]);
        [
            kraus::run(
                stepper,
                &Products::new(stepper, &probes.positions, budget),
                &probes,
                &initial,
                7,
                block.clone(),
            ),
            noise::run(stepper, &probes, &initial, 7, block),
        ]
    };
    for budget in [0, 1000, BUDGET] {
        for (whole, part) in run(BUDGET, 0..300).iter().zip(run(budget, 10..200)) {
            let within: Vec<Jump> =
                whole.jumps.iter().copied().filter(|jump| (10..200).contains(&jump.trajectory)).collect();
            assert_eq!((within, part.traces.len()), (part.jumps, 30));
            assert!(whole.traces[30..].iter().zip(&part.traces).all(|(a, b)| (a - b).abs() < 1e-11));
        }
    }
}

#[test]
fn the_sampled_superoperator_agrees_with_the_exact_one_within_its_errors() {
    let solver = Solver::new(generic_drive(4, 32, 5, 0.5));
    let stepper = solver.stepper().unwrap();
    let (sampled, exact) = (superoperator::sampled(stepper, 3, 1, 0..20_000), superoperator::exact(&solver, 3));
    let pairs = sampled.iter().zip(exact.iter().flat_map(|z| [z.re, z.im]));
    let scores: Vec<f64> = pairs.map(|(moments, exact)| (moments.mean - exact) / (moments.stderr() + 1e-13)).collect();
    let spread = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    assert!(scores.iter().all(|score| score.abs() < 4.5) && (0.6..1.4).contains(&spread), "{spread}");
}

/// One trajectory's jumps by the drive and its last state, found by taking every step with the thresholds that an
/// ensemble draws.
fn walked(stepper: &Stepper, initial: &Matrix, end: u64, trajectory: u64) -> (Vec<u64>, Matrix) {
    let (mut first, mut own) = (streams::streams(1)(u64::MAX), streams::streams(1)(trajectory));
    first.set_word_pos(2 * u128::from(trajectory));
    let (mut cursor, mut state, mut jumps) = (stepper.cursor(), mul(&stepper.frame(0), initial), Vec::new());
    let mut threshold = chances::threshold(&mut first);
    for position in 0..end {
        let step = cursor.step(stepper.model.step_at(position));
        let after = |factors: &[f64]| Matrix::from_shape_fn(state.dim(), |place| state[place] * factors[place.0]);
        let mut next = after(&step.no_jump);
        if norm(&next).powi(2) < threshold {
            (next, threshold) = (after(&step.jump) / norm(&after(&step.jump)), chances::threshold(&mut own));
            jumps.push(position + 1);
        }
        state = mul(&step.transfer.to_matrix(), &next);
    }
    (jumps, density(&(mul(&dagger(&stepper.frame(end)), &state) / norm(&state))))
}

#[test]
fn the_search_finds_the_very_steps_in_which_a_plain_walk_jumps() {
    let every_period: Vec<u64> = (0..=40).map(|period| 50 * period).collect();
    // Whole and half periods, steps that are all alike, a norm that plunges, and a ramp.
    let ramp =
        Model { clock: Clock { span: 2.0, steps: 2000, repeats: false }, cycle: 2000, ..generic_drive(3, 1, 2, 2.0) };
    let models = [
        generic_drive(3, 50, 1, 0.3),
        cavity_drive(3, 2, 50, 0.02, 1),
        static_drive(3, 50, 1, [0.5, 0.5]),
        static_drive(3, 50, 2, [0.01, 6.0]),
        ramp,
    ];
    for solver in models.map(Solver::new) {
        let (stepper, initial) = (solver.stepper().unwrap(), random_state(3, 1, 5));
        let plain: Vec<(u64, u64)> = (0..40)
            .flat_map(|trajectory| {
                walked(stepper, &initial, 2000, trajectory).0.into_iter().map(move |position| (trajectory, position))
            })
            .collect();
        assert!(plain.len() > 40);
        for positions in [&every_period[..], &[0, 1, 333, 1777, 2000]] {
            let jumps = kraus(stepper, positions, &initial, 40).jumps;
            assert_eq!(jumps.iter().map(|jump| (jump.trajectory, jump.position)).collect::<Vec<_>>(), plain);
        }
    }
}

/// Disordered hopping, and noise on the bonds or on one site alone, which leaves dark states.
fn noisy_chain(size: usize, is_ring: bool, on_bonds: bool, strength: f64) -> Model {
    let bonds = |seed: u64| {
        let full = hermitian_part(&random(size, seed));
        let is_near = |(row, col): (usize, usize)| row.abs_diff(col) <= 1 || (is_ring && row.abs_diff(col) == size - 1);
        Matrix::from_shape_fn(full.dim(), |place| full[place] * f64::from(is_near(place)))
    };
    let (hopping, system) = (bonds(1) * 0.05, System::new(false, size, 0.7, 1.0));
    let noise = if on_bonds { bonds(2) } else { system.matrix(|row, col| f64::from(row == 2 && col == 2).into()) };
    let noise = Noise { operator: Arc::new(move |_: f64| &noise * strength), eta: 0.4, lambda: system.lambda };
    Model::new(
        system,
        Clock::periodic(1.0, 16),
        Arc::new(move |_: f64| hopping.clone()),
        Arc::new(noise),
        Structure::Static,
    )
}

#[test]
fn banded_products_give_the_jumps_and_states_of_a_plain_walk() {
    const SIZE: usize = 131;
    let (positions, observable) = ([0, 1, 77, 400], hermitian_part(&random(SIZE, 11)));
    let cases = [(false, true, 0.5, 1), (true, true, 0.4, 2), (false, false, 3.0, 1), (false, false, 40.0, 1)];
    for (is_ring, on_bonds, strength, rank) in cases {
        let solver = Solver::new(noisy_chain(SIZE, is_ring, on_bonds, strength));
        let (stepper, initial) = (solver.stepper().unwrap(), resize(&random_state(4, rank, 5), SIZE, rank));
        let products = Products::new(stepper, &positions, Products::BUDGET);
        assert!(products.basis() == Basis::Levels);
        let probes = Probes::new(stepper, Basis::Levels, positions.to_vec(), 20, |_| vec![observable.clone()]);
        let tally = kraus::run(stepper, &products, &probes, &initial, 1, 0..20);

        let (mut jumps, mut sum) = (Vec::new(), Matrix::zeros((SIZE, SIZE)));
        for trajectory in 0..20 {
            let (positions, state) = walked(stepper, &initial, 400, trajectory);
            jumps.extend(positions.into_iter().map(|position| (trajectory, position)));
            let value = expectation(&state, &observable.clone().into()).re;
            assert!((tally.traces[4 * trajectory as usize + 3] - value).abs() < 1e-10);
            sum += &state;
        }
        assert!(jumps.len() > 12, "{}", jumps.len());
        assert_eq!(tally.jumps.iter().map(|jump| (jump.trajectory, jump.position)).collect::<Vec<_>>(), jumps);
        assert_close(&unpack(&tally.states[3]), &sum, 1e-10);
    }
}

#[test]
fn coarse_steps_keep_the_mean_of_noise_trajectories_within_their_promise() {
    let initial = random_state(8, 1, 1);
    for (strengths, steps, promise) in
        [([0.05, 0.1], 256, 1e-5), ([0.05, 0.1], 512, 2.5e-6), ([0.002, 0.2], 256, 1e-5), ([0.3, 0.01], 256, 1e-5)]
    {
        let (model, times) = (static_drive(8, steps, 1, strengths), [0.0, 20.0, 40.0, 50.0]);
        let (coarse, counted) = coarsened(&model, &initial, &times.map(|t| t as u64 * steps as u64)).unwrap();
        assert!(coarse.model.dt() > 8.0 * model.dt() && (counted[3] as f64 * coarse.model.dt() - 50.0).abs() < 1e-12);
        let means = Master::new(&coarse, Condition::None).evolve(&density(&initial), &counted);
        for (mean, exact) in
            means.iter().zip(constant::densities(&model, Condition::None, &density(&initial), times.into()))
        {
            assert!(norm(&(exact.state.true_size() - mean)) < promise);
        }
    }
    // Where the drive's own steps are no finer than they must be, they stay.
    assert!(coarsened(&static_drive(8, 256, 1, [5.0, 3.0]), &initial, &[0, 256]).is_none());
}
