//! Linux and macOS.

pub mod interrupt;
mod processes;

pub use processes::is_running;

use rustix::fs::Access;
use rustix::process::{Pid, Signal, kill_process_group};
use std::ffi::OsStr;
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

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

/// Gives others what they may do with the folder `model`, whatever the umask, and no right to write beyond that. No
/// file becomes writable.
pub fn follow_mode(path: &Path, model: &Metadata) -> io::Result<()> {
    let own = path.symlink_metadata()?;
    let kinds = match (own.is_dir(), is_executable(&own)) {
        (true, _) => 0o1077,
        (false, true) => 0o055,
        (false, false) => 0o044,
    };
    // The model's rights are for its own group, and no other.
    let classes = if own.gid() == model.gid() { 0o7777 } else { 0o7707 | (model.mode() & 0o007) << 3 };
    let withheld = 0o022 & !model.mode();
    let mode = (own.mode() & !withheld) | (model.mode() & kinds & classes);
    if mode == own.mode() || own.is_symlink() {
        Ok(())
    } else {
        std::fs::set_permissions(path, Permissions::from_mode(mode))
    }
}

pub fn is_open_to_writers(folder: &Metadata) -> bool {
    folder.mode() & 0o022 != 0
}

pub fn is_own(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|own| own.uid() == rustix::process::getuid().as_raw())
}

pub fn may_write(path: &Path) -> bool {
    rustix::fs::access(path, Access::WRITE_OK).is_ok()
}

/// False also on a file system that is mounted `noexec`.
pub fn may_execute(path: &Path) -> bool {
    rustix::fs::access(path, Access::EXEC_OK).is_ok()
}

/// Makes a network file system forget that it has found nothing at `path`, and changes nothing.
pub fn forget_absence(path: &Path) {
    let Some(folder) = path.parent() else { return };
    // NFS asks its server whether a folder has changed when that is opened.
    drop(std::fs::read_dir(folder));
    // FUSE looks a name up afresh before it creates it, and linking a folder always fails.
    _ = std::fs::hard_link(folder.join("."), path);
}

/// Where this program can be read, even if its file has been replaced.
pub fn own_program() -> io::Result<PathBuf> {
    let running = Path::new("/proc/self/exe");
    if running.exists() { Ok(running.to_owned()) } else { std::env::current_exe() }
}

/// Keeps the terminal's Ctrl-C from reaching the program.
pub fn shield_from_interrupt(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

/// Ends such a program with all that it has started, unless it has ended by itself.
pub fn end_group(child: &mut Child) {
    if let Ok(None) = child.try_wait() {
        _ = kill_process_group(Pid::from_child(child), Signal::KILL);
        _ = child.wait();
    }
}

/// The one who runs this, by name or by number.
pub fn user() -> String {
    rustix::process::getuid().as_raw().to_string()
}

/// `getent` also knows the users of a cluster's directory service, which /etc/passwd does not list.
pub fn home_of(user: &str) -> Option<PathBuf> {
    let entry = Command::new("getent").args(["passwd", "--", user]).output().ok()?.stdout;
    // The fields are name, password, user, group, comment, home and shell. A number would find a user of another name.
    let fields: Vec<&[u8]> = entry.split(|&byte| byte == b':').collect();
    let home = fields.get(5).filter(|home| fields[0] == user.as_bytes() && !home.is_empty())?;
    Some(OsStr::from_bytes(home).into())
}

/// Equal wherever process numbers mean the same: containers may share a host name, but not a namespace.
pub fn host_identity() -> Vec<u8> {
    let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    [rustix::system::uname().nodename().to_bytes(), namespace.as_os_str().as_encoded_bytes()].concat()
}
