//! Mistakes are explained before any work, and ordinary files just work.

use crate::support::*;

#[track_caller]
fn refused(pipeline: &str, words: &[&str]) {
    let project = Project::new(pipeline);
    project.sfe(&["check", "p.yaml"]).exits(2).says(words).says(&["p.yaml", "help: "]);
    project.run_limited("-v 2000000").exits(2).says(words);
    assert!(!project.path(".sfe").exists() && !project.path("out").exists());
}

#[test]
fn an_error_shows_the_file_the_place_the_text_and_a_suggestion() {
    let stderr = Project::new(&qubit("").replace("i*gamma", "i*gama")).sfe(&["check", "p.yaml"]).exits(2).stderr;
    let expected = "error: stage `target`: unknown name `gama`\n  --> p.yaml:7:34\n  7 |     hamiltonian: \"beta * (sz - i*gama*sx)\"\n    \
                    |                                  ^^^^\n  help: did you mean `gamma`?\n";
    assert_eq!(stderr, expected);
}

#[test]
fn an_empty_list_and_a_list_in_place_of_a_number_are_called_that() {
    let pair = in_system("{kind: levels, dimensions: [2, 2]}", DECAY).replace("(sz - i*gamma*sx)", "on(0, sz)");
    for stage in ["reduce, keep: []", "reduce, keep: '[ ]'", "entanglement, part: []"] {
        refused(&format!("{pair}  some: {{from: made, kind: {stage}}}"), &["p.yaml:15:", "this list is empty"]);
    }
    for count in ["[10, 20]", "[10]", "10, keep: [0, 1]"] {
        refused(&qubit(&ensemble("kraus", count)), &["this is a list, where a single number is needed", "`sweep`"]);
    }
}

#[test]
fn mistakes_in_a_synthesis_are_refused() {
    let cases: [(&str, &str, &[&str]); 34] = [
        ("periods: 4", "period: 4", &["p.yaml:12:53", "did you mean `periods`?"]),
        ("periods: 4", "periods: 4, periods: 5", &["duplicate key `periods`"]),
        (", periods: 4", "", &["`periods` is missing"]),
        ("kind: gauge", "kind: guage", &["did you mean `gauge`?"]),
        ("params:", "parms:", &["did you mean `params`?"]),
        ("from: made", "from: mad", &["did you mean `made`?"]),
        ("from: waves", "from: waves, method: spectrm", &["did you mean `spectrum`?"]),
        ("from: waves", "from: waves, method: potential", &["no potential"]),
        ("from: parts", "from: drive", &["cycle: waves -> gauge -> drive -> waves"]),
        ("from: made", "from: decay", &["cycle: decay -> decay"]),
        ("from: made", "from: gauge", &["`evolve` or `ensemble`", "of kind `gauge`"]),
        ("initial: \"|0>\"", "initial: \"|2>\"", &["level 2", "dimension of 2"]),
        ("initial: \"|0>\"", "initial: \"|0> - |0>\"", &["zero"]),
        ("initial: \"|0>\"", "initial: [[1, 1], [0, 1]]", &["density matrix must be Hermitian"]),
        ("initial: \"|0>\"", "initial: [[1, 2], [2, 1]]", &["negative eigenvalue -1"]),
        ("initial: \"|0>\"", "initial: [1, 0, 0]", &["3 levels"]),
        ("periods: 4", "periods: -4", &["not positive"]),
        ("beta: 0.01", "beta: .nan", &["not a finite number"]),
        ("beta: 0.01", "beta: .inf", &["not a finite number"]),
        ("beta: 0.01", "beta: 1/0", &["zero"]),
        ("beta: 0.01", "beta: 2*beta", &["cycle: beta -> beta"]),
        ("beta: 0.01", "beta: 0.01, n: 3", &["`n` would shadow"]),
        ("stages:", "sweep: {beta: [1]}\nstages:", &["both"]),
        ("gamma: 0.5}", "gamma: period}\nsweep: {period: [1, 2]}", &["`period` clashes with a column of gauge/gauge"]),
        ("decay:", "../decay:", &["cannot be a stage name"]),
        ("decay:", "Made:", &["differ only by case"]),
        ("decay:", "manifest.json:", &["taken"]),
        ("from: parts", "from: parts, steps: 4, damping: (1 + cos(4*t))*HI", &["alias"]),
        ("from: parts", "from: parts, damping: 2*HI", &["mean over a period must be `HI`"]),
        ("from: parts", "from: parts, damping: HI + t*sz", &["not periodic"]),
        ("from: parts", "from: parts, hamiltonian: HR + cos(t)*a", &["Hermitian"]),
        ("\"beta * (sz - i*gamma*sx)\"", "|0><1|", &["block marker", "quote it"]),
        ("(sz - i*gamma*sx)", "load('absent.csv')", &["absent.csv", "relative to the pipeline"]),
        ("version: 1", "version: 2", &["version 1"]),
    ];
    for (old, new, words) in cases {
        refused(&qubit(DECAY).replacen(old, new, 1), words);
    }
    refused(&cavity(8, &DECAY.replace("periods: 4", "periods: 4, every: 0.1")), &["25/256", "26/256"]);
}

