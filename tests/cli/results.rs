//! The folder of results.

use crate::support::*;
use parquet::basic::ColumnOrder;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::statistics::Statistics;
use sfe::arrow_array::cast::AsArray;
use sfe::arrow_array::types::{Float64Type, Int64Type};
use sfe::arrow_array::{RecordBatch, RecordBatchReader};
use sfe::arrow_schema::DataType;
use std::path::Path;

fn footer(path: &Path) -> ParquetMetaData {
    ParquetMetaDataReader::new().parse_and_finish(&std::fs::File::open(path).unwrap()).unwrap()
}

/// Whether its columns are in the only order that older readers know.
pub fn is_for_every_reader(path: &Path) -> bool {
    let is_known = |order: &ColumnOrder| matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_));
    footer(path).file_metadata().column_orders().unwrap().iter().all(is_known)
}

/// The statistics of a column in each row group.
pub fn ranges(path: &Path, column: &str) -> Vec<String> {
    let range = |group: &RowGroupMetaData| {
        let chunk = group.columns().iter().find(|chunk| chunk.column_descr().name() == column).unwrap();
        match chunk.statistics().unwrap() {
            Statistics::Double(range) => format!("{} to {}", range.min_opt().unwrap(), range.max_opt().unwrap()),
            Statistics::Int64(range) => format!("{} to {}", range.min_opt().unwrap(), range.max_opt().unwrap()),
            texts => {
                let ends = [texts.min_bytes_opt(), texts.max_bytes_opt()];
                ends.map(|end| String::from_utf8_lossy(end.unwrap())).join(" to ")
            }
        }
    };
    footer(path).row_groups().iter().map(range).collect()
}

/// Each point has 25,100 rows of `made/states`, so that two fit into a row group.
const SIX_POINTS: &str = "sweep: {g: [-1, 0, 2], start: ['|0>', '√2*|1>']}
stages:
  target: {kind: target, system: {kind: levels, dimension: 10, period: 2}, hamiltonian: g*x}
  made: {kind: evolve, from: target, initial: start, periods: 250}
";

#[test]
fn row_groups_hold_whole_sweep_points_and_tell_their_ranges() {
    let project = ran(SIX_POINTS);
    let states = project.path("out/made/states.parquet");
    assert!(is_for_every_reader(&states));
    assert_eq!(ranges(&states, "g"), ["-1 to -1", "-0 to 0", "2 to 2"]);
    for (column, range) in [("start", "|0> to √2*|1>"), ("t", "-0 to 500"), ("period", "-0 to 250"), ("col", "0 to 9")]
    {
        assert_eq!(ranges(&states, column), [range; 3]);
    }
}

#[test]
fn a_footer_that_would_be_large_points_to_the_manifest() {
    let name = "o".repeat(4000);
    let more = format!("  seen: {{kind: expect, from: made, observe: {{? {name} : gamma*sz}}}}");
    let pipeline = qubit(&format!("{DECAY}{more}")).replace("i*gamma*sx", "i*sx");
    let project = ran(&swept(&pipeline, "{from: 1, to: 2, points: 200}"));
    let small = project.table("seen/expect").footer;
    assert!(small["points"].as_array().unwrap().len() == 200 && small.get("points_in").is_none());

    project.edit("points: 200", "points: 300");
    project.run();
    let mut expected = small;
    expected.as_object_mut().unwrap().remove("points");
    expected["points_in"] = "../manifest.json".into();
    assert_eq!(project.table("seen/expect").footer, expected);
    let points = &project.manifest()["stages"]["seen"]["points"];
    assert_eq!((&points[299]["point"]["gamma"], points[299]["fields"].as_object().unwrap().len()), (&2.0.into(), 1));
}

#[test]
fn the_library_reads_tables_as_record_batches() {
    let (large, sampled) = (ran(SIX_POINTS), ran(&qubit(&ensemble("kraus", "10")).replace("0.01", "1e-12")));
    // The last has no rows.
    for (project, name, count) in
        [(&large, "made/states", 3), (&sampled, "jumps/traces", 1), (&sampled, "jumps/jumps", 0)]
    {
        let (reader, expected) = (sfe::read_table(project.path("out"), name).unwrap(), project.table(name));
        let (schema, batches) = (reader.schema(), reader.collect::<Result<Vec<RecordBatch>, _>>().unwrap());
        assert_eq!(batches.len(), count);
        let mut found = Table { footer: serde_json::from_str(&schema.metadata()["sfe"]).unwrap(), ..Table::default() };
        for field in schema.fields() {
            let (name, mut numbers) = (field.name().clone(), Vec::new());
            let arrays = batches.iter().map(|batch| &batch[field.name()]);
            if *field.data_type() == DataType::Utf8 {
                let texts = arrays.flat_map(|array| array.as_string::<i32>().iter().flatten().map(str::to_owned));
                found.texts.insert(name, texts.collect());
                continue;
            }
            for array in arrays {
                match field.data_type() {
                    DataType::Int64 => {
                        numbers.extend(array.as_primitive::<Int64Type>().values().iter().map(|&n| n as f64))
                    }
                    DataType::Boolean => numbers.extend(array.as_boolean().values().iter().map(f64::from)),
                    _ => numbers.extend(array.as_primitive::<Float64Type>().values().iter()),
                }
            }
            found.numbers.insert(name, numbers);
        }
        assert!(found == expected, "{name}");
    }
}

#[test]
fn the_library_refuses_a_table_that_is_not_this_runs() {
    let project = ran(&qubit(DECAY));
    let refusal = |folder: &str, name: &str| sfe::read_table(project.path(folder), name).err().unwrap().to_string();
    assert!(refusal("out", "decay/fidelty").contains("did you mean `decay/fidelity`?"));
    assert!(refusal("elsewhere", "decay/fidelity").contains("manifest.json"));
    std::fs::copy(project.path("out/made/states.parquet"), project.path("out/made/survival.parquet")).unwrap();
    assert!(refusal("out", "made/survival").contains("was edited"));
    project.edit("periods: 4", "periods: 5");
    project.try_run(&["--stage", "made"]).exits(0);
    assert!(refusal("out", "decay/fidelity").contains("out of date"));
    assert_eq!(sfe::read_table(project.path("out"), "made/survival").unwrap().next().unwrap().unwrap().num_rows(), 6);
}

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
