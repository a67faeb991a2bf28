//! What has become of each task and unit.
//!
//! A task reports its end in the cache, so the queue is needed only for those that wait or vanish. A unit that is
//! neither in the cache nor in a queued task is lost, whatever the cause.

use super::batch::{Batch, Unit};
use super::client::{Queued, TaskName};
use super::packing::Wanted;
use super::queue::Queue;
use super::reasons::{Judge, Verdict};
use super::submitter::Submitter;
use crate::engine::Session;
use crate::engine::store::{Digest, VISIBLE_WITHIN};
use crate::support::error::{Problem, Result};
use crate::support::text::{counted, last_lines};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, Instant};

/// For the last writes of a task that has left the queue without a report.
const GRACE: Duration = Duration::from_secs(1);

/// One job array.
pub struct Followed {
    pub batch: Batch,
    /// Whether Ctrl-C may cancel it: ours, or an orphan that we adopted.
    pub is_ours: bool,
    /// The tasks that are not done with, and when each was found to have ended.
    pub live: BTreeMap<usize, Option<Instant>>,
    pub has_failed: bool,
    origin: Origin,
}

#[derive(PartialEq)]
pub enum Origin {
    Submitted,
    /// `sbatch` timed out, and the queue has not yet shown that it took the job.
    Unconfirmed,
    Adopted,
}

impl Followed {
    pub fn new(batch: Batch, origin: Origin, tasks: impl IntoIterator<Item = usize>) -> Self {
        let is_ours = origin != Origin::Adopted || !batch.has_owner();
        Self { batch, is_ours, origin, live: tasks.into_iter().map(|task| (task, None)).collect(), has_failed: false }
    }
}

/// What lasts from round to round.
pub struct Cluster {
    pub queue: Queue,
    pub submitter: Submitter,
    /// Tasks that the last listing may still show, but that must not be adopted again.
    pub done_with: HashSet<TaskName>,
}

pub struct Monitor<'a> {
    pub session: &'a Session<'a>,
    pub cluster: &'a mut Cluster,
    pub open: HashMap<Digest, Wanted<'a>>,
    /// The keys of `open`, in the order to compute them.
    pub order: Vec<Digest>,
    losses: HashMap<Digest, usize>,
    pub batches: Vec<Followed>,
    /// Ensembles that an earlier run's tasks overlap. They wait for those, and are then left to the next round.
    pub deferred: HashSet<Digest>,
    judge: Judge,
    /// Tasks of ours that are to leave the queue.
    pub dismissed: HashSet<TaskName>,
    said: HashSet<String>,
    /// Units that ended since this was last emptied, with the seconds that they took.
    pub ended: Vec<(Unit, Result<f64>)>,
}

impl<'a> Monitor<'a> {
    pub fn new(session: &'a Session<'a>, cluster: &'a mut Cluster, wanted: Vec<Wanted<'a>>) -> Self {
        let order = wanted.iter().map(|wanted| wanted.unit.key).collect();
        let open = wanted.into_iter().map(|wanted| (wanted.unit.key, wanted)).collect();
        let (losses, batches, deferred, judge, dismissed, said, ended) = Default::default();
        Self { session, cluster, open, order, losses, batches, deferred, judge, dismissed, said, ended }
    }

    pub fn say_once(&mut self, line: String) {
        if self.said.insert(line.clone()) {
            self.session.progress.line(&line);
        }
    }

    pub fn end(&mut self, key: Digest, result: Result<f64>) {
        self.ended.extend(self.open.remove(&key).map(|wanted| (wanted.unit, result)));
    }

    /// Whether a unit needs nothing more.
    pub fn settle(&mut self, key: Digest) -> bool {
        if let Some(stored) = self.open.get(&key).and_then(|_| self.session.store.find_anew(key)) {
            self.end(key, Ok(stored.entry.seconds));
        }
        !self.open.contains_key(&key)
    }

    /// Looks at the tasks' reports, and at the queue if that is fresh. Returns whether it is done with any task.
    pub fn collect(&mut self, is_fresh: bool) -> bool {
        let (queue, mut batches) = (std::mem::take(&mut self.cluster.queue.tasks), std::mem::take(&mut self.batches));
        let listed = queue.iter().filter(|_| is_fresh).map(|queued| ((queued.job_name.as_str(), queued.task), queued));
        let (by_task, mut has_fewer): (HashMap<(&str, usize), &Queued>, _) = (listed.collect(), false);
        for followed in batches.iter_mut().filter(|followed| !followed.live.is_empty()) {
            let (name, reported) = (followed.batch.job_name(), followed.batch.reported());
            for (task, mut ended) in std::mem::take(&mut followed.live) {
                let queued = by_task.get(&(name.as_str(), task));
                if reported.contains(&task) || (is_fresh && queued.is_none()) {
                    ended.get_or_insert_with(Instant::now);
                } else if is_fresh {
                    ended = None;
                }
                let is_live = match (ended, queued) {
                    (Some(ended), _) => self.after_end(followed, task, ended.elapsed()),
                    (None, Some(queued)) => self.in_queue(followed, queued),
                    (None, None) => true,
                };
                if is_live {
                    followed.live.insert(task, ended);
                } else {
                    self.cluster.done_with.insert((name.clone(), task));
                    has_fewer = true;
                }
            }
        }
        (self.batches, self.cluster.queue.tasks) = (batches, queue);
        has_fewer
    }

