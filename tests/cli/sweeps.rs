//! Sweeps on logarithmic grids, and over states, operators and words.

use crate::support::*;
use std::f64::consts::TAU;

const FLIPS: &str = r#"sweep:
  start: ["|0>", "[0.6, 0.8]"]
  how: [no_jump, master]
stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, noise: sx, eta: 0.01}
  made: {kind: evolve, from: drive, method: how, initial: start, periods: 2}
  seen: {kind: expect, from: made, observe: {z: sz}}
"#;

fn distinct(project: &Project, table: &str, column: &str) -> Vec<String> {
    let mut texts = project.table(table).texts[column].clone();
    texts.dedup();
    texts
}

#[test]
fn a_logarithmic_grid_has_round_values_and_shares_them_with_a_list() {
    let project = ran(&swept(&qubit(DECAY), "{from: 1e-3, to: 10, points: 9, log: true}"));
    let values = project.table("decay/fidelity").rows("period=0")["gamma"].to_vec();
    assert_eq!([values[0], values[2], values[4], values[6], values[8]], [1e-3, 1e-2, 0.1, 1.0, 10.0]);
    assert!(values.windows(2).all(|pair| (pair[1] / pair[0] - 10.0_f64.sqrt()).abs() < 1e-14));
    assert!(project.try_run(&["--set", "gamma=[0.01, 0.1]"]).exits(0).executed().is_empty());
    project.edit("stages:", "stages:\n  plot: {kind: figure, from: decay, dpi: 30}");
    project.try_run(&["--set", "gamma={from: 0.1, to: 1, points: 3, log: true}"]).exits(0);
    assert!(project.read("out/plot/figure.svg").contains(" = 0.316<"));
    project.try_run(&["--set", "gamma={from: -1, to: -0.01, points: 3, log: true}"]).exits(0);
    assert_eq!(project.table("decay/fidelity").rows("period=0")["gamma"], [-1.0, -0.1, -0.01]);
}

#[test]
fn each_point_of_states_and_words_is_the_stage_written_out() {
    let project = ran(FLIPS);
    assert_eq!(distinct(&project, "seen/expect", "start"), ["|0>", "[0.6, 0.8]"]);
    let table = project.table("seen/expect").rows("period=2");
    let damping = (-2.0 * 0.01 * 2.0 * TAU).exp();
    for (found, wanted) in table["re"].iter().zip([1.0, damping, -0.28, -0.28 * damping]) {
        assert!((found - wanted).abs() < 1e-9, "{found}, not {wanted}");
    }
    assert_eq!(project.manifest()["stages"]["made"]["points"][3]["point"]["start"], "[0.6, 0.8]");
    assert_eq!(project.run().stage("made")["point"], serde_json::json!({"how": "no_jump", "start": "|0>"}));
    assert!(project.read("out/report.html").contains("start=|0&gt;, how=master"));
    project.edit("method: how, initial: start", "method: master, initial: '[0.6, 0.8]'");
    assert!(project.run().executed().is_empty());
}

