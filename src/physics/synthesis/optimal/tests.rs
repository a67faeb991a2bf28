use super::laboratory::{fock_states, play, rotating_mean};
use super::*;
use crate::linalg::tests::{assert_close, random};
use crate::linalg::{
    C64, I, Matrix, ONE, ZERO, dagger, eig, expm, hermitian_part, identity, inner, logm, mul, norm, resize, svd,
};
use crate::physics::synthesis::cavity::Potential;
use ndarray::array;
use std::cell::{Cell, RefCell};

fn request(target: Matrix, height: f64) -> Request {
    let levels = (0..target.nrows()).collect();
    Request {
        target,
        levels,
        lambda: 1.0,
        period: TAU,
        height,
        resolution: 0.3,
        tolerance: 1e-6,
        growth: None,
        carrier: 0.0,
    }
}

/// `β(σz − iΓσx)`
fn dimer(beta: f64, gamma: f64) -> Matrix {
    array![[ONE, -I * gamma], [-I * gamma, -ONE]] * beta
}

fn kitten() -> Request {
    let dark = array![[C64::from(0.5)], [C64::from(0.75_f64.sqrt())]];
    Request { levels: vec![0, 4], ..request((identity(2) - mul(&dark, &dagger(&dark))) * (-0.01 * I), 0.0703) }
}

fn scaled(matrix: Matrix, strength: f64) -> Matrix {
    &matrix * (strength / svd(&matrix).values[0])
}

fn designed(request: &Request) -> Design {
    design(request, &|_, _| {}).unwrap()
}

/// The error of one period in the laboratory, with nothing fitted: not the decay, and not the global phase.
fn played_error(request: &Request, design: &Design) -> f64 {
    let states = fock_states(&request.levels);
    let undo = expm(&(&request.target * (I * request.period)))
        * (design.figures.mean_gauge * request.period / request.lambda).exp();
    norm(&(mul(&play(request, design, &states), &undo) - states))
}

/// A design that is exact, and whose every figure is true of its potentials.
#[track_caller]
fn sound(request: &Request) -> Design {
    let design = designed(request);
    let played = played_error(request, &design);
    assert!(
        design.figures.error <= request.tolerance && played <= request.tolerance,
        "{:e}, {played:e}",
        design.figures.error
    );
    assert!((played - design.figures.error).abs() < 0.05 * request.tolerance, "{:e}, {played:e}", design.figures.error);
    assert!(design.harmonic <= highest_harmonic(request) && 2 * design.harmonic < default_steps(request));
    assert!(design.figures.mean_gauge >= design.least_gauge);
    assert_extremes(request, &design);
    design
}

#[track_caller]
fn assert_extremes(request: &Request, design: &Design) {
    let xs: Vec<f64> = (-170..170).map(|node| f64::from(node) * 0.0431 * request.lambda.sqrt()).collect();
    // The reported height is clamped to the request's, so the bound is checked on the potential itself.
    let (hamiltonian, damping) = (design.hamiltonian.values(&xs), design.damping.values(&xs));
    let range = |values: Vec<f64>| values.iter().fold((f64::MAX, f64::MIN), |(low, high), v| (v.min(low), v.max(high)));
    let (mut height, mut span) = (0.0_f64, 0.0_f64);
    for theta in (0..401).map(|step| TAU * f64::from(step) / 401.0) {
        let ((low, high), (bottom, top)) = (range(damping(theta)), range(hamiltonian(theta)));
        assert!(low >= 0.0 && high <= request.height, "W runs from {low:e} to {high}");
        (height, span) = (height.max(high), span.max(top - bottom));
    }
    assert!((height - design.figures.height).abs() <= 0.01 * height, "{height} against {}", design.figures.height);
    assert!((span - design.figures.span).abs() <= 0.01 * span, "{span} against {}", design.figures.span);
}

#[test]
fn the_examples_succeed_as_often_as_promised() {
    let z = C64::new;
    let gate = logm(&array![[ONE, z(0.4, 0.0)], [z(0.0, 0.2), z(0.5, 0.0)]]).unwrap() * (I / (10.0 * TAU));
    let three = array![
        [z(0.3, 0.0), z(0.8, 0.1), z(0.0, 0.5)],
        [z(-1.0, -0.7), z(0.9, -0.2), z(0.4, 0.0)],
        [z(0.0, 0.6), z(0.5, 0.0), z(0.0, -0.3)]
    ];
    // The probabilities are those of the table in docs/optimal.md.
    for (request, periods, start, documented) in [
        (request(dimer(0.01, 0.5), 0.0414), 100.0, array![[ONE]], 3.6e-4),
        (request(dimer(0.01, 1.0), 0.0828), 100.0, array![[ONE]], 5.4e-6),
        (request(dimer(0.1, 0.5), 0.414), 10.0, array![[ONE]], 1.1e-4),
        (request(gate, 0.064), 10.0, array![[z(0.6, 0.0)], [z(0.0, 0.8)]], 0.44),
        (kitten(), 100.0, array![[ONE]], 0.024),
        (request(three * 0.02, 0.191), 20.0, array![[ONE], [z(0.0, 0.5)]], 0.011),
    ] {
        // The play has shown that a period is the target's times exp(−c̄T).
        let (design, time) = (sound(&request), periods * TAU);
        let end = mul(&expm(&(&request.target * (-I * time))), &resize(&start, request.levels.len(), 1));
        let success = (norm(&end) / norm(&start)).powi(2) * (-2.0 * design.figures.mean_gauge * time).exp();
        // Two digits are within 5%.
        assert!((success / documented - 1.0).abs() < 0.05, "{success:e} against {documented:e}");
    }
}

