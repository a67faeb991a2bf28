//! Input that is taken as it is meant: rounding in a matrix, oscillators that are cut off, changing rates, and `duration`.

use crate::support::*;
use std::f64::consts::TAU;

const QUBIT: &str = "system: {kind: levels, dimension: 2}";

#[test]
fn rounding_leaves_an_operator_hermitian_and_a_missing_adjoint_does_not() {
    for (scale, asymmetry) in [(1.0, 1e-13), (1.0, 6e-8), (1e9, 1e-7), (1e-9, 2e-7)] {
        let system = format!("system: {{kind: levels, dimension: 2, period: {:e}}}", 1.0 / scale);
        let matrix = format!("'{scale:e}*(sx + {asymmetry:e}*(|0><1| + i*|0><0|))'");
        let project = Project::new(&format!(
            "stages:
  drive: {{kind: drive, {system}, hamiltonian: {matrix}}}
  target: {{kind: target, {system}, hamiltonian: {matrix}}}
  real: {{kind: environment, from: target, channels: {{all: {{operator: I, rate: {:e}, efficiency: 1}}}}}}
  driven: {{kind: evolve, from: drive, initial: '|0>', periods: 1}}
  made: {{kind: evolve, from: real, initial: '|0>', periods: 1}}
  kept: {{kind: entropy, from: made}}
  runs: {{kind: ensemble, from: real, unravelling: kraus, trajectories: 9, initial: '|0>', periods: 1, observe: {{o: {matrix}}}}}",
            0.3 * scale
        ));
        project.run().warns_of_nothing();
        for stage in ["driven", "made", "runs"] {
            let population = project.table(&format!("{stage}/states")).one("period=1 row=0 col=0", "re");
            assert!((population - 1.0_f64.cos().powi(2)).abs() < 1e-6, "{stage}");
        }
        assert!((project.table("kept/entropy").one("period=1", "success_probability") - (-0.3_f64).exp()).abs() < 1e-6);
    }
    let lopsided =
        observed(&format!("kind: drive, {QUBIT}, hamiltonian: 'sx + 1e-4*|0><1|'"), "initial: '|0>', periods: 1", "n");
    lopsided.try_run(&[]).exits(2).says(&["must be Hermitian", "(A + dag(A))/2"]);
}

#[test]
fn a_loss_as_weak_as_rounding_is_kept_or_warned_of() {
    let (weak, run) = ("hamiltonian: (1e7 - i)*n", "initial: '|1>', duration: 0.5, samples: 1");
    let project = Project::new(&format!(
        "stages:
  target: {{kind: target, {QUBIT}, {weak}}}
  real: {{kind: environment, from: target, channels: {{c: {{operator: n, rate: 1}}}}}}
  made: {{kind: evolve, from: real, {run}}}
  kept: {{kind: entropy, from: made}}"
    ));
    project.run().warns_of_nothing();
    assert!((project.table("kept/entropy")["success_probability"][1] - (-1.0_f64).exp()).abs() < 1e-8);
    project.edit("kind: evolve", "kind: ensemble, unravelling: kraus, trajectories: 1");
    project.sfe(&["check", "p.yaml"]).exits(0).says(&["the target is Hermitian but for", "If it is a loss"]);
    observed(&format!("kind: drive, {QUBIT}, {weak}"), run, "n")
        .run()
        .says(&["`hamiltonian` is Hermitian but for", "0.5"]);
}

#[test]
fn without_gain_a_targets_squared_norm_is_its_probability_of_success() {
    for (hamiltonian, length, success) in [
        ("-0.1i*n", "", (-0.2 * TAU).exp()),
        ("-0.1i*n*t/pi", ", periods: 1", (-0.2 * TAU).exp()),
        ("-0.1i*n + 0.01i*|0><0|", "", 1.0),
        ("sx", "", 1.0),
    ] {
        let project = observed(
            &format!("kind: target, {QUBIT}, hamiltonian: '{hamiltonian}'{length}"),
            "initial: '|1>', periods: 1",
            "n",
        );
        let headline = project.run().stage("out")["headline"].to_string();
        assert!(
            (project.table("out/expect").one("period=1", "success_probability") - success).abs() < 1e-9,
            "{hamiltonian}"
        );
        assert_eq!(headline.contains("with probability"), success < 1.0, "{headline}");
    }
}

fn evolved(sizes: &str, hamiltonian: &str, initial: &str) -> Project {
    let source = format!("kind: target, system: {{kind: levels, {sizes}}}, hamiltonian: '{hamiltonian}'");
    observed(&source, &format!("initial: '{initial}', duration: 3, samples: 1"), "I")
}

