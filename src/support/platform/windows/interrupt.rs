//! Ctrl-C ends the process at once. Every write is atomic, and Windows itself then ends the children.

use super::processes::Job;
use std::io;
use std::process::{Command, ExitStatus};

pub fn listen() {}

pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    work()
}

pub fn is_requested() -> bool {
    false
}

/// With the status that a shell gives for SIGTERM.
pub fn terminate() {
    std::process::exit(143)
}

/// Runs a program to its end. Neither it nor what it starts outlives this process.
pub fn supervise(command: &mut Command) -> io::Result<ExitStatus> {
    let mut child = command.spawn()?;
    let _job = Job::of(&child);
    child.wait()
}
