//! Follows units through the queue until each is in the cache or has failed.
//!
//! The queue only says whether to keep waiting. A unit that is neither in the cache nor in a queued task is lost,
//! whatever the cause, and is submitted again.

use super::Resources;
use super::batch::{Batch, Unit};
use super::client::{self, Queued};
use super::packing::{Wanted, pack};
use crate::engine::Session;
use crate::engine::store::Digest;
use crate::support::error::{Problem, Result, problem};
use crate::support::platform::interrupt;
use crate::support::text::{counted, last_lines};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, Instant};

/// Reasons for waiting that no amount of waiting cures.
const HOPELESS: [&str; 8] = [
    "PartitionConfig",
    "PartitionNodeLimit",
    "PartitionTimeLimit",
    "BadConstraints",
    "DependencyNeverSatisfied",
    "InvalidAccount",
    "InvalidQOS",
    "launch failed",
];
const ORDINARY: [&str; 2] = ["None", "JobArrayTaskLimit"];

/// Seconds for which `squeue` may fail before the run gives up.
const QUEUE_PATIENCE: f64 = 600.0;

struct Followed {
    batch: Batch,
    /// Whether Ctrl-C may cancel it: ours, or an orphan that we adopted.
    is_ours: bool,
    /// The tasks that are still under way, with how many polls each has been missing from the queue.
    live: BTreeMap<usize, usize>,
    has_failed: bool,
}

pub struct Monitor<'a> {
    session: &'a Session<'a>,
    open: HashMap<Digest, Wanted<'a>>,
    /// The keys of `open`, in the order to compute them.
    order: Vec<Digest>,
    losses: HashMap<Digest, usize>,
    batches: Vec<Followed>,
    /// Ensembles that an earlier run's tasks overlap. They wait for those, and are then left to the next round.
    deferred: HashSet<Digest>,
    queue: Vec<Queued>,
    reasons: HashSet<String>,
    array_limit: Option<usize>,
    /// Units that ended since this was last emptied, with the seconds that they took.
    ended: Vec<(Unit, Result<f64>)>,
}

impl<'a> Monitor<'a> {
    pub fn new(session: &'a Session<'a>, wanted: Vec<Wanted<'a>>) -> Self {
        let order = wanted.iter().map(|wanted| wanted.unit.key).collect();
        let open = wanted.into_iter().map(|wanted| (wanted.unit.key, wanted)).collect();
        let (losses, batches, deferred, queue, reasons, ended) = Default::default();
        Self { session, open, order, losses, batches, deferred, queue, reasons, array_limit: None, ended }
    }

    /// Calls `report` after every poll, and stops early if that returns false. An error leaves the jobs running.
    pub fn follow(mut self, mut report: impl FnMut(Vec<(Unit, Result<f64>)>) -> bool) -> Result<()> {
        let (started, mut answered) = (Instant::now(), None);
        loop {
            match client::queue() {
                Ok(queue) => {
                    self.queue = queue;
                    if answered.replace(Instant::now()).is_none() {
                        self.adopt();
                    }
                    self.collect();
                    self.submit_lost();
                }
                Err(problem) if answered.is_none() && !client::is_transient(&problem) => return Err(problem),
                Err(problem) if answered.unwrap_or(started).elapsed().as_secs_f64() > QUEUE_PATIENCE => {
                    return Err(problem);
                }
                Err(problem) => self.say_once(format!("warning: {}; trying again", problem.cause)),
            }
            if !report(std::mem::take(&mut self.ended)) || self.open.is_empty() {
                break;
            }
            // A tenth of the time so far, which bounds both the calls and the delay that they add.
            let wake =
                Instant::now() + (started.elapsed() / 10).clamp(Duration::from_millis(500), Duration::from_secs(60));
            while Instant::now() < wake && !interrupt::is_requested() {
                std::thread::sleep(Duration::from_millis(50));
            }
            self.session.renew_lease();
            if interrupt::is_requested() {
                break;
            }
        }
        self.close()
    }

    fn say_once(&mut self, line: String) {
        if self.reasons.insert(line.clone()) {
            self.session.progress.line(&line);
        }
    }

