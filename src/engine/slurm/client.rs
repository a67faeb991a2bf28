//! Slurm's commands. Everything reaches them as arguments, and the one script is a constant.

use super::Resources;
use super::batch::Batch;
use super::call::{self, CLUSTER_IS_FULL, NO_ANSWER};
use crate::support::error::{OnPath, Problem, Result, bail};
use crate::support::platform;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const SCRIPT: &str = "#!/bin/sh\nexec \"$@\"\n";

/// For which the controller may fail to answer before a run gives up.
pub const PATIENCE: Duration = Duration::from_secs(600);

/// Slurm's default `MaxArraySize`.
const USUAL_ARRAY_SIZE: usize = 1001;

/// The beginnings of variables that would hide jobs, divert their logs or keep `sbatch` from returning. Others, such
/// as `SBATCH_ACCOUNT`, are the user's defaults and stay.
const MISLEADING: [&str; 13] = [
    "SQUEUE_",
    "SCANCEL_",
    "SCONTROL_",
    "SINFO_",
    "SBATCH_ARRAY_INX",
    "SBATCH_CLUSTERS",
    "SBATCH_ERROR",
    "SBATCH_INPUT",
    "SBATCH_JOB_NAME",
    "SBATCH_OPEN_MODE",
    "SBATCH_OUTPUT",
    "SBATCH_TEST_ONLY",
    "SBATCH_WAIT",
];

/// One task of a job array that Slurm still knows as waiting or running.
pub struct Queued {
    pub job_name: String,
    pub task: usize,
    /// `job_task`, as scancel takes it.
    pub id: String,
    pub state: String,
    /// With commas between them.
    pub partitions: String,
    pub time_limit: String,
    pub reason: String,
}

/// A job's name, and a task's number in it.
pub type TaskName = (String, usize);

impl Queued {
    pub fn name(&self) -> TaskName {
        (self.job_name.clone(), self.task)
    }

    pub fn is_pending(&self) -> bool {
        ["PENDING", "REQUEUE_HOLD", "SPECIAL_EXIT", "RESV_DEL_HOLD"].contains(&self.state.as_str())
    }

    pub fn job(&self) -> &str {
        self.id.split('_').next().unwrap_or("")
    }
}

/// All commands follow `SLURM_CLUSTERS`. Among several clusters, though, a job's id would name several jobs.
fn is_misleading(name: &str, value: &str) -> bool {
    let are_several = name == "SLURM_CLUSTERS" && (value.contains(',') || value == "all");
    are_several || MISLEADING.iter().any(|start| name.starts_with(start))
}

fn misleading_variables() -> impl Iterator<Item = OsString> {
    let all = std::env::vars_os();
    all.filter(|(name, value)| is_misleading(&name.to_string_lossy(), &value.to_string_lossy())).map(|(name, _)| name)
}

/// A warning, if the user's choice of a cluster is not followed.
pub fn ignored_clusters() -> Option<String> {
    let name = misleading_variables().find(|name| name == "SBATCH_CLUSTERS" || name == "SLURM_CLUSTERS")?;
    Some(format!(
        "{} is ignored, since its jobs could not be followed. For another cluster, set SLURM_CLUSTERS to that one alone",
        name.display()
    ))
}

fn call(command: &mut Command) -> Result<String> {
    misleading_variables().for_each(|variable| _ = command.env_remove(variable));
    call::run(command)
}

/// Whether `MaxJobCount`, which holds for all users together, leaves no room for a submission.
pub fn is_cluster_full(problem: &Problem) -> bool {
    [CLUSTER_IS_FULL, "MaxJobCount", "submission failed: Resource temporarily"]
        .iter()
        .any(|sign| problem.cause.contains(sign))
}

pub fn was_given_up(problem: &Problem) -> bool {
    problem.cause.contains(NO_ANSWER)
}

