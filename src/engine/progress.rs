//! Progress on standard error: bars on a terminal, JSON for a calling program, and plain lines elsewhere.

use crate::support::text::{approximately, duration};
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde_json::{Value, json};
use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// A few stages differ too much in length for their pace to mean anything.
const FEWEST_STAGES_FOR_PACE: u64 = 50;

/// Between two events of one counter.
const EVENT_SECONDS: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    Nobody,
    Person,
    /// It gets one object to a line: `{line}`, `{warning}`, `{label, done, total, text}` or `{ended}`.
    Program,
}

#[derive(Clone)]
pub struct Progress {
    audience: Audience,
    bars: Option<MultiProgress>,
}

impl Progress {
    pub fn new(audience: Audience) -> Self {
        let shown = audience == Audience::Person
            && std::io::stderr().is_terminal()
            && !ProgressDrawTarget::stderr().is_hidden();
        Self { audience, bars: shown.then(MultiProgress::new) }
    }

    pub fn line(&self, text: &str) {
        self.write(text, json!({"line": text}));
    }

    pub fn warn(&self, text: &str) {
        self.write(&format!("warning: {text}"), json!({"warning": text}));
    }

    fn write(&self, line: &str, event: Value) {
        let write = |text: &str| _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
        match (self.audience, &self.bars) {
            (Audience::Nobody, _) => {}
            (Audience::Program, _) => write(&event.to_string()),
            (Audience::Person, Some(bars)) => bars.suspend(|| write(line)),
            (Audience::Person, None) => write(line),
        }
    }

    pub fn trajectories(&self, label: String, done: u64, total: u64) -> Counter {
        self.counter(label, Unit::Trajectories, done, total)
    }

    pub fn stages(&self, total: u64) -> Counter {
        self.counter("pipeline".to_owned(), Unit::Stages, 0, total)
    }

    /// For a search, which cannot know how far it has to go.
    pub fn rounds(&self, label: String) -> Counter {
        self.counter(label, Unit::Rounds, 0, 1)
    }

    fn counter(&self, label: String, unit: Unit, done: u64, total: u64) -> Counter {
        let bar = self.bars.as_ref().map(|bars| {
            let template = match unit {
                Unit::Rounds => "{prefix} {spinner} {wide_msg}",
                _ => "{prefix} {bar:24} {wide_msg}",
            };
            let style = ProgressStyle::with_template(template).expect("a valid template");
            let bar =
                bars.add(ProgressBar::new(total).with_style(style).with_prefix(label.clone()).with_position(done));
            bar.enable_steady_tick(Duration::from_millis(500));
            bar
        });
        let counter = Counter {
            progress: self.clone(),
            bar,
            label,
            unit,
            first: done,
            total,
            started: Instant::now(),
            state: Mutex::new((done, if self.audience == Audience::Program { 0.0 } else { 1.0 })),
        };
        counter.add(0);
        counter
    }
}

#[derive(Clone, Copy)]
enum Unit {
    Stages,
    Trajectories,
    Rounds,
}

pub struct Counter {
    progress: Progress,
    bar: Option<ProgressBar>,
    label: String,
    unit: Unit,
    first: u64,
    total: u64,
    started: Instant,
    /// The count, and the seconds after which the next plain line is due.
    state: Mutex<(u64, f64)>,
}

impl Counter {
    /// Shows this in place of a count.
    pub fn tell(&self, text: &str) {
        self.update(0, Some(text));
    }

    pub fn add(&self, count: u64) {
        self.update(count, None);
    }

    fn update(&self, count: u64, text: Option<&str>) {
        let Ok(mut state) = self.state.lock() else { return };
        let (done, elapsed) = (state.0 + count, self.started.elapsed().as_secs_f64());
        state.0 = done;
        let describe = || {
            let rate = (done - self.first) as f64 / elapsed;
            let left = self.total.saturating_sub(done) as f64 / rate;
            let (unit, has_pace) = match self.unit {
                Unit::Stages => ("stages", self.total >= FEWEST_STAGES_FOR_PACE),
                Unit::Trajectories => ("trajectories", true),
                Unit::Rounds => return text.unwrap_or_default().to_owned(),
            };
            let pace = if rate > 0.0 && has_pace {
                format!(", {}/s, {} left", approximately(rate, 2), duration(left))
            } else {
                String::new()
            };
            format!("{done}/{} {unit}{pace}", self.total)
        };
        if let Some(bar) = &self.bar {
            bar.set_position(done);
            bar.set_message(describe());
        } else if elapsed >= state.1 && done < self.total {
            // Ever more rarely, so that a run of days leaves a short log.
            let is_event = self.progress.audience == Audience::Program;
            state.1 = elapsed + if is_event { EVENT_SECONDS } else { (elapsed / 8.0).max(2.0) };
            let (label, text) = (&self.label, describe());
            let total = (!matches!(self.unit, Unit::Rounds)).then_some(self.total);
            let event = json!({"label": label, "done": done, "total": total, "text": text});
            self.progress.write(&format!("{label}: {text}"), event);
        }
    }
}

impl Drop for Counter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        } else if self.progress.audience == Audience::Program {
            self.progress.write("", json!({"ended": self.label}));
        }
    }
}
