//! What is in a key, and what is not.

use crate::support::*;
use proptest::prelude::*;

const ALL: [&str; 7] = ["decay", "drive", "gauge", "made", "parts", "target", "waves"];

fn reruns(old: &str, new: &str) -> Output {
    let project = ran(&qubit(DECAY));
    project.edit(old, new);
    let planned = project.sfe(&["plan", "p.yaml", "--json"]).exits(0);
    let output = project.run();
    assert_eq!(planned.with_status("pending"), output.executed());
    assert_eq!(planned.stage("decay")["reason"], output.stage("decay")["reason"]);
    output
}

#[test]
fn a_second_run_executes_nothing() {
    let project = Project::new(&qubit(DECAY));
    assert_eq!(project.run().executed(), ALL);
    let again = project.run().json();
    assert_eq!((&again["executed"], &again["cached"], &again["failed"]), (&0.into(), &7.into(), &0.into()));
}

#[test]
fn a_field_reruns_its_stage_and_what_follows() {
    assert_eq!(reruns("to: \"|0>\"", "to: \"|1>\"").executed(), ["decay"]);
    let output = reruns("periods: 4", "periods: 5");
    assert_eq!(
        (output.executed(), &output.stage("made")["reason"]),
        (vec!["decay".into(), "made".into()], &"periods: 4 -> 5".into())
    );
    assert_eq!(reruns("from: waves", "from: waves, margin: 1e-9").executed(), ["decay", "drive", "gauge", "made"]);
    assert_eq!(reruns("dimension: 2", "dimension: 2, lambda: 2").executed(), ALL);
}

#[test]
fn a_changed_parameter_is_the_reason_all_the_way_down() {
    let output = reruns("gamma: 0.5", "gamma: 0.6");
    assert_eq!(output.stage("target")["reason"], "gamma: 0.5 -> 0.6");
    assert_eq!(output.stage("decay")["reason"], "gamma: 0.5 -> 0.6");
    assert_eq!(reruns("gamma: 0.5", "gamma: 0.5000000000000001").executed(), ALL);
}

#[test]
fn a_reason_is_the_root_cause_and_never_a_digest() {
    let reason = |output: &Output, stage: &str| output.stage(stage)["reason"].as_str().unwrap().to_owned();
    assert_eq!(reason(&reruns("from: waves", "from: waves, margin: 0.1"), "decay"), "margin: 0 -> 0.1 in `gauge`");
    assert_eq!(reason(&reruns("from: drive", "from: target"), "decay"), "from: drive -> target in `made`");

    // The cause is found through stages that are cached, and do not run.
    let project = ran(&qubit(DECAY));
    project.edit("from: parts", "from: parts, damping: (1 + cos(t))*HI");
    project.try_run(&["--stage", "waves"]).exits(0);
    assert_eq!(reason(&project.run(), "decay"), "damping: values changed in `waves`");

    let figure = "  plot: {kind: figure, from: decay, dpi: 30}";
    let project =
        ran(&swept(&cavity(12, &format!("{}{figure}", DECAY.replacen("|0>", "coherent(0.1)", 1))), "[0.1, 0.2]"));
    let converge = project.sfe(&["converge", "p.yaml"]).exits(0).says(&["cutoff doubled", "steps doubled"]);
    assert!(!converge.stderr.contains("changed") && !converge.stderr.contains("->"), "{}", converge.stderr);
    project.edit("[0.1, 0.2]", "[0.1, 0.2, 0.3]");
    assert_eq!(reason(&project.run(), "plot"), "new sweep point gamma=0.3");
    project.edit("[0.1, 0.2, 0.3]", "[0.1, 0.3]");
    assert_eq!(reason(&project.run(), "plot"), "other sweep points in `decay`");
    project.sfe(&["converge", "p.yaml"]).exits(0);
    project.edit("beta: 0.01", "beta: 0.02");
    assert_eq!(reason(&project.run(), "plot"), "beta: 0.01 -> 0.02");
}

#[test]
fn spelling_order_comments_names_and_defaults_are_not_in_the_key() {
    let edits = [
        ("beta: 0.01, gamma: 0.5", "gamma: 5e-1, unused: 3, beta: 1/100"),
        ("stages:", "# a remark\nstages: # and another"),
        ("beta * (sz - i*gamma*sx)", "[[0.01, -0.005i], [-0.005i, -0.01]]"),
        ("{kind: decompose, from: target}", "{from: target, kind: decompose}"),
        ("decay:", "renamed: {kind: fidelity, from: made, to: \"2*|0>\"}\n  decay:"),
        ("periods: 4", "periods: 4.0, every: 1, method: no_jump"),
        ("from: parts", "from: parts, steps: 256, damping: HI"),
        ("from: waves", "from: waves, method: spectrum, margin: -0"),
        ("dimension: 2", "dimension: 2, lambda: 1, period: 2*pi"),
    ];
    for (old, new) in edits {
        assert_eq!(reruns(old, new).json()["executed"], 0, "{new}");
    }
}

