//! Other processes on this machine.

use rustix::process::{Pid, Signal, kill_process, test_kill_process};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

/// For a process to end by itself, once it is asked to.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq)]
struct Process {
    id: i32,
    parent: i32,
    is_zombie: bool,
}

impl Process {
    /// From words that begin with the letter of its state and its parent.
    fn described<'a>(id: i32, mut words: impl Iterator<Item = &'a str>) -> Option<Self> {
        Some(Self { id, is_zombie: words.next()?.starts_with('Z'), parent: words.next()?.parse().ok()? })
    }
}

/// Every process, or only that one. macOS has no /proc, and a container may have no `ps`.
fn listed(only: Option<i32>) -> Vec<Process> {
    if Path::new("/proc/self/stat").exists() { listed_in_proc(only) } else { listed_by_ps(only) }
}

fn listed_in_proc(only: Option<i32>) -> Vec<Process> {
    let read = |id: i32| {
        let line = std::fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        Process::described(id, line.rsplit_once(") ")?.1.split(' '))
    };
    if let Some(id) = only {
        return read(id).into_iter().collect();
    }
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| read(entry.file_name().to_str()?.parse().ok()?)).collect()
}

fn listed_by_ps(only: Option<i32>) -> Vec<Process> {
    let which = only.map_or(vec!["-A".to_owned()], |id| vec!["-p".to_owned(), id.to_string()]);
    let printed = Command::new("ps").args(which).args(["-o", "pid=", "-o", "state=", "-o", "ppid="]).output();
    let read = |line: &str| {
        let mut words = line.split_whitespace();
        Process::described(words.next()?.parse().ok()?, words)
    };
    printed.map_or(Vec::new(), |printed| String::from_utf8_lossy(&printed.stdout).lines().filter_map(read).collect())
}

pub fn is_running(process: i32) -> bool {
    Pid::from_raw(process).is_some_and(|id| test_kill_process(id) != Err(rustix::io::Errno::SRCH))
        && !listed(Some(process)).iter().any(|process| process.is_zombie)
}

fn with_descendants(mut family: Vec<i32>) -> Vec<i32> {
    let all = listed(None);
    while let Some(child) = all.iter().find(|child| family.contains(&child.parent) && !family.contains(&child.id)) {
        family.push(child.id);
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

#[test]
#[ignore = "needs ps"]
fn ps_shows_a_child_and_then_its_zombie() {
    let mut child = Command::new("sleep").arg("600").spawn().unwrap();
    let (id, parent) = (child.id() as i32, std::process::id() as i32);
    let (all, one) = (listed_by_ps(None), listed_by_ps(Some(id)));
    child.kill().unwrap();
    while is_running(id) {}
    let dead = listed_by_ps(Some(id));
    child.wait().unwrap();
    assert!(all.contains(&one[0]) && all.iter().any(|process| process.id == parent));
    assert_eq!(one, [Process { id, parent, is_zombie: false }]);
    assert_eq!(dead, [Process { id, parent, is_zombie: true }]);
    assert_eq!(listed_by_ps(Some(id)), []);
}
