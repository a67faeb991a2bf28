//! The choice of a solver, and the error that each result names.

use crate::support::*;
use std::f64::consts::TAU;

const QUBIT: &str = "kind: drive, system: {kind: levels, dimension: 2, period: 1}";

/// The phase `∫H dt` of this drive is known, since it commutes with itself.
const WOBBLE: &str = "hamiltonian: '(1 + 3*cos(2*pi*t))*sx'";

fn flipped(t: f64) -> f64 {
    (t + 3.0 * (TAU * t).sin() / TAU).sin().powi(2)
}

fn wobble(drive: &str, evolution: &str) -> Project {
    observed(
        &format!("{QUBIT}, {WOBBLE}{drive}"),
        &format!("initial: '|0>', periods: 7.25, every: 7.25{evolution}"),
        "n",
    )
}

#[test]
fn a_result_names_its_solver_and_its_error_also_from_the_cache() {
    for solver in ["auto", "split", "floquet_split", "magnus", "floquet_magnus"] {
        for tolerance in [1e-3, 1e-9] {
            let project = wobble("", &format!(", solver: {solver}, tolerance: {tolerance}"));
            let (first, again) = (project.run().warns_of_nothing().stage("made"), project.run().stage("made"));
            assert!(first["solver"] == solver || (solver == "auto" && first["solver"] != "auto"));
            assert!(first["error_estimate"].as_f64().unwrap() <= tolerance);
            assert!((project.last_value() - flipped(7.25)).abs() < tolerance, "{solver}, {tolerance}");
            assert_eq!(again["status"], "cached");
            assert_eq!([&again["solver"], &again["error_estimate"]], [&first["solver"], &first["error_estimate"]]);
            let manifest = project.manifest().to_string();
            assert!(
                manifest.contains(&format!("\"solver\":{}", first["solver"])) && manifest.contains("error_estimate")
            );
        }
    }
}

#[test]
fn the_default_solver_and_tolerance_leave_the_key_alone() {
    let project = wobble("", "");
    project.run();
    project.edit("every: 7.25", "every: 7.25, solver: auto, tolerance: 1e-5");
    assert!(project.run().executed().is_empty());
}

#[test]
fn a_solver_that_does_not_apply_is_refused_before_anything_runs() {
    let check = |evolution: &str| wobble("", evolution).sfe(&["check", "p.yaml"]).exits(2);
    check(", solver: powers").says(&["p.yaml", "`powers` needs a model that does not depend on time", "magnus"]);
    check(", solver: banded").says(&["`banded` needs"]);
    check(", solver: magnis").says(&["magnus"]);
    check(", tolerance: 0").says(&["tolerance"]);
}

#[test]
fn written_steps_stay_and_their_true_error_is_named() {
    let project = wobble(", steps: 16", "");
    let output = project.run().says(&["16 steps"]);
    // The midpoint rule makes the integral of the cosine larger by this factor.
    let phase = 7.25 + 3.0 / TAU * (TAU / 32.0) / (TAU / 32.0).sin();
    assert!((project.last_value() - phase.sin().powi(2)).abs() < 1e-12);
    let exact = 7.25 + 3.0 / TAU;
    let entries = [phase.sin().powi(2) - exact.sin().powi(2), ((2.0 * phase).sin() - (2.0 * exact).sin()) / 2.0];
    let named = output.stage("made")["error_estimate"].as_f64().unwrap();
    assert!((named / entries[0].abs().max(entries[1].abs()) - 1.0).abs() < 0.05, "{named}, {entries:?}");
}

