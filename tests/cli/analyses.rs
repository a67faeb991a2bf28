//! The stages beyond the conformance cases, against closed forms.

use crate::support::*;
use num_complex::Complex64 as C;
use std::f64::consts::TAU;

#[test]
fn the_gauges_are_ordered_and_the_floquet_hamiltonian_is_the_target() {
    let gauges: String = ["spectrum", "constant"]
        .map(|method| format!("  {method}: {{kind: gauge, from: waves, method: {method}, margin: 0.001}}\n"))
        .concat();
    let project = ran(&in_system("{kind: cavity, cutoff: 12, lambda: 0.3, omega: 2}", &gauges));
    let [potential, spectrum, constant] =
        ["gauge", "spectrum", "constant"].map(|stage| project.table(&format!("{stage}/gauge"))["c"].to_vec());
    let greatest = potential.iter().copied().fold(0.0, f64::max);
    assert!(
        (0..potential.len())
            .all(|j| spectrum[j] - 0.001 <= potential[j] && (constant[j] - 0.001 - greatest).abs() < 1e-15)
    );
    let summary = project.table("gauge/summary");
    assert!((summary["limit"][0] - 0.3 * 0.005).abs() < 1e-17 && summary["mean"][0] > summary["limit"][0]);
    let shifted = |(index, z): (usize, C)| z * 0.3 - if index % 13 == 0 { C::I * summary["mean"][0] } else { C::ZERO };
    let expected: Vec<C> = project.table("target/matrix").complex().into_iter().enumerate().map(shifted).collect();
    assert!(greatest_gap(&project.table("drive/floquet").complex(), &expected) < 1e-15);
}

#[test]
fn all_four_methods_and_the_superoperators_match_a_dephased_qubit() {
    let methods = ["no_jump", "master", "averaged_no_jump", "averaged_master"];
    let evolutions = methods.map(|method| {
        format!(
            "  {method}: {{kind: evolve, from: drive, method: {method}, initial: [1, 1], periods: 20.5, every: 10}}\n"
        )
    });
    let project = ran(&format!(
        "stages:
  drive: {{kind: drive, system: {{kind: levels, dimension: 2, lambda: 2, period: 1}}, hamiltonian: 0.3*sz, noise: sqrt(2)*cos(2*pi*t)*sz, eta: 0.08}}
  averaged: {{kind: superoperator, from: drive}}\n  exact: {{kind: superoperator, from: drive, method: exact}}\n{}",
        evolutions.concat()
    ));
    // The mean of L² is 0.02, and the coherence turns at 0.3.
    for method in methods {
        let loss = if method.ends_with("master") { 0.04 } else { 0.0 };
        let coherence = project.table(&format!("{method}/states")).rows("period=20.5 row=0 col=1").complex();
        assert!(greatest_gap(&coherence, &[(C::new(-loss, -0.3) * 20.5).exp() / 2.0]) < 1e-10, "{method}");
        assert!(
            loss > 0.0
                || (project.table(&format!("{method}/survival")).one("period=20.5", "log_probability") + 0.41).abs()
                    < 1e-10
        );
    }
    let entry = |stage: &str| project.table(&format!("{stage}/superoperator")).rows("n=0 m=1 n2=0 m2=1").complex();
    assert!(greatest_gap(&entry("averaged"), &[C::new(0.6, -0.08)]) < 1e-13);
    assert!(greatest_gap(&entry("exact"), &[C::I * 2.0 * (C::new(-0.04, -0.3).exp() - 1.0)]) < 1e-12);
}

#[test]
fn the_exact_superoperator_approaches_the_averaged_one_as_beta_falls() {
    let stages =
        "  averaged: {kind: superoperator, from: drive}\n  exact: {kind: superoperator, from: drive, method: exact}
  sampled: {kind: superoperator, from: drive, method: sampled, trajectories: 3000}";
    let project = ran(
        &cavity(10, stages).replace("beta: 0.01, gamma: 0.5}", "gamma: 0.5}\nsweep: {beta: [0.004, 0.002, 0.001]}")
    );
    let table = |stage: &str, beta: f64| project.table(&format!("{stage}/superoperator")).rows(&format!("beta={beta}"));
    let gaps = [0.004, 0.002, 0.001]
        .map(|beta| greatest_gap(&table("exact", beta).complex(), &table("averaged", beta).complex()) / beta);
    assert!(gaps.windows(2).all(|pair| (pair[0] / pair[1] - 2.0).abs() < 0.1), "{gaps:?}");
    let (sampled, exact) = (table("sampled", 0.004), table("exact", 0.004).complex());
    assert!(
        sampled
            .complex()
            .iter()
            .zip(exact)
            .zip(&sampled["stderr"])
            .all(|((sampled, exact), stderr)| (sampled - exact).norm() < 4.0 * stderr)
    );
}

