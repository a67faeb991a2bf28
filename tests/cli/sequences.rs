//! `initial: {stage: …}`

use crate::support::*;

#[test]
fn two_halves_make_the_whole() {
    for (from, method) in [("target", ""), ("drive", ""), ("drive", "method: master,"), ("real", "")] {
        let evolve = format!("kind: evolve, from: {from}, {method}");
        let pipeline = cavity(
            8,
            &format!(
                "  real: {{kind: environment, from: drive, efficiency: 0.5}}
  whole: {{{evolve} initial: '[1, i]', periods: 5}}
  rest: {{{evolve} initial: {{stage: whole, at: 2}}, periods: 1}}
  last: {{{evolve} initial: {{stage: rest}}, periods: 2}}
  same: {{kind: fidelity, from: last, to: '|0>'}}
  known: {{kind: fidelity, from: whole, to: '|0>'}}"
            ),
        );
        // Left to themselves, runs of different lengths take different steps.
        let project = ran(&pipeline.replace("from: parts", "from: parts, steps: 256"));
        let (end, known) =
            (|table: &str| project.table(table).rows("period=2"), |table: &str| project.table(table).rows("period=5"));
        assert!(greatest_gap(&end("last/states").complex(), &known("whole/states").complex()) < 1e-12);
        let success = "success_probability";
        assert!((end("same/fidelity")[success][0] - known("known/fidelity")[success][0]).abs() < 1e-12);
        if method.is_empty() {
            assert!((end("last/survival")["probability"][0] - known("whole/survival")["probability"][0]).abs() < 1e-12);
        }
    }
}

#[test]
fn ensembles_take_over_and_hand_on_the_probability() {
    let project = ran(&qubit(
        "  first: {kind: evolve, from: drive, initial: '|0>', periods: 4}
  kraus: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 1e5, initial: {stage: first, at: 2}, periods: 2}
  after: {kind: evolve, from: drive, method: master, initial: {stage: kraus}, periods: 1}
  out: {kind: fidelity, from: after, to: '|0>'}",
    ));
    let (exact, counted) = (project.table("first/survival")["probability"].to_vec(), project.table("kraus/survival"));
    assert!(exact[2] < 0.9 && (counted["probability"][2] - exact[4]).abs() < 4.0 * counted["stderr"][2]);
    assert!((project.table("out/fidelity")["success_probability"][1] - exact[2]).abs() < 1e-14);
}

#[test]
fn another_system_or_a_missing_sample_is_refused() {
    for (system, at, words) in [
        ("levels, dimension: 3", "", "a dimension of 2, but this one has a dimension of 3"),
        ("cavity, cutoff: 2", "", "cutoff of 2"),
        ("levels, dimension: 2, lambda: 2", "", "λ = 1"),
        ("levels, dimension: 2", ", at: 2.4", "use the nearest, 2,"),
    ] {
        let next = format!(
            "\n  other: {{kind: drive, system: {{kind: {system}}}}}\n  next: {{kind: evolve, from: other, initial: {{stage: made{at}}}, periods: 1}}"
        );
        Project::new(&qubit(&format!("{DECAY}{next}"))).sfe(&["check", "p.yaml"]).exits(2).says(&[words, "p.yaml:"]);
    }
}

#[test]
fn a_tiny_population_is_handed_on_and_its_doubt_is_told() {
    let system = "kind: target, system: {kind: levels, dimension: 3, period: 1}";
    let project = Project::new(&format!(
        "stages:
  first: {{{system}, hamiltonian: '-20i*|2><2|'}}
  second: {{{system}, hamiltonian: '-25i*(I - |2><2|)'}}
  early: {{kind: evolve, from: first, initial: '[[0.3, 0.2, 0], [0.2, 0.3, 0], [0, 0, 0.4]]', periods: 1}}
  late: {{kind: evolve, from: second, initial: {{stage: early}}, periods: 1}}"
    ));
    project.run().says(&["late: postselection amplifies parts of the earlier stage's state"]);
    let share = 0.4 / (0.4 + 0.6 * (-10.0_f64).exp());
    assert!((project.table("late/states").one("period=1 row=2 col=2", "re") - share).abs() < 1e-12);
}
