//! `modulate` with `method: optimal`.

use crate::support::*;

const DIMER: &str = "hamiltonian: '0.01*(sz - 0.5i*sx)'";

fn optimal(cutoff: usize, target: &str, fields: &str, more: &str) -> Project {
    let small = "x: {from: -3, to: 3, points: 13}, k: {from: 0, to: 9, points: 4}";
    let synthesis = SYNTHESIS.replace("from: parts", &format!("from: parts, method: optimal, {small}, {fields}"));
    Project::new(&format!(
        "stages:\n  target: {{kind: target, system: {{kind: cavity, cutoff: {cutoff}}}, {target}}}\n{synthesis}{more}"
    ))
}

#[test]
fn a_design_depends_on_neither_the_cutoff_nor_the_threads() {
    let designed = |cutoff: usize, jobs: &str| {
        let project = optimal(cutoff, DIMER, "", "");
        project.try_run(&["--jobs", jobs]).exits(0).warns_of_nothing();
        assert!(project.run().executed().is_empty());
        [project.table("waves/design").numbers, project.table("drive/waveform").numbers]
    };
    assert_eq!(designed(20, "1"), designed(33, "2"));
}

#[test]
fn every_later_stage_sees_the_target() {
    let later = "  modes: {kind: spectrum, from: drive}\n  gate: {kind: process, from: drive, periods: 10}";
    let project = optimal(30, "hamiltonian: '0.01*(sz - 0.6i*sx) + 0.003 - 0.002i'", "", later);
    project.run().warns_of_nothing();
    let values = project.table("modes/eigenvalues").complex();
    for wanted in [-0.005, 0.011].map(|re| num_complex::Complex64::new(re, -0.002)) {
        assert!(values[..2].iter().any(|value| (value - wanted).norm() < 1e-6), "{values:?}");
    }
    assert!(project.table("gate/summary")["fidelity"][0] > 1.0 - 1e-9);
    let (design, gauge) = (project.table("waves/design"), project.table("gauge/summary"));
    assert!((design["mean_gauge"][0] - gauge["mean"][0]).abs() < 1e-15 && (design["limit"][0] - 0.004).abs() < 1e-15);
    assert!(design["limit"][0] < design["mean_gauge"][0] && design["mean_gauge"][0] < 0.5 * design["fourier_gauge"][0]);
}

#[test]
fn kraus_trajectories_follow_the_master_equation() {
    let later = "  mean: {kind: evolve, from: drive, method: master, initial: '|0>', periods: 5}
  quanta: {kind: expect, from: mean, observe: {o: n + x}}
  kept: {kind: evolve, from: drive, initial: '|0>', periods: 5}
  kraus: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 1e5, initial: '|0>', periods: 5, observe: {o: n + x}}";
    let project = optimal(24, DIMER, "", later);
    project.run();
    for (sampled, column, exact, exact_column) in [
        ("kraus/observables", "mean", "quanta/expect", "re"),
        ("kraus/survival", "probability", "kept/survival", "probability"),
    ] {
        let (sampled, exact) = (project.table(sampled), project.table(exact));
        for row in 1..=5 {
            assert!((sampled[column][row] - exact[exact_column][row]).abs() < 4.0 * sampled["stderr"][row]);
        }
    }
}

#[test]
fn a_refusal_names_a_value_that_works() {
    let kitten = "purify: {state: '|0> + |12>', rate: 0.002}";
    for (target, fields, cause) in [
        (DIMER, "height: 0.005", "too low"),
        (DIMER, "levels: [0, 2]", "leads out of the levels [0, 2], to level 1"),
        (DIMER, "resolution: 0.001", "finer than"),
        (kitten, "levels: 13, height: 0.05", "at most 10 levels"),
    ] {
        let project = optimal(30, target, fields, "");
        let refusal = project.sfe(&["check", "p.yaml"]).exits(2).says(&[cause, "p.yaml:4:"]).stderr;
        project.edit(
            fields.split(", height").next().unwrap(),
            refusal.split_once("help: use `").unwrap().1.split('`').next().unwrap(),
        );
        project.sfe(&["check", "p.yaml"]).exits(0);
    }
    for (fields, cause) in
        [("levels: [0, 1, 1]", "twice"), ("levels: [0, 1, 30]", "beyond the cutoff"), ("steps: 64", "alias")]
    {
        optimal(30, DIMER, fields, "").sfe(&["check", "p.yaml"]).exits(2).says(&[cause]);
    }
    let project = Project::new(&cavity(8, "").replace("from: parts", "from: parts, height: 1"));
    project.sfe(&["check", "p.yaml"]).exits(2).says(&["`height`", "`optimal`"]);
}

#[test]
fn what_it_cannot_promise_is_warned_of() {
    let outside = "  made: {kind: evolve, from: drive, initial: '|0> + |2>', periods: 1}";
    optimal(20, DIMER, "", outside)
        .sfe(&["check", "p.yaml"])
        .exits(0)
        .says(&["0.5 of `initial` lies outside the levels [0, 1]"]);
    optimal(4, DIMER, "", "").run().says(&["the simulation misses this design"]);

    let project = optimal(20, "hamiltonian: 0.01*sx", "tolerance: 1e-17", "");
    project.run().says(&["the design stalled at an error of"]);
    assert!((1e-17..1e-7).contains(&project.table("waves/design")["error"][0]));
}

#[test]
fn the_default_method_keeps_its_key_and_levels_are_not_affected() {
    for (pipeline, method) in [(cavity(8, DECAY), "fourier"), (qubit(DECAY), "optimal")] {
        let project = ran(&pipeline);
        project.edit("from: parts", &format!("from: parts, method: {method}"));
        assert!(project.run().executed().is_empty());
    }
}