/// Whether a command failed because the controller was busy or briefly away.
pub fn is_transient(problem: &Problem) -> bool {
    let signs = ["timed out", "Unable to contact", "temporarily", "Zero Bytes", NO_ANSWER];
    signs.iter().any(|sign| problem.cause.contains(sign)) && !is_cluster_full(problem)
}

pub fn check_installed() -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    match ["sbatch", "squeue", "scancel"]
        .into_iter()
        .find(|name| !std::env::split_paths(&path).any(|folder| folder.join(name).is_file()))
    {
        Some(name) => {
            bail!("--executor slurm needs `{name}`, which is not on the PATH";
                  "run this on a cluster's login node, or leave out --executor")
        }
        None => Ok(()),
    }
}

/// The most tasks in one array, whose indices start at 0.
pub fn array_limit() -> usize {
    let config = call(Command::new("scontrol").args(["show", "config"])).unwrap_or_default();
    let after = |name: &str| {
        let value = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    after("MaxArraySize").unwrap_or(USUAL_ARRAY_SIZE).min(after("max_array_tasks").unwrap_or(usize::MAX)).max(1)
}

/// Of these partitions, as Slurm writes times.
pub fn time_limits(partitions: &str) -> Vec<String> {
    let arguments = ["--noheader", "--format=%l", &format!("--partition={partitions}")];
    let listing = call(Command::new("sinfo").args(arguments)).unwrap_or_default();
    listing.lines().filter(|line| !line.starts_with("CLUSTER")).map(|line| line.trim().to_owned()).collect()
}

/// Returns the job's id.
pub fn submit(batch: &Batch, resources: &Resources, program: &Path, cache: &Path) -> Result<String> {
    let script = batch.folder.join("task.sh");
    std::fs::write(&script, SCRIPT).on("write", &script)?;
    let throttle = resources.max_tasks.map_or(String::new(), |most| format!("%{most}"));
    let mut log = OsString::from("--output=");
    log.push(batch.log_pattern());
    let mut command = Command::new("sbatch");
    command.args(["--nodes=1", "--ntasks=1", "--requeue"]).args(resources.arguments());
    command.args(["--parsable", "--open-mode=append", &format!("--job-name={}", batch.job_name())]);
    command.arg(format!("--array=0-{}{throttle}", batch.tasks.len() - 1)).arg(log).arg(script);
    command.arg(program).arg("worker").arg(&batch.folder);
    command.arg("--cache").arg(cache).arg(format!("--jobs={}", resources.cpus()));
    Ok(call(&mut command)?.trim().split(';').next().unwrap_or("").to_owned())
}

/// All of this user's tasks, in one call. It needs neither `sacct` nor a job id, which Slurm may have forgotten.
pub fn queue() -> Result<Vec<Queued>> {
    let user = format!("--user={}", platform::user());
    let arguments = ["--noheader", "--all", "--array", &user, "--format=%F|%K|%T|%P|%l|%j|%r"];
    let queued = |line: &str| {
        let words: Vec<String> = line.trim().splitn(7, '|').map(str::to_owned).collect();
        let [job, task, state, partitions, time_limit, job_name, reason] = <[String; 7]>::try_from(words).ok()?;
        Some(Queued {
            job_name,
            task: task.parse().ok()?,
            id: format!("{job}_{task}"),
            state,
            partitions,
            time_limit,
            reason,
        })
    };
    Ok(call(Command::new("squeue").args(arguments))?.lines().filter_map(queued).collect())
}

pub fn cancel(ids: &[String]) -> Result<()> {
    ids.chunks(2000).try_for_each(|ids| call(Command::new("scancel").arg("--quiet").args(ids)).map(drop))
}

/// For when the queue cannot be listed.
pub fn cancel_named(job_name: &str) -> Result<()> {
    let filters = [format!("--user={}", platform::user()), format!("--name={job_name}")];
    call(Command::new("scancel").arg("--quiet").args(filters)).map(drop)
}