#[test]
fn a_fast_drive_stays_exact_from_period_to_period() {
    let request = request(dimer(0.2, 0.5), 0.828);
    let (design, basis) = (sound(&request), fock_states(&[0, 1]));
    let (mut state, mut ideal) = (fock_states(&[0]), array![[ONE], [ZERO]]);
    for _ in 0..2 {
        (state, ideal) = (play(&request, &design, &state), mul(&expm(&(&request.target * (-I * TAU))), &ideal));
    }
    let fidelity = inner(&mul(&basis, &ideal), &state).norm() / (norm(&ideal) * norm(&state));
    assert!(1.0 - fidelity < 1e-10, "{:e}", 1.0 - fidelity);
    // The paper's drive of this height has c̄ = 0.264.
    assert!(design.figures.mean_gauge < 0.19);
}

#[test]
fn random_targets_are_exact_on_any_levels_and_in_any_units() {
    let cases: [(&[usize], f64, f64, f64); 4] = [
        (&[1, 3], 0.3, 2.5, 0.4),
        (&[0, 2, 5], 1.05e-34, 3e10, 0.25),
        (&[0, 1, 2, 3, 4], 7.0, 0.1, 0.3),
        (&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], 1.0, 1.0, 0.25),
    ];
    for (seed, (levels, lambda, omega, resolution)) in (1..).zip(cases) {
        let request = Request {
            levels: levels.to_vec(),
            lambda,
            period: TAU / omega,
            resolution: resolution * lambda.sqrt(),
            ..request(scaled(random(levels.len(), seed), 0.005 * omega), 0.1 * lambda * omega)
        };
        sound(&request);
    }
}

#[test]
fn hermitian_targets_and_uniform_losses_need_no_noise() {
    let gate = scaled(hermitian_part(&random(3, 7)), 0.03);
    for (target, loss) in [(gate, 0.0), (dimer(0.02, 0.0), 0.03), (identity(1) * 0.2, -0.1)] {
        let design = sound(&request(&target - identity(target.nrows()) * (I * loss), 0.0));
        assert_eq!(
            (design.figures.height, design.figures.growth, design.damping.harmonics.iter().copied().count()),
            (0.0, 0.0, 0)
        );
        assert!((design.figures.mean_gauge + loss).abs() < 1e-15);
    }
}

#[test]
fn a_weak_drive_has_the_targets_mean_and_no_leakage_in_it() {
    let request = Request { lambda: 0.3, ..request(scaled(random(3, 11), 1e-6), 3e-6) };
    let first_error = Cell::new(f64::NAN);
    let design = design(&request, &|round, error| first_error.update(|first| if round == 1 { error } else { first }));
    // Before any correction the error is already of second order.
    assert!(first_error.get() < 1e-9, "{:e}", first_error.get());
    let design = design.unwrap();
    let mean = rotating_mean(&design.hamiltonian, 12) - rotating_mean(&design.damping, 12) * I;
    let wanted = &request.target * request.lambda - identity(3) * (I * design.figures.mean_gauge);
    assert_close(&resize(&mean, 12, 3), &resize(&wanted, 12, 3), 1e-10);
}

#[test]
fn a_still_spot_at_the_node_gives_the_least_damping_in_closed_form() {
    // To damp |0⟩ and spare |1⟩ the best is a spot at x = 0, which damps |1⟩ by 2σ²/(1 + 2σ²) as much. So c̄ = 2σ²γ.
    let (rate, width) = (1e-4, 0.3);
    let design = designed(&request(array![[-I * rate, ZERO], [ZERO, ZERO]], 1.0));
    // The nearest spots lie at ±0.35σ, which widens it a little.
    let least = 2.0 * width * width * rate;
    assert!(design.least_gauge.abs() < 1e-18);
    assert!(
        design.figures.mean_gauge > least && design.figures.mean_gauge < 1.2 * least,
        "{}",
        design.figures.mean_gauge / least
    );
}

#[test]
fn the_lattice_sums_to_the_potential() {
    let design = designed(&Request { lambda: 0.5, resolution: 0.2, ..request(scaled(random(2, 3), 0.005), 0.03) });
    for potential in [&design.hamiltonian, &design.damping] {
        let dk = 0.1;
        let count = (potential.bandwidth() / potential.lambda.sqrt() / dk) as usize;
        let ks: Vec<f64> = (0..count).map(|index| (index as f64 + 0.5) * dk).collect();
        let xs = [-1.3, 0.2, 0.9, potential.reach() * potential.lambda.sqrt()];
        let (waves, values) = (potential.lattice(&ks)(0.7), potential.values(&xs)(0.7));
        for (x, value) in xs.iter().zip(&values) {
            let sum: f64 = ks.iter().zip(&waves).map(|(k, wave)| wave.norm() * (k * x + wave.arg()).cos() * dk).sum();
            assert!((potential.offset + sum - value).abs() < 1e-14, "{x}");
        }
        assert!((values[3] - potential.offset).abs() < 1e-16);
    }
}

