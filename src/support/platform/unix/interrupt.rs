//! Ctrl-C and SIGTERM. Every write is atomic, so they end the process at once, unless it has children to end first.
//! Ctrl-C also waits for jobs on a cluster to be cancelled.

use super::processes;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, low_level};
use std::io;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

static INTERRUPT_ENDS: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static TERMINATE_ENDS: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
/// The signal that came while it could not end the process, or 0.
static CAUGHT: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static CHILDREN: Mutex<Vec<i32>> = Mutex::new(Vec::new());

/// For the `sfe` program only: a library must leave signals to its host.
pub fn listen() {
    for (signal, ends) in [(SIGINT, &INTERRUPT_ENDS), (SIGTERM, &TERMINATE_ENDS)] {
        // A shell does that for a job in the background, so that Ctrl-C spares it.
        if is_ignored(signal) {
            continue;
        }
        _ = flag::register_conditional_default(signal, Arc::clone(ends));
        _ = flag::register_usize(signal, CAUGHT.clone(), signal as usize);
    }
    // Past a file size limit a write should fail like any other, and not end the process.
    _ = flag::register(SIGXFSZ, Arc::default());
}

#[allow(unsafe_code, reason = "the call only fills in the action, for which all zeros are valid")]
fn is_ignored(signal: i32) -> bool {
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// During `work`, Ctrl-C only makes `is_requested` true.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    INTERRUPT_ENDS.store(false, SeqCst);
    let outcome = work();
    INTERRUPT_ENDS.store(true, SeqCst);
    outcome
}

pub fn is_requested() -> bool {
    CAUGHT.load(SeqCst) != 0
}

/// As if from outside.
pub fn terminate() {
    _ = low_level::raise(SIGTERM);
}

/// Runs a program to its end. A signal that ends this process ends that first.
pub fn supervise(command: &mut Command) -> io::Result<ExitStatus> {
    let mut child = with_children(|children| command.spawn().inspect(|child| children.push(child.id() as i32)))?;
    let (started, id) = (Instant::now(), child.id() as i32);
    loop {
        let ended =
            with_children(|children| child.try_wait().transpose().inspect(|_| children.retain(|&other| other != id)));
        match ended {
            Some(status) => return status,
            None => std::thread::sleep(
                (started.elapsed() / 20).clamp(Duration::from_micros(200), Duration::from_millis(50)),
            ),
        }
    }
}

/// Holds the signals back during `change`, and for as long as there are children.
fn with_children<T>(change: impl FnOnce(&mut Vec<i32>) -> T) -> T {
    let allow = |may_end: bool| [&INTERRUPT_ENDS, &TERMINATE_ENDS].iter().for_each(|ends| ends.store(may_end, SeqCst));
    let mut children = CHILDREN.lock().unwrap_or_else(PoisonError::into_inner);
    allow(false);
    let outcome = change(&mut children);
    allow(children.is_empty());
    if is_requested() {
        processes::end(children.clone());
        _ = low_level::emulate_default_handler(CAUGHT.load(SeqCst) as i32);
    }
    outcome
}
