//! The folder of results.

use crate::support::*;

#[test]
fn edited_and_deleted_results_are_restored_from_an_unharmed_cache() {
    for pipeline in [qubit(DECAY), swept(&qubit(DECAY), "[0.1, 0.2]")] {
        let project = ran(&pipeline);
        let good = project.results();
        for lost in ["out/manifest.json", "out/.sfe-files.json", "out/report.html"] {
            project.write("out/decay/fidelity.parquet", "scribbles");
            project.write(lost, "{}");
            std::fs::remove_dir_all(project.path("out/made")).unwrap();
            assert!(project.run().executed().is_empty());
            assert_eq!((&project.results(), &project.manifest()["complete"]), (&good, &true.into()));
            assert!(project.read("out/report.html").contains("decay"));
        }
    }
}

#[test]
fn removed_stages_and_sweep_values_do_not_linger() {
    let project = ran(&swept(&qubit(DECAY), "[0.1, 0.2]"));
    project.edit("[0.1, 0.2]", "[0.2]");
    project.edit("decay:", "renamed:");
    project.edit("periods: 4", "periods: 4, method: master");
    project.run();
    assert!(!project.path("out/decay").exists() && !project.path("out/made/survival.parquet").exists());
    assert_eq!(project.table("renamed/fidelity")["gamma"], [0.2; 5]);
}

#[test]
fn files_that_sfe_did_not_write_survive_even_in_the_projects_own_folder() {
    let project = Project::new(&qubit(DECAY));
    let mine = ["notes.txt", "decay/mine.parquet", "other/matrix.parquet"];
    mine.iter().for_each(|path| project.write(path, "mine"));
    let run = || project.sfe(&["run", "p.yaml", "--out", "."]);
    for taken in ["manifest.json", "report.html", "target/matrix.parquet"] {
        project.write(taken, "mine");
        run().exits(2).says(&[taken, "did not write"]);
        assert_eq!(project.read(taken), "mine");
        std::fs::remove_file(project.path(taken)).unwrap();
    }
    run().exits(0);
    project.write("made/survival.parquet", "mine");
    project.write("p.yaml", qubit(""));
    run().exits(0);
    assert!(mine.iter().chain(&["made/survival.parquet"]).all(|path| project.read(path) == "mine"));
    assert!(!project.path("decay/fidelity.parquet").exists() && !project.path("made/states.parquet").exists());
}

#[test]
fn provenance_stands_in_the_footer_and_the_manifest() {
    let project = ran(&swept(&qubit(&ensemble("kraus", "10")), "[0.1, 0.2]"));
    let (footer, manifest) = (project.table("jumps/survival").footer, project.manifest());
    assert_eq!(
        (&footer["version"], &manifest["version"]),
        (&env!("CARGO_PKG_VERSION").into(), &env!("CARGO_PKG_VERSION").into())
    );
    for point in [&footer["points"][1], &manifest["stages"]["jumps"]["points"][1]] {
        assert_eq!(
            (&point["point"]["gamma"], &point["fields"]["seed"], &point["fields"]["keep"]),
            (&0.2.into(), &"1".into(), &"100".into())
        );
        assert_eq!(point["inputs"]["from"], manifest["stages"]["drive"]["points"][1]["key"]);
    }
}

#[test]
fn the_report_is_self_contained_and_tells_of_the_run() {
    let project = ran(&qubit(&format!("{DECAY}  plot: {{kind: figure, from: decay}}")));
    project.edit("periods: 4", "periods: 5");
    project.run();
    let html = project.read("out/report.html");
    let load = format!(
        "pd.read_parquet(&quot;{}&quot;)",
        project.path("").canonicalize().unwrap().join("out/decay/fidelity.parquet").display()
    );
    for wanted in [
        "<svg",
        "data:image/svg+xml",
        "periods: 4 -&gt; 5",
        "5 cached",
        "3 executed",
        "log_probability",
        "Float64",
        &load,
    ] {
        assert!(html.contains(wanted), "{wanted}");
    }
    assert!(!html.contains("http") && !html.contains("<link"));
}

#[test]
fn the_library_runs_a_pipeline_as_the_command_does() {
    let project = ran(&qubit(DECAY));
    let runner = sfe::Runner::new(project.path("p.yaml")).cache(project.path(".sfe")).out(project.path("other"));
    let summary = runner.run().unwrap();
    assert!(summary.is_success() && summary.cached == 7 && project.results_in("other") == project.results());
    assert_eq!(runner.clone().set("gamma", "1").plan().unwrap().stages[0].status, sfe::Status::Pending);
    assert!(runner.set("gama", "1").run().unwrap_err().is_invalid_input());
}

#[test]
fn runs_that_race_for_one_folder_never_call_a_mixture_complete() {
    let project = Project::new(&swept(&cavity(8, DECAY), "[0.5, 1.5]"));
    project.run();
    for _ in 0..15 {
        std::fs::remove_dir_all(project.path("out")).unwrap();
        let codes = ["gamma=0.5", "gamma=1.5"]
            .map(|setting| project.start(&["--set", setting]))
            .map(|running| running.wait().code);
        let tables = project.results().into_keys().map(|path| Table::read(&project.path("out").join(path)));
        let gammas: Vec<f64> = tables.map(|table| table["gamma"][0]).collect();
        let is_mixed = gammas.iter().any(|&gamma| gamma != gammas[0]);
        assert!(!is_mixed || (project.manifest()["complete"] == false && codes.contains(&Some(1))));
    }
}
