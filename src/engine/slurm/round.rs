//! One round: submits the units that no task is computing, until each is in the cache or has failed.

use super::Resources;
use super::batch::Unit;
use super::client::{self, Queued, TaskName};
use super::monitor::{Cluster, Followed, Monitor, Origin};
use super::orphans;
use super::packing::{Wanted, pack};
use super::submitter::Submitted;
use crate::engine::store::Digest;
use crate::support::error::Result;
use crate::support::platform::interrupt;
use crate::support::text::counted;
use std::collections::HashSet;
use std::time::{Duration, Instant};

impl<'a> Monitor<'a> {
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

    fn adopt(&mut self) {
        let Cluster { queue, done_with, .. } = &*self.cluster;
        for orphan in orphans::useful(self.session.store, &queue.tasks, done_with, &self.open) {
            let count = counted(orphan.tasks.len(), "task");
            self.session.progress.line(&format!("picked up {count} still under way from an earlier run"));
            self.deferred.extend(orphan.overlapped);
            self.batches.push(Followed::new(orphan.batch, Origin::Adopted, orphan.tasks));
        }
    }

    /// Any that stay are tried again at the next poll.
    fn cancel_dismissed(&mut self) {
        let listed = self.cluster.queue.tasks.iter().filter(|queued| self.dismissed.contains(&queued.name()));
        let ids: Vec<String> = listed.map(|queued| queued.id.clone()).collect();
        if let Err(problem) = client::cancel(&ids) {
            self.say_once(problem.cause);
        }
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
                Err(problem) if client::was_given_up(&problem) => {
                    // Each array has a name of its own. Many at once take no longer than one.
                    std::thread::scope(|scope| {
                        for name in ours.iter().map(|followed| followed.batch.job_name()) {
                            scope.spawn(move || client::cancel_named(&name));
                        }
                    });
                    self.session.progress.warn(&problem.to_string());
                    return Ok(());
                }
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
