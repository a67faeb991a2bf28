//! Ctrl-C ends the process at once. Every write is atomic, and Windows itself then ends the children.

use super::processes::Job;
use std::io;
use std::process::{Command, ExitStatus};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;

/// For the `sfe` program only. The status is the one that a shell gives for SIGINT.
#[allow(unsafe_code, reason = "the handler is a function, and so outlives its registration")]
pub fn listen() {
    extern "system" fn end(_event: u32) -> i32 {
        std::process::exit(130)
    }
    unsafe { SetConsoleCtrlHandler(Some(end), 1) };
}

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
