//! What is private to the Python package: the flag `--called`, and the command `answer`.

use super::print::complain;
use crate::app::warnings;
use crate::engine::store::Digest;
use crate::engine::{Audience, Part};
use crate::pipeline::Given;
use crate::support::error::{Problem, Result, problem};
use crate::support::platform::interrupt;
use crate::{Runner, Summary};
use serde_json::{Value, json};

#[derive(serde::Deserialize)]
struct Request {
    given: Given,
    part: Option<Part>,
}

/// About results that the caller has opened, so that it need not have these rules a second time.
#[derive(serde::Deserialize)]
#[serde(rename_all = "snake_case")]
enum Question {
    /// The warnings to show, from each stage's name and points.
    Warnings(Vec<(String, Vec<warnings::Point>)>),
    /// The digest of some JSON, to compare with a signature in the manifest.
    Digest(Value),
}

fn read_line<T: serde::de::DeserializeOwned>() -> Result<T> {
    let mut line = String::new();
    let read = std::io::stdin().read_line(&mut line).and_then(|_| Ok(serde_json::from_str(&line)?));
    read.map_err(|error| problem!("cannot read the caller's request: {error}"; "install sfe-floquet again"))
}

/// Reads one line of standard input. The caller keeps that open, so its end means that the caller has died.
pub fn obey(runner: &mut Runner) -> Result<()> {
    let Request { given, part } = read_line()?;
    (runner.given, runner.part, runner.audience) = (given, part, Audience::Program);
    std::thread::spawn(|| {
        _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        interrupt::terminate();
    });
    Ok(())
}

pub fn answer() -> Result<Value> {
    Ok(match read_line()? {
        Question::Warnings(stages) => {
            let warnings = stages.iter().flat_map(|(stage, points)| warnings::grouped(stage, points));
            warnings.map(|warning| warning.to_string()).collect()
        }
        Question::Digest(value) => json!(Digest::of_json(&value)),
    })
}

/// One line of JSON on standard error, like those of progress. `stage` is a place in the summary's `stages`.
pub fn send_problem(problem: &Problem, stage: Option<usize>) {
    complain(&json!({"problem": problem, "stage": stage}).to_string());
}

/// The warnings and errors of a run.
pub fn send_diagnostics(summary: &Summary) {
    for warning in &summary.warnings {
        complain(&json!({"stage_warning": warning.to_string()}).to_string());
    }
    for (index, stage) in summary.stages.iter().enumerate() {
        if let Some(problem) = &stage.problem {
            send_problem(problem, Some(index));
        }
    }
    summary.problems.iter().for_each(|problem| send_problem(problem, None));
}
