//! Windows. A file has no mode here: it takes its rights from its folder, and is a program by its name.

pub mod interrupt;
mod processes;

pub use processes::is_running;

use std::fs::{File, Metadata};
use std::io;
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use windows_sys::Win32::System::Threading::CREATE_NEW_PROCESS_GROUP;

pub fn is_executable(_file: &Metadata) -> bool {
    false
}

pub fn set_executable(_path: &Path, _is_executable: bool) -> io::Result<()> {
    Ok(())
}

pub fn create_file(path: &Path, _is_executable: bool) -> io::Result<File> {
    File::create(path)
}

pub fn follow_mode(_path: &Path, _model: &Metadata) -> io::Result<()> {
    Ok(())
}

pub fn is_open_to_writers(_folder: &Metadata) -> bool {
    false
}

/// Only an attempt shows what a folder's access list allows.
pub fn may_write(folder: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    use windows_sys::Win32::Storage::FileSystem::{FILE_ADD_FILE, FILE_FLAG_BACKUP_SEMANTICS};
    let opened = File::options().access_mode(FILE_ADD_FILE).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(folder);
    !opened
        .is_err_and(|error| matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem))
}

/// A listing renews what the client of a shared folder remembers of it.
pub fn forget_absence(path: &Path) {
    drop(path.parent().map(std::fs::read_dir));
}

/// `~name` is not a Windows form.
pub fn home_of(_user: &str) -> Option<PathBuf> {
    None
}

pub fn host_identity() -> Vec<u8> {
    std::env::var_os("COMPUTERNAME").unwrap_or_default().into_encoded_bytes()
}

// Only the Slurm executor calls the rest, and it stops at once here, where there is no `sbatch`.

pub fn is_own(_path: &Path) -> bool {
    false
}

pub fn may_execute(path: &Path) -> bool {
    path.is_file()
}

pub fn own_program() -> io::Result<PathBuf> {
    std::env::current_exe()
}

pub fn shield_from_interrupt(command: &mut Command) -> &mut Command {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP)
}

pub fn end_group(child: &mut Child) {
    _ = child.kill().and_then(|()| child.wait());
}

pub fn user() -> String {
    std::env::var("USERNAME").unwrap_or_default()
}
