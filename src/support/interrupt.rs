//! Ctrl-C. Every write is atomic, so it can end the process at once, except while jobs are out on a cluster.

use signal_hook::consts::SIGINT;
use signal_hook::flag;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, LazyLock};

static ENDS_PROCESS: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static IS_REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// For the `sfe` program only: a library must leave signals to its host.
pub fn listen() {
    _ = flag::register_conditional_default(SIGINT, ENDS_PROCESS.clone());
    _ = flag::register(SIGINT, IS_REQUESTED.clone());
}

/// During `work`, Ctrl-C only makes `is_requested` true.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    ENDS_PROCESS.store(false, SeqCst);
    let outcome = work();
    ENDS_PROCESS.store(true, SeqCst);
    outcome
}

pub fn is_requested() -> bool {
    IS_REQUESTED.load(SeqCst)
}