#[test]
fn mistakes_in_other_stages_are_refused() {
    let direct = "  direct: {kind: drive, system: {kind: levels, dimension: 2}";
    let cases: [(String, &[&str]); 13] = [
        (format!("{direct}, noise: a}}"), &["must be Hermitian"]),
        (format!("{direct}, hamiltonian: cos(1.3*t)*sx}}"), &["not periodic"]),
        (format!("{direct}}}\n  gate: {{kind: process, from: direct}}"), &["give the gate as `to`"]),
        ("  made:\n    kind: evolve\n    initial: |0>".into(), &["p.yaml:14:14", "quote it"]),
        (DECAY.replace("\"|0>\"", "|0>"), &["quote it"]),
        (DECAY.replace("|0>", "|8>"), &["beyond the cutoff of 8"]),
        (DECAY.replace("from: drive", "from: target, method: master"), &["`method` does not apply"]),
        (format!("{DECAY}  w: {{kind: wigner, from: made, at: [2.5]}}"), &["no sample at period 2.5"]),
        (ensemble("kraus", "2.5"), &["whole number"]),
        (ensemble("kraus", "9").replace("sz", "a"), &["Hermitian", "`expect`"]),
        (ensemble("noise", "9") + "  r: {kind: readout, from: jumps, signal: z}", &["kraus"]),
        (ensemble("kraus", "9") + "  r: {kind: readout, from: jumps, signal: Z}", &["did you mean `z`?"]),
        (
            "  g: {kind: target, system: {kind: levels, dimension: 2}, gate: {matrix: '|0><0|', periods: 1}}".into(),
            &["singular", "floor"],
        ),
    ];
    cases.iter().for_each(|(stages, words)| refused(&cavity(8, stages), words));
    refused(&cavity(8, "").replace("sz", "n"), &["reaches the cutoff", "project"]);
    refused(&cavity(8, "").replace("from: parts", "from: parts, steps: 8"), &["alias", "at least 9"]);
    refused(
        "stages: {g: {kind: target, system: {kind: cavity, cutoff: 4}, gate: {matrix: '|0><0|', periods: 1}}}",
        &["ambiguous"],
    );
    refused("", &["empty"]);
}

#[test]
fn every_faulty_stage_is_reported_at_once() {
    refused(&qubit(&DECAY.replace("periods", "perods").replace("to:", "too:")), &["`perods`", "`too`"]);
}

#[test]
fn an_invalid_call_is_refused() {
    let project = Project::new(&qubit(""));
    for (flags, word) in [
        (["--set", "gama=1"], "`gamma`"),
        (["--set", "gamma=1+"], "--set gamma"),
        (["--stage", "drve"], "`drive`"),
        (["--force", "drve"], "`drive`"),
    ] {
        project.try_run(&flags).exits(2).says(&[word]);
    }
    project.try_run(&["--jobs", "0"]).exits(2);
    project.try_run(&["--partition", "long"]).exits(2).says(&["--executor slurm"]);
    project.sfe(&["run", "absent.yaml"]).exits(2).says(&["absent.yaml"]);
    assert_eq!(files_in(&project.path("")).len(), 1);
}

#[test]
fn an_endless_device_meets_a_limit() {
    refused(&qubit("").replace("sz", "load('/dev/zero')"), &["--limit data_bytes="]);
}