#[test]
fn respelling_a_state_renews_its_column_and_computes_nothing() {
    let project = ran(FLIPS);
    project.edit(r#""|0>""#, r#""[1, 0]""#);
    assert!(project.run().executed().is_empty());
    assert_eq!(distinct(&project, "seen/expect", "start"), ["[1, 0]", "[0.6, 0.8]"]);
}

#[test]
fn swept_operators_may_use_parameters_time_and_other_swept_names() {
    let project = Project::new(
        "params: {w: 0.1}\nsweep:\n  H: [0, w*sx, 'g*sx*(1 + cos(t))']\n  g: [0.02, 0.05]\nstages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: H}
  made: {kind: evolve, from: drive, initial: '|0>', periods: 1}
  seen: {kind: expect, from: made, observe: {z: sz}}",
    );
    project.run();
    let found = project.table("seen/expect").rows("period=1")["re"].to_vec();
    let wanted = [0.0, 0.0, 0.1, 0.1, 0.02, 0.05].map(|rate| (2.0 * rate * TAU).cos());
    assert!(found.len() == 6 && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
    project.sfe(&["plan", "p.yaml", "--set", "w=0.2"]).exits(0).says(&["H=w*sx, g=0.02", "w: 0.1 -> 0.2"]);
    project.sfe(&["converge", "p.yaml"]).exits(0).says(&["seen"]);
}

#[test]
fn set_replaces_states_and_words() {
    let project = ran(FLIPS);
    project.sfe(&["plan", "p.yaml", "--set", "start=|1>"]).exits(0).says(&["new sweep point start=|1>, how=master"]);
    for (setting, texts) in [
        ("start=[|1>, [1, i]]", &["|1>", "[1, i]"][..]),
        (r#"start=["|1>", 'mixed(2)']"#, &["|1>", "mixed(2)"]),
        ("start=[[0, 1]]", &["[0, 1]"]),
    ] {
        project.try_run(&["--set", setting, "--set", "how=master"]).exits(0);
        assert_eq!(distinct(&project, "seen/expect", "start"), texts);
        assert_eq!(distinct(&project, "seen/expect", "how"), ["master"]);
    }
    project.try_run(&["--set", "start=[0, 1]"]).exits(2).says(&["one state", "[[0, 1]]"]);
}

#[test]
fn a_table_or_field_may_belong_to_some_of_the_words() {
    let project = Project::new(
        "sweep: {way: [noise, kraus], how: [exact, sampled]}\nstages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, noise: sx, eta: 0.05}
  runs: {kind: ensemble, from: drive, unravelling: way, trajectories: 50, initial: '|0>', periods: 1, observe: {z: sz}}
  map: {kind: superoperator, from: drive, method: how, trajectories: 20}
  plot: {kind: figure, from: runs/survival, dpi: 30}
  copy: {kind: command, run: [cp, runs/survival.parquet, kept.parquet], inputs: runs, outputs: kept.parquet}",
    );
    project.run();
    assert_eq!(distinct(&project, "runs/observables", "way"), ["noise", "kraus"]);
    assert_eq!(distinct(&project, "runs/survival", "way"), ["kraus"]);
    assert_eq!(project.table("copy/kept"), project.table("runs/survival"));
    project.sfe(&["converge", "p.yaml"]).exits(0).says(&["survival", "way=kraus"]);
    project.try_run(&["--set", "how=[exact, averaged]"]).exits(2).says(&["`trajectories` does not apply"]);
}

#[test]
fn the_schema_lets_every_choice_of_words_be_swept() {
    let schema = Project::new("").sfe(&["schema"]).exits(0).json();
    let kinds = schema["properties"]["stages"]["additionalProperties"]["allOf"].as_array().unwrap();
    let evolve = kinds.iter().find(|kind| kind["then"]["properties"]["kind"]["const"] == "evolve").unwrap();
    let method = evolve["then"]["properties"]["method"].to_string();
    assert!(method.contains("no_jump") && method.contains("swept over such words"), "{method}");
}

#[test]
fn mistakes_in_a_sweep_are_placed() {
    let cases = [
        ("[no_jump, master]", "[no_jump, mastr]", &["did you mean `master`?", "p.yaml:3:18"][..]),
        ("[no_jump, master]", "[1, 2]", &["`how` is swept over numbers", "p.yaml:6:"]),
        ("[no_jump, master]", "[master, master]", &["master twice", "p.yaml:3:"]),
        ("[no_jump, master]", "[0.5, bta]", &["unknown name `bta`", "p.yaml:3:"]),
        ("[no_jump, master]", "[0.5, 1/0]", &["divides by zero", "p.yaml:3:"]),
        ("[no_jump, master]", "{from: 0, to: 1, points: 3, log: true}", &["cannot reach or cross 0", "p.yaml:3:"]),
        ("method: how", "method: hov", &["did you mean `how`?"]),
        ("initial: start", "initial: how", &["`how` stands in an expression", "unknown name `no_jump`"]),
        ("periods: 2", "periods: start", &["start=|0>", "cannot stand in this field"]),
        (r#""|0>""#, r#""|5>""#, &["start=|5>", "beyond the dimension", "p.yaml:2:"]),
        (r#""|0>""#, r#""sx*start""#, &["cycle"]),
    ];
    for (old, new, words) in cases {
        Project::new(&FLIPS.replace(old, new)).sfe(&["check", "p.yaml"]).exits(2).says(words);
    }
}
