//! What real sites do to a run, with the scripts of `tests/fixtures/slurm` in place of Slurm.

use crate::support::*;
use rustix::process::Signal;
use std::process::Command;

const QUICK: &str = "--poll-seconds=0.1";
const OVER_THE_CAP: &str = "sbatch: error: QOSMaxSubmitJobPerUserLimit\n";
const AGAINST_POLICY: &str = "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job \
                              submit limit, user's size and/or time limits)";
/// After these `sbatch` sleeps.
const CLUSTER_IS_FULL: [&str; 2] = [
    "sbatch: error: Slurm temporarily unable to accept job, sleeping and retrying\n",
    "sbatch: error: MaxJobCount limit reached, sleeping and retrying\n",
];

/// Two rounds, of this many tasks each.
fn sweep(points: usize) -> Project {
    let project = Project::new(&format!(
        "sweep: {{eta: {{from: 0.1, to: 1, points: {points}}}, how: [no_jump]}}\nstages:
  drive: {{kind: drive, system: {{kind: levels, dimension: 2}}, hamiltonian: sz, noise: sx, eta: eta}}
  made: {{kind: evolve, from: drive, method: how, initial: '|0>', periods: 1}}
  more: {{kind: evolve, from: drive, initial: {{stage: made}}, periods: 1}}"
    ));
    project.write(
        "site.yaml",
        "task_seconds: 1e-9\nstages: {drive: {submit: false}, made: {submit: true}, more: {submit: true}}",
    );
    project
}

fn command(project: &Project, program: &str, more: &[&str]) -> Command {
    let run = ["run", "p.yaml", "--out=out", "--json", "--executor=slurm", "--profile=site.yaml"];
    let mut command = project.program(program, &[&run, more].concat());
    let path = format!("{}:{}", repository("tests/fixtures/slurm").display(), std::env::var("PATH").unwrap());
    command.env("PATH", path);
    command
}

fn start(project: &Project, more: &[&str]) -> Running {
    Running::start(&mut command(project, &SFE, more))
}

fn lines(project: &Project, file: &str) -> usize {
    std::fs::read_to_string(project.path(file)).map_or(0, |text| text.lines().count())
}

fn after_polls(project: &Project, count: usize) {
    let before = lines(project, "polls");
    wait_until(|| lines(project, "polls") >= before + count);
}

fn remove(project: &Project, file: &str) {
    std::fs::remove_file(project.path(file)).unwrap();
}

fn assert_as_local(project: &Project) {
    assert_eq!(project.results(), ran(&project.read("p.yaml")).results());
}

#[test]
fn arrays_shrink_to_a_cap_on_queued_jobs() {
    for refusal in [format!("{OVER_THE_CAP}{AGAINST_POLICY}"), AGAINST_POLICY.to_owned()]
        .into_iter()
        .chain(CLUSTER_IS_FULL.map(String::from))
    {
        let project = sweep(14);
        project.write("cap", "4");
        project.write("refusal", refusal);
        start(&project, &[QUICK]).wait().exits(0).says(&[": 3 tasks"]);
        assert_eq!(project.read("logs").matches("done ").count(), 28);
        assert_as_local(&project);
    }
}

#[test]
fn a_full_queue_is_waited_for_and_another_limit_is_not() {
    let project = sweep(3);
    project.write("cap", "0");
    project.write("refusal", "Submitting here needs --account");
    start(&project, &[QUICK]).wait().exits(1).says(&["needs --account"]);
    for refusal in ["sbatch: error: QOSMaxWallDurationPerJobLimit\n", ""] {
        project.write("refusal", format!("{refusal}{AGAINST_POLICY}"));
        start(&project, &[QUICK]).wait().exits(1).says(&["violates accounting"]);
    }
    project.write("refusal", OVER_THE_CAP);
    let running = start(&project, &[QUICK]);
    after_polls(&project, 5);
    project.write("cap", "9");
    running.wait().exits(0).says(&["waiting for room", "QOSMaxSubmitJobPerUserLimit"]);
}

#[test]
fn results_that_show_late_are_not_computed_again() {
    let project = sweep(2);
    // The node has a cache of its own, which reaches the submitter after the task has left the queue.
    project.write(
        "node",
        "mkdir -p far; cp -rn .sfe/entries far; $2 worker $4 --cache far\n\
         (sleep 3; for entry in far/entries/*/*; do cp -r $entry new$$; mkdir -p .sfe/$(dirname ${entry#far/}); \
         mv -T new$$ .sfe/${entry#far/} || rm -r new$$; done) >/dev/null 2>&1 &",
    );
    project.write("site.yaml", "stages: {made: {submit: true}}");
    start(&project, &[QUICK, "--retries=0", "--stage=made"]).wait().exits(0);
    assert_eq!(lines(&project, "asked"), 1);
}