#[test]
fn an_oscillator_that_fills_to_its_top_is_warned_of() {
    let hopping = "kron(dag(a), a) + kron(a, dag(a))";
    for (sizes, hamiltonian, initial, whose) in [
        ("dimensions: [2, 6]", "on(1, x)", "|0>", "subsystem 1"),
        // Parity leaves the very top empty.
        ("dimensions: [6, 2]", "0.2*on(0, a^2 + dag(a)^2)", "|0>", "subsystem 0"),
        ("dimensions: [3, 3]", hopping, "kron(|2>, |1>)", "subsystem 0"),
        ("dimensions: [3, 2]", "kron([[0, 1, 0], [1, 0, 1.4142135], [0, 1.4142135, 0]], sz)", "|0>", "subsystem 0"),
        ("dimension: 6", "x", "|0>", "the system"),
    ] {
        evolved(sizes, hamiltonian, initial).run().says(&["reaches the top level", whose, "at t = "]);
    }
    for (sizes, hamiltonian, initial) in [
        ("dimensions: [2, 2]", hopping, "kron(|1>, |0>)"),
        // Two quanta never need a third level.
        ("dimensions: [3, 3]", hopping, "kron(|1>, |1>)"),
        ("dimensions: [5, 2]", "on(0, sum(j, 0, 3, |j+1><j| + |j><j+1|))", "|0>"),
        ("dimensions: [4, 2]", "on(0, sum(j, 0, 2, sqrt((j + 1)*(3 - j))*(|j+1><j| + |j><j+1|)))", "|0>"),
        ("dimensions: [2, 30]", "on(1, x)", "|0>"),
    ] {
        evolved(sizes, hamiltonian, initial).run().warns_of_nothing();
    }
}

#[test]
fn converge_says_which_oscillators_it_left_alone() {
    let converge =
        |hamiltonian: &str| evolved("dimensions: [2, 30]", hamiltonian, "|0>").sfe(&["converge", "p.yaml"]).exits(0);
    converge("on(1, x)").says(&["left the size of subsystem 1 alone", "`dimensions`"]);
    converge("on(0, x) + on(1, n)").warns_of_nothing();
}

#[test]
fn a_rate_may_change_in_time() {
    let decaying = |source: &str, rate: &str| {
        Project::new(&format!(
            "stages:
  source: {{kind: {source}, {QUBIT}, hamiltonian: n}}
  real: {{kind: environment, from: source, channels: {{decay: {{operator: a, rate: '{rate}'}}}}}}
  made: {{kind: evolve, from: real, method: master, initial: '|1>', duration: 20, samples: 1}}
  out: {{kind: expect, from: made, observe: {{o: n}}}}"
        ))
    };
    for source in ["target", "drive"] {
        for (rate, first, integral) in [("0.1*(1 + cos(t))", 0.2, 2.0 + 0.1 * 20.0_f64.sin()), ("t/400", 0.0, 0.5)] {
            let project = decaying(source, rate);
            project.run().warns_of_nothing();
            assert!((project.last_value() - (-integral).exp()).abs() < 1e-5, "{source} {rate}");
            assert_eq!(project.table("real/channels")["rate"], [first]);
        }
        for (rate, words) in [("cos(t)", "which is negative"), ("1 - t/15", "which is negative"), ("exp(i*t)", "real")]
        {
            decaying(source, rate).sfe(&["check", "p.yaml"]).exits(2).says(&[words, "at t = ", "p.yaml:"]);
        }
    }
}

#[test]
fn a_run_given_in_duration_is_reported_and_drawn_in_t() {
    let project = Project::new(&qubit(&format!("{DECAY}  plot: {{kind: figure, from: decay}}")));
    let in_periods = project.run();
    assert!(in_periods.stage("decay")["headline"].as_str().unwrap().contains("at period 4,"));
    let drawn = || project.manifest()["stages"]["plot"]["points"][0]["fields"].to_string();
    assert!(drawn().contains("period"), "{}", drawn());

    project.edit("periods: 4", "duration: 8*pi");
    let in_t = project.run();
    assert_eq!(in_t.executed(), ["plot"]);
    for stage in ["made", "decay"] {
        assert!(in_t.stage(stage)["headline"].as_str().unwrap().contains("at t = 25.1327"));
    }
    assert!(!drawn().contains("period") && project.read("out/report.html").contains("at t = 25.1327"), "{}", drawn());
}