#[test]
fn runaway_input_meets_a_limit_that_says_how_to_raise_it() {
    let laughs: String =
        (1..12).map(|n| format!("  - &l{n} [{}]\n", vec![format!("*l{}", n - 1); 9].join(", "))).collect();
    let doubling: String = (1..60).map(|n| format!(", q{n}: q{0} + q{0}", n - 1)).collect();
    let cases = [
        (format!("#{}", " ".repeat(9_000_000)), "file_bytes"),
        (format!("templates:\n  - &l0 lol\n{laughs}{}", qubit("")), "nodes"),
        (format!("templates: {}", "- ".repeat(5000)).replace(": ", ":\n"), "depth"),
        (qubit("").replace("sz", &"(".repeat(100_000)), "depth"),
        (qubit("").replace("sz", "sum(j, 0, 1e5, sum(k, 0, 1e5, j*k))"), "work"),
        (qubit("").replace("beta: 0.01", &format!("beta: q59, q0: 1{doubling}")), "work"),
        (cavity(1_000_000, ""), "dimension"),
        (swept(&qubit(""), "{from: 0, to: 1, points: 1e12}"), "points"),
        (
            swept(
                &qubit("").replace("sz", "g*sz"),
                "{from: 0, to: 1, points: 1000}, g: {from: 0, to: 1, points: 1000}",
            ),
            "points",
        ),
        (qubit(DECAY).replace("periods: 4", "periods: 1e12"), "memory_bytes"),
        (cavity(2000, &DECAY.replace("periods: 4", "periods: 1000, method: master")), "memory_bytes"),
        (swept(&cavity(30, ""), "{from: 0, to: 1, points: 1e5}"), "output_bytes"),
        (cavity(30, &ensemble("kraus", "1e15")), "output_bytes"),
    ];
    for (pipeline, limit) in cases {
        refused(&pipeline, &[&format!("--limit {limit}=")]);
    }
    let project = Project::new(&cavity(3000, ""));
    project.sfe(&["check", "p.yaml"]).exits(2);
    project.sfe(&["check", "p.yaml", "--limit", "dimension=3000"]).exits(0);
}

#[test]
fn a_file_gives_the_same_result_however_it_was_saved() {
    let clean = qubit(&format!("{DECAY}{}", ensemble("kraus", "1000")));
    let project = ran(&clean);
    let pasted = clean
        .replace("gamma", "Γ")
        .replace("sz - i", "sz† − 1j")
        .replace("|0>", "|0⟩")
        .replace("beta", "no")
        .replace("1000", "1_000");
    let merged = clean
        .replace("stages:", "templates: [&start {initial: '|0>', periods: 9}]\nstages:")
        .replace("initial: \"|0>\"", "<<: *start");
    let utf16 =
        |convert: fn(u16) -> [u8; 2]| format!("\u{feff}{pasted}").encode_utf16().flat_map(convert).collect::<Vec<u8>>();
    let variants = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
        format!(
            "---\n{}\n...\n",
            clean.replace("1000", "1e3").replace("0.01", "1e-2").replace("beta", "y").replace("gamma", "on")
        )
        .into_bytes(),
        [b"# caf\xe9\n", clean.as_bytes()].concat(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        clean.replace("kind: ", "kind:\u{a0}").replace("\n  ", "\n\u{a0} ").into_bytes(),
        merged.into_bytes(),
    ];
    for bytes in variants {
        project.write("données d'été/mon essai.yaml", &bytes);
        let output = project.sfe(&["run", "données d'été/mon essai.yaml", "--json"]).exits(0);
        assert_eq!((&output.json()["cached"], project.results_in("results/mon essai")), (&8.into(), project.results()));
    }
}

#[test]
fn a_matrix_is_loaded_relative_to_its_pipeline_and_its_faults_are_placed() {
    let project = Project::new("");
    project.write("été 1/p.yaml", qubit("").replace("(sz - i*gamma*sx)", "load('mesuré 2.csv')"));
    project.write("été 1/mesuré 2.csv", "Essai\n1,5;2i\n0;-1");
    project.sfe(&["run", "été 1/p.yaml", "--out", "out"]).exits(0);
    assert_eq!(project.table("target/matrix")["re"], [0.015, 0.0, 0.0, -0.01]);
    project.write("été 1/mesuré 2.csv", "1,2\n3,four");
    project.sfe(&["check", "été 1/p.yaml"]).exits(2).says(&["mesuré 2.csv", "line 2, column 2", "`four`", "p.yaml:7:"]);
}