#[test]
fn a_constant_drive_makes_its_gate_exactly_at_the_least_cost() {
    let project = ran(&format!(
        "stages:\n  target: {{kind: target, system: {{kind: levels, dimension: 2}}, gate: {{matrix: [[2, 0], [0, 0.5i]], periods: 3}}}}\n{SYNTHESIS}  \
         own: {{kind: process, from: drive}}\n  other: {{kind: process, from: drive, to: I}}\n  first: {{kind: process, from: drive, to: '|0><0|', levels: 2}}"
    ));
    assert!((project.table("first/summary")["fidelity"][0] - 4.0 / 17.0_f64.sqrt()).abs() < 1e-12);
    let own = project.table("own/summary");
    assert!(
        [("fidelity", 1.0), ("success_min", 1.0 / 16.0), ("success_max", 1.0)].iter().all(|(name, value)| (own[name]
            [0]
            - value)
            .abs()
            < 1e-12)
    );
    assert!(greatest_gap(&project.table("own/operator").complex(), &[C::ONE, C::ZERO, C::ZERO, C::I / 4.0]) < 1e-12);
    assert!((project.table("other/summary")["fidelity"][0] - 0.5_f64.sqrt()).abs() < 1e-12);
}

#[test]
fn a_drives_spectrum_has_its_gauge_removed() {
    let project = ran(&in_system(
        "{kind: levels, dimension: 2, lambda: 0.3, period: 2}",
        "  modes: {kind: spectrum, from: drive}",
    ));
    let root = C::from(0.01 * 0.75_f64.sqrt());
    assert!(greatest_gap(&project.table("modes/eigenvalues").complex(), &[-root, root]) < 1e-10);
    let vector = project.table("modes/eigenvectors").rows("col=1").complex();
    assert!((vector[1] / vector[0] - (1.0 - 0.75_f64.sqrt()) / C::new(0.0, 0.5)).norm() < 1e-8);
}

