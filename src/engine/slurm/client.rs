//! Slurm's commands. Everything reaches them as arguments, and the one script is a constant.

use super::Resources;
use super::batch::Batch;
use crate::support::error::{OnPath, Problem, Result, bail, problem};
use crate::support::platform;
use std::ffi::OsString;
use std::process::{Command, Stdio};

const SCRIPT: &str = "#!/bin/sh\nexec \"$@\"\n";

/// Slurm's default `MaxArraySize`.
const USUAL_ARRAY_SIZE: usize = 1001;

/// One task of a job array that Slurm still knows as waiting or running.
pub struct Queued {
    pub job_name: String,
    pub task: usize,
    /// `job_task`, as scancel takes it.
    pub id: String,
    pub is_pending: bool,
    pub reason: String,
}

fn call(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    // Ctrl-C must not leave a submission half made.
    let output = platform::shield_from_interrupt(command).stdin(Stdio::null()).output();
    let output =
        output.map_err(|error| problem!("cannot start `{name}`: {error}"; "put Slurm's commands on the PATH"))?;
    if !output.status.success() {
        bail!("`{name}` failed: {}", String::from_utf8_lossy(&output.stderr).trim();
              "check the profile and flags against what the cluster allows");
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Whether a command failed because the controller was busy or briefly away.
pub fn is_transient(problem: &Problem) -> bool {
    ["timed out", "Unable to contact", "temporarily", "Zero Bytes"].iter().any(|sign| problem.cause.contains(sign))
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

/// Returns the job's id.
pub fn submit(batch: &Batch, resources: &Resources, cache: &std::path::Path) -> Result<String> {
    let script = batch.folder.join("task.sh");
    std::fs::write(&script, SCRIPT).on("write", &script)?;
    let throttle = resources.max_tasks.map_or(String::new(), |most| format!("%{most}"));
    let mut log = OsString::from("--output=");
    log.push(batch.log_pattern());
    let mut command = Command::new("sbatch");
    command.args(["--nodes=1", "--ntasks=1", "--requeue"]).args(resources.arguments());
    command.args(["--parsable", "--open-mode=append", &format!("--job-name={}", batch.job_name())]);
    command.arg(format!("--array=0-{}{throttle}", batch.tasks.len() - 1)).arg(log).arg(script);
    command.arg(std::env::current_exe().on("find", "the sfe program".as_ref())?).arg("worker").arg(&batch.folder);
    command.arg("--cache").arg(cache).arg(format!("--jobs={}", resources.cpus()));
    // The environment could otherwise make sbatch wait, or send the job elsewhere.
    Ok(call(command.env_remove("SBATCH_WAIT"))?.trim().split(';').next().unwrap_or("").to_owned())
}

/// All of this user's tasks, in one call. It needs neither `sacct` nor a job id, which Slurm may have forgotten.
pub fn queue() -> Result<Vec<Queued>> {
    let mut command = Command::new("squeue");
    for (name, _) in std::env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"SQUEUE_") {
            command.env_remove(name);
        }
    }
    let user = format!("--user={}", platform::user_id());
    let listing = call(command.args(["--noheader", "--all", "--array", &user, "--format=%F|%K|%T|%j|%r"]))?;
    let queued = |line: &str| {
        let [job, task, state, job_name, reason] = line.trim().splitn(5, '|').collect::<Vec<_>>()[..] else {
            return None;
        };
        let is_pending = state == "PENDING" || state == "REQUEUE_HOLD";
        Some(Queued {
            job_name: job_name.to_owned(),
            task: task.parse().ok()?,
            id: format!("{job}_{task}"),
            is_pending,
            reason: reason.to_owned(),
        })
    };
    Ok(listing.lines().filter_map(queued).collect())
}

pub fn cancel(ids: &[String]) -> Result<()> {
    ids.chunks(2000).try_for_each(|ids| call(Command::new("scancel").arg("--quiet").args(ids)).map(drop))
}
