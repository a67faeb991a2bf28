//! `~` at the start of a path. A shell leaves it alone in `--out=~/x`, in quotes and in a file.

use super::system::home_of;
use crate::support::error::{Result, problem};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// Replaces `~` by the user's home folder, and `~name` by that of the user `name`.
pub fn expand_home(path: &Path) -> Result<PathBuf> {
    let mut parts = path.iter();
    let Some(user) = parts.next().and_then(OsStr::to_str).and_then(|first| first.strip_prefix('~')) else {
        return Ok(path.to_owned());
    };
    let home = if user.is_empty() { std::env::home_dir() } else { home_of(user) };
    match home {
        Some(mut home) => {
            home.extend(parts);
            Ok(home)
        }
        // A lone name, such as `~draft.yaml`, is a file's.
        None if !user.is_empty() && parts.next().is_none() => Ok(path.to_owned()),
        None => Err(problem!("no home folder is known for `~{user}`";
                             "write the path in full, or as ./{} for a folder of that name", path.display())),
    }
}
