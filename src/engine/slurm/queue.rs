//! The user's tasks as `squeue` last listed them. Each call burdens the site's controller, so they are few.

use super::client::{self, Queued};
use crate::engine::Progress;
use crate::support::error::{Result, bail};
use crate::support::text::{counted, shorten};
use std::collections::HashSet;
use std::time::{Duration, Instant};

/// To cancel tasks, after the first.
const ATTEMPTS: u64 = 4;

/// It lasts for all the rounds of a run.
pub struct Queue {
    pub tasks: Vec<Queued>,
    /// The user's, in seconds.
    interval: Option<f64>,
    started: Instant,
    /// In seconds since the start.
    due: f64,
    failing_since: Option<Instant>,
    pub has_answered: bool,
}

/// Half the time so far, so that a short run soon sees a lost task, and a long one asks once a minute.
fn usual_interval(elapsed: f64) -> f64 {
    (elapsed / 2.0).clamp(5.0, 60.0)
}

impl Queue {
    pub fn new(interval: Option<f64>) -> Self {
        Self {
            tasks: Vec::new(),
            interval,
            started: Instant::now(),
            due: 0.0,
            failing_since: None,
            has_answered: false,
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Asks again if it is time to. Returns whether `tasks` are new.
    pub fn poll(&mut self, progress: &Progress) -> Result<bool> {
        if self.elapsed().as_secs_f64() < self.due {
            return Ok(false);
        }
        let (answer, now) = (client::queue(), self.elapsed().as_secs_f64());
        self.due = now + self.interval.unwrap_or(usual_interval(now));
        match (answer, self.failing_since) {
            (Ok(tasks), _) => (self.tasks, self.failing_since, self.has_answered) = (tasks, None, true),
            (Err(problem), _) if !self.has_answered && !client::is_transient(&problem) => return Err(problem),
            (Err(problem), Some(since)) if since.elapsed() > client::PATIENCE => return Err(problem),
            (Err(_), Some(_)) => {}
            (Err(problem), None) => {
                self.failing_since = Some(Instant::now());
                progress.warn(&format!("{}; trying again", problem.cause));
            }
        }
        Ok(self.failing_since.is_none())
    }

    /// Cancels the tasks that are unwanted now, and makes sure that they have gone. Returns how many there were.
    pub fn cancel(&mut self, is_unwanted: impl Fn(&Queued) -> bool) -> Result<usize> {
        let is_left =
            |queued: &&Queued| is_unwanted(queued) && !["COMPLETING", "CANCELLED"].contains(&queued.state.as_str());
        let (mut cancelled, mut attempt) = (HashSet::new(), 0);
        loop {
            let outcome = client::queue().and_then(|tasks| {
                self.tasks = tasks;
                let ids: Vec<String> = self.tasks.iter().filter(is_left).map(|queued| queued.id.clone()).collect();
                client::cancel(&ids).map(|()| ids)
            });
            match outcome {
                Ok(ids) if ids.is_empty() => return Ok(cancelled.len()),
                Ok(ids) if attempt == ATTEMPTS => {
                    bail!("`scancel` has left {} in the queue", counted(ids.len(), "Slurm task");
                          "cancel them yourself: {}", shorten(&ids.join(" "), 400));
                }
                Ok(ids) => cancelled.extend(ids),
                Err(problem)
                    if attempt < ATTEMPTS && client::is_transient(&problem) && !client::was_given_up(&problem) => {}
                Err(problem) => {
                    let problem = problem.within("this run's tasks may still be in the queue");
                    return Err(problem.help("look for jobs whose names begin with sfe-, and cancel them yourself"));
                }
            }
            std::thread::sleep(Duration::from_millis(500 * attempt));
            attempt += 1;
        }
    }
}

#[test]
fn the_first_minute_has_seven_calls_and_later_ones_have_one() {
    let times: Vec<f64> = std::iter::successors(Some(0.0), |t| Some(t + usual_interval(*t))).take(80).collect();
    let within = |minute: f64| times.iter().filter(|t| (*t / 60.0).floor() == minute).count();
    assert_eq!([within(0.0), within(10.0), within(50.0)], [7, 1, 1]);
}
