//! The `sfe` command.

mod arguments;
mod cache;
mod caller;
mod exit;
mod init;
mod print;

use crate::Error;
use crate::app::results;
use crate::app::runner::thread_pool;
use crate::engine::slurm::worker;
use crate::engine::store::Store;
use crate::stages::{KINDS, reference};
use crate::support::text::counted;
use arguments::{Command, GraphFormat};
use clap::Parser;
use exit::{FAILED, INVALID, status};
use print::{complain, say};
use std::process::ExitCode;

/// The whole of the `sfe` program; not part of the library's interface.
pub fn main() -> ExitCode {
    crate::support::panics::report_only_uncontained();
    crate::support::platform::interrupt::listen();

    let command = Command::parse();
    let is_called = command.is_called();
    ExitCode::from(dispatch(command).unwrap_or_else(|error| {
        for problem in &error.problems {
            if is_called { caller::send_problem(problem, None) } else { complain(&format!("error: {problem}")) }
        }
        if error.is_invalid_input { INVALID } else { FAILED }
    }))
}

fn json(value: &impl serde::Serialize) -> String {
    String::from_utf8_lossy(&crate::engine::store::to_json(value)).into_owned()
}

fn dispatch(command: Command) -> Result<u8, Error> {
    let diagnose = if command.is_called() { caller::send_diagnostics } else { print::diagnostics };
    match command {
        Command::Run(options) => {
            let started = std::time::Instant::now();
            let summary = options.runner()?.run()?;
            diagnose(&summary);
            say(&if options.json { json(&summary) } else { print::run(&summary, started.elapsed().as_secs_f64()) });
            return Ok(status(&summary));
        }
        Command::Plan(options) => {
            let summary = options.runner()?.plan()?;
            diagnose(&summary);
            say(&if options.json { json(&summary) } else { print::plan(&summary) });
        }
        Command::Converge(options) => {
            let (changes, summary) = crate::app::converge::converge(&options.runner()?)?;
            diagnose(&summary);
            let mut object = serde_json::json!(summary);
            object["changes"] = serde_json::json!(changes);
            say(&if options.json { json(&object) } else { print::changes(&changes) });
            return Ok(status(&summary));
        }
        Command::Check(input) => {
            let plan = input.runner().checked()?;
            print::plan_warnings(&plan);
            say(&format!(
                "{} is valid: {}, {} with the sweep",
                input.file.display(),
                counted(plan.stages.len(), "stage"),
                counted(plan.nodes.len(), "run")
            ));
        }
        Command::Graph { input, format } => {
            let plan = input.runner().checked()?;
            say(&match format {
                GraphFormat::Mermaid => results::mermaid(&plan),
                GraphFormat::Dot => results::dot(&plan),
            });
        }
        Command::Init { file } => init::write(&file)?,
        Command::Answer => say(&caller::answer()?.to_string()),
        Command::Schema => say(&reference::schema()),
        Command::Reference => say(&reference::markdown()),
        Command::Cache { action, cache, json } => {
            return cache::run(&Store::open(&cache.folder)?, &action, json).map_err(Error::fault);
        }
        Command::Worker { batch, task, cache, jobs } => {
            let is_done = worker::run(&batch, task, &Store::open(&cache.folder)?, KINDS, &thread_pool(jobs)?)?;
            return Ok(u8::from(!is_done) * FAILED);
        }
    }
    Ok(0)
}
