//! Models for the tests, and an integrator that shares nothing with ours.

mod checks;
mod every_method;
mod parts;

use super::{Equation, Method, Problem, Sample, Steps, solve};
use crate::linalg::tests::random;
use crate::linalg::{C64, I, Matrix, Padded, Square, dagger, hermitian_part, norm, resize};
use crate::physics::model::system::{Kind, System};
use crate::physics::model::target::decompose;
use crate::physics::model::{Checks, Clock, Condition, Loss, Model, Noise};
use crate::physics::synthesis::gauge::Rule;
use crate::physics::synthesis::{Modulation, synthesise};
use std::f64::consts::TAU;
use std::sync::Arc;

pub const MASTER: Equation = Equation::Density(Condition::None);

pub fn levels(dimension: usize) -> System {
    System::new(Kind::Levels, dimension, 0.7, 1.0)
}

pub fn random_state(dimension: usize, rank: usize, seed: u64) -> Matrix {
    let factor = resize(&random(dimension, seed + 99), dimension, rank);
    &factor / norm(&factor)
}

/// The paper's drive for a random target on so many levels.
pub fn cavity_drive(cutoff: usize, levels: usize, steps: usize, strength: f64, seed: u64) -> Model {
    on_carrier(0.0, cutoff, levels, steps, strength, seed)
}

pub fn on_carrier(carrier: f64, cutoff: usize, levels: usize, steps: usize, strength: f64, seed: u64) -> Model {
    let system = System::new(Kind::Cavity, cutoff, 0.7, TAU / 1.3);
    let target = Padded::new(random(levels, seed) * strength, C64::new(0.3, -0.1) * strength);
    let modulation = Modulation::fourier(system, Clock::periodic(system.period, steps), &decompose(&target));
    let rule = Rule { is_playable: true, is_constant: false, margin: 0.001 };
    synthesise(&modulation, rule, rule.apply(&modulation), carrier)
}

/// Nothing in it commutes, and the noise operator has both signs.
pub fn static_drive(size: usize, steps: usize, seed: u64, [turning, noise]: [f64; 2]) -> Model {
    let constant = |seed: u64, strength: f64| {
        Arc::new(Square::from(hermitian_part(&random(size, seed)) * (strength / (size as f64).sqrt())))
    };
    let noise = Noise::Direct { operator: constant(2 * seed + 1, noise), eta: 0.4 };
    Model::new(levels(size), Clock::periodic(1.0, steps), constant(2 * seed, turning), noise)
}

/// The same, and periodic.
pub fn generic_drive(dimension: usize, steps: usize, seed: u64, strength: f64) -> Model {
    let periodic = |seed: u64| {
        let [a, b] = [seed, seed + 1].map(|seed| hermitian_part(&random(dimension, seed)));
        Arc::new(move |t: f64| (&a + &b * (TAU * t).cos()) * strength)
    };
    let noise = Noise::Direct { operator: periodic(4 * seed + 2), eta: 0.4 };
    Model::new(levels(dimension), Clock::periodic(1.0, steps), periodic(4 * seed), noise)
}

pub fn with_loss(model: Model, jump: Matrix, efficiency: f64) -> Model {
    let lambda = model.system.lambda;
    model.with_loss(Loss::constant(jump, lambda, efficiency))
}

pub fn with_changing_losses(mut model: Model, count: u64) -> Model {
    for seed in 0..count {
        let jump = random(model.system.dimension, 50 + seed) * 0.3;
        model = model.with_loss(Loss::changing(move |t| &jump * (1.0 + 0.5 * (TAU * t).sin()), 0.7, 0.25));
    }
    model
}

/// Of a random space of this rank, once in so many periods.
pub fn with_checks(model: Model, rank: usize, every: f64, [miss, false_alarm]: [f64; 2]) -> Model {
    let size = model.system.dimension;
    let basis = resize(&crate::linalg::eigh(&hermitian_part(&random(size, 21))).vectors, size, rank);
    let (keep, interval) = (Arc::new(basis.dot(&dagger(&basis)).into()), every * model.system.period);
    Model { checks: Some(Checks { keep, interval, miss, false_alarm }), ..model }
}