    /// Takes up the tasks of earlier runs that are computing what this one needs.
    fn adopt(&mut self) {
        let mut jobs: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        self.queue.iter().for_each(|queued| jobs.entry(&queued.job_name).or_default().push(queued.task));
        Batch::sweep(self.session.store, |name| jobs.contains_key(name));
        let families: HashSet<(Digest, bool)> =
            self.open.values().filter_map(|wanted| Some((wanted.unit.family?, wanted.unit.block.is_some()))).collect();
        // It computes trajectories that we want, but as a whole ensemble where we want blocks, or the reverse.
        let overlap = |unit: &Unit| {
            let is_wanted = |family: &Digest| {
                families.contains(&(*family, false)) || (unit.block.is_none() && families.contains(&(*family, true)))
            };
            unit.family.filter(|family| !self.open.contains_key(&unit.key) && is_wanted(family))
        };
        for (batch, tasks) in
            jobs.iter().filter_map(|(name, tasks)| Some((Batch::of_job(self.session.store, name)?, tasks)))
        {
            let units = |task: usize| batch.tasks.get(task).into_iter().flatten();
            let is_useful =
                |task: &&usize| units(**task).any(|unit| self.open.contains_key(&unit.key) || overlap(unit).is_some());
            let live: BTreeMap<usize, usize> = tasks.iter().filter(is_useful).map(|&task| (task, 0)).collect();
            self.deferred.extend(live.keys().flat_map(|&task| units(task)).filter_map(overlap));
            if !live.is_empty() {
                self.session
                    .progress
                    .line(&format!("picked up {} still under way from an earlier run", counted(live.len(), "task")));
                self.batches.push(Followed { is_ours: !batch.has_owner(), batch, live, has_failed: false });
            }
        }
    }

    fn end(&mut self, key: Digest, result: Result<f64>) {
        self.ended.extend(self.open.remove(&key).map(|wanted| (wanted.unit, result)));
    }

    /// Whether a unit needs nothing more.
    fn settle(&mut self, key: Digest) -> bool {
        if let Some(stored) = self.open.get(&key).and_then(|_| self.session.store.find(key)) {
            self.end(key, Ok(stored.entry.seconds));
        }
        !self.open.contains_key(&key)
    }

    fn collect(&mut self) {
        let queue = std::mem::take(&mut self.queue);
        let by_task: HashMap<(&str, usize), &Queued> =
            queue.iter().map(|queued| ((queued.job_name.as_str(), queued.task), queued)).collect();
        let mut batches = std::mem::take(&mut self.batches);
        for Followed { batch, live, has_failed, .. } in &mut batches {
            let name = batch.job_name();
            live.retain(|&task, absences| {
                let keys = batch.tasks[task].iter().map(|unit| unit.key);
                match by_task.get(&(name.as_str(), task)) {
                    Some(queued) if queued.is_pending => self.explain_wait(queued, keys),
                    // Units end roughly in order, so a running task costs one look at the cache.
                    Some(_) => _ = keys.into_iter().all(|key| self.settle(key)),
                    None => {
                        let missing: Vec<Digest> = keys.filter(|&key| !self.settle(key)).collect();
                        // A network file system may show an entry only some time after the job has ended.
                        *absences += 1;
                        if !missing.is_empty() && *absences > 1 {
                            *has_failed |= self.lose(batch, task, &missing);
                        }
                        return !missing.is_empty() && *absences <= 1;
                    }
                }
                *absences = 0;
                true
            });
        }
        (self.batches, self.queue) = (batches, queue);
    }

    fn explain_wait(&mut self, queued: &Queued, keys: impl Iterator<Item = Digest>) {
        let (job, reason) = (queued.id.split('_').next().unwrap_or(""), &queued.reason);
        if HOPELESS.iter().any(|hopeless| reason.starts_with(hopeless)) {
            let problem = problem!("Slurm job {job} cannot start: {reason}";
                                   "ask for CPUs, memory and time that the partition has");
            keys.for_each(|key| self.end(key, Err(problem.clone())));
        } else if !ORDINARY.contains(&reason.as_str()) {
            self.say_once(format!("Slurm job {job} is waiting: {reason}"));
        }
    }

    /// A task has gone without these units. Returns whether any of them failed for good.
    fn lose(&mut self, batch: &Batch, task: usize, missing: &[Digest]) -> bool {
        let failed: Vec<Digest> = std::fs::read(batch.failures(task))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default();
        let log = batch.log(task);
        let with_log = |what: String, help: &str| {
            Problem::new(format!("{what}; its log is {}{}", log.display(), last_lines(&log))).help(help)
        };
        let (failed, lost): (Vec<Digest>, Vec<Digest>) = missing.iter().partition(|key| failed.contains(key));
        let problem =
            with_log("its Slurm task failed".to_owned(), "correct the cause and run again; what has finished is kept");
        failed.iter().for_each(|&key| self.end(key, Err(problem.clone())));
        // Only the unit at which it stopped is charged, so a task that runs out of time while making progress goes on.
        let Some(&first) = lost.first() else { return true };
        let losses = *self.losses.entry(first).and_modify(|losses| *losses += 1).or_insert(1);
        if losses <= self.open[&first].resources.retries() {
            let label = self.session.plan.label(self.open[&first].unit.node);
            self.session.progress.line(&format!("a task of {label} ended unfinished, and is submitted again"));
            return !failed.is_empty();
        }
        let what =
            format!("its Slurm task was cancelled, timed out or killed {} at the same place", counted(losses, "time"));
        let problem =
            with_log(what, "raise `time` or `memory`, and check that the nodes can see the cache and the sfe program");
        lost.iter().for_each(|&key| self.end(key, Err(problem.clone())));
        true
    }