#[test]
fn paths_times_and_threads_are_not_in_the_key() {
    let project = ran(&qubit(DECAY));
    let mut lines: Vec<String> = qubit(DECAY)
        .replace("drive:", "pulse:")
        .replace("from: drive", "from: pulse")
        .lines()
        .map(String::from)
        .collect();
    lines[7..].reverse();
    project.write("elsewhere/q.yaml", lines.join("\n"));
    for file in files_in(&project.path(".sfe")) {
        std::fs::File::open(file).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    }
    std::fs::rename(project.path(".sfe"), project.path("moved")).unwrap();
    let mut command = project.program(&SFE, &["run", "elsewhere/q.yaml", "--json", "--jobs", "1"]);
    assert_eq!(Output::from(command.env("SFE_CACHE", "moved").output().unwrap()).exits(0).json()["cached"], 7);
    assert!(project.path("results/q/pulse/floquet.parquet").exists());
}

#[test]
fn a_loaded_files_values_are_in_the_key_and_its_name_is_not() {
    let project = Project::new(&qubit(DECAY).replace("(sz - i*gamma*sx)", "load('h.csv')"));
    project.write("h.csv", "1,0\n0,-1i");
    project.run();
    project.write("h.csv", "1,0\n0,-2i");
    let output = project.run();
    assert!(
        output.executed() == ALL && output.stage("target")["reason"].as_str().unwrap().starts_with("h.csv: contents")
    );
    project.write("other.txt", "1.0 0\n0 -2j");
    project.edit("h.csv", "other.txt");
    assert!(project.run().executed().is_empty());
}

#[test]
fn the_roles_of_inputs_are_in_the_key() {
    let pair = "  ideal: {kind: evolve, from: target, initial: \"|0>\", periods: 4}\n  both: {kind: fidelity, from: \
                made, to: {stage: ideal}}";
    let project = ran(&qubit(&format!("{DECAY}{pair}")));
    project.edit("from: made, to: {stage: ideal}", "from: ideal, to: {stage: made}");
    assert_eq!(project.run().executed(), ["both"]);
}

#[test]
fn the_key_is_the_digest_of_kind_version_back_end_fields_and_inputs() {
    let project = ran(&qubit(DECAY));
    let footer = project.table("made/states").footer;
    let point = &footer["points"][0];
    assert_eq!(footer["backend"], if cfg!(feature = "lapack") { "lapack" } else { "faer" });
    assert_eq!(point["inputs"]["from"], project.table("drive/floquet").footer["points"][0]["key"]);
    let described = serde_json::json!({
        "kind": "evolve", "version": footer["stage_version"], "backend": footer["backend"], "fields": point["fields"], "inputs": point["inputs"],
    });
    assert_eq!(point["key"], blake3::hash(described.to_string().as_bytes()).to_hex()[..32]);
}

#[test]
fn a_new_sweep_value_computes_only_its_point() {
    let project = ran(&swept(&qubit(DECAY), "{from: 0.1, to: 0.4, points: 4}"));
    project.edit("{from: 0.1, to: 0.4, points: 4}", "[0.3, 0.7, 0.1, 0.2, 0.4]");
    let output = project.run();
    assert_eq!(output.executed(), ALL);
    assert!(
        output.json()["stages"]
            .as_array()
            .unwrap()
            .iter()
            .all(|stage| (stage["status"] == "executed") == (stage["point"]["gamma"] == 0.7))
    );
    assert_eq!(project.table("decay/fidelity").rows("period=4")["gamma"], [0.3, 0.7, 0.1, 0.2, 0.4]);
}

#[test]
fn a_stage_runs_once_for_each_combination_that_it_depends_on() {
    let project = Project::new(
        &swept(&qubit(DECAY), "[0.1, 0.2], angle: [0, 1, 2], idle: [1, 2]")
            .replace("to: \"|0>\"", "to: '[cos(angle), sin(angle)]'"),
    );
    assert_eq!(project.run().json()["executed"], 2 * 6 + 6);
    let (decay, states) = (project.table("decay/fidelity"), project.table("made/states"));
    assert!(!states.numbers.contains_key("angle") && !decay.numbers.contains_key("idle"));
    let population = states.one("gamma=0.2 period=4 row=0 col=0", "re");
    assert!((decay.one("gamma=0.2 angle=0 period=4", "fidelity").powi(2) - population).abs() < 1e-14);
}

