//! What Slurm's reason for keeping a task waiting means for a run.

use super::client::{self, Queued};
use crate::support::error::{Problem, problem};
use std::collections::HashMap;
use std::time::{Duration, Instant};

const ORDINARY: [&str; 2] = ["None", "JobArrayTaskLimit"];

/// Slurm holds a task after a fault that was not the task's, such as a node's failed prolog.
const FAULTS: [&str; 4] =
    ["launch failed", "launch failure limit exceeded", "env retrieval failed", "JobHoldMaxRequeue"];

/// Somebody has stopped it, and submitting it again would go against them.
const HELD: [&str; 3] = ["JobHeldAdmin", "requeued in held state", "requeued in special exit"];
const HELD_STATES: [&str; 3] = ["REQUEUE_HOLD", "SPECIAL_EXIT", "RESV_DEL_HOLD"];

/// Beside the limits on a single job, no amount of waiting cures these. `PartitionNodeLimit` is not one, since it
/// also stands for nodes that are down. Nor is `InvalidAccount`: `sbatch` refuses an account that is really invalid.
const UNFIT: [&str; 12] = [
    "PartitionConfig",
    "PartitionTimeLimit",
    "PartitionMinNodes",
    "PartitionMaxNodes",
    "BadConstraints",
    "DependencyNeverSatisfied",
    "InvalidQOS",
    "AccountNotAllowed",
    "QOSNotAllowed",
    "not permitted to use this partition",
    "MaxMemPerLimit",
    "QOSMin",
];

/// Of several partitions, Slurm gives the reason of the one that it tried last. It counts once it has stood so long.
const STANDING: Duration = Duration::from_secs(900);

pub enum Verdict {
    /// With what the user should hear of it.
    Wait(Option<String>),
    /// Cancel it, and count it as lost.
    Replace,
    Fail(Problem),
}

fn is_unfit(reason: &str) -> bool {
    let is_limit = reason.starts_with("QOSMax") || reason.starts_with("AssocMax");
    // `PerJob` is not within `JobPerUser`, and `PerNode` not within `NodePerUser`.
    (is_limit && (reason.contains("PerJob") || reason.contains("PerNode")))
        || UNFIT.iter().any(|unfit| reason.contains(unfit))
}

/// `[days-][hours:]minutes:seconds`
fn seconds(time: &str) -> Option<f64> {
    if ["infinite", "unlimited"].contains(&time.to_lowercase().as_str()) {
        return Some(f64::INFINITY);
    }
    let parts = time.rsplit([':', '-']).zip([1.0, 60.0, 3600.0, 86400.0]);
    parts.map(|(part, unit)| Some(part.parse::<f64>().ok()? * unit)).sum()
}

/// Nothing, if that cannot be told.
fn fits_some_time_limit(queued: &Queued) -> Option<bool> {
    let limits: Vec<f64> =
        client::time_limits(&queued.partitions).iter().map(|limit| seconds(limit)).collect::<Option<_>>()?;
    Some(seconds(&queued.time_limit)? <= limits.into_iter().reduce(f64::max)?)
}

#[derive(Default)]
pub struct Judge {
    /// By task: since when it has seemed unfit at every poll.
    unfit_since: HashMap<String, Instant>,
    /// By job.
    fits_in_time: HashMap<String, Option<bool>>,
}

impl Judge {
    pub fn verdict(&mut self, queued: &Queued) -> Verdict {
        let (job, reason) = (queued.job(), queued.reason.replace('_', " "));
        let is_among = |signs: &[&str]| signs.iter().any(|sign| reason.contains(sign));
        let seems_unfit = is_unfit(&reason);
        if !seems_unfit {
            self.unfit_since.remove(&queued.id);
        }
        if is_among(&FAULTS) {
            Verdict::Replace
        } else if is_among(&HELD) || HELD_STATES.contains(&queued.state.as_str()) {
            Verdict::Fail(problem!("Slurm job {job} is held, and would never start: {reason}";
                                   "ask whoever held it, or the cluster's administrators, and then run again"))
        } else if seems_unfit && self.is_unfit_everywhere(queued) {
            Verdict::Fail(problem!("Slurm job {job} cannot start: {reason}";
                                   "ask for CPUs, memory and time that your account may have in the partition"))
        } else if reason == "JobHeldUser" {
            Verdict::Wait(Some(format!(
                "Slurm job {job} is waiting: you have held it. `scontrol release {job}` starts it"
            )))
        } else {
            Verdict::Wait(
                (!ORDINARY.contains(&reason.as_str())).then(|| format!("Slurm job {job} is waiting: {reason}")),
            )
        }
    }

    fn is_unfit_everywhere(&mut self, queued: &Queued) -> bool {
        if !queued.partitions.contains(',') {
            return true;
        } else if queued.reason == "PartitionTimeLimit"
            && let Some(fits) =
                *self.fits_in_time.entry(queued.job().to_owned()).or_insert_with(|| fits_some_time_limit(queued))
        {
            return !fits;
        }
        self.unfit_since.entry(queued.id.clone()).or_insert_with(Instant::now).elapsed() > STANDING
    }
}

#[test]
fn times_are_read_as_slurm_writes_them() {
    let times = ["1:00", "30:05", "2:00:00", "1-00:00:10", "infinite", "NOT_SET"].map(seconds);
    assert_eq!(times, [Some(60.0), Some(1805.0), Some(7200.0), Some(86410.0), Some(f64::INFINITY), None]);
}

#[test]
fn a_limit_on_one_job_is_told_from_a_limit_on_many() {
    let never = ["QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerJob", "QOSMaxGRESPerNode", "QOSMinCpuNotSatisfied"];
    let later = [
        "QOSMaxJobsPerUserLimit",
        "QOSMaxNodePerUserLimit",
        "AssocMaxJobsLimit",
        "QOSGrpCpuLimit",
        "PartitionNodeLimit",
    ];
    assert!(never.into_iter().all(is_unfit) && !later.into_iter().any(is_unfit));
}
