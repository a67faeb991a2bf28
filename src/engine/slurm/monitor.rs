//! Follows units until each is in the cache or has failed.
//!
//! A task reports its end in the cache, so the queue is needed only for those that wait or vanish. A unit that is
//! neither in the cache nor in a queued task is lost, whatever the cause, and is submitted again.

use super::Resources;
use super::batch::{Batch, Unit};
use super::client::{self, Queued, TaskName};
use super::orphans;
use super::packing::{Wanted, pack};
use super::queue::Queue;
use super::reasons::{Judge, Verdict};
use super::submitter::{Submitted, Submitter};
use crate::engine::Session;
use crate::engine::store::{Digest, VISIBLE_WITHIN};
use crate::support::error::{Problem, Result};
use crate::support::platform::interrupt;
use crate::support::text::{counted, last_lines};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, Instant};

/// For the last writes of a task that has left the queue without a report.
const GRACE: Duration = Duration::from_secs(1);

/// What lasts from round to round.
pub struct Cluster {
    pub queue: Queue,
    pub submitter: Submitter,
    /// Tasks that the last listing may still show, but that must not be adopted again.
    pub done_with: HashSet<TaskName>,
}

struct Followed {
    batch: Batch,
    /// Whether Ctrl-C may cancel it: ours, or an orphan that we adopted.
    is_ours: bool,
    /// The tasks that are not done with, and when each was found to have ended.
    live: BTreeMap<usize, Option<Instant>>,
    has_failed: bool,
    origin: Origin,
}

#[derive(PartialEq)]
enum Origin {
    Submitted,
    /// `sbatch` timed out, and the queue has not yet shown that it took the job.
    Unconfirmed,
    Adopted,
}

impl Followed {
    fn new(batch: Batch, origin: Origin, tasks: impl IntoIterator<Item = usize>) -> Self {
        let is_ours = origin != Origin::Adopted || !batch.has_owner();
        Self { batch, is_ours, origin, live: tasks.into_iter().map(|task| (task, None)).collect(), has_failed: false }
    }
}

pub struct Monitor<'a> {
    session: &'a Session<'a>,
    cluster: &'a mut Cluster,
    open: HashMap<Digest, Wanted<'a>>,
    /// The keys of `open`, in the order to compute them.
    order: Vec<Digest>,
    losses: HashMap<Digest, usize>,
    batches: Vec<Followed>,
    /// Ensembles that an earlier run's tasks overlap. They wait for those, and are then left to the next round.
    deferred: HashSet<Digest>,
    judge: Judge,
    /// Tasks of ours that are to leave the queue.
    dismissed: HashSet<TaskName>,
    said: HashSet<String>,
    /// Units that ended since this was last emptied, with the seconds that they took.
    ended: Vec<(Unit, Result<f64>)>,
}

impl<'a> Monitor<'a> {
    pub fn new(session: &'a Session<'a>, cluster: &'a mut Cluster, wanted: Vec<Wanted<'a>>) -> Self {
        let order = wanted.iter().map(|wanted| wanted.unit.key).collect();
        let open = wanted.into_iter().map(|wanted| (wanted.unit.key, wanted)).collect();
        let (losses, batches, deferred, judge, dismissed, said, ended) = Default::default();
        Self { session, cluster, open, order, losses, batches, deferred, judge, dismissed, said, ended }
    }

    /// Calls `report` after every look, and stops early if that returns false. An error leaves the jobs running.
    pub fn follow(mut self, mut report: impl FnMut(Vec<(Unit, Result<f64>)>) -> bool) -> Result<()> {
        let mut has_begun = false;
        while !interrupt::is_requested() {
            let is_fresh = self.cluster.queue.poll(&self.session.progress)?;
            if self.cluster.queue.has_answered {
                let is_first = !std::mem::replace(&mut has_begun, true);
                if is_first {
                    self.adopt();
                }
                let has_fewer = self.collect(is_fresh);
                if is_fresh && !self.open.is_empty() {
                    self.cancel_dismissed();
                }
                if is_first || is_fresh || (has_fewer && !self.cluster.submitter.has_met_the_cap()) {
                    self.submit_uncovered();
                }
            }
            if !report(std::mem::take(&mut self.ended)) || self.open.is_empty() {
                break;
            }
            let pause = (self.cluster.queue.elapsed() / 50).clamp(Duration::from_millis(100), Duration::from_secs(5));
            let wake = Instant::now() + pause;
            while Instant::now() < wake && !interrupt::is_requested() {
                std::thread::sleep(Duration::from_millis(50));
            }
            self.session.renew_lease();
        }
        self.close()
    }

    fn say_once(&mut self, line: String) {
        if self.said.insert(line.clone()) {
            self.session.progress.line(&line);
        }
    }

    fn adopt(&mut self) {
        let Cluster { queue, done_with, .. } = &*self.cluster;
        for orphan in orphans::useful(self.session.store, &queue.tasks, done_with, &self.open) {
            let count = counted(orphan.tasks.len(), "task");
            self.session.progress.line(&format!("picked up {count} still under way from an earlier run"));
            self.deferred.extend(orphan.overlapped);

            self.batches.push(Followed::new(orphan.batch, Origin::Adopted, orphan.tasks));
        }
    }

