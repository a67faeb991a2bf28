//! `--called`, which is private to the Python package.

use crate::Runner;
use crate::engine::{Audience, Part};
use crate::pipeline::Given;
use crate::support::error::{Result, problem};
use crate::support::platform::interrupt;

#[derive(serde::Deserialize)]
struct Request {
    given: Given,
    part: Option<Part>,
}

/// Reads one line of standard input. The caller keeps that open, so its end means that the caller has died.
pub fn obey(runner: &mut Runner) -> Result<()> {
    let mut line = String::new();
    let read = std::io::stdin().read_line(&mut line).and_then(|_| Ok(serde_json::from_str(&line)?));
    let Request { given, part } =
        read.map_err(|error| problem!("cannot read the caller's request: {error}"; "install sfe-floquet again"))?;
    (runner.given, runner.part, runner.audience) = (given, part, Audience::Program);
    std::thread::spawn(|| {
        _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        interrupt::terminate();
    });
    Ok(())
}
