//! Every call that is particular to the operating system. This is the Unix version, and the only one.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

pub fn is_executable(file: &Metadata) -> bool {
    file.mode() & 0o100 != 0
}

pub fn set_executable(path: &Path, is_executable: bool) -> io::Result<()> {
    std::fs::set_permissions(path, Permissions::from_mode(if is_executable { 0o755 } else { 0o644 }))
}

/// An empty file, with the permissions that the user's umask allows.
pub fn create_file(path: &Path, is_executable: bool) -> io::Result<File> {
    File::options().write(true).create(true).truncate(true).mode(if is_executable { 0o777 } else { 0o666 }).open(path)
}

/// Keeps the terminal's Ctrl-C from reaching the program.
pub fn shield_from_interrupt(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

pub fn user_id() -> u32 {
    rustix::process::getuid().as_raw()
}

/// Equal wherever process numbers mean the same: containers may share a host name, but not a namespace.
pub fn host_identity() -> Vec<u8> {
    let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    [rustix::system::uname().nodename().to_bytes(), namespace.as_os_str().as_encoded_bytes()].concat()
}

pub fn is_running(process: i32) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap_or_default();
    let is_zombie = status.rsplit_once(") ").is_some_and(|(_, state)| state.starts_with('Z'));
    let exists = rustix::process::Pid::from_raw(process)
        .is_some_and(|id| rustix::process::test_kill_process(id) != Err(rustix::io::Errno::SRCH));
    exists && !is_zombie
}

/// Ctrl-C. Every write is atomic, so it can end the process at once, except while jobs are out on a cluster.
pub mod interrupt {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::flag;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    use std::sync::{Arc, LazyLock};

    static ENDS_PROCESS: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
    static IS_REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

    /// For the `sfe` program only: a library must leave signals to its host.
    pub fn listen() {
        _ = flag::register_conditional_default(SIGINT, ENDS_PROCESS.clone());
        _ = flag::register(SIGINT, IS_REQUESTED.clone());
        // Past a file size limit a write should fail like any other, and not end the process.
        _ = flag::register(SIGXFSZ, Arc::default());
    }

    /// During `work`, Ctrl-C only makes `is_requested` true.
    pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
        ENDS_PROCESS.store(false, SeqCst);
        let outcome = work();
        ENDS_PROCESS.store(true, SeqCst);
        outcome
    }

    /// As if from outside.
    pub fn terminate() {
        _ = signal_hook::low_level::raise(SIGTERM);
    }

    pub fn is_requested() -> bool {
        IS_REQUESTED.load(SeqCst)
    }
}
