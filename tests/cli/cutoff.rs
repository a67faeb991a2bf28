//! What a cavity's cutoff changes is put right, or else reported.

use crate::support::*;

fn source(kind: &str, cutoff: usize, hamiltonian: &str) -> String {
    format!("kind: {kind}, system: {{kind: cavity, cutoff: {cutoff}}}, hamiltonian: '{hamiltonian}'")
}

#[test]
fn products_are_right_in_the_top_level() {
    let cases = [
        ("x^2 + p^2", 15.0),
        ("a*dag(a)", 8.0),
        ("x^4", 0.75 * (2.0 * 49.0 + 2.0 * 7.0 + 1.0)),
        ("(x*cos(t) + p*sin(t))^2", 7.5),
        ("exp(-1000*(t - 2*pi)^2)*a^3*dag(a)^3", 720.0),
        // e^{−1/4}·L₇(1/2)
        (
            "exp(i*x)",
            (-0.25_f64).exp()
                * (0..8)
                    .scan(1.0, |term, k| {
                        Some(std::mem::replace(term, *term * -0.5 * f64::from(7 - k) / f64::from((k + 1) * (k + 1))))
                    })
                    .sum::<f64>(),
        ),
    ];
    for (observable, expected) in cases {
        let project = observed(&source("target", 8, "0"), "initial: '|7>', periods: 1", observable);
        assert!(!project.run().stderr.contains("warning: out"));
        assert!((project.last_value() - expected).abs() < 1e-10, "{observable}: {}", project.last_value());
    }
}

#[test]
fn a_state_that_does_not_fit_is_reported_however_it_is_made() {
    let run = |state: &str| observed(&source("target", 12, "0"), &format!("initial: '{state}', periods: 1"), "n").run();
    for state in [
        "coherent(2) - coherent(-2)",
        "thermal(1)",
        "exp(2*(dag(a) - a))*|0>",
        "exp(0.5*(a^2 - dag(a)^2))*|0>",
        "|0> + dag(a)^2*|10>",
    ] {
        run(state).says(&["made: `initial`: a share of", "beyond the cutoff of 12"]);
    }
    for state in ["coherent(1)", "thermal(0.2)", "exp(0.5*(dag(a) - a))*|0>", "project(coherent(2.5), 6)"] {
        run(state).warns_of_nothing();
    }
    let cat = "stages: {t: {kind: target, system: {kind: cavity, cutoff: 10}, purify: {state: coherent(3) + coherent(-3), rate: 1}}}";
    Project::new(cat).sfe(&["check", "p.yaml"]).exits(0).says(&["`purify.state`: a share of 0.48"]);
}

#[test]
fn no_symmetry_hides_the_edge() {
    for (kind, cutoff, hamiltonian, method) in [
        ("target", 9, "0.02*(a^3 + dag(a)^3)", ""),
        ("target", 20, "0.01*(a^4 + dag(a)^4)", ""),
        ("drive", 11, "0.02*cos(t)^2*(a^3 + dag(a)^3)", ", method: master"),
        ("drive", 8, "0.05i*(a^2 - dag(a)^2)", ", method: averaged_no_jump"),
    ] {
        observed(&source(kind, cutoff, hamiltonian), &format!("initial: '|0>', periods: 4{method}"), "n")
            .run()
            .says(&["population reaches the cutoff"]);
    }
    // These levels are far apart, but nothing leads past them.
    observed(&source("target", 10, "|0><8| + |8><0|"), "initial: '|0>', periods: 4", "n").run().warns_of_nothing();
}

#[test]
fn an_excursion_to_the_edge_between_two_samples_is_seen() {
    for method in ["no_jump", "master"] {
        let drive = source("drive", 12, "4*cos(t)*x");
        observed(&drive, &format!("initial: '|0>', periods: 2, method: {method}"), "n")
            .run()
            .says(&["population reaches the cutoff: at period"]);
        observed(&drive.replace("4*", "0.5*"), &format!("initial: '|0>', periods: 2, method: {method}"), "n")
            .run()
            .warns_of_nothing();
    }
}

#[test]
fn the_estimate_of_missed_heating_is_what_larger_cutoffs_find() {
    let stages = "  made: {kind: evolve, from: drive, method: master, initial: '|1>', periods: 2, every: 1/4}
  out: {kind: expect, from: made, observe: {n: n}}";
    let run = |cutoff: usize, margin: f64| {
        let pipeline = in_system(&format!("{{kind: cavity, cutoff: {cutoff}, lambda: 0.5, omega: 2}}"), stages);
        let project = Project::new(&pipeline.replace("from: waves", &format!("from: waves, margin: {margin}")));
        let stderr = project.run().stderr;
        let missed =
            stderr.split_once("misses about ").map(|(_, rest)| rest.split(' ').next().unwrap().parse::<f64>().unwrap());
        (project.last_value(), missed, stderr)
    };
    // The tail of a corner falls as 1/√cutoff, so four times the cutoff recovers half of it.
    let ((coarse, missed, stderr), (fine, ..)) = (run(25, 0.0), run(100, 0.0));
    assert!((0.6..1.5).contains(&(missed.unwrap() / (2.0 * (fine - coarse)))), "{missed:?} {coarse} {fine}");

    let advised: f64 = stderr.split_once("`margin`, such as ").unwrap().1.split(',').next().unwrap().parse().unwrap();
    let ((coarse, missed, _), (fine, ..)) = (run(25, advised), run(100, advised));
    assert!(missed.is_none() && (fine - coarse).abs() < 2e-3, "{coarse} {fine}");
}

#[test]
fn every_stage_sees_a_displacement_reach_the_edge() {
    for (hamiltonian, stage, words) in [
        (
            "0.2*x*sin(t/20)', periods: '20",
            "evolve, method: master, initial: '|0>', periods: 20, every: 20",
            "population reaches",
        ),
        ("0.1*x", "process, to: I, levels: 2, periods: 10", "population reaches"),
        ("0.1*x + 0.02*n", "spectrum", "of the 12 eigenvectors reach the cutoff"),
    ] {
        let pipeline = format!(
            "stages:\n  drive: {{{}}}\n  user: {{kind: {stage}, from: drive}}",
            source("drive", 12, hamiltonian)
        );
        Project::new(&pipeline).run().says(&[words]);
    }
}

#[test]
fn a_targets_excursion_is_seen_in_an_environment_too() {
    let target = source("target", 12, "0.2*x*sin(t/20)");
    let pipeline = format!(
        "stages:
  target: {{{target}, periods: 20}}
  real: {{kind: environment, from: target, channels: {{dephasing: {{operator: n, rate: 1e-6}}}}}}
  made: {{kind: evolve, from: real, initial: '|0>', periods: 20, every: 20}}"
    );
    Project::new(&pipeline).run().says(&["made: population reaches the cutoff"]);
}