#[test]
fn a_task_that_was_submitted_again_is_not_awaited_once_its_results_are_there() {
    let project = sweep(1);
    project.write("node", "echo Priority > reason");
    let running = start(&project, &[QUICK]);
    wait_until(|| lines(&project, "asked") == 2);
    project.sfe(&["run", "p.yaml", "--out=elsewhere"]).exits(0);
    running.wait().exits(0).says(&["submitted again", "cancelled 1 Slurm task"]);
}

#[test]
#[ignore = "needs SFE_TEST_FORGETFUL, a folder whose `far` is mounted on its `near` with negative_timeout=30"]
fn a_file_system_that_remembers_missing_files_delays_nothing() {
    let folder = std::env::var("SFE_TEST_FORGETFUL").unwrap();
    let project = sweep(3);
    project.write("node", format!("sleep 1; exec sh $(echo \"$@\" | sed 's|{folder}/near|{folder}/far|g')"));
    let output = start(&project, &[QUICK, "--retries=0", "--cache", &format!("{folder}/near/cache")]).wait().exits(0);
    assert!(lines(&project, "asked") == 2 && !output.stderr.contains("waiting for"), "{}", output.stderr);
    assert_as_local(&project);
}

#[test]
fn the_program_may_be_replaced_during_a_run() {
    let project = sweep(2);
    let program = project.path("sfe");
    // Not by this process, whose other threads' children could hold the copy open.
    assert!(project.program("cp", &[&SFE, "sfe"]).status().unwrap().success());
    project.write("cap", "0");
    project.write("refusal", OVER_THE_CAP);
    let running = Running::start(&mut command(&project, program.to_str().unwrap(), &[QUICK]));
    after_polls(&project, 1);
    remove(&project, "sfe");
    project.write("sfe", "half of another program");
    remove(&project, "cap");
    running.wait().exits(0);
    assert!(files_in(&project.path(".sfe/slurm")).is_empty() && files_in(&project.path(".sfe/partial")).is_empty());
    assert_as_local(&project);
}

#[test]
fn a_task_in_which_sfe_never_began_is_not_blamed_on_time_or_memory() {
    let project = sweep(1);
    project.write("node", "echo no such loader; exit 127");
    let output =
        start(&project, &[QUICK, "--retries=0"]).wait().exits(1).says(&["no such loader", "can run this build"]);
    assert!(!output.stderr.contains("`memory`"));
}

#[test]
fn a_job_that_may_yet_start_is_waited_for() {
    let cases = [
        ("PartitionTimeLimit", "--partition=long,short"),
        ("QOSMaxCpuPerJobLimit", "--partition=long,short"),
        ("QOSMaxJobsPerUserLimit", "--partition=long"),
        ("PartitionNodeLimit", "--partition=long"),
        ("JobHeldUser", "--partition=long"),
    ];
    for (reason, partition) in cases {
        let project = sweep(1);
        project.write("time_limits", "1-00:00:00\n10:00\n");
        project.write("reason", reason);
        let running = start(&project, &[QUICK, partition]);
        after_polls(&project, 4);
        remove(&project, "reason");
        running.wait().exits(0).says(&["is waiting"]);
        assert_eq!(lines(&project, "asked"), 2);
    }
}

#[test]
fn a_job_that_never_will_is_cancelled() {
    let reasons = [
        "QOSMaxWallDurationPerJobLimit",
        "QOSMaxMemoryPerJob",
        "AssocMaxCpuPerJobLimit",
        "AssocMaxGRESPerNode",
        "JobHeldAdmin",
        "job requeued in held state",
        "PartitionTimeLimit",
    ];
    for reason in reasons {
        let project = sweep(1);
        project.write("time_limits", "20:00\n10:00\n");
        project.write("reason", reason);
        let partition = if reason == "PartitionTimeLimit" { "--partition=short,shorter" } else { "--partition=main" };
        start(&project, &[QUICK, partition]).wait().exits(1).says(&[reason, "cancelled 1"]);
        assert!(files_in(&project.path("queue")).is_empty());
    }
}

#[test]
fn a_task_that_a_fault_has_held_is_replaced_within_the_retries() {
    for reason in [
        "launch failed requeued held",
        "user env retrieval failed requeued held",
        "JobHoldMaxRequeue",
        "launch failure limit exceeded requeued held",
    ] {
        let project = sweep(1);
        project.write("reason", reason);
        start(&project, &[QUICK, "--retries=2"]).wait().exits(1).says(&[reason, "3 times"]);
        assert!(lines(&project, "asked") == 3 && files_in(&project.path("queue")).is_empty());
    }
}

#[test]
fn a_cancellation_that_did_not_happen_is_not_reported() {
    let project = sweep(1);
    project.write("reason", "Priority");
    project.write("deaf", "");
    let running = start(&project, &[QUICK]);
    after_polls(&project, 2);
    let output = running.signal(Signal::INT).says(&["has left 1 Slurm task", "1_0"]);
    assert!(output.code != Some(0) && !output.stderr.contains("cancelled 1"));
}

