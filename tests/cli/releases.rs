//! What earlier releases wrote and accepted. Never regenerate these fixtures: a new release gets new ones beside them.
//!
//! Old entries must always open, verify and list. They must be reused wherever the stage's version, and that of every
//! stage before it, is still the same.

#![cfg(not(feature = "lapack"))]

use crate::support::*;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

fn copy_of(fixture: &str) -> Project {
    let (fixture, project) = (repository(&format!("tests/fixtures/{fixture}")), Project::new(""));
    for file in files_in(&fixture) {
        project.write(file.strip_prefix(&fixture).unwrap().to_str().unwrap(), std::fs::read(&file).unwrap());
    }
    project
}

/// The stages whose version has been raised, and all that follow them.
fn renewed(project: &Project, file: &str, old_version: impl Fn(&str) -> Value) -> BTreeSet<String> {
    let manifest = project.manifest();
    let stages = manifest["stages"].as_object().unwrap().iter();
    let mut renewed: BTreeSet<String> =
        stages.filter(|(name, now)| now["stage_version"] != old_version(name)).map(|(name, _)| name.clone()).collect();
    // The edges come in the order of the DAG.
    for edge in
        project.sfe(&["graph", file, "--format", "dot"]).exits(0).stdout.lines().filter(|line| line.contains("->"))
    {
        let names: Vec<&str> = edge.split('"').collect();
        if renewed.contains(names[1]) {
            renewed.insert(names[3].to_owned());
        }
    }
    renewed
}

#[test]
fn the_stored_cache_of_format_1_opens_whole_and_is_reused() {
    let project = copy_of("format-1");
    let cache = ["--cache", "cache"];
    project.sfe(&["cache", "verify", "--cache", "cache"]).exits(0).says(&["Checked 14 keys"]);
    let listed = project.sfe(&["cache", "list", "--cache", "cache", "--json"]).exits(0).json();
    assert_eq!(listed["entries"].as_array().unwrap().iter().filter(|entry| entry["kind"] != "damaged").count(), 14);

    // Every kind had the version 1 then.
    let output = project.try_run(&cache).exits(0);
    let renewed = renewed(&project, "p.yaml", |_| 1.into());
    assert_eq!(output.executed(), Vec::from_iter(renewed.iter().cloned()));
    assert_eq!((&output.json()["cached"], output.computed()), (&(13 - renewed.len()).into(), 0));

    // Each kind of stored input, and the blocks, must still feed a stage that runs today.
    let tables =
        ["jumps/observables", "made/states", "direct_master/states", "decay/fidelity", "gauge/gauge", "drive/floquet"];
    let stored = tables.map(|name| project.table(name));
    project.edit("trajectories: 1000", "trajectories: 1000, tolerance: 1e-9");
    let forced = ["parts", "waves", "gauge", "drive", "made", "decay", "direct_master"].map(|stage| ["--force", stage]);
    assert_eq!(project.try_run(&[&cache[..], forced.as_flattened()].concat()).exits(0).computed(), 0);
    for (name, stored) in tables.iter().zip(stored) {
        let pairs = stored.numbers.values().flatten().zip(project.table(name).numbers.into_values().flatten());
        assert!(pairs.map(|(old, new)| (old - new).abs()).all(|gap| gap < 1e-8), "{name}");
    }
}

/// The rows of a table, and each column's name and type.
fn outline(project: &Project, name: &str) -> (i64, Vec<String>) {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    let file =
        std::fs::File::open(project.path(&format!("out/{name}.parquet"))).unwrap_or_else(|_| panic!("no {name}"));
    let reader = SerializedFileReader::new(file).unwrap();
    let file = reader.metadata().file_metadata();
    let columns =
        file.schema_descr().columns().iter().map(|column| format!("{} {}", column.name(), column.physical_type()));
    (file.num_rows(), columns.collect())
}

/// `expected.json` has what that release made of each pipeline: the keys of its blocks and, for every stage, its tables
/// and the key and fields of its last sweep point.
fn check_pipelines_of_0_1(is_wanted: impl Fn(&str) -> bool) {
    let expected: BTreeMap<String, Value> =
        serde_json::from_slice(&std::fs::read(repository("tests/fixtures/release-0.1/expected.json")).unwrap())
            .unwrap();
    assert!(expected.keys().any(|name| is_wanted(name)));
    for (pipeline, old) in expected.iter().filter(|(name, _)| is_wanted(name)) {
        let (project, file) = (copy_of("release-0.1"), format!("pipelines/{pipeline}.yaml"));
        project.sfe(&["run", &file, "--out", "out"]).exits(0);
        let (manifest, renewed) =
            (project.manifest(), renewed(&project, &file, |name| old["stages"][name]["version"].clone()));
        for (stage, old) in old["stages"].as_object().unwrap() {
            let now = manifest["stages"][stage]["points"].as_array().unwrap().last().unwrap();
            assert_eq!(now["fields"], old["fields"], "{pipeline}: {stage}");
            assert_eq!(now["key"] == old["key"], !renewed.contains(stage), "{pipeline}: {stage}");
            for (table, old) in old["tables"].as_object().unwrap() {
                let (rows, columns) = outline(&project, &format!("{stage}/{table}"));
                let old_columns: Vec<&str> = old["columns"].as_str().unwrap().split(", ").collect();
                assert_eq!(rows, old["rows"], "{pipeline}: {stage}/{table}");
                // New columns go last.
                assert_eq!(columns[..old_columns.len()], old_columns, "{pipeline}: {stage}/{table}");
            }
        }
        let blocks = project.blocks();
        let blocks: Vec<&str> =
            blocks.iter().map(|path| path.parent().unwrap().file_name().unwrap().to_str().unwrap()).collect();
        assert_eq!(Value::from(blocks), old["blocks"], "{pipeline}");
    }
}

#[test]
fn the_pipelines_of_0_1_keep_their_keys_blocks_tables_and_columns() {
    check_pipelines_of_0_1(|name| name != "matplotlib");
}

#[test]
#[ignore = "needs Python with Polars and matplotlib"]
fn the_command_pipeline_of_0_1_keeps_its_keys() {
    check_pipelines_of_0_1(|name| name == "matplotlib");
}
