//! Ctrl-C. Every write is atomic, so it can end the process at once, except while jobs are out on a cluster.

use signal_hook::consts::SIGINT;
use signal_hook::flag;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

static ENDS_PROCESS: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static HAS_COME: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// For the `sfe` program only: a library must leave signals to its host.
pub fn listen() {
    _ = flag::register_conditional_default(SIGINT, ENDS_PROCESS.clone());
    _ = flag::register(SIGINT, HAS_COME.clone());
}

/// During `work`, Ctrl-C only makes `has_come` true.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    ENDS_PROCESS.store(false, SeqCst);
    let outcome = work();
    ENDS_PROCESS.store(true, SeqCst);
    outcome
}

pub fn has_come() -> bool {
    HAS_COME.load(SeqCst)
}
