//! The generated files and the manual cannot drift from the code.

use crate::support::*;

fn document(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap()
}

#[test]
fn the_schema_and_the_stage_reference_are_current() {
    for (command, path) in [("schema", "schemas/pipeline.schema.json"), ("reference", "docs/stages.md")] {
        assert!(
            Project::new("").sfe(&[command]).exits(0).stdout == document(path),
            "renew it with: sfe {command} > {path}"
        );
    }
}

#[test]
fn every_limit_and_flag_is_documented() {
    let project = Project::new(&qubit(""));
    let manual = ["pipelines", "commands", "cluster"].map(|page| document(&format!("docs/{page}.md"))).concat();
    let limits = project.sfe(&["check", "p.yaml", "--limit", "zzzzzzzz=1"]).exits(2).stderr;
    for limit in limits.split_once("use one of: ").unwrap().1.trim().split(", ") {
        assert!(manual.contains(&format!("| `{limit}` |")), "{limit}");
    }
    let help = [&["run", "--help"][..], &["graph", "--help"], &["cache", "gc", "--help"]]
        .map(|command| project.sfe(command).stdout)
        .concat();
    for flag in help.lines().filter_map(|line| line.split_whitespace().take(2).find(|word| word.starts_with("--"))) {
        assert!(manual.contains(flag), "{flag}");
    }
}

#[test]
fn the_whole_pipelines_in_the_manual_are_valid() {
    let pages = files_in(&repository("docs"))
        .into_iter()
        .filter(|path| path.extension().unwrap() == "md")
        .chain([repository("README.md")]);
    let manual: String = pages.map(|page| std::fs::read_to_string(page).unwrap()).collect();
    let examples: Vec<&str> = manual
        .split("```")
        .filter_map(|block| block.strip_prefix("yaml\n"))
        .filter(|yaml| yaml.starts_with("version:"))
        .collect();
    assert!(examples.len() >= 2);
    examples.into_iter().for_each(|example| _ = Project::new(example).run());
}

#[test]
fn the_tutorial_prints_what_it_quotes() {
    let tutorial = document("docs/tutorial.md");
    let blocks = |language: &'static str| tutorial.split("```").filter_map(move |block| block.strip_prefix(language));
    let project = Project::new(&blocks("yaml\n").collect::<String>());
    let quoted: Vec<&str> = blocks("text\n").flat_map(str::lines).collect();
    assert!(!quoted.is_empty());
    project.sfe(&["run", "p.yaml"]).exits(0).says(&quoted).says(&["population reaches the cutoff"]);
}
