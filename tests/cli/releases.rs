//! What earlier releases wrote and accepted. Never regenerate these fixtures: a new release gets new ones beside them.
//!
//! Old entries must always open, verify and list. They must be reused wherever the stage's version, and that of every
//! stage before it, is still the same. Raising a version, of a stage or of blocks, needs no change here.

#![cfg(not(feature = "lapack"))]

use crate::results::{is_for_every_reader, ranges};
use crate::support::*;
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

fn copy_of(fixture: &str) -> Project {
    let (fixture, project) = (repository(&format!("tests/fixtures/{fixture}")), Project::new(""));
    for file in files_in(&fixture) {
        project.write(file.strip_prefix(&fixture).unwrap().to_str().unwrap(), std::fs::read(&file).unwrap());
    }
    project
}

fn json_in(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// Each stage with one of its inputs, in the order of the DAG.
fn edges(project: &Project, file: &str) -> Vec<(String, String)> {
    let graph = project.sfe(&["graph", file, "--format", "dot"]).exits(0).stdout;
    let edge = |line: &str| {
        let names: Vec<&str> = line.split('"').collect();
        (names[3].to_owned(), names[1].to_owned())
    };
    graph.lines().filter(|line| line.contains("->")).map(edge).collect()
}

/// The stages whose old entries are no longer served, by the cause.
struct Renewed {
    /// Its own version has been raised.
    raised: BTreeSet<String>,
    /// That of a stage before it has.
    following: BTreeSet<String>,
}

impl Renewed {
    fn new(project: &Project, file: &str, old_version: impl Fn(&str, &Value) -> Value) -> Self {
        let mut renewed = Self { raised: BTreeSet::new(), following: BTreeSet::new() };
        for (name, now) in project.manifest()["stages"].as_object().unwrap() {
            // These stand for a version where only some stages of a kind have new numbers.
            let is_revised =
                ["revision", "steps.cut"].iter().any(|field| now["points"][0]["fields"].get(field).is_some());
            if is_revised || now["stage_version"] != old_version(name, &now["kind"]) {
                renewed.raised.insert(name.clone());
            }
        }
        for (stage, input) in edges(project, file) {
            if renewed.contains(&input) {
                renewed.following.insert(stage);
            }
        }
        renewed
    }

    fn contains(&self, stage: &str) -> bool {
        self.raised.contains(stage) || self.following.contains(stage)
    }
}

struct Entry {
    key: String,
    kind: String,
    version: u64,
    /// The one that first needed it.
    stage: String,
}

fn entries(cache: &Path) -> Vec<Entry> {
    let entry = |path: &PathBuf| {
        let content = &json_in(path)["content"];
        let label = content["origin"].as_str().unwrap().split_once(".yaml: ").unwrap().1;
        Entry {
            key: path.parent().unwrap().file_name().unwrap().to_str().unwrap().to_owned(),
            kind: content["description"]["kind"].as_str().unwrap().to_owned(),
            version: content["description"]["version"].as_u64().unwrap(),
            stage: label.split(' ').next().unwrap().to_owned(),
        }
    };
    files_in(&cache.join("entries")).iter().filter(|path| path.ends_with("sfe-entry.json")).map(entry).collect()
}

fn blocks(cache: &Path) -> Vec<Entry> {
    entries(cache).into_iter().filter(|entry| entry.kind.ends_with(" blocks")).collect()
}

/// `cache` is what a release stored for the `p.yaml` beside it.
fn check_stored_cache(fixture: &str, keys: usize) {
    let project = copy_of(fixture);
    let (cache, old) = (["--cache", "cache"], entries(&project.path("cache")));
    project.sfe(&["cache", "verify", "--cache", "cache"]).exits(0).says(&[&format!("Checked {keys} keys")]);
    let listed = project.sfe(&["cache", "list", "--cache", "cache", "--json"]).exits(0).json();
    assert_eq!(listed["entries"].as_array().unwrap().iter().filter(|entry| entry["kind"] != "damaged").count(), keys);

    let output = project.try_run(&cache).exits(0);
    let old_version = |_: &str, kind: &Value| old.iter().find(|entry| *kind == entry.kind).unwrap().version.into();
    let renewed = Renewed::new(&project, "p.yaml", old_version);
    for stage in output.json()["stages"].as_array().unwrap() {
        let name = stage["name"].as_str().unwrap();
        assert_eq!(stage["status"], if renewed.contains(name) { "executed" } else { "cached" }, "{name}");
    }
    // A trajectory is computed again only for a new drive or initial state, or for a new version of its block.
    for block in blocks(&project.path("cache")) {
        let mut earlier = old.iter().filter(|old| (&old.kind, &old.stage) == (&block.kind, &block.stage));
        let is_renewed = renewed.following.contains(&block.stage) || earlier.all(|old| old.version != block.version);
        assert!(is_renewed || old.iter().any(|old| old.key == block.key), "a block of {}", block.stage);
    }

    // Each kind of stored input, and the blocks, must still feed a stage that runs today. The last stages go first,
    // so that each reads what the release stored.
    let mut stages: Vec<String> = edges(&project, "p.yaml").into_iter().map(|(stage, _)| stage).collect();
    stages.dedup();
    // A search for an optimal drive ends elsewhere on another processor.
    stages.retain(|stage| !project.path(&format!("out/{stage}/design.parquet")).exists());
    for stage in stages.iter().rev() {
        let files = files_in(&project.path(&format!("out/{stage}")));
        // Rounding decides a phase where the amplitude is zero.
        let files = files.iter().filter(|file| !file.ends_with("lattice.parquet"));
        let stored: Vec<_> = files.map(|file| (file, Table::read(file))).collect();
        for point in project.manifest()["stages"][stage]["points"].as_array().unwrap() {
            let key = point["key"].as_str().unwrap();
            std::fs::remove_dir_all(project.path(&format!("cache/entries/{}/{key}", &key[..2]))).unwrap();
        }
        stored.iter().for_each(|(file, _)| std::fs::remove_file(file).unwrap());
        let output = project.try_run(&cache).exits(0);
        assert!(output.executed().contains(stage) && output.computed() == 0, "{stage}");
        for (file, stored) in stored {
            let now = Table::read(file);
            assert_eq!(now.texts, stored.texts, "{file:?}");
            for (column, old) in &stored.numbers {
                let is_close = old.iter().zip(&now[column]).all(|(old, new)| (old - new).abs() < 1e-8);
                assert!(is_close && old.len() == now[column].len(), "{column} of {file:?}");
            }
        }
    }
}

#[test]
fn the_stored_cache_of_format_1_opens_whole_and_is_reused() {
    check_stored_cache("format-1", 14);
}

#[test]
fn the_stored_cache_of_9e07f92_opens_whole_and_is_reused() {
    check_stored_cache("stored-9e07f92", 49);
}

#[test]
fn tables_that_a_release_wrote_are_handed_on_as_new_ones_are() {
    let project = copy_of("stored-9e07f92");
    let tables: Vec<PathBuf> = project.results().into_keys().map(|path| project.path("out").join(path)).collect();
    assert!(tables.len() > 50 && !tables.iter().any(|path| is_for_every_reader(path)));
    let old = ["chain/matrix", "real/channels"].map(|name| project.table(name));
    let command =
        "  handed: {kind: command, inputs: [chain], run: [cp, chain/matrix.parquet, .], outputs: [matrix.parquet]}\n";
    project.write("p.yaml", project.read("p.yaml") + command);

    project.try_run(&["--cache", "cache"]).exits(0);
    for path in tables.iter().chain([&project.path("out/handed/matrix.parquet")]) {
        assert!(is_for_every_reader(path), "{path:?}");
    }
    for (name, old) in ["chain/matrix", "real/channels"].into_iter().zip(old) {
        assert_eq!((project.table(name).numbers, project.table(name).texts), (old.numbers, old.texts));
    }
    assert_eq!(ranges(&project.path("out/chain/matrix.parquet"), "row"), ["0 to 47"]);

    // They are then current, and an empty folder gets the same.
    let written = || Vec::from_iter(tables.iter().map(|path| path.metadata().unwrap().modified().unwrap()));
    let before = written();
    project.try_run(&["--cache", "cache"]).exits(0);
    assert_eq!((written(), &project.manifest()["complete"]), (before, &true.into()));
    project.sfe(&["run", "p.yaml", "--cache", "cache", "--out", "restored"]).exits(0);
    assert_eq!(project.results_in("restored"), project.results());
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

/// Each has an `expected.json`, with what it made of its own pipelines (`NAME`) and of the older ones (`RELEASE/NAME`):
/// the keys of the blocks and, for every stage, its versions, its tables, and the key and fields of its last sweep point.
const RELEASES: [&str; 2] = ["release-0.1", "release-9e07f92"];

fn check_run(project: &Project, file: &str, old: &Value, context: &str) {
    let manifest = project.manifest();
    let renewed = Renewed::new(project, file, |name, _| old["stages"][name]["version"].clone());
    for (stage, old) in old["stages"].as_object().unwrap() {
        let now = manifest["stages"][stage]["points"].as_array().unwrap().last().unwrap();
        if !renewed.raised.contains(stage) {
            assert_eq!(now["fields"], old["fields"], "{context}: {stage}");
        }
        assert_eq!(now["key"] == old["key"], !renewed.contains(stage), "{context}: {stage}");
        for (table, old) in old["tables"].as_object().unwrap() {
            let (rows, columns) = outline(project, &format!("{stage}/{table}"));
            let old_columns: Vec<&str> = old["columns"].as_str().unwrap().split(", ").collect();
            // Other trajectories have other jumps.
            if table != "jumps" || !renewed.contains(stage) {
                assert_eq!(rows, old["rows"], "{context}: {stage}/{table}");
            }
            // New columns go last.
            assert_eq!(columns[..old_columns.len()], old_columns, "{context}: {stage}/{table}");
        }
    }

    let (blocks, old_blocks) = (blocks(&project.path(".sfe")), old["blocks"].as_array().unwrap());
    let mut is_any_renewed = false;
    for block in &blocks {
        // A stage's blocks had the version 1 unless it says otherwise.
        let is_raised = block.version != old["stages"][&block.stage]["block_version"].as_u64().unwrap_or(1);
        let is_renewed = is_raised || renewed.following.contains(&block.stage);
        assert_eq!(old_blocks.contains(&block.key.as_str().into()), !is_renewed, "{context}: {}", block.stage);
        is_any_renewed |= is_renewed;
    }
    assert!(is_any_renewed || blocks.len() == old_blocks.len(), "{context}");
}

/// Runs each pipeline that came with this release once, and compares it with what every release made of it.
fn check_pipelines(release: &str, is_wanted: impl Fn(&str) -> bool) {
    let expected = |release: &str| json_in(&repository(&format!("tests/fixtures/{release}/expected.json")));
    let later: Vec<&str> = RELEASES.into_iter().skip_while(|&other| other != release).skip(1).collect();
    let (own, of_later) = (expected(release), Vec::from_iter(later.iter().map(|later| expected(later))));
    let wanted: Vec<_> =
        own.as_object().unwrap().iter().filter(|(name, _)| !name.contains('/') && is_wanted(name)).collect();
    assert!(!wanted.is_empty());
    for (name, old) in wanted {
        let (project, file) = (copy_of(release), format!("pipelines/{name}.yaml"));
        project.sfe(&["run", &file, "--out", "out"]).exits(0);
        check_run(&project, &file, old, &format!("{name} in {release}"));
        for (later, expected) in later.iter().zip(&of_later) {
            check_run(&project, &file, &expected[format!("{release}/{name}")], &format!("{name} in {later}"));
        }
    }
}

#[test]
fn the_pipelines_of_0_1_keep_their_keys_blocks_tables_and_columns() {
    check_pipelines("release-0.1", |name| name != "matplotlib");
}

#[test]
#[ignore = "needs Python with Polars and matplotlib"]
fn the_command_pipeline_of_0_1_keeps_its_keys() {
    check_pipelines("release-0.1", |name| name == "matplotlib");
}

#[test]
fn the_pipelines_of_9e07f92_keep_their_keys_blocks_tables_and_columns() {
    check_pipelines("release-9e07f92", |_| true);
}
