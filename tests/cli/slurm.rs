//! Against a real Slurm with `MaxArraySize=5`, such as `.ci/with-slurm` starts. They share one queue, so run them on
//! one thread.

use crate::support::*;
use rustix::process::Signal;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

const SLURM: [&str; 2] = ["--executor=slurm", "--poll-seconds=0.5"];

fn slurm(program: &str, arguments: &[&str]) -> String {
    assert!(
        std::env::var_os("SFE_TEST_CLUSTER").is_some(),
        "these tests cancel jobs, so run them under .ci/with-slurm"
    );
    Output::from(Command::new(program).args(arguments).output().unwrap()).exits(0).stdout.trim().to_owned()
}

/// The ids of the tasks in these states.
fn tasks(states: &str) -> Vec<String> {
    slurm("squeue", &["--noheader", "--array", "--format=%F_%K", "--states", states])
        .lines()
        .map(String::from)
        .collect()
}

fn fresh(pipeline: &str) -> Project {
    wait_until(|| tasks("PENDING,RUNNING,COMPLETING").is_empty());
    Project::new(pipeline)
}

fn submissions(output: &Output) -> usize {
    output.stderr.matches("submitted Slurm job").count()
}

/// One task of some seconds, with its first blocks done.
fn under_way(more: &[&str]) -> (Project, Running) {
    let project = fresh(&long_pipeline());
    let running = project.start(&[&SLURM, more].concat());
    wait_until(|| project.blocks().len() >= 2);
    (project, running)
}

