use super::*;
use crate::linalg::tests::{assert_close, random};
use crate::linalg::{Matrix, Square, dagger, hermitian_part, identity, mul, norm, resize, unpack};
use crate::physics::analysis::superoperator;
use crate::physics::model::state::{density, expectation, unit_trace};
use crate::physics::model::{Clock, Condition, Model, Noise};
use crate::physics::solvers::integrator::Pass;
use crate::physics::solvers::methods::banded;
use crate::physics::solvers::parts::decay::Decay;
use crate::physics::solvers::parts::stepper::{BUDGET, Purpose, Step, Stepper};
use crate::physics::solvers::tests::{
    MASTER, by_steps, cavity_drive, generic_drive, levels, random_state, static_drive, with_loss,
};
use crate::physics::solvers::{Ensemble, Equation, Method, Problem, Steps, solve};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::sync::Arc;

fn stepper_within(model: Model, budget: usize) -> Stepper {
    Stepper::new(model.clone(), model.fitted(model.clock.into()), Purpose::Drive, budget)
}

fn stepper(model: Model) -> Stepper {
    stepper_within(model, BUDGET)
}

/// With the model's own steps, at these counts of them.
fn sampled(model: &Model, equation: Equation, initial: &Matrix, positions: &[u64]) -> Problem {
    let times: Vec<f64> = positions.iter().map(|&position| position as f64 * model.clock.dt()).collect();
    Problem { steps: Steps::Given(model.clock.into()), ..Problem::new(model.clone(), equation, initial.clone(), times) }
}

fn scaled(state: &Matrix, factors: &[f64]) -> Matrix {
    Matrix::from_shape_fn(state.dim(), |place| state[place] * factors[place.0])
}

fn observable() -> Matrix {
    hermitian_part(&random(3, 11))
}

fn probes(stepper: &Stepper, positions: &[u64]) -> Probes {
    Probes::new(stepper, Basis::Steps, positions.to_vec(), 20, |_| vec![observable()])
}

fn kraus(stepper: &Stepper, positions: &[u64], initial: &Matrix, count: u64) -> Tally {
    kraus::run(
        (stepper, &Products::new(stepper, None, positions, PRODUCTS_BUDGET)),
        &probes(stepper, positions),
        initial,
        (1, Sampling::Plain),
        0..count,
    )
}

#[test]
fn both_unravellings_average_to_the_master_equation() {
    let stepper = &stepper(generic_drive(3, 500, 1, 0.8));
    let positions = [0, 130, 500, 870];
    for rank in [1, 2] {
        let initial = random_state(3, rank, 1);
        let exact = by_steps(&stepper.model, MASTER, &density(&initial), &positions, Method::Split);
        let exact: Vec<Matrix> = exact.iter().map(|sample| unit_trace(&sample.state.matrix)).collect();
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
        let stepper = &stepper(generic_drive(3, 8, 2, strength));
        // Each trajectory carries the whole identity, and is seen before anything normalises it.
        let mut seen = 0;
        noise::propagate(stepper, &identity(3), 5, 0..20, &[40], |_, runs| {
            let states = runs.states.states();
            for unitary in states.to_matrix().axis_chunks_iter(ndarray::Axis(1), 3).map(|columns| columns.to_owned()) {
                assert_close(&mul(&dagger(&unitary), &unitary), &identity(3), 1e-12);
                seen += 1;
            }
        });
        assert_eq!(seen, 20);
    }
}

/// The paper's method: a fresh draw at every step among the Kraus operators `(s√Δt)ᵐ·exp(−s²Δt/2)/√m!` of `m` jumps. Returns
/// the jumps' positions and the last value of the observable.
fn literal(stepper: &Stepper, initial: &Matrix, end: u64, rng: &mut ChaCha8Rng) -> (Vec<u64>, f64) {
    let (mut cursor, mut state, mut jumps) = (stepper.cursor(), mul(&stepper.frame(0), initial), Vec::new());
    for position in 0..end {
        let step = cursor.step(stepper.schedule.step_at(position));
        let (mut next, mut left, mut count) = (scaled(&state, &step.decay.no_jump), rng.random::<f64>(), 0.0);
        while left > norm(&next).powi(2) {
            (left, count) = (left - norm(&next).powi(2), count + 1.0);
            next = scaled(&next, &step.strengths) * (step.length / count).sqrt();
            jumps.push(position + 1);
        }
        state = step.transfer.to_matrix().dot(&next) / norm(&next);
    }
    (jumps, expectation(&density(&mul(&dagger(&stepper.frame(end)), &state)), &observable().into()).re)
}