    fn end(&mut self, key: Digest, result: Result<f64>) {
        self.ended.extend(self.open.remove(&key).map(|wanted| (wanted.unit, result)));
    }

    /// Whether a unit needs nothing more.
    fn settle(&mut self, key: Digest) -> bool {
        if let Some(stored) = self.open.get(&key).and_then(|_| self.session.store.find_anew(key)) {
            self.end(key, Ok(stored.entry.seconds));
        }
        !self.open.contains_key(&key)
    }

    /// Looks at the tasks' reports, and at the queue if that is fresh. Returns whether it is done with any task.
    fn collect(&mut self, is_fresh: bool) -> bool {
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

    /// Any that stay are tried again at the next poll.
    fn cancel_dismissed(&mut self) {
        let listed = self.cluster.queue.tasks.iter().filter(|queued| self.dismissed.contains(&queued.name()));
        let ids: Vec<String> = listed.map(|queued| queued.id.clone()).collect();
        if let Err(problem) = client::cancel(&ids) {
            self.say_once(problem.cause);
        }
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

    /// The open units that no task is computing, by what they ask for.
    fn uncovered(&mut self) -> Vec<(&'a Resources, Vec<Digest>)> {
        let tasks =
            self.batches.iter().flat_map(|followed| followed.live.keys().map(|&task| &followed.batch.tasks[task]));
        let (mut covered, mut awaited) = (HashSet::new(), HashSet::new());
        for unit in tasks.flatten() {
            covered.insert(unit.key);
            awaited.extend(unit.family.filter(|family| self.deferred.contains(family)));
        }
        let deferred = |wanted: &Wanted| wanted.unit.family.filter(|family| self.deferred.contains(family));
        self.open.retain(|_, wanted| deferred(wanted).is_none_or(|family| awaited.contains(&family)));
        let mut groups: Vec<(&Resources, Vec<Digest>)> = Vec::new();
        for wanted in self.order.iter().filter_map(|key| self.open.get(key)) {
            if !covered.contains(&wanted.unit.key) && deferred(wanted).is_none() {
                match groups.iter_mut().find(|(known, _)| *known == wanted.resources) {
                    Some((_, keys)) => keys.push(wanted.unit.key),
                    None => groups.push((wanted.resources, vec![wanted.unit.key])),
                }
            }
        }
        groups
    }

    fn submit_uncovered(&mut self) {
        for (resources, mut keys) in self.uncovered() {
            // Slurm throttles each array alone, so under a limit they go one after another.
            let must_wait = |queued: usize| interrupt::is_requested() || (resources.max_tasks.is_some() && queued > 0);
            if must_wait(self.queued()) {
                continue;
            }
            keys.retain(|&key| !self.settle(key));
            let tasks = pack(keys.iter().map(|key| &self.open[key]), resources.task_work());
            let mut rest = &tasks[..];
            while !rest.is_empty() && !must_wait(self.queued()) {
                let queued = self.queued();
                match self.cluster.submitter.submit(self.session, rest, resources, queued) {
                    Ok(Submitted::Some { batch, is_confirmed }) => {
                        let count = batch.tasks.len();
                        rest = &rest[count..];
                        let origin = if is_confirmed { Origin::Submitted } else { Origin::Unconfirmed };
                        self.batches.push(Followed::new(batch, origin, 0..count));
                    }
                    Ok(Submitted::Later) => {
                        return self.say_once("the queue is full; the other tasks will follow".to_owned());
                    }
                    Ok(Submitted::Refused(cause)) => {
                        return self.say_once(format!("waiting for room in the queue: {cause}"));
                    }
                    Err(problem) => {
                        for unit in rest.iter().flatten() {
                            self.end(unit.key, Err(problem.clone()));
                        }
                        break;
                    }
                }
            }
        }
    }

    fn queued(&self) -> usize {
        self.batches.iter().filter(|followed| followed.is_ours).map(|followed| followed.live.len()).sum()
    }

    /// Cancels what is left of this run's jobs, and keeps only the logs that a message points to.
    fn close(self) -> Result<()> {
        let ours: Vec<&Followed> = self.batches.iter().filter(|followed| followed.is_ours).collect();
        let live: HashSet<TaskName> = ours
            .iter()
            .flat_map(|followed| followed.live.keys().map(|&task| (followed.batch.job_name(), task)))
            .collect();
        // With nothing open, a running task is on its way out.
        let is_unwanted = |queued: &Queued| {
            let is_wanted = self.open.is_empty() && !queued.is_pending();
            self.dismissed.contains(&queued.name()) || (live.contains(&queued.name()) && !is_wanted)
        };
        if !live.is_empty() || !self.dismissed.is_empty() {
            match self.cluster.queue.cancel(is_unwanted) {
                Ok(0) => {}
                Ok(count) => self.session.progress.line(&format!("cancelled {}", counted(count, "Slurm task"))),
                Err(problem) if !self.open.is_empty() => return Err(problem),
                // No result depends on those tasks.
                Err(problem) => {
                    self.session.progress.warn(&problem.to_string());
                    return Ok(());
                }
            }
        }
        for Followed { batch, has_failed, .. } in ours.iter().filter(|followed| followed.batch.has_owner()) {
            _ = if *has_failed {
                std::fs::remove_file(batch.program())
            } else {
                std::fs::remove_dir_all(&batch.folder)
            };
        }
        Ok(())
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