#[test]
fn stage_force_and_set_choose_what_runs() {
    let project = Project::new(&swept(&qubit(DECAY), "[0.1, 0.2]"));
    assert_eq!(project.try_run(&["--stage", "parts", "--set", "gamma=0.2"]).exits(0).executed(), ["parts", "target"]);
    assert_eq!(project.manifest()["complete"], false);
    assert_eq!(project.run().json()["executed"], 12);
    assert_eq!(project.try_run(&["--force", "gauge"]).exits(0).executed(), ["gauge", "gauge"]);
    assert_eq!(project.try_run(&["--set", "beta=0.02"]).exits(0).stage("target")["reason"], "beta: 0.01 -> 0.02");
}

#[test]
fn plan_changes_nothing() {
    let project = Project::new(&qubit(DECAY));
    project.sfe(&["plan", "p.yaml"]).exits(0).says(&["7 to run, 0 cached"]);
    assert_eq!(std::fs::read_dir(project.path("")).unwrap().count(), 1);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn equal_values_share_a_key_and_neighbouring_floats_do_not(
        entries in prop::collection::vec(-1e3..1e3_f64, 1..14),
        shuffle: usize,
    ) {
        let term = |(level, entry): (usize, &f64)| format!("{entry:e}*|{level}><0|");
        let mut terms: Vec<String> = entries.iter().enumerate().map(term).collect();
        terms.rotate_left(shuffle % entries.len());
        let listed = |first: f64| {
            format!("[{first:.30}{}]*<0|", entries[1..].iter().map(|entry| format!(", {entry}")).collect::<String>())
        };
        let targets = [terms.join(" + "), listed(entries[0]), listed(entries[0].next_up())].map(|hamiltonian| {
            format!("{{kind: target, system: {{kind: cavity, cutoff: 15}}, hamiltonian: '{hamiltonian}'}}")
        });
        let [a, b, c] = targets;
        prop_assert_eq!(Project::new(&format!("stages: {{a: {a}, b: {b}, c: {c}}}")).run().executed(), ["a", "c"]);
    }
}

#[test]
fn null_takes_the_default_in_every_field() {
    let stages = format!(
        "{DECAY}{}  read: {{kind: readout, from: jumps, signal: z, detector: jba, duration: 1}}
  plot: {{kind: figure, from: decay, dpi: 30, x_axis: {{label: t}}}}
  copy: {{kind: command, run: [touch, done], outputs: done}}
  bare: {{kind: ensemble, from: drive, unravelling: noise, trajectories: 1, initial: '|0>', periods: 1}}",
        ensemble("kraus", "2")
    );
    let project = ran(&qubit(&stages));
    let schema: serde_json::Value = project.sfe(&["schema"]).json();
    for null in ["null", "Null", "NULL", "~"] {
        let mut pipeline = qubit(&stages).replace("version: 1", &format!("version: {null}\nsweep: {null}"));
        pipeline = pipeline.replace("{label: t}", &format!("{{label: t, log: {null}, to: {null}}}"));
        let with_nulls = |line: &str| {
            let kinds = schema["properties"]["stages"]["additionalProperties"]["allOf"].as_array().unwrap().iter();
            let own = kinds
                .map(|kind| &kind["then"]["properties"])
                .filter(|fields| line.contains(&format!("{{kind: {}, ", fields["kind"]["const"].as_str().unwrap())));
            let missing = own
                .flat_map(|fields| fields.as_object().unwrap().keys())
                .filter(|field| !line.contains(&format!(" {field}: ")) && *field != "kind");
            line.replacen(
                ", ",
                &format!("{}, ", missing.map(|field| format!(", {field}: {null}")).collect::<String>()),
                1,
            ) + "\n"
        };
        project.write("p.yaml", pipeline.lines().map(with_nulls).collect::<String>());
        assert!(project.read("p.yaml").matches(null).count() > 50 && project.run().executed().is_empty(), "{null}");
    }
    // A name of the user's own wins.
    project.write("p.yaml", qubit(DECAY).replace("gauge: {", "Null: {").replace("from: gauge", "from: Null"));
    assert!(project.run().executed().is_empty());
}

#[test]
fn a_users_name_wins_over_a_newer_column_or_function() {
    let pipeline = "params: {on: 2, min: 1}\nsweep: {error: [0.5, 2]}\nstages:
  target: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: on*min*error*sz}
  modes: {kind: spectrum, from: target}
  plot: {kind: figure, from: modes, x: error, y: error_}";
    let table = ran(pipeline).table("modes/eigenvalues");
    assert!(table["re"] == [-1.0, 1.0, -4.0, 4.0] && table["error"] == [0.5, 0.5, 2.0, 2.0]);
    assert!(table["error_"].iter().all(|&error| error < 1e-12));
}