#[test]
fn an_offset_changes_neither_the_steps_nor_the_warnings() {
    let steps = |offset: f64| {
        let project = Project::new(&format!(
            "stages:
  drive: {{{QUBIT}, hamiltonian: '{offset}*I + (1 + 3*cos(2*pi*t))*sx', noise: sz, eta: 0.1}}
  runs: {{kind: ensemble, from: drive, unravelling: kraus, trajectories: 50, initial: '|0>', periods: 2}}"
        ));
        project.run().warns_of_nothing();
        project.table("runs/states")["re"].to_vec()
    };
    assert!(steps(0.0).iter().zip(steps(1e4)).all(|(plain, offset)| (plain - offset).abs() < 1e-9));
}

#[test]
fn trajectories_end_their_steps_at_the_edges_of_a_square_wave() {
    for unravelling in ["kraus", "noise"] {
        let project = ran(&format!(
            "stages:
  drive: {{{QUBIT}, hamiltonian: '9*step(sin(2*pi*t) - 0.37)*sx', noise: sx, eta: 1e-12}}
  runs: {{kind: ensemble, from: drive, unravelling: {unravelling}, trajectories: 4, initial: '|0>', periods: 10}}"
        ));
        let duty = 0.5 - 2.0 * 0.37_f64.asin() / TAU;
        let found = project.table("runs/states").one("period=10 row=1 col=1", "re");
        assert!((found - (90.0 * duty).sin().powi(2)).abs() < 1e-5, "{unravelling}: {found}");
    }
}

#[test]
fn converge_shows_the_error_of_losses_that_act_once_in_some_steps() {
    let stages = "  lossy: {kind: environment, from: drive, channels: {loss: {operator: a, rate: 1e-3}}}
  made: {kind: evolve, from: lossy, method: master, initial: '|1>', periods: 5}
  out: {kind: expect, from: made, observe: {n: n}}";
    let project = Project::new(&cavity(8, stages).replace("kind: modulate,", "kind: modulate, steps: 256,"));
    let named = project.run().stage("made")["error_estimate"].as_f64().unwrap();
    project.edit("steps: 256", "steps: 512");
    let finer = project.run().stage("made")["error_estimate"].as_f64().unwrap();
    assert!(named > 0.0 && finer < named / 3.0, "{named}, {finer}");
}

#[test]
fn a_corner_that_no_expression_shows_is_followed_wherever_it_lies() {
    // √(1 − cos u) = √2·|sin(u/2)|, and `abs` shows its corner.
    let states = |shape: &str| {
        let project = Project::new(&format!(
            "sweep: {{at: {{from: 0.03, to: 3, points: 60}}}}
stages:
  drive: {{kind: drive, system: {{kind: levels, dimension: 2}}, hamiltonian: '{shape}*sx + 0.3*sz'}}
  made: {{kind: evolve, from: drive, initial: '|0>', periods: 10, solver: floquet_magnus}}"
        ));
        project.run().warns_of_nothing();
        project.table("made/states")["re"].to_vec()
    };
    for (hidden, shown) in states("sqrt(1 - cos(t - at))").iter().zip(states("sqrt(2)*abs(sin((t - at)/2))")) {
        assert!((hidden - shown).abs() < 1e-5, "{hidden}, {shown}");
    }
}

#[test]
fn a_level_that_underflows_and_grows_back_is_followed_or_warned_of() {
    let swapping = |rate: u32| {
        format!("{QUBIT}, hamiltonian: 0, noise: 'sqrt({rate})*(step(sin(2*pi*t))*|0><0| + step(-sin(2*pi*t))*|1><1|)'")
    };
    let regrowing = |rate: u32| {
        format!("kind: target, system: {{kind: levels, dimension: 2}}, hamiltonian: 'i*{rate}*cos(t)*sz', periods: 2")
    };
    for (mild, extreme) in [(swapping(700), swapping(2000)), (regrowing(300), regrowing(400))] {
        let project = observed(&mild, "initial: '[1, 1]', periods: 2", "n");
        project.run();
        assert!((project.last_value() - 0.5).abs() < 1e-5);
        observed(&extreme, "initial: '[1, 1]', periods: 2", "n").run().says(&["rounding shows"]);
    }
}