    /// Submits the open units that no task is computing.
    fn submit_lost(&mut self) {
        let tasks =
            self.batches.iter().flat_map(|followed| followed.live.keys().map(|&task| &followed.batch.tasks[task]));
        let (mut covered, mut awaited) = (HashSet::new(), HashSet::new());
        for unit in tasks.flatten() {
            covered.insert(unit.key);
            awaited.extend(unit.family.filter(|family| self.deferred.contains(family)));
        }
        let deferred = |wanted: &Wanted| wanted.unit.family.filter(|family| self.deferred.contains(family));
        self.open.retain(|_, wanted| deferred(wanted).is_none_or(|family| awaited.contains(&family)));
        covered.extend(self.open.values().filter(|wanted| deferred(wanted).is_some()).map(|wanted| wanted.unit.key));
        let uncovered: Vec<Digest> =
            self.order.iter().copied().filter(|key| self.open.contains_key(key) && !covered.contains(key)).collect();
        let mut groups: Vec<(&Resources, Vec<Digest>)> = Vec::new();
        for key in uncovered {
            if !self.settle(key) {
                let resources = self.open[&key].resources;
                match groups.iter_mut().find(|(known, _)| *known == resources) {
                    Some((_, keys)) => keys.push(key),
                    None => groups.push((resources, vec![key])),
                }
            }
        }
        for (resources, keys) in groups {
            let tasks = pack(keys.iter().map(|key| &self.open[key]), resources.task_work());
            for tasks in tasks.chunks(*self.array_limit.get_or_insert_with(client::array_limit)) {
                // Slurm throttles each array alone, so under a limit they go one after another.
                let is_busy = self.batches.iter().any(|followed| followed.is_ours && !followed.live.is_empty());
                if interrupt::is_requested() || (resources.max_tasks.is_some() && is_busy) {
                    break;
                }
                if let Err(problem) = self.submit(tasks, resources) {
                    // At a site's cap on queued jobs, the rest can follow when these have ended.
                    if is_busy && problem.cause.contains("Submit") {
                        return self.say_once("the queue is full; the other tasks will follow".to_owned());
                    }
                    tasks.iter().flatten().for_each(|unit| self.end(unit.key, Err(problem.clone())));
                }
            }
        }
    }

    fn submit(&mut self, tasks: &[Vec<Unit>], resources: &Resources) -> Result<()> {
        let batch = Batch::create(self.session.store, self.session.plan, tasks.to_vec())?;
        match client::submit(&batch, resources, &self.session.store.root) {
            Ok(job) => {
                self.session.progress.line(&format!("submitted Slurm job {job}: {}", counted(tasks.len(), "task")))
            }
            // The job may have been accepted all the same. If it never shows in the queue, it counts as lost.
            Err(problem) if client::is_transient(&problem) => self.session.progress.warn(&problem.cause),
            Err(problem) => {
                _ = std::fs::remove_dir_all(&batch.folder);
                return Err(problem);
            }
        }
        self.batches.push(Followed {
            batch,
            is_ours: true,
            live: (0..tasks.len()).map(|task| (task, 0)).collect(),
            has_failed: false,
        });
        Ok(())
    }

    /// Cancels what is left of this run's jobs, and keeps only the logs that a message points to.
    fn close(self) -> Result<()> {
        let ours: Vec<&Followed> = self.batches.iter().filter(|followed| followed.is_ours).collect();
        let live: HashSet<(String, usize)> = ours
            .iter()
            .flat_map(|followed| followed.live.keys().map(|&task| (followed.batch.job_name(), task)))
            .collect();
        let queue = if self.open.is_empty() || live.is_empty() { self.queue } else { client::queue()? };
        // With nothing open, a running task is on its way out.
        let is_unwanted = |queued: &Queued| {
            (queued.is_pending || !self.open.is_empty()) && live.contains(&(queued.job_name.clone(), queued.task))
        };
        let unwanted: Vec<String> = queue.into_iter().filter(is_unwanted).map(|queued| queued.id).collect();
        if !unwanted.is_empty() {
            client::cancel(&unwanted)?;
            self.session.progress.line(&format!("cancelled {}", counted(unwanted.len(), "Slurm task")));
        }
        let is_spent = |followed: &&&Followed| !followed.has_failed && followed.batch.has_owner();
        ours.iter().filter(is_spent).for_each(|followed| _ = std::fs::remove_dir_all(&followed.batch.folder));
        Ok(())
    }
}
