//! Samples at the times of a list or a grid.

use crate::support::*;

#[test]
fn samples_stand_at_the_very_times() {
    let project = ran(&qubit(
        "  made: {kind: evolve, from: drive, initial: '|0>', times: {from: 0.003, to: 300, points: 6, log: true}}
  even: {kind: evolve, from: drive, initial: '|0>', duration: 300, samples: 10}
  same: {kind: fidelity, from: made, to: {stage: even}}
  on: {kind: evolve, from: drive, initial: {stage: made, at: 30/(2*pi)}, times: [270]}",
    ));
    let survival = project.table("made/survival");
    assert_eq!(survival["t"], [0.003, 0.03, 0.3, 3.0, 30.0, 300.0]);
    let same = project.table("same/fidelity");
    assert!(same["t"] == [30.0, 300.0] && same["fidelity"].iter().all(|fidelity| 1.0 - fidelity < 1e-12));
    for column in ["log_probability", "time_per_success"] {
        assert!((project.table("on/survival")[column][0] / survival[column][5] - 1.0).abs() < 1e-10);
    }
}

#[test]
fn ensembles_end_their_steps_at_listed_times() {
    for (pipeline, unravelling) in [qubit(""), cavity(12, "")].iter().flat_map(|own| [(own, "kraus"), (own, "noise")]) {
        let project = ran(&format!(
            "{pipeline}  runs: {{kind: ensemble, from: drive, unravelling: {unravelling}, trajectories: 4000, initial: '|0>', times: &times [1, 7.77, 20], observe: {{n: n}}}}
  mean: {{kind: evolve, from: drive, method: master, initial: '|0>', times: *times}}
  out: {{kind: expect, from: mean, observe: {{n: n}}}}"
        ));
        let (sampled, exact) = (project.table("runs/observables"), project.table("out/expect"));
        assert_eq!(sampled["t"], [1.0, 7.77, 20.0]);
        assert!((0..3).all(|row| (sampled["mean"][row] - exact["re"][row]).abs() < 4.0 * sampled["stderr"][row]));
    }
}

#[test]
fn mistakes_are_named() {
    for (fields, cause) in [
        ("times: [2, 1]", "1 comes after 2"),
        ("times: [-1, 1]", "before the start"),
        ("times: [0]", "above 0"),
        ("times: {from: 0, to: 1, points: 3, log: true}", "logarithmic"),
        ("times: [1], periods: 1", "beside `times`"),
        ("times: [1], method: master, store: kets", "mixed"),
    ] {
        let pipeline = qubit(&format!("  made: {{kind: evolve, from: drive, initial: '|0>', {fields}}}"));
        Project::new(&pipeline).try_run(&[]).exits(2).says(&[cause]);
    }
}