    fn missing(&mut self, batch: &Batch, task: usize) -> Vec<Digest> {
        batch.tasks[task].iter().map(|unit| unit.key).filter(|&key| !self.settle(key)).collect()
    }

    /// Returns whether the task is still to be followed.
    fn in_queue(&mut self, followed: &mut Followed, queued: &Queued) -> bool {
        if followed.origin == Origin::Unconfirmed {
            followed.origin = Origin::Submitted;
        }
        let units = &followed.batch.tasks[queued.task];
        // Units end roughly in order, so this costs one look. After a loss, the task before may have made them all.
        let is_needless =
            (!queued.is_pending() || !self.losses.is_empty()) && units.iter().all(|unit| self.settle(unit.key));
        if !queued.is_pending() {
            return true;
        }
        match self.judge.verdict(queued) {
            _ if is_needless => {}
            Verdict::Wait(line) => {
                if let Some(line) = line {
                    self.say_once(line);
                }
                return true;
            }
            // This run may ask for something that can be had.
            _ if followed.origin == Origin::Adopted => {}
            Verdict::Fail(problem) => units.iter().for_each(|unit| self.end(unit.key, Err(problem.clone()))),
            Verdict::Replace => {
                let missing = self.missing(&followed.batch, queued.task);
                let help = "tell the cluster's administrators, since a node may be at fault";
                self.lose(followed, queued.task, &missing, &format!("was held (`{}`)", queued.reason), help);
            }
        }
        if followed.is_ours {
            self.dismissed.insert(queued.name());
        }
        false
    }

    /// Returns whether the task is still to be followed.
    fn after_end(&mut self, followed: &mut Followed, task: usize, since: Duration) -> bool {
        let failed = followed.batch.report(task);
        for &key in failed.iter().flatten() {
            if !self.settle(key) {
                let problem = with_log(&followed.batch, task, "its Slurm task failed");
                self.end(key, Err(problem.help("correct the cause and run again; what has finished is kept")));
                followed.has_failed = true;
            }
        }
        let missing = self.missing(&followed.batch, task);
        if missing.is_empty() || since < if failed.is_some() { VISIBLE_WITHIN } else { GRACE } {
            if !missing.is_empty() && since > 5 * GRACE {
                self.say_once("a task has finished; waiting for the file system to show its results".to_owned());
            }
            return !missing.is_empty();
        }
        let has_begun = followed.batch.has_begun(task);
        if followed.origin == Origin::Unconfirmed && !has_begun {
            return false;
        }
        let (what, help) = match (failed, has_begun) {
            (Some(_), _) => ("left results that never showed here", "use a cache that all machines share"),
            (None, true) => {
                ("was cancelled, timed out or killed", "raise `time` or `memory`, unless somebody cancelled it")
            }
            (None, false) => (
                "ended before sfe began in it",
                "check that the nodes can see the cache, and can run this build of sfe",
            ),
        };
        self.lose(followed, task, &missing, what, help);
        false
    }

    /// Only the unit at which it stopped is charged, so a task that runs out of time while making progress goes on.
    fn lose(&mut self, followed: &mut Followed, task: usize, missing: &[Digest], what: &str, help: &str) {
        let Some(&first) = missing.first() else { return };
        let losses = *self.losses.entry(first).and_modify(|losses| *losses += 1).or_insert(1);
        if losses <= self.open[&first].resources.retries() {
            let label = self.session.plan.label(self.open[&first].unit.node);
            return self.session.progress.line(&format!("a task of {label} ended unfinished, and is submitted again"));
        }
        let cause = format!("its Slurm task {what} {} at the same place", counted(losses, "time"));
        let problem = with_log(&followed.batch, task, &cause).help(help);
        missing.iter().for_each(|&key| self.end(key, Err(problem.clone())));
        followed.has_failed = true;
    }
}

fn with_log(batch: &Batch, task: usize, cause: &str) -> Problem {
    let log = batch.log(task);
    Problem::new(if log.exists() {
        format!("{cause}; its log is {}{}", log.display(), last_lines(&log))
    } else {
        cause.to_owned()
    })
}