#[test]
fn a_mixture_is_compared_with_a_mixture_and_observed_in_time() {
    let project = ran("stages:
  target: {kind: target, system: {kind: cavity, cutoff: 60, lambda: 0.5}, hamiltonian: 0}
  warm: {kind: evolve, from: target, initial: thermal(0.5), periods: 1}
  close: {kind: fidelity, from: warm, to: thermal(1)}
  shifted: {kind: evolve, from: target, initial: coherent(1 + 2i), periods: 0.1, every: 0.1}
  seen: {kind: expect, from: shifted, observe: {a: a, X: x*cos(t) + p*sin(t)}}");
    assert!(
        (project.table("close/fidelity").one("period=1", "fidelity") - 1.0 / (3.0_f64.sqrt() - 0.5_f64.sqrt())).abs()
            < 1e-12
    );
    let quadrature = (TAU / 10.0).cos() + 2.0 * (TAU / 10.0).sin();
    assert!(
        greatest_gap(
            &project.table("seen/expect").rows("period=0.1").complex(),
            &[quadrature.into(), C::new(1.0, 2.0)]
        ) < 1e-12
    );
}

#[test]
fn a_threshold_readout_is_judged_against_the_jump_record() {
    // Each jump flips the spin, so one sample at the end sees only an odd number of them.
    let project = ran("stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2, period: 1}, noise: sx, eta: 1}
  jumps: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 5000, keep: 4000, initial: '|0>', periods: 1, observe: {y: sy, z: sz}}
  read: {kind: readout, from: jumps, signal: z, threshold: 1}");
    let (summary, verdicts, jumps) =
        (project.table("read/summary"), project.table("read/verdicts"), project.table("jumps/jumps"));
    let mut counts = [0.0; 5000];
    jumps["trajectory"].iter().for_each(|&trajectory| counts[trajectory as usize] += 1.0);
    assert!(
        verdicts["trajectory"].len() == 4000
            && (0..4000)
                .all(|j| verdicts["flagged"][j] == counts[j] % 2.0 && verdicts["jumped"][j] == counts[j].min(1.0))
    );
    let even = (1.0 + (-2.0_f64).exp()) / 2.0;
    assert!((summary["acceptance"][0] - even).abs() < 4.0 * summary["stderr"][0] && summary["false_reject"][0] == 0.0);
    assert_eq!(summary["false_accept"][0], verdicts.rows("jumped=1 flagged=0")["trajectory"].len() as f64 / 4000.0);
}

#[test]
fn the_amplifier_latches_on_a_strong_signal_and_warns_when_it_cannot() {
    let stages = "  jumps: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 3, initial: '|0>', periods: 1, every: 1/256, observe: {pulse: sin(t/2)^2}}
  weak: {kind: readout, from: jumps, signal: pulse, detector: jba, gain: 0.2}
  strong: {kind: readout, from: jumps, signal: pulse, detector: jba, gain: 0.3}
  nulled: {kind: readout, from: jumps, signal: pulse, detector: jba, gain: 0.3, compensate: true}";
    let project = Project::new(&qubit(stages));
    assert!(!project.run().stderr.contains("bistable"));
    assert_eq!(
        ["weak", "strong", "nulled"].map(|stage| project.table(&format!("{stage}/summary"))["acceptance"][0]),
        [1.0, 0.0, 1.0]
    );
    project.edit("gain: 0.2", "pump: 0.05");
    project.run().says(&["weak: the amplifier is not bistable"]);
}

#[test]
fn converge_reveals_that_results_with_jumps_converge_slowly_in_the_cutoff() {
    let stages = "  master: {kind: evolve, from: drive, method: master, initial: '|0>', periods: 1}\n  quanta: \
                  {kind: expect, from: master, observe: {n: n}}\n";
    let project = Project::new(&cavity(30, &format!("{stages}{DECAY}{}", ensemble("kraus", "1000"))));
    project.run();
    let before = project.results();
    let output = project.sfe(&["converge", "p.yaml", "--out", "out", "--json"]).exits(0).json();
    let change = |stage: &str, table: &str, doubled: &str| {
        output["changes"]
            .as_array()
            .unwrap()
            .iter()
            .find(|row| row["stage"] == stage && row["table"] == table && row["doubled"] == doubled)
            .unwrap()
            .clone()
    };
    let size = |stage, table, doubled| change(stage, table, doubled)["change"].as_f64().unwrap();
    assert!((change("quanta", "expect", "cutoff")["before"].as_f64().unwrap() - 0.088).abs() < 5e-4);
    assert!(
        size("quanta", "expect", "cutoff") > 5e-3
            && size("quanta", "expect", "steps") < 1e-4
            && size("decay", "fidelity", "cutoff") < 1e-6
    );
    assert!(change("jumps", "survival", "steps")["stderr"].as_f64().unwrap() > 0.01);
    assert_eq!((&output["cached"], project.results()), (&12.into(), before));
    let again = project.sfe(&["converge", "p.yaml"]).exits(0).says(&["quanta/expect", "standard errors"]);
    assert!(!again.stderr.contains("ran "));
}

#[test]
fn default_steps_follow_a_harmonic_at_their_own_frequency() {
    let project = ran("stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: 0.1*cos(256*t)*sx}
  made: {kind: evolve, from: drive, initial: '|0>', periods: 1}");
    assert!((project.table("made/states").one("period=1 row=0 col=0", "re") - 1.0).abs() < 1e-10);
}

#[test]
fn converge_gives_a_standard_error_only_to_the_column_that_has_one() {
    let project = Project::new("stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2, period: 1}, noise: sx, eta: 1, steps: 1}
  jumps: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 2000, keep: 2000, initial: '|0>', periods: 1, observe: {z: sz}}
  blind: {kind: readout, from: jumps, signal: z, threshold: 1}");
    let output = project.sfe(&["converge", "p.yaml", "--json"]).exits(0).json();
    let change =
        |table: &str| output["changes"].as_array().unwrap().iter().find(|row| row["table"] == table).unwrap().clone();
    assert!(
        change("summary")["column"].as_str().unwrap().starts_with("false_") && change("summary")["stderr"].is_null()
    );
    assert!(change("observables")["stderr"].as_f64().unwrap() > 0.01);
}
