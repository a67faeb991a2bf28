//! A drive's operators, for another program.

use crate::support::*;
use num_complex::Complex64 as C;

const LEVELS: &str = "system: {kind: levels, dimension: 2, lambda: 0.5, period: 3}";

fn equation(source: &str, surroundings: &str, fields: &str) -> Project {
    Project::new(&format!(
        "stages:\n  source: {{{source}, {LEVELS}}}\n  real: {{kind: environment, from: source, {surroundings}}}\n  \
         out: {{kind: equation, from: real, {fields}}}"
    ))
}

#[test]
fn operators_have_their_gains_rates_and_lambda() {
    let project = equation(
        "kind: drive, hamiltonian: cos(2*pi*t/3)*sx, noise: sz, eta: 0.04, steps: 256",
        "gain: {hamiltonian: 1.5, noise: 0.5}, efficiency: 0.8, channels: {loss: {operator: a, rate: 0.09}}",
        "refine: 2",
    );
    project.run().warns_of_nothing();
    let corner = project.table("out/hamiltonian").rows("row=0 col=1");
    assert_eq!(corner["t"].len(), 512);
    for (index, (t, re)) in corner["t"].iter().zip(&corner["re"]).enumerate() {
        assert!((t - (index as f64 + 0.5) * 3.0 / 512.0).abs() < 1e-14);
        assert!((re - 3.0 * (std::f64::consts::TAU * t / 3.0).cos()).abs() < 1e-14);
    }
    let jumps = [0.2, 0.0, 0.0, -0.2, 0.0, 0.3, 0.0, 0.0].map(C::from);
    assert!(greatest_gap(&project.table("out/collapse").complex(), &jumps) < 1e-15);
    assert_eq!(project.table("out/channels")["efficiency"], [0.8, 0.0]);
}

#[test]
fn a_target_keeps_its_damping_in_h_and_says_so() {
    let project = equation("kind: target, hamiltonian: sx - 0.25i*sz", "", "");
    project.run().says(&["not Hermitian", "spost(H.dag())"]);
    let target = [C::new(0.0, -0.25), 1.0.into(), 1.0.into(), C::new(0.0, 0.25)];
    assert!(greatest_gap(&project.table("out/hamiltonian").complex(), &target) < 1e-15);
    assert!(project.table("out/channels")["efficiency"].is_empty());
}

#[test]
fn what_does_not_repeat_needs_a_length() {
    let project = equation("kind: drive, noise: sz", "channels: {fading: {operator: exp(-t)*a}}", "");
    project.try_run(&[]).exits(2).says(&["`fading` may not repeat", "`periods`"]);
    project.edit("from: real, ", "from: real, duration: 4");
    project.run();
    let fading = project.table("out/collapse").rows("row=0 col=1");
    assert!((project.table("out/summary")["span"][0] - 4.0).abs() < 1e-13 && *fading["t"].last().unwrap() > 3.98);
    assert!(fading["t"].iter().zip(&fading["re"]).skip(1).all(|(t, re)| (re - (-t).exp()).abs() < 1e-14));
    project.edit("exp(-t)*a", "a");
    project.try_run(&[]).exits(2).says(&["does not apply to a drive that repeats"]);
    equation("kind: drive, noise: sz", "correlation_time: 1", "").try_run(&[]).exits(2).says(&["no master equation"]);
}
