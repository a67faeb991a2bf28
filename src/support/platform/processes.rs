//! Other processes on this machine.

use rustix::process::{Pid, Signal, kill_process, test_kill_process};
use std::time::{Duration, Instant};

/// For a process to end by itself, once it is asked to.
const PATIENCE: Duration = Duration::from_secs(2);

/// Its state's letter, and its parent.
fn status(process: i32) -> Option<(char, i32)> {
    let line = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let mut words = line.rsplit_once(") ")?.1.split(' ');
    Some((words.next()?.chars().next()?, words.next()?.parse().ok()?))
}

pub fn is_running(process: i32) -> bool {
    let is_zombie = status(process).is_some_and(|(state, _)| state == 'Z');
    !is_zombie && Pid::from_raw(process).is_some_and(|id| test_kill_process(id) != Err(rustix::io::Errno::SRCH))
}

fn with_descendants(mut family: Vec<i32>) -> Vec<i32> {
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let all = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let parents: Vec<(i32, i32)> = all.filter_map(|process| Some((process, status(process)?.1))).collect();
    while let Some(&(child, _)) =
        parents.iter().find(|(child, parent)| family.contains(parent) && !family.contains(child))
    {
        family.push(child);
    }
    family
}

/// Ends these processes and all that they have started.
pub(super) fn end(processes: Vec<i32>) {
    let send = |family: &[i32], signal: Signal| {
        family.iter().filter_map(|&process| Pid::from_raw(process)).for_each(|id| _ = kill_process(id, signal))
    };
    let (mut family, asked) = (with_descendants(processes), Instant::now());
    send(&family, Signal::TERM);
    while !family.is_empty() && asked.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(10));
        family.retain(|&process| is_running(process));
    }
    send(&with_descendants(family), Signal::KILL);
}