#[test]
fn ctrl_c_does_not_wait_for_a_stalled_command() {
    for stalled in ["stalled_sbatch", "stalled_squeue"] {
        let project = sweep(1);
        project.write("reason", "Priority");
        if stalled == "stalled_sbatch" {
            project.write(stalled, "");
        }
        let running = start(&project, &[QUICK]);
        wait_until(|| project.path("queue/1_0").exists());
        project.write(stalled, "");
        wait_until(|| project.path("stalling").exists());
        running.signal(Signal::INT).exits(130).says(&["has not answered"]);
        assert!(files_in(&project.path("queue")).is_empty());
    }
}

#[test]
fn rounds_do_not_ask_the_queue_anew_and_workers_plan_only_their_own_points() {
    let project = sweep(12);
    start(&project, &["--poll-seconds=600"]).wait().exits(0);
    assert_eq!((lines(&project, "polls"), lines(&project, "asked")), (1, 2));
    let logs = project.read("logs");
    assert_eq!([logs.matches("planned 2 runs").count(), logs.matches("planned 3 runs").count()], [12, 12]);
    assert_as_local(&project);
}

#[test]
fn a_worker_plans_any_part_of_a_sweep_as_the_whole() {
    let pipeline = "sweep: {g: [0.1, 0.2, 0.3], how: [exact, sampled], eta: {from: 0.01, to: 1, points: 3, log: true}}
stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: g*sz, noise: sx, eta: eta}
  map: {kind: superoperator, from: drive, method: how, trajectories: 10}
  modes: {kind: spectrum, from: drive}
  curves: {kind: branches, from: modes, along: g}
  plot: {kind: figure, from: curves, x: g, y: im, where: {eta: 1}}";
    for seconds in ["0.004", "0.015"] {
        let project = Project::new(pipeline);
        project.write("site.yaml", "stages: {map: {submit: true}, modes: {submit: true}, curves: {submit: true}}");
        start(&project, &[QUICK, "--task-seconds", seconds]).wait().exits(0);
        assert_as_local(&project);
    }
}

#[test]
fn a_job_that_cannot_start_does_not_keep_others_waiting() {
    let project = sweep(1);
    project.edit("{stage: made}", "'|1>'");
    project.write("site.yaml", "stages: {made: {submit: true, time: '999'}, more: {submit: true}}");
    project.write("reason", "PartitionTimeLimit");
    start(&project, &[QUICK, "--keep-going", "--max-tasks=5"]).wait().exits(1);
    assert!(lines(&project, "asked") == 2 && files_in(&project.path("queue")).is_empty());
}

#[test]
fn an_unfit_job_of_an_earlier_run_is_replaced() {
    let project = sweep(1);
    project.write("reason", "Priority");
    let running = start(&project, &[QUICK]);
    after_polls(&project, 3);
    running.signal(Signal::TERM);
    project.write("queue/1_0", project.read("queue/1_0").replace("REASON", "PartitionTimeLimit"));
    let running = start(&project, &[QUICK]);
    wait_until(|| lines(&project, "asked") == 2);
    assert!(!project.path("queue/1_0").exists());
    remove(&project, "reason");
    running.wait().exits(0);
}

#[test]
fn an_earlier_runs_task_is_picked_up_once() {
    let project = Project::new(&qubit(&ensemble("noise", "100")));
    project.write("site.yaml", "stages: {jumps: {submit: true}}");
    project.write("reason", "Priority");
    let running = start(&project, &[QUICK]);
    after_polls(&project, 3);
    running.signal(Signal::KILL);
    project.edit("trajectories: 100", "trajectories: 200");
    let running = start(&project, &["--poll-seconds=600"]);
    after_polls(&project, 1);
    std::thread::sleep(std::time::Duration::from_millis(500));
    remove(&project, "reason");
    assert_eq!(running.wait().exits(0).stderr.matches("picked up").count(), 1);
}

#[test]
fn timeouts_use_no_retries_and_do_not_defeat_ctrl_c() {
    let project = sweep(1);
    project.write("reason", "Priority");
    project.write("cap", "0");
    project.write("refusal", "Socket timed out");
    let running = start(&project, &["--poll-seconds=1", "--retries=0"]);
    wait_until(|| lines(&project, "asked") == 2);
    remove(&project, "cap");
    wait_until(|| !files_in(&project.path("queue")).is_empty());
    project.write("timeout", "");
    running.signal(Signal::INT).exits(130).says(&["cancelled 1"]);
}

#[test]
fn arrays_grow_again_when_a_full_queue_has_emptied() {
    let project = sweep(40);
    project.write("cap", "0");
    project.write("refusal", OVER_THE_CAP);
    // The first task stays until the last has been submitted.
    project.write(
        "node",
        "if mkdir first 2>/dev/null; then until [ $(grep -c done logs) = 39 -o ! -e p.yaml ]; do sleep 0.1; done; fi; sh \"$@\"",
    );
    let running = start(&project, &[QUICK, "--stage=made"]);
    after_polls(&project, 2);
    remove(&project, "cap");
    assert!(running.wait().exits(0).stderr.matches("submitted Slurm job").count() <= 8);
}
