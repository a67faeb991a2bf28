//! Noise on a carrier: its tables, its design, and the advice about it.

use crate::support::*;

fn dimer(system: &str, drive: &str, more: &str) -> Project {
    Project::new(&format!(
        "stages:\n  target: {{kind: target, system: {{kind: cavity, {system}}}, hamiltonian: 0.01*(sz - 0.5i*sx)}}\n  \
         drive: {{kind: drive, from: target, {drive}}}\n{more}\n"
    ))
}

/// What stands between two backticks in a warning, after these words.
fn advised(output: &Output, before: &str) -> String {
    let rest = output.stderr.split(before).nth(1).unwrap_or_else(|| panic!("no `{before}` in {}", output.stderr));
    rest.split('`').nth(1).unwrap().to_owned()
}

#[test]
fn the_waveform_has_the_carrier_and_the_mean_is_still_the_target() {
    let project = dimer("cutoff: 130, lambda: 0.25", "carrier: K", "sweep: {K: [0, 18]}");
    project.run().warns_of_nothing();
    let [plain, carried] = ["K=0", "K=18"].map(|point| project.table("drive/waveform").rows(point));
    assert_eq!(plain["potential"], carried["potential"]);
    for ((x, plain), carried) in plain["x"].iter().zip(&plain["noise"]).zip(&carried["noise"]) {
        assert!((carried - plain * 2.0_f64.sqrt() * (18.0 * x).sin()).abs() < 1e-15);
    }
    let floquet = project.table("drive/floquet");
    for entry in ["row=0 col=0", "row=0 col=1", "row=1 col=1", "row=2 col=0"] {
        let [plain, carried] = ["K=0", "K=18"].map(|point| floquet.rows(&format!("{point} {entry}")).complex());
        assert!(greatest_gap(&plain, &carried) < 1e-10);
    }
}

#[test]
fn no_carrier_leaves_every_key_alone() {
    for method in ["fourier", "optimal"] {
        let project = dimer("cutoff: 12", &format!("modulate: {{method: {method}}}"), "");
        project.run();
        project.edit("from: target", "from: target, carrier: 0");
        assert!(project.run().executed().is_empty());
    }
}

#[test]
fn following_the_advice_ends_every_warning() {
    let project = dimer("cutoff: 40", "carrier: 3, modulate: {x: {from: -8, to: 8, points: 65}}", "");
    let output = project.run().says(&["too coarse"]);
    project.edit("carrier: 3", &advised(&output, "can see them. Use"));
    let output = project.run().says(&["too fine for a cutoff of 40", "too fine for the table"]);
    assert!(!output.stderr.contains("too coarse"));
    project.edit("cutoff: 40", &advised(&output, "waveform is not affected. Use"));
    project.edit("x: {from: -8, to: 8, points: 65}", &advised(&output, "Give the modulate stage"));
    project.run().warns_of_nothing();
}

#[test]
fn a_carrier_so_coarse_that_it_switches_the_noise_off_is_too_coarse() {
    dimer("cutoff: 40", "carrier: 0.01", "").run().says(&["too coarse"]);
}

#[test]
fn the_optimal_kitten_survives_real_checks_and_stays_exact_under_an_ideal_detector() {
    let project = ran("stages:
  target: {kind: target, system: {kind: cavity, cutoff: 130}, purify: {state: '|0> + sqrt(3)*|4>', rate: 0.01}}
  drive: {kind: drive, from: target, modulate: {method: optimal, levels: [0, 4]}, carrier: 9}
  real: {kind: environment, from: drive, efficiency: 0, checks: {keep: '|0><0| + |4><4|'}}
  ideal: {kind: evolve, from: target, initial: '|0>', periods: 100, every: 100}
  kept: {kind: evolve, from: real, initial: '|0>', periods: 100, every: 100, tolerance: 1e-4}
  watched: {kind: evolve, from: drive, initial: '|0>', periods: 100, every: 100}
  checked: {kind: fidelity, from: kept, to: {stage: ideal}}
  exact: {kind: fidelity, from: watched, to: {stage: ideal}}");
    project.run().warns_of_nothing();
    // From a position grid: 2.4e-4, with a success of 0.024.
    let checked = project.table("checked/fidelity").rows("period=100");
    assert!(
        (1.0 - checked["fidelity"][0] - 2.4e-4).abs() < 1e-5
            && (checked["success_probability"][0] - 0.024).abs() < 5e-4
    );
    assert!(1.0 - project.table("exact/fidelity").one("period=100", "fidelity") < 1e-7);
}

#[test]
fn a_carrier_is_refused_where_it_has_no_meaning() {
    let refused = |project: Project, words: &[&str]| _ = project.sfe(&["check", "p.yaml"]).exits(2).says(words);
    refused(dimer("cutoff: 20", "carrier: -1", ""), &["`carrier`", "negative"]);
    refused(dimer("cutoff: 20", "carrier: 1e4", ""), &["pass any cutoff"]);
    refused(dimer("cutoff: 20", "carrier: 9, gauge: {method: spectrum}", ""), &["`method: potential`"]);
    refused(Project::new(&qubit("").replace("from: gauge", "from: gauge, carrier: 9")), &["no position"]);
    let explicit = cavity(20, "").replace("from: gauge", "from: gauge, carrier: 9");
    refused(
        Project::new(&explicit.replace("from: parts", "from: parts, method: optimal")),
        &["to the `modulate` stage"],
    );
    let direct = "stages:\n  drive: {kind: drive, system: {kind: cavity, cutoff: 9}, noise: x, carrier: 9}";
    refused(Project::new(direct), &["given directly"]);
}
