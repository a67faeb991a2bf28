//! Submits tasks in arrays that the site accepts. Every task counts against its cap on queued jobs, throttled or not.

use super::Resources;
use super::batch::{Batch, Unit};
use super::client;
use crate::engine::Session;
use crate::engine::store::owner::Scratch;
use crate::support::error::{OnPath, Problem, Result, bail};
use crate::support::platform;
use crate::support::text::counted;
use std::path::PathBuf;
use std::time::Instant;

/// It lasts for all the rounds of a run.
#[derive(Default)]
pub struct Submitter {
    array_limit: Option<usize>,
    /// How many of this run's tasks the queue held when it last refused more.
    capacity: Option<usize>,
    /// Whether the last array was accepted only after a refusal, or not at all.
    was_refused: bool,
    timing_out_since: Option<Instant>,
    /// Of this program, so that building or installing another changes nothing for its tasks.
    copy: Option<Scratch>,
}

pub enum Submitted {
    /// The first of the tasks, or all. After a timeout, Slurm may or may not have taken them.
    Some { batch: Batch, is_confirmed: bool },
    /// Slurm would not take even one now, with its words.
    Refused(String),
    /// It is not worth asking yet.
    Later,
}

/// Whether fewer tasks may pass, and whether that is certain. Some versions give one message for all of a site's limits.
fn is_over_the_cap(problem: &Problem) -> Option<bool> {
    let names_a_limit =
        problem.cause.contains("QOSM") || problem.cause.contains("AssocM") || problem.cause.contains("Grp");
    match client::is_cluster_full(problem) || problem.cause.contains("MaxSubmit") || problem.cause.contains("GrpSubmit")
    {
        true => Some(true),
        false => (problem.cause.contains("job submit limit") && !names_a_limit).then_some(false),
    }
}

impl Submitter {
    /// After a refusal, only a new look at the queue can show room.
    pub fn has_met_the_cap(&self) -> bool {
        self.capacity.is_some()
    }

    /// `queued` counts this run's tasks in the queue.
    pub fn submit(
        &mut self,
        session: &Session,
        tasks: &[Vec<Unit>],
        resources: &Resources,
        queued: usize,
    ) -> Result<Submitted> {
        let is_probe = self.capacity.is_some() && !self.was_refused && queued > 0;
        let room = match self.capacity {
            None => usize::MAX,
            // The user's other jobs may have ended.
            Some(capacity) if is_probe || queued == 0 => (2 * capacity.max(queued) - queued).max(1),
            Some(capacity) if 4 * queued <= 3 * capacity => capacity - queued,
            Some(_) => return Ok(Submitted::Later),
        };
        self.was_refused = false;
        let mut count = room.min(tasks.len()).min(*self.array_limit.get_or_insert_with(client::array_limit));
        loop {
            let problem = match self.submit_array(session, &tasks[..count], resources) {
                Ok(batch) => {
                    self.capacity = self.capacity.map(|capacity| capacity.max(queued + count));
                    return Ok(Submitted::Some { batch, is_confirmed: self.timing_out_since.is_none() });
                }
                Err(problem) => problem,
            };
            let Some(is_certain) = is_over_the_cap(&problem) else { return Err(problem) };
            self.was_refused = true;
            if is_probe {
                return Ok(Submitted::Later);
            }
            self.capacity = Some(queued);
            match count {
                1 if is_certain || queued > 0 => return Ok(Submitted::Refused(problem.cause)),
                1 => return Err(problem),
                _ => count /= 2,
            }
        }
    }

    fn submit_array(&mut self, session: &Session, tasks: &[Vec<Unit>], resources: &Resources) -> Result<Batch> {
        let batch = Batch::create(session.store, session.plan, tasks.to_vec())?;
        let program = self.program_for(session, &batch);
        match program.and_then(|program| client::submit(&batch, resources, &program, &session.store.root)) {
            Ok(job) => {
                self.timing_out_since = None;
                session.progress.line(&format!("submitted Slurm job {job}: {}", counted(tasks.len(), "task")));
            }
            Err(problem)
                if client::is_transient(&problem)
                    && self.timing_out_since.get_or_insert_with(Instant::now).elapsed() < client::PATIENCE =>
            {
                session.progress.warn(&problem.cause)
            }
            Err(problem) => {
                _ = std::fs::remove_dir_all(&batch.folder);
                return Err(problem);
            }
        }
        Ok(batch)
    }

    fn program_for(&mut self, session: &Session, batch: &Batch) -> Result<PathBuf> {
        let is_new = self.copy.is_none();
        let folder = self.copy.take().map_or_else(|| session.store.scratch(), Ok)?;
        let (copy, own) = (folder.path().join("sfe"), batch.program());
        if is_new {
            platform::own_program().and_then(|program| std::fs::copy(program, &copy)).on("write", &copy)?;
        }
        self.copy = Some(folder);
        if platform::may_execute(&copy) {
            let placed = std::fs::hard_link(&copy, &own).or_else(|_| std::fs::copy(&copy, &own).map(drop));
            return placed.on("write", &own).map(|()| own);
        }
        let installed = std::env::current_exe().on("find", "the sfe program".as_ref())?;
        if !installed.exists() {
            bail!("the sfe program was replaced during this run, and its copy in the cache may not be executed there";
                  "run again; what has finished is kept");
        }
        Ok(installed)
    }
}
