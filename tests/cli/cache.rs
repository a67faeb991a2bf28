//! `sfe cache`, and the store's format.

use crate::support::*;

fn entries(project: &Project) -> Vec<serde_json::Value> {
    project.sfe(&["cache", "list", "--json"]).exits(0).json()["entries"].as_array().unwrap().clone()
}

#[test]
fn list_shows_size_age_and_origin() {
    let project = ran(&qubit(&ensemble("noise", "3000")));
    project.sfe(&["cache", "list"]).exits(0).says(&["size", "age", "p.yaml: jumps", "ensemble blocks", "7 results"]);
    let on_disk = files_in(&project.path(".sfe/entries")).into_iter();
    let listed: u64 = entries(&project).iter().map(|entry| entry["bytes"].as_u64().unwrap()).sum();
    assert_eq!(listed, on_disk.map(|path| path.metadata().unwrap().len()).sum::<u64>());
}

#[test]
fn gc_spares_what_recent_pipelines_use() {
    let project = ran(&qubit(&ensemble("noise", "2000")));
    let other = Project::new(&qubit(DECAY).replace("0.5", "0.7"));
    other.try_run(&["--cache", project.path(".sfe").to_str().unwrap()]).exits(0);
    project.sfe(&["cache", "gc", "--max-size", "0", "--older-than", "0s"]).exits(0).says(&["Removed 0", "Spared 14"]);
    project.sfe(&["cache", "gc", "--keep-recent", "0"]).exits(0).says(&["Removed 0"]);
    project
        .sfe(&["cache", "gc", "--older-than", "0", "--keep-recent", "0", "--dry-run"])
        .exits(0)
        .says(&["Would remove 14"]);
    assert_eq!(entries(&project).len(), 14);

    // The first project's entries are the older, but it has used them last.
    project.run();
    let own = entries(&project)
        .into_iter()
        .filter(|entry| entry["origin"].as_str().unwrap().contains(project.path("").to_str().unwrap()));
    let size: u64 = own.map(|entry| entry["bytes"].as_u64().unwrap()).sum();
    project.sfe(&["cache", "gc", "--max-size", &size.to_string(), "--keep-recent", "0"]).exits(0).says(&["Removed 7"]);
    project.edit("2000", "3000");
    let output = project.run();
    assert_eq!((output.executed(), output.computed()), (vec!["jumps".to_owned()], 1000));
}

#[test]
fn gc_never_touches_a_running_pipeline_or_a_strangers_file() {
    let project = Project::new(&qubit(
        "  wait: {kind: command, run: [sh, wait.sh], files: wait.sh, inputs: drive, outputs: done}",
    ));
    project.write(
        "wait.sh",
        format!(
            "cd '{}'; touch started; until [ -e go ]; do sleep 0.02; done; cd -; touch done",
            project.path("").display()
        ),
    );
    [".sfe/notes.txt", ".sfe/partial/mine", ".sfe/entries/ab/mine"].iter().for_each(|path| project.write(path, "mine"));
    let running = project.start(&[]);
    wait_until(|| project.path("started").exists());
    let everything = ["cache", "gc", "--max-size", "0", "--keep-recent", "0"];
    let meanwhile = project.sfe(&everything);
    project.write("go", "");
    meanwhile.exits(0).says(&["Removed 0", "Spared 5"]);
    running.wait().exits(0);
    project.sfe(&everything).exits(0).says(&["Removed 6"]);
    assert_eq!(files_in(&project.path(".sfe")).len(), 4);
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let project = Project::new(&qubit(""));
    project.write(".sfe/format.json", r#"{"format": 2, "more": true}"#);
    for command in [&["run", "p.yaml"][..], &["plan", "p.yaml"], &["cache", "gc"]] {
        project.sfe(command).exits(2).says(&["format version 2", "newer sfe"]);
    }
    assert_eq!(files_in(&project.path("")).len(), 2);
}