/// Puts a line of shell before one of Slurm's commands, and returns the PATH that finds it.
fn wrapped(project: &Project, name: &str, before: &str) -> String {
    let real = slurm("sh", &["-c", &format!("command -v {name}")]);
    project.write(&format!("bin/{name}"), format!("#!/bin/sh\n{before}\nexec {real} \"$@\""));
    std::fs::set_permissions(project.path(&format!("bin/{name}")), std::fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{}", project.path("bin").display(), std::env::var("PATH").unwrap())
}

fn long_pipeline() -> String {
    cavity(30, &ensemble("noise", "6e4"))
}

fn assert_as_local(project: &Project) {
    static LOCAL: std::sync::OnceLock<Project> = std::sync::OnceLock::new();
    assert_eq!(project.results(), LOCAL.get_or_init(|| ran(&long_pipeline())).results());
}

#[test]
fn without_sbatch_the_error_says_so() {
    let project = Project::new(&qubit(DECAY));
    Output::from(project.run_command(&SLURM).env("PATH", "").output().unwrap()).exits(2).says(&["`sbatch`", "PATH"]);
}

#[test]
fn mistakes_in_a_profile_are_placed() {
    let project = Project::new(&qubit(DECAY));
    let cases = [
        ("partiton: a", "`partition`"),
        ("stages: {mad: {cpus: 2}}", "`made`"),
        ("cpus: 0", "not a count"),
        ("extra: ['--wrap=x']", "--wrap"),
        ("extra: [--cluster=x]", "--cluster"),
        ("poll_seconds: 0", "not a time"),
        ("extra: [x.sh]", "not one option"),
    ];
    for (profile, word) in cases {
        project.write("site.yaml", profile);
        project
            .sfe(&["plan", "p.yaml", "--executor", "slurm", "--profile", "site.yaml"])
            .exits(2)
            .says(&[word, "site.yaml:1:"]);
    }
}

#[test]
#[ignore = "needs Slurm"]
fn tables_are_the_same_bits_as_a_local_runs_and_arrays_are_split() {
    let stages = format!(
        "{DECAY}{}{}",
        ensemble("noise", "3000"),
        ensemble("kraus", "1e9, tolerance: 0.004").replace("jumps:", "until:")
    );
    let pipeline = swept(&cavity(8, &stages), "[0.3, 0.6]");
    let project = fresh(&pipeline);
    let output = project.try_run(&["--executor", "slurm", "--task-seconds", "0.01"]).exits(0).says(&[": 5 tasks"]);
    assert!(submissions(&output) >= 2 && output.stage("jumps")["trajectories_computed"] == 3000);
    assert_eq!(project.results(), ran(&pipeline).results());
    assert!(project.run().executed().is_empty() && files_in(&project.path(".sfe/slurm")).is_empty());
    assert_eq!(project.try_run(&["--executor", "slurm", "--force", "jumps"]).exits(0).computed(), 6000);
}

#[test]
#[ignore = "needs Slurm"]
fn workers_see_the_same_swept_states_and_words() {
    let pipeline = "sweep: {start: ['|0>'], how: [no_jump, master]}\nstages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: sz, noise: sx, eta: 0.1}
  made: {kind: evolve, from: drive, method: how, initial: start, periods: 1}";
    let (project, local, set) = (fresh(pipeline), Project::new(pipeline), ["--set", "start=[|1>, [1, i]]"]);
    project.write("site.yaml", "stages: {made: {submit: true}}");
    assert!(submissions(&project.try_run(&[&SLURM[..], &set, &["--profile", "site.yaml"]].concat()).exits(0)) > 0);
    local.try_run(&set).exits(0);
    assert_eq!(project.results(), local.results());
}

#[test]
#[ignore = "needs Slurm"]
fn a_sweep_of_ten_thousand_points_makes_a_handful_of_submissions() {
    let project = fresh(
        "sweep: {eta: {from: 0, to: 1, points: 10000}}\nstages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: sz, noise: sx, eta: eta, steps: 8}
  made: {kind: evolve, from: drive, initial: '|0>', periods: 1}",
    );
    let output = project.try_run(&["--executor", "slurm", "--task-seconds", "2"]).exits(0);
    assert!((1..=4).contains(&submissions(&output)), "{}", output.stderr);
    let survival = project.table("made/survival").rows("period=1");
    assert!(
        survival["eta"].len() == 10_000
            && survival["eta"]
                .iter()
                .zip(&survival["log_probability"])
                .all(|(eta, log)| (log + eta * std::f64::consts::TAU).abs() < 1e-12)
    );
}

#[test]
#[ignore = "needs Slurm"]
fn a_cancelled_task_is_retried_from_the_frozen_pipeline() {
    let (project, running) = under_way(&[]);
    let first = &project.blocks()[0].with_file_name("sfe-entry.json");
    let record = std::fs::read(first).unwrap();
    project.edit("gamma: 0.5", "gamma: 0.9");
    slurm("scancel", &[&tasks("RUNNING")[0]]);
    assert_eq!(submissions(&running.wait().exits(0).says(&["submitted again"])), 2);
    assert_eq!(std::fs::read(first).unwrap(), record);
    assert_as_local(&project);
}

#[test]
#[ignore = "needs Slurm"]
fn retries_are_bounded() {
    let (_project, running) = under_way(&["--retries", "0"]);
    slurm("scancel", &[&tasks("RUNNING")[0]]);
    running.wait().exits(1).says(&["cancelled, timed out or killed 1 time", "task-0.log"]);
}

#[test]
#[ignore = "needs Slurm"]
fn a_requeued_task_goes_on_from_its_blocks() {
    let (project, running) = under_way(&[]);
    slurm("scontrol", &["requeue", &tasks("RUNNING")[0]]);
    assert_eq!(submissions(&running.wait().exits(0).says(&["waiting: BeginTime"])), 1);
    assert_as_local(&project);
}

#[test]
#[ignore = "needs Slurm"]
fn after_the_submitter_is_killed_the_next_run_picks_up_its_jobs() {
    // The ensemble goes out as blocks or whole, and the next run may pack it either way.
    let (blocks, whole) = (["--task-seconds", "1.5", "--max-tasks", "1"], ["--task-seconds", "99", "--max-tasks", "1"]);
    for (first, second) in [(blocks, blocks), (blocks, whole), (whole, blocks)] {
        let (project, running) = under_way(&first);
        running.signal(Signal::KILL);
        assert_eq!(submissions(&project.try_run(&[&SLURM[..], &second].concat()).exits(0).says(&["picked up"])), 0);
        assert_as_local(&project);
    }
}

#[test]
#[ignore = "needs Slurm"]
fn ctrl_c_cancels_this_runs_jobs_and_no_others() {
    let (project, running) = under_way(&["--task-seconds", "1.5", "--max-tasks", "1"]);
    let other = slurm("sbatch", &["--parsable", "--hold", "--array=0", "--output=/dev/null", "--wrap=true"]);
    running.signal(Signal::INT).exits(130).says(&["cancelled"]);
    let left = tasks("PENDING,RUNNING");
    slurm("scancel", &[&other]);
    assert_eq!((left, &project.manifest()["complete"]), (vec![format!("{other}_0")], &false.into()));
}

#[test]
#[ignore = "needs Slurm"]
fn a_real_failure_shows_the_tasks_log_and_is_not_retried() {
    let project =
        fresh("stages: {bad: {kind: command, run: [sh, -c, 'echo in job $SLURM_JOB_NAME; exit 1'], outputs: o}}");
    project.write("site.yaml", "stages: {bad: {submit: true}}");
    assert_eq!(
        submissions(
            &project
                .try_run(&["--executor", "slurm", "--profile", "site.yaml"])
                .exits(1)
                .says(&["in job sfe-", "task-0.log"])
        ),
        1
    );
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_cannot_start_shows_slurms_reason() {
    let project = fresh(&qubit(DECAY));
    project
        .try_run(&["--executor=slurm", "--poll-seconds=0.5", "--cpus", "999"])
        .exits(1)
        .says(&["cannot start", "PartitionConfig"]);
    project.try_run(&["--executor", "slurm", "--partition", "absent"]).exits(1).says(&["nvalid partition"]);
    assert!(tasks("PENDING").is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn a_worker_of_another_version_refuses() {
    let project = fresh(&qubit(DECAY));
    let running = project.start(&["--executor", "slurm", "--sbatch-arg=--hold"]);
    wait_until(|| !tasks("PENDING").is_empty());
    let frozen =
        files_in(&project.path(".sfe/slurm")).into_iter().find(|path| path.ends_with("pipeline.json")).unwrap();
    std::fs::write(&frozen, std::fs::read_to_string(&frozen).unwrap().replacen(env!("CARGO_PKG_VERSION"), "0.0.1", 1))
        .unwrap();
    slurm("scontrol", &["release", &tasks("PENDING")[0]]);
    running.wait().exits(1).says(&["submitted by sfe version 0.0.1"]);
}

#[test]
#[ignore = "needs Slurm"]
fn settings_reach_sbatch_as_arguments_and_enter_no_key() {
    let project = fresh(&qubit(DECAY));
    let path = wrapped(&project, "sbatch", "printf '%s\\n' \"$@\" > arguments");
    project.write(
        "site.yaml",
        "time: '9'\nmemory: 1G\naccount: a\nextra: ['--comment=$(touch injected); \
                                x']\nstages: {made: {cpus: 2, memory: 300M}}",
    );
    let cache = ["--cache", "a b%j $(touch injected)"];
    let mut command = project
        .run_command(&[&SLURM[..], &cache, &["--profile", "site.yaml", "--time", "5", "--memory", "2G"]].concat());
    command.env("PATH", path);
    Output::from(command.output().unwrap()).exits(0);
    let arguments = project.read("arguments");
    for wanted in ["--time=5", "--mem=300M", "--account=a", "--cpus-per-task=2", "--comment=$(touch injected); x"] {
        assert!(arguments.lines().any(|line| line == wanted), "{wanted}");
    }
    assert!(!project.path("injected").exists() && project.try_run(&cache).exits(0).executed().is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn ensembles_that_share_blocks_go_out_together_and_survive_a_failed_force() {
    let project = fresh(&format!("sweep: {{count: [1000, 2000, 3000]}}\n{}", cavity(8, &ensemble("noise", "count"))));
    let output = project.try_run(&SLURM).exits(0);
    assert_eq!((submissions(&output), output.computed()), (1, 3000));
    project.try_run(&["--executor", "slurm", "--force", "jumps", "--partition", "absent"]).exits(1);
    assert!(project.blocks().len() == 3 && project.run().executed().is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn a_controller_that_times_out_is_tried_again() {
    let project = fresh(&qubit(DECAY));
    let path = ["squeue", "sbatch"].map(|name| {
        wrapped(&project, name, &format!("[ -e {name} ] || {{ touch {name}; echo Socket timed out >&2; exit 1; }}"))
    });
    Output::from(project.run_command(&SLURM).env("PATH", &path[0]).output().unwrap())
        .exits(0)
        .says(&["`squeue` failed", "`sbatch` failed"]);
}

#[test]
#[ignore = "needs Slurm"]
fn slurms_variables_neither_divert_a_job_nor_hide_it() {
    let variables = [
        ("SBATCH_ERROR", "/dev/null"),
        ("SBATCH_CLUSTERS", "elsewhere"),
        ("SBATCH_WAIT", "1"),
        ("SLURM_CLUSTERS", "a,b"),
        ("SCANCEL_PARTITION", "absent"),
        ("SQUEUE_STATES", "FAILED"),
    ];
    let project = fresh("stages: {bad: {kind: command, run: [sh, -c, 'echo its last words; exit 1'], outputs: o}}");
    project.write("site.yaml", "stages: {bad: {submit: true}}");
    let start = |more: &[&str]| {
        Running::start(project.run_command(&[&SLURM[..], &["--profile=site.yaml"], more].concat()).envs(variables))
    };
    start(&[]).wait().exits(1).says(&["its last words", "_CLUSTERS is ignored"]);
    let running = start(&["--sbatch-arg=--hold"]);
    wait_until(|| !tasks("PENDING").is_empty());
    running.signal(Signal::INT).exits(130).says(&["cancelled 1"]);
    assert!(tasks("PENDING").is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_with_several_partitions_fails_only_if_none_has_the_time() {
    let project = fresh(&qubit(DECAY));
    let run = |partitions: &str| project.start(&[&SLURM[..], &["--time=30", "--partition", partitions]].concat());
    run("short,shorter").wait().exits(1).says(&["cannot start: PartitionTimeLimit"]);
    // While the one that would do is down, Slurm gives the other's reason.
    slurm("scontrol", &["update", "PartitionName=debug", "State=DOWN"]);
    let running = run("debug,short");
    std::thread::sleep(std::time::Duration::from_secs(4));
    slurm("scontrol", &["update", "PartitionName=debug", "State=UP"]);
    running.wait().exits(0).says(&["waiting: PartitionTimeLimit"]);
}

#[test]
#[ignore = "needs Slurm"]
fn one_failed_prolog_does_not_end_the_run() {
    let project = fresh(&qubit(DECAY));
    std::fs::write(format!("{}/fail-once", std::env::var("SFE_TEST_CLUSTER").unwrap()), "").unwrap();
    let running = project.start(&SLURM);
    wait_until(|| slurm("sinfo", &["--noheader", "--format=%T"]).contains("drained"));
    slurm("scontrol", &["update", "NodeName=localhost", "State=RESUME"]);
    running.wait().exits(0).says(&["submitted again"]);
}
