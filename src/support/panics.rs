//! Turning a panic into an error, so that one stage or one damaged file does not take a whole run with it.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local!(static CONTAINED: Cell<usize> = const { Cell::new(0) });

pub fn contained<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    CONTAINED.set(CONTAINED.get() + 1);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    CONTAINED.set(CONTAINED.get() - 1);
    outcome.map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().copied().unwrap_or("no message").to_owned(),
    })
}

/// Keeps a contained panic from also being printed.
pub fn report_only_uncontained() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if CONTAINED.get() == 0 || std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value == "full") {
            print(panic);
        }
    }));
}