#[test]
fn growth_is_that_of_the_laboratory_and_can_be_traded_for_success() {
    let free = request(dimer(0.01, 0.5), 0.0414);
    let held = Request { growth: Some(0.0), ..free.clone() };
    let designs = [designed(&free), designed(&held)];
    assert!(designs[1].figures.error <= 1e-6);
    let outside = fock_states(&(2..42).collect::<Vec<_>>());
    let factors = eig(&mul(&dagger(&outside), &play(&held, &designs[1], &outside))).0;
    // Both of the dimer's modes decay at c̄.
    let growth = designs[1].figures.mean_gauge + factors.iter().fold(0.0, |most, z| z.norm().max(most)).ln() / TAU;
    assert!((growth - designs[1].figures.growth).abs() < 1e-4, "{growth} against {}", designs[1].figures.growth);
    assert!(designs[0].figures.growth > 0.003 && designs[1].figures.growth <= 0.0);
    assert!(
        designs[1].figures.mean_gauge > designs[0].figures.mean_gauge
            && designs[1].figures.mean_gauge < 1.15 * designs[0].figures.mean_gauge
    );
}

#[test]
fn following_the_advice_succeeds() {
    let low = Request { lambda: 2.0, resolution: 0.6, ..request(dimer(0.002, 0.5), 0.0) };
    for (refused, expected) in [
        (low.clone(), Cause::TooLow),
        (Request { resolution: 2.0, ..kitten() }, Cause::TooCoarse),
        (request(dimer(30.0, 0.0), 0.0), Cause::TooStrong),
    ] {
        let Refusal { cause, remedies } = check(&refused).unwrap_err();
        assert_eq!((cause, remedies.len()), (expected, 1));
        let Remedy { slowdown, request } = &remedies[0];
        assert_eq!(request.target, &refused.target / *slowdown);
        assert!(designed(request).figures.error <= 1e-6);
        if cause == Cause::TooLow {
            assert!(check(&Request { height: request.height / 1.5, ..low.clone() }).is_err());
        }
    }
}

#[test]
fn a_design_played_whole_evaluates_to_its_own_figures() {
    let target = dimer(0.03, 0.5) + identity(2) * C64::new(0.02, -0.01);
    let request = Request { lambda: 0.5, period: 2.0, resolution: 0.2, ..request(target, 0.07) };
    let design = designed(&request);
    let own = design.figures;
    let found = evaluate(&request, &design, [&design.hamiltonian, &design.lowered_damping()], own.mean_gauge);
    assert!((found.error - own.error).abs() < 1e-8 && (found.growth - own.growth).abs() < 1e-6, "{found:?} {own:?}");
    assert!(
        (found.height / own.height - 1.0).abs() < 0.01 && (found.span / own.span - 1.0).abs() < 0.01,
        "{found:?} {own:?}"
    );
}

#[test]
fn malformed_requests_are_refused() {
    let good = request(dimer(0.01, 0.5), 0.05);
    for bad in [
        Request { levels: vec![1, 1], ..good.clone() },
        Request { levels: vec![0], ..good.clone() },
        Request { height: f64::NAN, ..good.clone() },
        Request { lambda: 0.0, ..good.clone() },
        Request { target: dimer(f64::INFINITY, 0.5), ..good.clone() },
        request(Matrix::zeros((0, 0)), 1.0),
    ] {
        assert_eq!(check(&bad).unwrap_err().cause, Cause::Malformed);
    }
    assert_eq!(check(&Request { levels: vec![0, 31], ..good.clone() }).unwrap_err().cause, Cause::TooManyLevels);
    assert_eq!(validate(&Request { resolution: 0.01, ..good }).err(), Some(Cause::TooFine { finest: 0.05 }));
}

#[test]
fn a_stalled_design_reports_its_true_error() {
    let request = request(dimer(0.45, 0.5), 1.8);
    let reports = RefCell::new(Vec::new());
    let design = design(&request, &|round, error| reports.borrow_mut().push((round, error))).unwrap();
    assert!(design.figures.error > 1e-3);
    assert!((played_error(&request, &design) / design.figures.error - 1.0).abs() < 0.01);
    assert!(reports.borrow().is_sorted_by_key(|report| report.0));
    assert_eq!(reports.borrow().last(), Some(&(design.rounds, design.figures.error)));
}

#[test]
fn designs_repeat_to_the_bit_and_keep_the_targets_parity() {
    let design = designed(&kitten());
    assert_eq!(design, designed(&kitten()));
    assert!(design.hamiltonian.harmonics.iter().copied().all(|order| order % 2 == 0));
    assert!(design.damping.harmonics.iter().copied().all(|order| order % 4 == 0));
}
