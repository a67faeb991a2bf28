use crate::support::*;

fn project(script: &str) -> Project {
    let stage = "  own: {kind: command, run: [sh, scripts/do.sh, 'a b; $(touch injected)'], files: [scripts/do.sh], inputs: [decay], outputs: [said.txt, copy/table.parquet]}
  after: {kind: command, run: [cp, heard.txt, again.txt], inputs: {heard.txt: own/said.txt}, outputs: again.txt}";
    let project = Project::new(&swept(&qubit(&format!("{DECAY}{stage}")), "[0.5, 1.5]"));
    project.write("scripts/do.sh", script);
    project
}

const WORKING: &str = "printf %s \"$1\" > said.txt; cp decay/fidelity.parquet copy/table.parquet; echo noise; echo \
                       spoilt > decay/fidelity.parquet";

#[test]
fn a_command_gets_its_arguments_as_they_are_and_whole_tables() {
    let project = project(WORKING);
    project.run();
    assert_eq!(project.read("out/after/again.txt"), "a b; $(touch injected)");
    assert_eq!(project.table("own/copy/table"), project.table("decay/fidelity"));
    assert!(files_in(&project.path("")).iter().all(|path| !path.ends_with("injected")));
    assert!(project.run().executed().is_empty());
}

#[test]
fn arguments_files_and_inputs_are_in_its_key() {
    let project = project(WORKING);
    project.run();
    project.write("scripts/do.sh", format!("{WORKING}; true"));
    assert_eq!(project.run().executed(), ["after", "own"]);
    for (old, new) in [("a b;", "a c;"), ("[0.5, 1.5]", "[1.5]")] {
        project.edit(old, new);
        assert_eq!(project.run().executed(), ["after", "own"]);
    }
}

#[test]
fn forcing_a_command_renews_its_results_and_its_dependants() {
    let project = project("echo $$ | tee said.txt > copy/table.parquet");
    project.run();
    let first = project.read("out/own/said.txt");
    assert_eq!(project.try_run(&["--force", "own"]).exits(0).executed(), ["after", "own"]);
    assert!(
        project.read("out/own/said.txt") != first
            && project.read("out/after/again.txt") == project.read("out/own/said.txt")
    );
}

#[test]
fn a_failure_or_a_missing_output_shows_the_last_lines_and_caches_nothing() {
    for (script, cause) in [
        (format!("{WORKING}; seq 100; echo oops >&2; exit 3"), "exit status: 3"),
        ("seq 100; echo oops".into(), "did not write its output"),
    ] {
        let project = project(&script);
        for _ in 0..2 {
            let output = project.try_run(&[]).exits(1).says(&[cause, "| 100", "| oops"]);
            assert_eq!([output.with_status("failed"), output.with_status("skipped")], [["own"], ["after"]]);
            assert!(!output.stderr.contains("| 50") && !project.path("out/own").exists());
        }
        assert!(project.read("out/report.html").contains("oops"));
    }
}

#[test]
fn keep_going_runs_what_does_not_depend_on_the_failure() {
    let project = Project::new(
        &qubit(DECAY).replace("stages:", "stages:\n  bad: {kind: command, run: [no-such-program], outputs: o}"),
    );
    assert!(project.try_run(&["--jobs", "1"]).exits(1).says(&["cannot start `no-such-program`"]).executed().is_empty());
    assert_eq!(project.try_run(&["--jobs", "1", "--keep-going"]).exits(1).json()["executed"], 7);
    assert!(project.path("out/decay/fidelity.parquet").exists());
}

#[test]
fn an_output_cannot_leave_its_folder() {
    for output in ["../up", "/tmp/absolute", "sfe-entry.json"] {
        Project::new(&format!("stages: {{own: {{kind: command, run: [true], outputs: ['{output}']}}}}"))
            .try_run(&[])
            .exits(2)
            .says(&[output]);
    }
}

#[test]
fn a_dependant_never_outlives_the_output_that_it_was_made_from() {
    let project = project("echo $$ | tee said.txt > copy/table.parquet");
    project.run();
    let agree = || assert_eq!(project.read("out/after/again.txt"), project.read("out/own/said.txt"));
    project.try_run(&["--force", "own", "--stage", "own"]).exits(0);
    assert_eq!(project.run().executed(), ["after"]);
    agree();
    std::fs::remove_file(files_in(&project.path(".sfe")).iter().find(|path| path.ends_with("said.txt")).unwrap())
        .unwrap();
    assert_eq!(project.run().executed(), ["after", "own"]);
    agree();
    assert!(project.run().executed().is_empty());
}

#[test]
fn equal_commands_share_one_result_and_a_program_stays_executable() {
    let make =
        "{kind: command, run: [sh, -c, 'printf \"#!/bin/sh\\necho $$ > o\" > tool; chmod +x tool'], outputs: tool}";
    let project =
        ran(&format!("stages:\n  a: {make}\n  b: {make}\n  c: {{kind: command, run: a/tool, inputs: a, outputs: o}}"));
    project.try_run(&["--force", "b"]).exits(0);
    assert!(
        project.read("out/a/tool") == project.read("out/b/tool")
            && project.read("out/a/tool").contains(project.read("out/c/o").trim())
    );
}

#[test]
fn a_signal_ends_a_command_with_all_that_it_started() {
    use rustix::process::Signal;
    for signal in [Signal::TERM, Signal::INT] {
        let project = Project::new("");
        let ids = project.path("ids").display().to_string();
        // The second ignores SIGTERM.
        let script = format!("sleep 600 & a=$!; (trap '' TERM; exec sleep 600) & echo $$ $a $! > {ids}; wait");
        project.write("p.yaml", format!("stages: {{slow: {{kind: command, run: [sh, -c, {script:?}], outputs: o}}}}"));
        let running = project.start(&[]);
        wait_until(|| std::fs::read_to_string(&ids).is_ok_and(|ids| ids.ends_with('\n')));
        assert_eq!(running.signal(signal).code, None);
        for id in project.read("ids").split_whitespace() {
            wait_until(|| {
                std::fs::read_to_string(format!("/proc/{id}/stat")).ok().is_none_or(|line| line.contains(") Z"))
            });
        }
    }
}

#[test]
fn an_interrupt_that_was_inherited_as_ignored_stays_so() {
    let project = Project::new(
        "stages: {brief: {kind: command, run: [sh, -c, 'kill -INT $PPID; sleep 0.3; touch o'], outputs: o}}",
    );
    let run = |script: &str| Output::from(project.program("sh", &["-c", script, &SFE]).output().unwrap());
    assert_eq!(run("exec \"$0\" run p.yaml").code, None);
    run("trap '' INT; exec \"$0\" run p.yaml").exits(0);
}