#[test]
fn one_threshold_per_jump_has_the_distribution_of_a_draw_per_step() {
    const COUNT: u64 = 40_000;
    let (stepper, initial) = (&stepper(generic_drive(3, 7, 3, 1.0)), random_state(3, 1, 3));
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

    let survival =
        (2.0 * by_steps(&stepper.model, Equation::Ket, &initial, &[17], Method::Split)[0].state.log_norm).exp();
    assert!(
        (cells[&(None, None)][0] / COUNT as f64 - survival).abs()
            < 4.0 * (survival * (1.0 - survival) / COUNT as f64).sqrt()
    );
}

#[test]
fn a_trajectory_depends_on_neither_its_block_nor_the_memory_budget() {
    let initial = random_state(3, 2, 4);
    let run = |budget: usize, block: std::ops::Range<u64>| {
        let stepper = &stepper_within(generic_drive(3, 40, 4, 1.0), budget);
        let probes = probes(stepper, &[0, 25, 130]);
        [
            kraus::run(
                (stepper, &Products::new(stepper, None, &probes.positions, budget)),
                &probes,
                &initial,
                (7, Sampling::Plain),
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
    let model = generic_drive(4, 32, 5, 0.5);
    let problem = sampled(&model, Equation::Noise, &resize(&identity(3), 4, 3), &[32]);
    let parts = |columns: &Matrix| {
        superoperator::from_trajectory(columns, model.system).iter().flat_map(|z| [z.re, z.im]).collect()
    };
    let sampler = Ensemble::new(&problem, Method::Split).unwrap().sampler(problem, 1, 0, |_| Vec::new());
    let map = by_steps(&model, Equation::Map(Condition::None), &identity(3), &[32], Method::Split)[0].state.true_size();
    let (sampled, exact) = (sampler.moments(0..20_000, 162, parts), superoperator::from_period_map(&map, model.system));
    let pairs = sampled.iter().zip(exact.iter().flat_map(|z| [z.re, z.im]));
    let scores: Vec<f64> = pairs.map(|(moments, exact)| (moments.mean - exact) / (moments.stderr() + 1e-13)).collect();
    let spread = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    assert!(scores.iter().all(|score| score.abs() < 4.5) && (0.6..1.4).contains(&spread), "{spread}");
}

/// One state through a stretch of a step's decay, and its count of jumps.
fn decayed(state: Matrix, step: &Step, decay: &Decay, threshold: &mut f64, stream: &mut ChaCha8Rng) -> (Matrix, usize) {
    let without_jump = scaled(&state, &decay.no_jump);
    if norm(&without_jump).powi(2) >= *threshold {
        return (without_jump, 0);
    }
    let (halfway, early) = if decay.is_weak {
        let jumped = scaled(&scaled(&state, &decay.before_jump), &step.strengths);
        *threshold = chances::threshold(stream);
        (&jumped / norm(&jumped), 1)
    } else {
        decayed(state, step, &decay.halved(), threshold, stream)
    };
    let (end, late) = decayed(halfway, step, &decay.halved(), threshold, stream);
    (end, early + late)
}

/// One trajectory's jumps by the drive and its last state, found by taking every step with the thresholds that an
/// ensemble draws.
fn walked(stepper: &Stepper, initial: &Matrix, end: u64, trajectory: u64) -> (Vec<u64>, Matrix) {
    let (mut first, mut own) = (streams::streams(1)(u64::MAX), streams::streams(1)(trajectory));
    first.set_word_pos(2 * u128::from(trajectory));
    let (mut cursor, mut state, mut jumps) = (stepper.cursor(), mul(&stepper.frame(0), initial), Vec::new());
    let mut threshold = chances::threshold(&mut first);
    for position in 0..end {
        let step = cursor.step(stepper.schedule.step_at(position));
        let (next, count) = decayed(state, step, &step.decay, &mut threshold, &mut own);
        jumps.extend(std::iter::repeat_n(position + 1, count));
        state = mul(&step.transfer.to_matrix(), &next);
    }
    (jumps, density(&(mul(&dagger(&stepper.frame(end)), &state) / norm(&state))))
}

#[test]
fn the_search_finds_the_very_steps_in_which_a_plain_walk_jumps() {
    let every_period: Vec<u64> = (0..=40).map(|period| 50 * period).collect();
    // Whole and half periods, steps that are all alike, a norm that plunges, and a ramp.
    let ramp = Model { clock: Clock { span: 2.0, steps: 2000, repeats: false }, ..generic_drive(3, 1, 2, 2.0) };
    let models = [
        generic_drive(3, 50, 1, 0.3),
        cavity_drive(3, 2, 50, 0.02, 1),
        static_drive(3, 50, 1, [0.5, 0.5]),
        static_drive(3, 50, 2, [0.01, 6.0]),
        ramp,
    ];
    for stepper in &models.map(stepper) {
        let initial = random_state(3, 1, 5);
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
    let noise =
        if on_bonds { bonds(2) } else { levels(size).matrix(|row, col| f64::from(row == 2 && col == 2).into()) };
    let noise = Noise::Direct { operator: Arc::new(Square::from(noise * strength)), eta: 0.4 };
    Model::new(levels(size), Clock::periodic(1.0, 16), Arc::new(Square::from(bonds(1) * 0.05)), noise)
}

#[test]
fn banded_products_give_the_jumps_and_states_of_a_plain_walk() {
    const SIZE: usize = 131;
    let (positions, observable) = ([0, 1, 77, 400], hermitian_part(&random(SIZE, 11)));
    let cases = [(false, true, 0.5, 1), (true, true, 0.4, 2), (false, false, 3.0, 1), (false, false, 20.0, 1)];
    for (is_ring, on_bonds, strength, rank) in cases {
        let (stepper, initial) =
            (&stepper(noisy_chain(SIZE, is_ring, on_bonds, strength)), resize(&random_state(4, rank, 5), SIZE, rank));
        let problem = sampled(&stepper.model, Equation::Kraus, &initial, &positions);
        assert!(Ensemble::new(&problem, Method::Auto).unwrap().method == Method::Banded);
        let step = banded::step_without_jump(&Pass::new(&problem, stepper.schedule.clone()));
        let products = Products::new(stepper, Some(step), &positions, PRODUCTS_BUDGET);
        assert!(products.basis() == Basis::Levels);
        let probes = Probes::new(stepper, Basis::Levels, positions.to_vec(), 20, |_| vec![observable.clone()]);
        let tally = kraus::run((stepper, &products), &probes, &initial, (1, Sampling::Plain), 0..20);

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
        let problem = sampled(&model, Equation::Noise, &initial, &times.map(|t| t as u64 * steps as u64));
        let ensemble = Ensemble::new(&problem, Method::Auto).unwrap();
        assert!(ensemble.method == Method::LongSteps && ensemble.schedule.longest_step() > 8.0 * model.clock.dt());
        let exact = Problem::new(model, MASTER, density(&initial), times);
        let means = solve(
            &Problem { steps: Steps::Given(ensemble.schedule), tolerance: f64::INFINITY, ..exact.clone() },
            Method::Split,
        );
        for (mean, exact) in means.unwrap().samples.iter().zip(solve(&exact, Method::Auto).unwrap().samples) {
            assert!(norm(&(exact.state.true_size() - mean.state.true_size())) < promise);
        }
    }
    // Where the drive's own steps are no finer than they must be, they stay.
    let strong = sampled(&static_drive(8, 256, 1, [5.0, 3.0]), Equation::Noise, &initial, &[0, 256]);
    assert!(Ensemble::new(&strong, Method::Auto).unwrap().method == Method::Split);
}

#[test]
fn the_bias_of_both_unravellings_is_of_second_order_and_is_measured() {
    const COUNT: u64 = 400_000;
    // Each of two steps has a jump in about one trajectory of two, and nothing commutes.
    let model = with_loss(static_drive(3, 2, 1, [1.5, 1.5]), random(3, 7) * 0.6, 0.0);
    let initial = random_state(3, 1, 1);
    let exact = solve(&Problem::new(model.clone(), MASTER, density(&initial), [1.0]), Method::Auto)
        .unwrap()
        .last()
        .state
        .true_size();
    for equation in [Equation::Kraus, Equation::Noise] {
        let [coarse, fine] = [2, 16].map(|steps| {
            let model = Model { clock: Clock::periodic(1.0, steps), ..model.clone() };
            let problem = sampled(&model, equation, &initial, &[steps as u64]);
            let ensemble = Ensemble::new(&problem, Method::Auto).unwrap();
            let tally = ensemble.sampler(problem.clone(), 1, 0, |_| Vec::new()).run(0..COUNT);
            (
                norm(&(unpack(&tally.states[0]) / COUNT as f64 - &exact)),
                norm(&ensemble.bias(&problem, 1e-5).unwrap().states[0]),
            )
        });
        // The mean of so many is within this of its own limit.
        let scatter = 2.0 / (COUNT as f64).sqrt();
        assert!(coarse.0 > 3.0 * scatter && (0.3..3.0).contains(&(coarse.0 / coarse.1)), "{equation:?}: {coarse:?}");
        assert!(fine.0 < scatter && (0.7..1.4).contains(&(64.0 * fine.1 / coarse.1)), "{equation:?}: {fine:?}");
    }
}