/// With exactly the model's own steps, at these counts of them.
pub fn by_steps(model: &Model, equation: Equation, initial: &Matrix, positions: &[u64], method: Method) -> Vec<Sample> {
    let times: Vec<f64> = positions.iter().map(|&position| position as f64 * model.clock.dt()).collect();
    let problem = Problem {
        steps: Steps::Written,
        tolerance: f64::INFINITY,
        ..Problem::new(model.clone(), equation, initial.clone(), times)
    };
    solve(&problem, method).unwrap().samples
}

/// Runge–Kutta on `ẏ = rate(t, y)`, in steps of at most `longest` that end at the model's breaks and checks.
fn runge_kutta(
    model: &Model,
    mut state: Matrix,
    times: &[f64],
    longest: f64,
    rate: impl Fn(f64, &Matrix) -> Matrix,
    check: impl Fn(&Checks, &Matrix) -> Matrix,
) -> Vec<Matrix> {
    // Just early enough to come before a sample at the same time.
    let checks = model.checks.iter().flat_map(|checks| (1..999).map(|count| f64::from(count) * checks.interval));
    let checks: Vec<f64> = checks.map(|t| t * (1.0 - 1e-12)).collect();
    let breaks =
        model.features.breaks.iter().flat_map(|t| (0..99).map(move |period| t + f64::from(period) * model.clock.span));
    let mut ends: Vec<f64> =
        breaks.chain(checks.clone()).filter(|t| *t < times[times.len() - 1]).chain(times.iter().copied()).collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    let (mut samples, mut now) = (Vec::new(), 0.0);
    for end in ends {
        let count = ((end - now) / longest).ceil();
        let h = (end - now) / count;
        for t in (0..count as u32).map(|step| now + f64::from(step) * h) {
            let k1 = rate(t + 1e-9 * h, &state);
            let k2 = rate(t + h / 2.0, &(&state + &k1 * (h / 2.0)));
            let k3 = rate(t + h / 2.0, &(&state + &k2 * (h / 2.0)));
            let k4 = rate(t + h - 1e-9 * h, &(&state + &k3 * h));
            state = state + (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0);
        }
        now = end;
        if checks.contains(&end) {
            state = check(model.checks.as_ref().unwrap(), &state);
        }
        if times.contains(&end) {
            samples.push(state.clone());
        }
    }
    samples
}

/// The equation as it is written: for columns without a `condition`, and else for any square matrix.
pub fn integrated(
    model: &Model,
    condition: Option<Condition>,
    initial: &Matrix,
    times: &[f64],
    longest: f64,
) -> Vec<Matrix> {
    let check = |checks: &Checks, state: &Matrix| {
        let keep = checks.keep.matrix().into_owned();
        let rest = crate::linalg::identity(keep.nrows()) - &keep;
        let [inside, outside] = match condition {
            None => return keep.dot(state) * (1.0 - checks.false_alarm).sqrt(),
            Some(Condition::None) => [1.0, 1.0],
            Some(Condition::NothingDetected) => [1.0 - checks.false_alarm, checks.miss],
        };
        keep.dot(state).dot(&keep) * inside + rest.dot(state).dot(&rest) * outside
    };
    let rate = |t: f64, state: &Matrix| {
        let mut drift = model.hamiltonian.at(t) * (-I / model.system.lambda);
        if let Some(absorption) = &model.absorption {
            drift = drift - absorption.at(t) / model.system.lambda;
        }
        let losses = model.losses.iter().map(|loss| (loss.jump(t), loss.efficiency));
        let jumps: Vec<(Matrix, f64)> = losses.chain([(model.drive.jump(t), model.drive.efficiency)]).collect();
        for (jump, _) in &jumps {
            drift = drift - dagger(jump).dot(jump) * 0.5;
        }
        let Some(condition) = condition else { return drift.dot(state) };
        let mut rate = drift.dot(state) + state.dot(&dagger(&drift));
        for (jump, efficiency) in &jumps {
            rate = rate + jump.dot(state).dot(&dagger(jump)) * condition.unseen(*efficiency);
        }
        rate
    };
    runge_kutta(model, initial.clone(), times, longest, rate, check)
}
